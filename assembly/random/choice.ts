// Under a script, each choice is made by halving its range with Bernoulli draws, so that the script sees every branch.
import { isScripted, nextBits } from "./stream";
import { drawBernoulli, drawUniform } from "./uniform";

/** Uniform on 0 to n − 1, with no bias. NaN unless n is a whole number from 1 to 2⁵³ − 1. */
export function drawInteger(stream: usize, n: f64): f64 {
  if (!(n >= 1 && n <= f64.MAX_SAFE_INTEGER && n == floor(n))) return NaN;
  if (n == 1) return 0;
  if (isScripted(stream)) {
    const half = floor(n / 2);
    return drawBernoulli(stream, half / n) ? drawInteger(stream, half) : half + drawInteger(stream, n - half);
  }
  const last = <u64>(<i64>n - 1);
  let candidate: u64;
  do candidate = nextBits(stream) >> clz(last);
  while (candidate > last);
  return <f64>(<i64>candidate);
}

@inline
function weightAt(weights: usize, i: i32): f64 {
  return load<f64>(weights + 8 * <usize>i);
}

/** NaN if a weight is negative. */
function totalWeight(weights: usize, from: i32, to: i32, scale: f64): f64 {
  let total: f64 = 0;
  for (let i = from; i < to; i++) {
    if (weightAt(weights, i) < 0) return NaN;
    total += scale * weightAt(weights, i);
  }
  return total;
}

function chooseByHalving(stream: usize, weights: usize, from: i32, to: i32, scale: f64): i32 {
  while (to - from > 1) {
    const middle = from + (to - from) / 2;
    const front = totalWeight(weights, from, middle, scale);
    if (drawBernoulli(stream, front / (front + totalWeight(weights, middle, to, scale)))) to = middle;
    else from = middle;
  }
  return from;
}

/**
 * An index with probability in proportion to its weight. −1 unless all are finite and 0 or more, and one is above 0.
 */
export function drawCategorical(stream: usize, weights: usize, n: i32): i32 {
  let scale: f64 = 1;
  let total = totalWeight(weights, 0, n, scale);
  if (total < 1e-200 || total > 1e200) {
    scale = total < 1 ? 1e150 : 1e-150;
    total = totalWeight(weights, 0, n, scale);
  }
  if (!(total > 0 && total < Infinity)) return -1;
  if (isScripted(stream)) return chooseByHalving(stream, weights, 0, n, scale);
  // The threshold is below the total even after rounding, and the running sum repeats the total's additions exactly.
  // So the sum passes it by the last index, and only where a weight above 0 was just added.
  const threshold = drawUniform(stream) * total;
  let chosen = 0;
  let sum = scale * weightAt(weights, 0);
  while (sum <= threshold) sum += scale * weightAt(weights, ++chosen);
  return chosen;
}
