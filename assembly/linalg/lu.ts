// LU with partial pivoting. `pivots` holds n 32-bit integers: step j swapped rows j and pivots[j].
import { matMulAdd } from "./matmul";
import { solveTriangle, Triangle } from "./triangular";
import { entry, vectorAxpy, vectorCopy, vectorSwap } from "./vector";

const LARGEST_UNBLOCKED = 8;

@inline
function pivotAt(pivots: usize, j: i32): i32 {
  return load<i32>(pivots + 4 * <usize>j);
}

function largestInColumn(a: usize, n: i32, j: i32): i32 {
  let best = j;
  let largest: f64 = 0;
  for (let i = j; i < n; i++) {
    const size = abs(load<f64>(entry(a, n, i, j)));
    if (size > largest) {
      largest = size;
      best = i;
    }
  }
  return best;
}

function factorPanel(a: usize, pivots: usize, n: i32, from: i32, to: i32): void {
  for (let j = from; j < to; j++) {
    const best = largestInColumn(a, n, j);
    store<i32>(pivots + 4 * <usize>j, best);
    if (best != j) vectorSwap(entry(a, n, j, 0), entry(a, n, best, 0), n);
    const diagonal = entry(a, n, j, j);
    const pivot = load<f64>(diagonal);
    if (pivot == 0) continue;
    for (let i = j + 1; i < n; i++) {
      const below = entry(a, n, i, j);
      const factor = load<f64>(below) / pivot;
      store<f64>(below, factor);
      vectorAxpy(below + 8, -factor, diagonal + 8, below + 8, to - j - 1);
    }
  }
}

/** Recursive halving of the columns (Toledo, 1997). */
function factorColumns(a: usize, pivots: usize, n: i32, from: i32, to: i32): void {
  if (to - from <= LARGEST_UNBLOCKED) return factorPanel(a, pivots, n, from, to);
  const width = ((to - from) / 2 + 3) & ~3;
  const middle = from + width;
  const right = entry(a, n, from, middle);
  const below = entry(a, n, middle, from);
  factorColumns(a, pivots, n, from, middle);
  solveTriangle(right, n, entry(a, n, from, from), n, width, to - middle, Triangle.UnitDiagonal);
  matMulAdd(entry(a, n, middle, middle), n, -1, below, n, false, right, n, false, n - middle, width, to - middle);
  factorColumns(a, pivots, n, middle, to);
}

/** Factorises the n × n matrix a into `out`, which may be a. False if a pivot is 0 or not finite. */
export function luFactor(out: usize, pivots: usize, a: usize, n: i32): bool {
  if (out != a) vectorCopy(out, a, n * n);
  factorColumns(out, pivots, n, 0, n);
  for (let i = 0; i < n; i++) {
    const size = abs(load<f64>(entry(out, n, i, i)));
    if (!(size > 0 && size < Infinity)) return false;
  }
  return true;
}

/** Overwrites the n × k matrix x with a⁻¹·x, or a⁻ᵀ·x. If a is singular, the result is not finite. */
export function luSolve(x: usize, lu: usize, pivots: usize, n: i32, k: i32, transposed: bool): void {
  if (transposed) {
    solveTriangle(x, k, lu, n, n, k, Triangle.Upper | Triangle.Transposed);
    solveTriangle(x, k, lu, n, n, k, Triangle.UnitDiagonal | Triangle.Transposed);
    for (let j = n - 1; j >= 0; j--) vectorSwap(entry(x, k, j, 0), entry(x, k, pivotAt(pivots, j), 0), k);
  } else {
    for (let j = 0; j < n; j++) vectorSwap(entry(x, k, j, 0), entry(x, k, pivotAt(pivots, j), 0), k);
    solveTriangle(x, k, lu, n, n, k, Triangle.UnitDiagonal);
    solveTriangle(x, k, lu, n, n, k, Triangle.Upper);
  }
}
