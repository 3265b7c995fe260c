// Weighted statistics of the columns of a table that has a row for each particle. A row of weight 0 is never read,
// so it may hold anything. Strides are in doubles. Columns go in pairs, so an input row, `means` and `spreads` must have
// room for an even number.
import { numberAt, setNumber } from "../loop/core";

@inline
function rowAt(rows: usize, stride: i32, i: i32): usize {
  return rows + ((<usize>stride * <usize>i) << 3);
}

@inline
function addTo(at: usize, value: v128): void {
  v128.store(at, f64x2.add(v128.load(at), value));
}

/** Each column's mean and standard deviation. A column with no spread, or no finite one, gets 1. */
export function columnMoments(means: usize, spreads: usize, rows: usize, stride: i32, weights: usize, n: i32, width: i32): void {
  memory.fill(means, 0, <usize>width << 3);
  memory.fill(spreads, 0, <usize>width << 3);
  let total: f64 = 0;
  // Welford's update, so that a constant column has a spread of exactly 0.
  for (let i = 0; i < n; i++) {
    const weight = numberAt(weights, i), row = rowAt(rows, stride, i);
    if (weight == 0) continue;
    const share = weight / (total += weight);
    const toMean = f64x2.splat(share), toSpread = f64x2.splat(weight * (1 - share));
    for (let at: usize = 0; at < <usize>width << 3; at += 16) {
      const gap = f64x2.sub(v128.load(row + at), v128.load(means + at));
      addTo(means + at, f64x2.mul(toMean, gap));
      addTo(spreads + at, f64x2.mul(f64x2.mul(toSpread, gap), gap));
    }
  }
  for (let j = 0; j < width; j++) {
    const spread = sqrt(numberAt(spreads, j) / total);
    setNumber(spreads, j, spread > 0 && spread < Infinity ? spread : 1);
  }
}

/** out[i, j] = √weight · (x − mean) / spread, so that outᵀ·out is the correlation matrix times the total weight. `out` needs one spare double. */
export function standardise(
  out: usize, rows: usize, stride: i32, weights: usize, means: usize, spreads: usize, n: i32, width: i32,
): void {
  for (let i = 0; i < n; i++) {
    const root = sqrt(numberAt(weights, i)), row = rowAt(rows, stride, i), to = rowAt(out, width, i);
    for (let at: usize = 0; at < <usize>width << 3; at += 16) {
      const gap = f64x2.mul(f64x2.splat(root), f64x2.sub(v128.load(row + at), v128.load(means + at)));
      v128.store(to + at, root == 0 ? f64x2.splat(0) : f64x2.div(gap, v128.load(spreads + at)));
    }
  }
}

/** Writes z = (x − mean) / spread and then z² for each row. */
export function scoresAndSquares(
  out: usize, outStride: i32, rows: usize, stride: i32, means: usize, spreads: usize, n: i32, width: i32,
): void {
  for (let i = 0; i < n; i++) {
    const row = rowAt(rows, stride, i), to = rowAt(out, outStride, i);
    const bytes = <usize>width << 3;
    for (let at: usize = 0; at < bytes; at += 16) {
      const scores = f64x2.div(f64x2.sub(v128.load(row + at), v128.load(means + at)), v128.load(spreads + at));
      const squares = f64x2.mul(scores, scores);
      if (at + 8 < bytes) {
        v128.store(to + at, scores);
        v128.store(to + bytes + at, squares);
      } else {
        v128.store64_lane(to + at, scores, 0);
        v128.store64_lane(to + bytes + at, squares, 0);
      }
    }
  }
}

/** Writes x + x² for each entry. */
export function plusSquares(out: usize, outStride: i32, rows: usize, stride: i32, n: i32, width: i32): void {
  for (let i = 0; i < n; i++) {
    const row = rowAt(rows, stride, i), to = rowAt(out, outStride, i);
    for (let j = 0; j < width; j++) setNumber(to, j, numberAt(row, j) * (1 + numberAt(row, j)));
  }
}

/**
 * The correlation of each column of `a` with the same column of `b`, and 0 where either is constant. The width is even,
 * the weights sum to 1, and `sums` has room for five rows.
 */
export function correlateColumns(out: usize, a: usize, b: usize, weights: usize, n: i32, width: i32, sums: usize): void {
  const bytes = <usize>width << 3;
  memory.fill(sums, 0, 5 * bytes);
  let origin: usize = 0;
  for (let i = 0; i < n; i++) {
    if (numberAt(weights, i) == 0) continue;
    const weight = f64x2.splat(numberAt(weights, i)), rowA = rowAt(a, width, i), rowB = rowAt(b, width, i);
    if (origin == 0) origin = rowA;
    for (let at: usize = 0; at < bytes; at += 16) {
      const centre = v128.load(origin + at), sum = sums + 5 * at;
      const x = f64x2.sub(v128.load(rowA + at), centre), y = f64x2.sub(v128.load(rowB + at), centre);
      const wx = f64x2.mul(weight, x), wy = f64x2.mul(weight, y);
      addTo(sum, wx);
      addTo(sum + 16, wy);
      addTo(sum + 32, f64x2.mul(wx, x));
      addTo(sum + 48, f64x2.mul(wy, y));
      addTo(sum + 64, f64x2.mul(wx, y));
    }
  }
  for (let j = 0; j < width; j++) {
    const sum = sums + 80 * <usize>(j >> 1) + 8 * <usize>(j & 1);
    const x = load<f64>(sum), y = load<f64>(sum, 16);
    const scale = sqrt(load<f64>(sum, 32) - x * x) * sqrt(load<f64>(sum, 48) - y * y);
    setNumber(out, j, scale > 0 && scale < Infinity ? (load<f64>(sum, 64) - x * y) / scale : 0);
  }
}
