// Reflections I − τ·v·vᵀ with v₀ = 1. They act on rows, which are contiguous.
import { bytes, entry, vectorAxpy, vectorDot, vectorFill, vectorScale } from "./vector";

const TWO_TO_600 = reinterpret<f64>((<u64>(1023 + 600)) << 52);

/** A power of two by which to scale numbers whose squares, with this sum, may have overflowed or underflowed. */
@inline
export function safeScale(sumOfSquares: f64): f64 {
  return sumOfSquares < 1e-270 ? TWO_TO_600 : sumOfSquares > 1e270 ? 1 / TWO_TO_600 : 1;
}

/** Finds the reflection that takes x to (β, 0, …). Leaves β in x₀ and the rest of v after it, and returns τ. */
export function makeReflection(x: usize, n: i32): f64 {
  const tail = x + 8;
  let head = load<f64>(x);
  let tailSquares = vectorDot(tail, tail, n - 1);
  const scale = safeScale(head * head + tailSquares);
  if (scale != 1) {
    head *= scale;
    vectorScale(tail, scale, tail, n - 1);
    tailSquares = vectorDot(tail, tail, n - 1);
  }
  if (tailSquares == 0) return 0;
  const beta = -copysign(sqrt(head * head + tailSquares), head);
  vectorScale(tail, 1 / (head - beta), tail, n - 1);
  store<f64>(x, beta / scale);
  return (beta - head) / beta;
}

/** Reflects the `count` rows below v, each of n entries. v₀ is taken as 1, whatever is stored there. */
export function reflectRowsBelow(v: usize, tau: f64, n: i32, count: i32, stride: i32): void {
  if (tau == 0) return;
  for (let i = 1; i <= count; i++) {
    const row = entry(v, stride, i, 0);
    const amount = -tau * (load<f64>(row) + vectorDot(row + 8, v + 8, n - 1));
    store<f64>(row, load<f64>(row) + amount);
    vectorAxpy(row + 8, amount, v + 8, row + 8, n - 1);
  }
}

/** Row j holds reflection j from its diagonal on. Replaces the rows by the first `count` of the product …H₁·H₀. */
export function expandReflections(a: usize, taus: usize, count: i32, n: i32, stride: i32): void {
  for (let j = count - 1; j >= 0; j--) {
    const v = entry(a, stride, j, j);
    const tau = load<f64>(taus + bytes(j));
    reflectRowsBelow(v, tau, n - j, count - j - 1, stride);
    vectorFill(v - bytes(j), 0, j);
    store<f64>(v, 1 - tau);
    vectorScale(v + 8, -tau, v + 8, n - j - 1);
  }
}
