import { askScript, isScripted, nextBits, Question } from "./stream";

export const TWO_TO_MINUS_53: f64 = 1.0 / 9007199254740992.0;

/** An odd multiple of 2⁻⁵³: never 0 or 1, and 1 − u is exact and has the same law. */
@inline
function nextUniform(stream: usize): f64 {
  return <f64>(<i64>((nextBits(stream) >> 11) | 1)) * TWO_TO_MINUS_53;
}

export function drawUniform(stream: usize): f64 {
  return isScripted(stream) ? askScript(stream, Question.Uniform, 0) : nextUniform(stream);
}

/** The same numbers as n calls of `drawUniform`. */
export function fillUniform(stream: usize, out: usize, n: i32): void {
  const end = out + 8 * <usize>n;
  if (isScripted(stream)) for (; out < end; out += 8) store<f64>(out, drawUniform(stream));
  else for (; out < end; out += 8) store<f64>(out, nextUniform(stream));
}

/** False for NaN and p ≤ 0, and true for p ≥ 1; those cases use no randomness. */
export function drawBernoulli(stream: usize, p: f64): bool {
  if (!(p > 0)) return false;
  if (p >= 1) return true;
  return isScripted(stream) ? askScript(stream, Question.Bernoulli, p) != 0 : nextUniform(stream) < p;
}
