import { matMulAdd } from "./matmul";
import { addLanes, addProduct, bytes, entry, vectorCopy, vectorFill } from "./vector";

const PANEL_WIDTH = 8;
const LARGEST_UNBLOCKED = 16;

@inline
function shortDot(x: usize, y: usize, length: usize): f64 {
  let sum = f64x2.splat(0);
  let at: usize = 0;
  for (; at + 8 < length; at += 16) sum = addProduct(sum, v128.load(x + at), v128.load(y + at));
  return at < length ? addLanes(sum) + load<f64>(x + at) * load<f64>(y + at) : addLanes(sum);
}

/** Finishes columns `from` to `to` − 1, from which all earlier columns have been eliminated. */
function factorPanel(l: usize, n: i32, from: i32, to: i32): bool {
  const step = bytes(n);
  const end = entry(l, n, n, 0);
  for (let j = from; j < to; j++) {
    const pivotRow = entry(l, n, j, from);
    const done = bytes(j - from);
    const pivot = load<f64>(pivotRow + done) - shortDot(pivotRow, pivotRow, done);
    if (!(pivot > 0 && pivot < Infinity)) return false;
    const root = sqrt(pivot);
    const inverse = 1 / root;
    store<f64>(pivotRow + done, root);
    vectorFill(pivotRow + done + 8, 0, n - j - 1);
    for (let row = pivotRow + step; row < end; row += step) {
      store<f64>(row + done, (load<f64>(row + done) - shortDot(row, pivotRow, done)) * inverse);
    }
  }
  return true;
}

/**
 * The lower factor of the n × n matrix whose lower triangle is in a, with zeros above the diagonal; `out` may be a.
 * Unless a is finite and positive definite, the result is false and `out` is all NaN.
 */
export function cholesky(out: usize, a: usize, n: i32): bool {
  if (out != a) vectorCopy(out, a, n * n);
  const panelWidth = n <= LARGEST_UNBLOCKED ? n : PANEL_WIDTH;
  for (let from = 0; from < n; from += panelWidth) {
    const width = min(panelWidth, n - from);
    const finished = entry(out, n, from, 0);
    if (from > 0) {
      matMulAdd(finished + bytes(from), n, -1, finished, n, false, finished, n, true, n - from, from, width);
    }
    if (!factorPanel(out, n, from, from + width)) {
      vectorFill(out, NaN, n * n);
      return false;
    }
  }
  return true;
}
