import type { Rng, VectorTarget } from "../../src/index.js";

export function normals(length: number, rng: Rng, sd: number = 1): Float64Array {
  const out = new Float64Array(length);
  for (let i = 0; i < length; i++) out[i] = sd * rng.normal();
  return out;
}

/** a·x + b·y. */
export function mix(a: number, x: Float64Array, b: number, y: Float64Array): Float64Array {
  const out = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) out[i] = a * x[i] + b * y[i];
  return out;
}

/** x + b·y. */
export function plus(x: Float64Array, b: number, y: Float64Array): Float64Array {
  return mix(1, x, b, y);
}

export function times(a: number, x: Float64Array): Float64Array {
  return mix(a, x, 0, x);
}

export function dot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
  return sum;
}

export function kinetic(p: Float64Array): number {
  return dot(p, p) / 2;
}

/** The Metropolis test, which a NaN fails. */
export function accepts(logRatio: number, rng: Rng): boolean {
  return -rng.exponential() < logRatio;
}

/** `y` if the Metropolis test accepts the move to it, with a further term in the ratio; else `x`. */
export function metropolis(
  x: Float64Array,
  y: Float64Array,
  term: number,
  rng: Rng,
  target: VectorTarget,
): Float64Array {
  return accepts(target.logDensity(y) - target.logDensity(x) + term, rng) ? y : x;
}
