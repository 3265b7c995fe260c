/** A smooth function to minimise. */
export interface Objective {
  readonly dim: number;
  /** The value at x, with the gradient written to `gradient`. +∞ or NaN marks a point to stay away from. */
  evaluate(x: Float64Array, gradient: Float64Array): number;
}

export interface CurvedObjective extends Objective {
  /** Symmetric, row after row. */
  hessian(x: Float64Array): Float64Array;
}

/** A point with the objective there. Its arrays are never changed. */
export interface Iterate {
  readonly x: Float64Array;
  /** +∞ if it or the gradient could not be computed. */
  readonly value: number;
  readonly gradient: Float64Array;
}

export interface Limits {
  readonly maxIterations: number;
  /** The search ends when a step is expected to lower the value by no more than this. */
  readonly tolerance: number;
}

/**
 * Why a search ended. "stalled": the gradient promises a fall that no step finds. "indefinite": the gradient vanishes
 * where the Hessian is not positive definite.
 */
export type Outcome = "converged" | "unbounded" | "stalled" | "indefinite" | "exhausted";

export interface Minimum extends Iterate {
  readonly outcome: Outcome;
  readonly iterations: number;
  /** Where the last step that lowered the value appreciably ended, or else the start. */
  readonly levelFrom: Float64Array;
}

/** How far from `value` rounding alone may put a sum of many terms. */
export function roundingOf(value: number): number {
  return 1e-13 * (1 + Math.abs(value));
}

export function iterateAt(objective: Objective, x: Float64Array): Iterate {
  const gradient = new Float64Array(objective.dim);
  const value = objective.evaluate(x, gradient);
  return { x, gradient, value: Number.isFinite(value) && largest(gradient) < Infinity ? value : Infinity };
}

/** out = x + step·direction, where out may be x. */
export function along(
  x: Float64Array,
  step: number,
  direction: Float64Array,
  out: Float64Array = new Float64Array(x.length),
): Float64Array {
  for (let i = 0; i < x.length; i++) out[i] = x[i] + step * direction[i];
  return out;
}

/** The greatest absolute value, or NaN if there is one. */
export function largest(values: Float64Array): number {
  let most = 0;
  for (let i = 0; i < values.length; i++) most = Math.max(most, Math.abs(values[i]));
  return most;
}
