// Distributions cut off at bounds: the mass outside is either spread over the rest or piled on the bounds.
import { ModelError } from "../../core/errors.js";
import { checkOptions } from "../../core/options.js";
import { type Expr, lift, type Operand } from "../../graph/expr.js";
import { where } from "../../graph/functions.js";
import { type Distribution, Family, type Law, lawOf, type Tail, tailAnywhere } from "../distribution.js";
import { type Bound, boundExpr, boundOf, type Domain, isDiscrete } from "../domain.js";
import { demand } from "../requirement.js";
import { log1mexp } from "./parts.js";
import { drawByInversion } from "./quantile.js";

/** Bounds that belong to the range. Each may be an array or an expression, and an infinite entry is no bound. */
export interface Bounds {
  /** None by default. */
  readonly lower?: Operand;
  /** None by default. */
  readonly upper?: Operand;
}

const ANY_NUMBER: Domain = { kind: "real", infinite: true };

/** The bounds that cut into a support, and what they leave of it. */
interface Cut {
  readonly lower?: Expr;
  readonly upper?: Expr;
  readonly support: Domain;
}

function readCut(family: Family, place: string, base: Domain, bounds: Bounds): Cut {
  const discrete = isDiscrete(base);
  const read = (name: keyof Bounds, sign: number): Expr | undefined => {
    const operand = bounds[name];
    if (operand === undefined) return undefined;
    const given = family.read(name, lift(operand, place, name), ANY_NUMBER);
    const bound = discrete ? given.mul(sign).floor().mul(sign) : given;
    const [value, own = sign * Infinity] = [boundOf(bound), base[name]];
    return typeof value === "number" && typeof own === "number" && sign * value >= sign * own ? undefined : bound;
  };
  const [lower, upper] = [read("lower", -1), read("upper", 1)];
  const tighter = (own: Bound | undefined, cut: Expr | undefined, inner: "minimum" | "maximum"): Bound | undefined =>
    cut ? boundOf(own === undefined ? cut : cut[inner](boundExpr(own))) : own;
  const support: Domain = {
    kind: base.kind,
    lower: tighter(base.lower, lower, "maximum"),
    upper: tighter(base.upper, upper, "minimum"),
    openLower: base.openLower && !lower,
    openUpper: base.openUpper && !upper,
  };
  if (lower || upper) {
    const domain: Domain = { ...ANY_NUMBER, lower: support.lower, openLower: !discrete };
    const subject = boundExpr(support.upper ?? Infinity).node;
    const name = "the upper bound";
    if (!demand({ where: place, name, subject, domain, reason: "which leaves nothing above the lower bound" })) {
      family.guard(boundExpr(support.lower ?? -Infinity).lessEqual(boundExpr(subject)));
    }
  }
  return { lower, upper, support };
}

function checkHasTails(place: string, law: Law): void {
  if (law.logCdf !== undefined && !law.hasAtoms) return;
  const problem = law.hasAtoms
    ? "the distribution is already censored"
    : `${law.description.family} has no distribution function to cut it with`;
  throw new ModelError(
    place,
    problem,
    law.hasAtoms
      ? "Censor once, and last"
      : "Leave out the bounds, or use a distribution of single numbers that has logCdf",
  );
}

/** log P(from < X ≤ to), as a difference in whichever tail keeps its digits. */
function logMass(law: Law, from: Expr | undefined, to: Expr | undefined): Expr {
  if (from === undefined) return to ? tailAnywhere(law, "logCdf", to) : lift(0);
  const aboveFrom = tailAnywhere(law, "logSurvival", from);
  if (to === undefined) return aboveFrom;
  const inUpperTail = aboveFrom.less(-Math.LN2);
  const larger = where(inUpperTail, aboveFrom, tailAnywhere(law, "logCdf", to));
  const smaller = where(inUpperTail, tailAnywhere(law, "logSurvival", to), tailAnywhere(law, "logCdf", from));
  return larger.add(log1mexp(smaller.sub(larger.maximum(-Number.MAX_VALUE))));
}

/** As `truncated`, with errors that name `place`. An improper law is only confined. */
export function truncate(place: string, law: Law, bounds: Bounds): Distribution {
  const family = new Family("truncated");
  family.include(law);
  const { lower, upper, support } = readCut(family, place, law.support, bounds);
  if (!lower && !upper) return family.define(law);
  if (law.improper) return family.define({ support, improper: true, logDensity: law.logDensity });
  checkHasTails(place, law);
  const from = isDiscrete(support) ? lower?.sub(1) : lower;
  const logKept = logMass(law, from, upper);
  family.guard(logKept.greater(-Infinity));
  const result: Distribution = family.define({
    support,
    logDensity: (x) => law.logDensity(x).sub(logKept),
    logCdf: (x) => logMass(law, from, x).sub(logKept),
    logSurvival: (x) => logMass(law, x, upper).sub(logKept),
    draw: (shape) => drawByInversion(result.law, shape),
  });
  return result;
}

/** The distribution given that its outcome lies within the bounds: values outside them never occur. It is renormalised. */
export function truncated(distribution: Distribution, bounds: Bounds): Distribution {
  const law = lawOf("truncated", "the distribution", distribution);
  checkOptions("truncated", bounds, ["lower", "upper"]);
  return truncate("truncated", law, bounds);
}

/**
 * The distribution of an outcome that is recorded as the bound whenever it lies at or beyond one. An observation equal
 * to a bound counts the whole tail. For survival times, give each row its own `upper`: Infinity where the event was seen.
 */
export function censored(distribution: Distribution, bounds: Bounds): Distribution {
  const law = lawOf("censored", "the distribution", distribution);
  checkOptions("censored", bounds, ["lower", "upper"]);
  checkHasTails("censored", law);
  const family = new Family("censored");
  family.include(law);
  const { lower, upper, support } = readCut(family, "censored", law.support, bounds);
  const discrete = isDiscrete(support);
  const tail =
    (side: Tail) =>
    (x: Expr): Expr =>
      tailAnywhere(law, side, x);
  const { draw } = law;
  return family.define({
    support,
    hasAtoms: !discrete,
    logDensity(x) {
      const exact = law.logDensity(x);
      const seen = lower ? where(x.lessEqual(lower), tail("logCdf")(x), exact) : exact;
      if (upper === undefined) return seen;
      const logAbove = tail("logSurvival")(discrete ? x.sub(1) : x);
      // Whole-number bounds may meet, and their one value then takes all the mass.
      return where(x.greaterEqual(upper), lower && discrete ? where(x.lessEqual(lower), 0, logAbove) : logAbove, seen);
    },
    logCdf: tail("logCdf"),
    logSurvival: tail("logSurvival"),
    ...(draw && {
      draw: (shape) =>
        draw(shape)
          .maximum(lower ?? -Infinity)
          .minimum(upper ?? Infinity),
    }),
  });
}
