import { logScalar } from "../math/index";
import { matMulAdd } from "./matmul";
import { bytes, entry, vectorAxpy, vectorDot } from "./vector";

/** Flags that say which triangle of a stored matrix is meant, and how. */
export const enum Triangle {
  Lower = 0,
  Upper = 1,
  Transposed = 2,
  UnitDiagonal = 4,
}

const LARGEST_UNBLOCKED = 4;
const LONGEST_SCALAR = 16;

/** Whether the first unknown is found first. */
@inline
function runsForward(form: Triangle): bool {
  return ((form & Triangle.Upper) != 0) == ((form & Triangle.Transposed) != 0);
}

/** One short right-hand side. Loading a pair that was just stored by halves stalls, so this stays scalar. */
function solveShortVector(x: usize, t: usize, stride: i32, n: i32, form: Triangle): void {
  let next: usize = 8;
  let across = bytes(form & Triangle.Transposed ? stride : 1);
  let down = bytes(form & Triangle.Transposed ? 1 : stride);
  if (!runsForward(form)) {
    x += bytes(n - 1);
    t = entry(t, stride, n - 1, n - 1);
    next = -next;
    across = -across;
    down = -down;
  }
  for (let unknown = x; n > 0; n--, unknown += next, t += down) {
    let value = load<f64>(unknown);
    let factor = t;
    for (let known = x; known != unknown; known += next, factor += across) {
      value -= load<f64>(factor) * load<f64>(known);
    }
    store<f64>(unknown, form & Triangle.UnitDiagonal ? value : value / load<f64>(factor));
  }
}

/** One right-hand side. Either way round, the matrix is read along its rows. */
function solveVector(x: usize, t: usize, stride: i32, n: i32, form: Triangle): void {
  const forward = runsForward(form);
  const upper = (form & Triangle.Upper) != 0;
  for (let done = 0; done < n; done++) {
    const i = forward ? done : n - 1 - done;
    const from = upper ? i + 1 : 0;
    const count = upper ? n - from : i;
    const row = entry(t, stride, i, from);
    const others = x + bytes(from);
    let value = load<f64>(x + bytes(i));
    if (!(form & Triangle.Transposed)) value -= vectorDot(row, others, count);
    if (!(form & Triangle.UnitDiagonal)) value /= load<f64>(entry(t, stride, i, i));
    store<f64>(x + bytes(i), value);
    if (form & Triangle.Transposed) vectorAxpy(others, -value, row, others, count);
  }
}

/** A few rows, two right-hand sides at a time. */
function solveFewRows(x: usize, xStride: i32, t: usize, stride: i32, n: i32, k: i32, form: Triangle): void {
  const forward = runsForward(form);
  for (let done = 0; done < n; done++) {
    const i = forward ? done : n - 1 - done;
    const row = entry(x, xStride, i, 0);
    for (let j = forward ? 0 : i + 1, end = j + done; j < end; j++) {
      const factor = load<f64>(form & Triangle.Transposed ? entry(t, stride, j, i) : entry(t, stride, i, j));
      vectorAxpy(row, -factor, entry(x, xStride, j, 0), row, k);
    }
    if (!(form & Triangle.UnitDiagonal)) divide(row, load<f64>(entry(t, stride, i, i)), k);
  }
}

/** A true division: the reciprocal of a tiny divisor would overflow. */
@inline
function divide(x: usize, divisor: f64, n: i32): void {
  const pair = f64x2.splat(divisor);
  for (; n >= 2; n -= 2, x += 16) v128.store(x, f64x2.div(v128.load(x), pair));
  if (n == 1) store<f64>(x, load<f64>(x) / divisor);
}

/** Overwrites the n × k matrix x with t⁻¹·x. Halving leaves nearly all the work to matrix products. */
export function solveTriangle(x: usize, xStride: i32, t: usize, stride: i32, n: i32, k: i32, form: Triangle): void {
  if (k == 1 && xStride == 1 && n <= LONGEST_SCALAR) return solveShortVector(x, t, stride, n, form);
  if (k == 1 && xStride == 1) return solveVector(x, t, stride, n, form);
  if (n <= LARGEST_UNBLOCKED) return solveFewRows(x, xStride, t, stride, n, k, form);
  const split = (n / 2 + 3) & ~3;
  const forward = runsForward(form);
  const first = forward ? 0 : split, firstSize = forward ? split : n - split;
  const second = forward ? split : 0, secondSize = n - firstSize;
  const solved = entry(x, xStride, first, 0);
  const rest = entry(x, xStride, second, 0);
  const corner = form & Triangle.Upper ? entry(t, stride, 0, split) : entry(t, stride, split, 0);
  const transposed = (form & Triangle.Transposed) != 0;
  solveTriangle(solved, xStride, entry(t, stride, first, first), stride, firstSize, k, form);
  matMulAdd(rest, xStride, -1, corner, stride, transposed, solved, xStride, false, secondSize, firstSize, k);
  solveTriangle(rest, xStride, entry(t, stride, second, second), stride, secondSize, k, form);
}

/** Overwrites the n × k matrix x with l⁻¹·x, or l⁻ᵀ·x. Only the lower triangle of the n × n matrix l is read. */
export function solveLower(x: usize, l: usize, n: i32, k: i32, transposed: bool): void {
  solveTriangle(x, k, l, n, n, k, transposed ? Triangle.Transposed : Triangle.Lower);
}

/** Σ log |aᵢᵢ|: the log of the absolute determinant of a triangular matrix, or of the matrix behind an LU factor. */
export function logDiagonalSum(a: usize, n: i32): f64 {
  let sum: f64 = 0;
  for (let i = 0; i < n; i++) sum += logScalar(abs(load<f64>(entry(a, n, i, i))));
  return sum;
}
