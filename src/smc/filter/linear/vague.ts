// A start with variances far above the noise, which costs the Kalman recursion digits.
import { NumericalError } from "../../../core/errors.js";
import type { Expr } from "../../../graph/expr.js";
import { isFixed, valuesOf } from "../routines.js";
import { onlyIf } from "./recursion.js";
import type { System } from "./system.js";

/** Beyond this ratio of variances the filter itself keeps fewer than three digits. */
const MOST_VAGUE = 1e13;
/** Up to this ratio the plain smoother keeps about ten digits. */
const MODEST = 1e3;

function largest(values: Expr): Expr {
  return values.abs().max();
}

/** The first state's largest variance, the noise's on the state's scale, and whether the one swamps the other. */
function vagueness({ parts, covariance }: System): [first: Expr, noise: Expr, isSwamped: Expr] {
  const first = largest(covariance);
  const error = largest(parts.observationCovariance).div(largest(parts.observation).square());
  const noise = largest(parts.transitionCovariance).maximum(error);
  return [first, noise, noise.greater(0).and(first.greater(noise.mul(MOST_VAGUE)))];
}

/** Throws if the start is too vague, as far as that is known without a model's parameters. */
export function refuseTooVague(system: System): void {
  if (system.stationary) return;
  const figures = vagueness(system);
  if (!isFixed(figures)) return;
  const [[first], [noise], [isSwamped]] = valuesOf(figures);
  if (!isSwamped) return;
  const problem = `initial.covariance reaches ${first}, so its rounding would swamp the noise`;
  throw new NumericalError(system.where, problem, `Give variances of about ${(1e8 * noise).toExponential(0)} or less`);
}

/** The terms, or NaN wherever parameters or new data make the start too vague. */
export function unlessTooVague(system: System, terms: Expr): Expr {
  if (system.stationary) return terms;
  const [, , isSwamped] = vagueness(system);
  return onlyIf(isSwamped.not(), terms);
}

/** The least of the predicted covariances, if the first observation leaves some variance far above it. */
export function modestCovariance(
  predicted: Float64Array,
  filtered: Float64Array,
  size: number,
): Float64Array | undefined {
  const diagonal = Array.from({ length: size }, (_, i) => i * (size + 1));
  const trace = (start: number): number => diagonal.reduce((sum, at) => sum + predicted[start + at], 0);
  let least = 0;
  for (let start = 0; start < predicted.length; start += size * size) if (trace(start) < trace(least)) least = start;
  const isVague = diagonal.some((at) => filtered[at] > MODEST * predicted[least + at]);
  return isVague ? predicted.slice(least, least + size * size) : undefined;
}
