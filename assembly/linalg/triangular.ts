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

const LARGEST_UNBLOCKED = 16;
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

/**
 * Finishes a strip of a row, held in registers, from `count` rows that are solved. Its four pairs start at 0, p1, p2 and
 * p3. The division is a true one: the reciprocal of a tiny divisor would overflow.
 */
@inline
function solveStrip(
  row: usize, solved: usize, down: usize, factors: usize, across: usize, count: i32, divisor: f64,
  p1: usize, p2: usize, p3: usize,
): void {
  let s0 = v128.load(row), s1 = v128.load(row + p1), s2 = v128.load(row + p2), s3 = v128.load(row + p3);
  for (; count > 0; count--, solved += down, factors += across) {
    const factor = v128.load64_splat(factors);
    s0 = f64x2.sub(s0, f64x2.mul(factor, v128.load(solved)));
    s1 = f64x2.sub(s1, f64x2.mul(factor, v128.load(solved + p1)));
    s2 = f64x2.sub(s2, f64x2.mul(factor, v128.load(solved + p2)));
    s3 = f64x2.sub(s3, f64x2.mul(factor, v128.load(solved + p3)));
  }
  const pair = f64x2.splat(divisor);
  v128.store(row, f64x2.div(s0, pair));
  v128.store(row + p1, f64x2.div(s1, pair));
  v128.store(row + p2, f64x2.div(s2, pair));
  v128.store(row + p3, f64x2.div(s3, pair));
}

/** A few rows, eight right-hand sides at a time. */
function solveFewRows(x: usize, xStride: i32, t: usize, stride: i32, n: i32, k: i32, form: Triangle): void {
  const forward = runsForward(form);
  const down = bytes(xStride), across = bytes(form & Triangle.Transposed ? stride : 1);
  for (let done = 0; done < n; done++) {
    const i = forward ? done : n - 1 - done;
    const first = forward ? 0 : i + 1;
    const divisor = form & Triangle.UnitDiagonal ? 1 : load<f64>(entry(t, stride, i, i));
    let factors = form & Triangle.Transposed ? entry(t, stride, first, i) : entry(t, stride, i, first);
    let row = entry(x, xStride, i, 0), solved = entry(x, xStride, first, 0), left = k;
    for (; left >= 8; left -= 8, row += 64, solved += 64) {
      solveStrip(row, solved, down, factors, across, done, divisor, 16, 32, 48);
    }
    if (left >= 2) {
      // Pairs that would pass the end are moved back; where they overlap they compute the same values.
      const last = bytes(left - 2);
      solveStrip(row, solved, down, factors, across, done, divisor, min<usize>(16, last), min<usize>(32, last), last);
    } else if (left == 1) {
      let value = load<f64>(row);
      for (let j = 0; j < done; j++, solved += down, factors += across) value -= load<f64>(factors) * load<f64>(solved);
      store<f64>(row, value / divisor);
    }
  }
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
