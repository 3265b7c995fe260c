import { dot } from "../../core/linalg.js";
import { FARTHEST, levelsOff, searchLine } from "./line-search.js";
import {
  along,
  type Iterate,
  type Limits,
  largest,
  type Minimum,
  type Objective,
  type Outcome,
  roundingOf,
} from "./objective.js";

/** What sets one line-search method apart from another. */
export interface Method {
  /** How many steps in a row must promise next to nothing before that is believed. */
  readonly patience: number;
  /** The step to the minimum of its model of the objective. */
  direction(at: Iterate): Float64Array;
  learn?(step: Float64Array, gradientChange: Float64Array): void;
  /** After a failed search: drops what may have misled it, and says whether there was any. */
  forget?(): boolean;
}

/** An objective computed to a tolerance of its own, such as an ODE solver's, may hide a fall of this size. */
const HIDDEN_FALL = 1e-6;
/**
 * This many iterations that together lower the value by no more than rounding are a stall. So are this many in a row
 * that are cut short while still descending steeply, as happens along an edge or at the limit of precision.
 */
const MOST_FUTILE = 50;

/** Searches along the method's directions from a start whose value is finite. */
export function descend(objective: Objective, start: Iterate, method: Method, limits: Limits): Minimum {
  let at = start;
  let levelFrom = start.x;
  let iterations = 0;
  let quiet = 0;
  let cutShort = 0;
  let promised = 0;
  let failed = false;
  let record = { value: start.value, iterations };
  const end = (outcome: Outcome): Minimum => ({ ...at, outcome, iterations, levelFrom });
  const endStuck = (): Minimum =>
    end(promised <= Math.max(limits.tolerance, HIDDEN_FALL, roundingOf(at.value)) ? "converged" : "stalled");
  while (largest(at.gradient) > 0 && quiet < method.patience) {
    if (iterations === limits.maxIterations) return end(quiet > 0 ? "converged" : "exhausted");
    if (iterations++ - record.iterations >= MOST_FUTILE) return endStuck();
    const direction = method.direction(at);
    // A method that has just forgotten its model knows less of the fall than it did before.
    promised = Math.max(failed ? promised : 0, Math.abs(0.5 * dot(at.gradient, direction)));
    const next = searchLine(objective, at, direction);
    failed = next === undefined;
    if (next === undefined) {
      if (method.forget?.()) continue;
      return endStuck();
    }
    const step = along(next.x, -1, at.x);
    method.learn?.(step, along(next.gradient, -1, at.gradient));
    // The search may have gone much further than the model proposed.
    const fall = Math.max(promised, -0.5 * dot(at.gradient, step));
    cutShort = levelsOff(dot(at.gradient, step), dot(next.gradient, step)) ? 0 : cutShort + 1;
    at = next;
    if (cutShort === MOST_FUTILE) return end("stalled");
    if (largest(at.x) > FARTHEST || at.value < -FARTHEST) return end("unbounded");
    if (fall > HIDDEN_FALL) levelFrom = at.x;
    if (at.value < record.value - roundingOf(at.value)) record = { value: at.value, iterations };
    quiet = fall <= limits.tolerance ? quiet + 1 : 0;
  }
  return end("converged");
}
