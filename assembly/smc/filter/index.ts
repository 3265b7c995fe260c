import { numberAt, setNumber } from "../loop/core";

@inline
function addLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/**
 * The mean and variance of the first `width` columns of rows that lie `stride` doubles apart, under weights that sum to 1.
 * A row of weight 0 may hold anything. Sums are taken about a row with a fair share of the weight, so that little cancels.
 */
export function weightedMoments(
  means: usize, variances: usize, rows: usize, weights: usize, n: i32, width: i32, stride: i32,
): void {
  let anchor = 0;
  while (anchor < n - 1 && numberAt(weights, anchor) * <f64>n < 0.5) anchor++;
  const step = <usize>stride << 3, zero = f64x2.splat(0);
  for (let column = 0; column < width; column++) {
    let at = rows + (<usize>column << 3);
    const origin = load<f64>(at + <usize>anchor * step), origins = f64x2.splat(origin);
    let firsts = zero, seconds = zero;
    for (let i = 0; i + 1 < n; i += 2, at += 2 * step) {
      const pair = v128.load(weights + (<usize>i << 3));
      const values = v128.load64_lane(at + step, v128.load64_zero(at), 1);
      const gaps = v128.and(f64x2.sub(values, origins), f64x2.gt(pair, zero));
      const terms = f64x2.mul(pair, gaps);
      firsts = f64x2.add(firsts, terms);
      seconds = f64x2.add(seconds, f64x2.mul(terms, gaps));
    }
    const last = n & 1 ? numberAt(weights, n - 1) : 0;
    const gap = last > 0 ? load<f64>(at) - origin : 0;
    const first = addLanes(firsts) + last * gap;
    setNumber(means, column, origin + first);
    setNumber(variances, column, max(0, addLanes(seconds) + last * gap * gap - first * first));
  }
}
