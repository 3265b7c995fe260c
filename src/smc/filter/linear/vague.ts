// A start with variances far above the noise, which costs the Kalman recursion digits.
import { NumericalError } from "../../../core/errors.js";
import { valuesOf } from "../routines.js";
import type { System } from "./system.js";

/** Beyond this ratio of variances the filter itself keeps fewer than three digits. */
const MOST_VAGUE = 1e13;
/** Up to this ratio the plain smoother keeps about ten digits. */
const MODEST = 1e3;

function largest(values: Float64Array): number {
  return values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}

export function refuseTooVague({ where, parts }: System, first: Float64Array): void {
  const matrices = [parts.transitionCovariance, parts.observationCovariance, parts.observation];
  const [motion, error, view] = valuesOf(matrices).map(largest);
  const noise = Math.max(motion, error / (view * view));
  if (!(noise > 0 && largest(first) > MOST_VAGUE * noise)) return;
  const problem = `initial.covariance reaches ${largest(first)}, so its rounding would swamp the noise`;
  throw new NumericalError(where, problem, `Give variances of about ${(1e8 * noise).toExponential(0)} or less`);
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
