import { ModelError, OptionError } from "../../core/errors.js";
import { BOOLEAN, checkOptions, FUNCTION, NAME, optional, required } from "../../core/options.js";
import { input } from "../../graph/build.js";
import { Expr, lift, type Operand } from "../../graph/expr.js";
import type { Shape } from "../../graph/node.js";
import { broadcastShapes, broadcastsTo, checkedShape, formatShape, sameShape } from "../../graph/shape.js";
import { topologicalOrder } from "../../graph/traverse.js";
import { type Distribution, Family, leading } from "../distribution.js";
import { type Bound, boundOf } from "../domain.js";
import { log1mexp } from "./parts.js";
import { drawByInversion } from "./quantile.js";

/** What `defineDistribution` takes. The functions are traced, and reach the distribution's arguments as closures. */
export interface DistributionDefinition {
  /** What errors call it. */
  readonly name: string;
  /** The normalised log density of each outcome in x, not their sum. Its value outside the support is not used. */
  logDensity(x: Expr): Operand;
  /** The least value, none by default. */
  readonly lower?: Operand;
  /** The greatest value, none by default. */
  readonly upper?: Operand;
  /** Whether outcomes are whole numbers. False by default. */
  readonly discrete?: boolean;
  /** The shape of one outcome, `[]` by default. */
  readonly eventShape?: Shape;
  /** log P(X ≤ x), for single numbers. With it or `logSurvival`, the distribution can be truncated, censored and drawn from. */
  logCdf?(x: Expr): Operand;
  /** log P(X > x). Either tail is worked out from the other, but giving both keeps the far tails accurate. */
  logSurvival?(x: Expr): Operand;
  /** Independent draws that fill the shape, made from other distributions' `draw`. */
  draw?(shape: Shape): Operand;
}

const PLACE = "defineDistribution";
const OPTIONS = ["name", "logDensity", "lower", "upper", "discrete", "eventShape", "logCdf", "logSurvival", "draw"];

function checkDefinition(definition: DistributionDefinition): void {
  checkOptions(PLACE, definition, OPTIONS);
  required(PLACE, "name", definition.name, NAME);
  required(PLACE, "logDensity", definition.logDensity, FUNCTION);
  optional(PLACE, "discrete", definition.discrete, BOOLEAN);
  for (const part of ["logCdf", "logSurvival", "draw"] as const) optional(PLACE, part, definition[part], FUNCTION);
  if (definition.eventShape?.length && (definition.logCdf || definition.logSurvival)) {
    throw new OptionError(
      PLACE,
      "outcomes that are arrays have no distribution function",
      "Leave out logCdf and logSurvival",
    );
  }
}

/** A distribution of your own. To give it arguments, call this inside a function that takes them. */
export function defineDistribution(definition: DistributionDefinition): Distribution {
  checkDefinition(definition);
  const { name, discrete, logDensity, logCdf, logSurvival, draw } = definition;
  const eventShape = checkedShape(PLACE, definition.eventShape ?? []);
  const family = new Family(name);
  const traced = (part: string, result: Operand): Expr => lift(result, name, `the result of ${part}`);
  const readBound = (side: "lower" | "upper", absent: number): Bound | undefined => {
    const value = lift(definition[side] ?? absent, name, side);
    if (boundOf(value) === absent) return undefined;
    return boundOf(
      family.read(side, value, { kind: "real", infinite: true }, Math.min(value.shape.length, eventShape.length)),
    );
  };
  const support = {
    kind: discrete ? "integer" : "real",
    lower: readBound("lower", -Infinity),
    upper: readBound("upper", Infinity),
  } as const;
  // The density of one outcome has the shape of the arguments.
  family.stretch(traced("logDensity", logDensity.call(definition, new Expr(input(eventShape)))).shape);

  const below = logCdf && ((x: Expr): Expr => traced("logCdf", logCdf.call(definition, x)));
  const above = logSurvival && ((x: Expr): Expr => traced("logSurvival", logSurvival.call(definition, x)));
  const ownDraw =
    draw && ((shape: Shape): Expr => checkedDraw(name, traced("draw", draw.call(definition, shape)), shape));
  const result: Distribution = family.define({
    support,
    eventShape,
    callsUser: true,
    logDensity: (x) => checkedScores(name, result, x, traced("logDensity", logDensity.call(definition, x))),
    logCdf: below ?? (above && ((x) => log1mexp(above(x)))),
    logSurvival: above ?? (below && ((x) => log1mexp(below(x)))),
    draw: ownDraw ?? ((below || above) && ((shape) => drawByInversion(result.law, shape))),
  });
  return result;
}

function checkedDraw(name: string, draws: Expr, shape: Shape): Expr {
  if (sameShape(draws.shape, shape)) return draws;
  const problem = `draw gave the shape ${formatShape(draws.shape)} when asked for ${formatShape(shape)}`;
  throw new ModelError(name, problem, "Pass the shape on, as in normal(0, 1).draw(shape)");
}

/** A density that sums over the outcomes would be counted once for each of them. */
function checkedScores(name: string, { law }: Distribution, x: Expr, scores: Expr): Expr {
  const batch = broadcastShapes(name, leading(x.shape, law.eventShape.length), law.batchShape);
  if (sameShape(scores.shape, batch)) return scores;
  if (
    broadcastsTo(scores.shape, batch) &&
    !topologicalOrder([scores.node], (node) => node.id <= x.node.id).includes(x.node)
  )
    return scores;
  const problem = `logDensity gave the shape ${formatShape(scores.shape)} for outcomes laid out as ${formatShape(batch)}`;
  throw new ModelError(
    name,
    problem,
    "Give one value for each outcome: sum over the last axes only, and name them in eventShape",
  );
}
