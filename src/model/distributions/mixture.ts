import { describeValue, ModelError } from "../../core/errors.js";
import { commonShape } from "../../graph/build.js";
import { Expr, lift, type Operand } from "../../graph/expr.js";
import { logSumExp, stack, where } from "../../graph/functions.js";
import type { Shape } from "../../graph/node.js";
import { formatShape, sameShape } from "../../graph/shape.js";
import {
  type Distribution,
  Family,
  type Law,
  lawOf,
  leading,
  scoreAnywhere,
  type Tail,
  tailAnywhere,
} from "../distribution.js";
import { type Bound, boundExpr, boundOf, type Domain, SIMPLEX } from "../domain.js";
import { exactLog, settledValues } from "../facts.js";
import { entryOfLast, indexDraw, lastLength } from "./parts.js";

const NAME = "finiteMixture";
/** Below where exp overflows. */
const LARGEST_EXPONENT = 700;

function readComponents(components: readonly Distribution[]): Law[] {
  if (!Array.isArray(components) || components.length === 0) {
    throw new ModelError(
      NAME,
      `the components are ${describeValue(components)}`,
      "Give a list of distributions after the weights",
    );
  }
  const laws = Array.from(components, (component, k) => lawOf(NAME, `components[${k}]`, component));
  laws.forEach((law, k) => {
    const place = `components[${k}], ${law.description.family},`;
    if (law.improper || law.hasAtoms) {
      throw new ModelError(
        NAME,
        `${place} has no proper density`,
        "Give proper components, and censor the mixture as a whole",
      );
    }
    if (law.support.kind === laws[0].support.kind && sameShape(law.eventShape, laws[0].eventShape)) return;
    throw new ModelError(
      NAME,
      `${place} has other outcomes than components[0]`,
      "Give components that are all discrete or all continuous, with outcomes of one shape",
    );
  });
  return laws;
}

/** The weights as one array, and each on its own. A list that holds an expression has one entry for each component. */
function readWeights(family: Family, weights: Operand, count: number): { table: Expr; each: Expr[] } {
  const isList = Array.isArray(weights) && weights.some((weight) => weight instanceof Expr);
  const listed = isList ? weights.map((weight, k) => lift(weight, NAME, `weights[${k}]`)) : undefined;
  const shape =
    listed &&
    commonShape(
      NAME,
      listed.map((weight) => weight.node),
    );
  const table = family.read(
    "weights",
    listed && shape
      ? stack(
          listed.map((weight) => weight.broadcastTo(shape)),
          -1,
        )
      : weights,
    SIMPLEX,
  );
  if (lastLength(table) !== count) {
    const problem = `the weights have the shape ${formatShape(table.shape)}, and there are ${count} components`;
    throw new ModelError(NAME, problem, "Give one weight for each component, along the last axis");
  }
  return { table, each: listed ?? Array.from({ length: count }, (_, k) => entryOfLast(table, k)) };
}

function sameDomain(a: Domain, b: Domain): boolean {
  return (
    a.lower === b.lower &&
    a.upper === b.upper &&
    !a.openLower === !b.openLower &&
    !a.openUpper === !b.openUpper &&
    a.total === b.total
  );
}

/** The least interval that holds every component's support. */
function hull(supports: readonly Domain[]): Domain {
  if (supports.every((support) => sameDomain(support, supports[0]))) return supports[0];
  const outermost = (bounds: (Bound | undefined)[], outer: (a: Expr, b: Expr) => Expr): Bound | undefined =>
    bounds.every((bound) => bound !== undefined) ? boundOf(bounds.map(boundExpr).reduce(outer)) : undefined;
  return {
    kind: supports[0].kind,
    lower: outermost(
      supports.map(({ lower }) => lower),
      (a, b) => a.minimum(b),
    ),
    upper: outermost(
      supports.map(({ upper }) => upper),
      (a, b) => a.maximum(b),
    ),
    openLower: supports.every(({ openLower }) => openLower),
    openUpper: supports.every(({ openUpper }) => openUpper),
  };
}

/** log Σ weight·exp(term). */
function logWeightedSum(weights: readonly Expr[], terms: readonly Expr[]): Expr {
  const logs = weights.map((weight) => exactLog(weight) ?? (settledValues(weight.node) && weight.log()));
  const joint = terms.map((term, k) => term.add(logs[k] ?? weights[k].log()));
  if (logs.every(Boolean)) return logSumExp(joint);
  // A computed weight may be exactly 0, where its logarithm would lose its derivative.
  const peak = joint
    .reduce((a, b) => a.maximum(b))
    .maximum(-Number.MAX_VALUE)
    .stopGradient();
  const shares = terms.map((term, k) =>
    logs[k] ? joint[k].sub(peak).exp() : weights[k].mul(term.sub(peak).minimum(LARGEST_EXPONENT).exp()),
  );
  return shares
    .reduce((a, b) => a.add(b))
    .log()
    .add(peak);
}

/**
 * Each outcome comes from `components[k]` with probability `weights[k]`, and the choice is summed out. The weights sum
 * to 1: a list such as `[p, data(1).sub(p)]`, or an array with the components along its last axis.
 */
export function finiteMixture(weights: Operand, components: readonly Distribution[]): Distribution {
  const family = new Family(NAME);
  const laws = readComponents(components);
  const { table, each } = readWeights(family, weights, laws.length);
  for (const law of laws) family.include(law);
  const support = hull(laws.map((law) => law.support));
  const { eventShape } = laws[0];
  const tail =
    (side: Tail) =>
    (x: Expr): Expr =>
      logWeightedSum(
        each,
        laws.map((law) => tailAnywhere(law, side, x)),
      );
  const draw = (shape: Shape, observed?: Expr): Expr => {
    const batch = leading(shape, eventShape.length);
    const choice = indexDraw(table, batch).reshape([...batch, ...eventShape.map(() => 1)]);
    const draws = laws.flatMap((law) => law.draw?.(shape, observed) ?? []);
    return draws.reduce((others, own, k) => where(choice.equal(k), own, others));
  };
  return family.define({
    support,
    eventShape,
    logDensity: (x) =>
      logWeightedSum(
        each,
        laws.map((law) => (sameDomain(law.support, support) ? law.logDensity(x) : scoreAnywhere(law, x))),
      ),
    ...(laws.every((law) => law.logCdf) && { logCdf: tail("logCdf"), logSurvival: tail("logSurvival") }),
    ...(laws.every((law) => law.draw) && { draw }),
  });
}
