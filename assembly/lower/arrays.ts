// Whole-array primitives on `count` dense arrays that lie one after another. `out` overlaps no input.
import { cholesky, luFactor, luSolve, matMul, solveLower, vectorCopy } from "../linalg/index";
import { bytes } from "../linalg/vector";

export function matMulBatch(out: usize, a: usize, b: usize, count: i32, m: i32, k: i32, n: i32, transposeA: bool, transposeB: bool): void {
  for (; count > 0; count--, out += bytes(m * n), a += bytes(m * k), b += bytes(k * n)) {
    matMul(out, a, b, m, k, n, transposeA, transposeB);
  }
}

export function choleskyBatch(out: usize, a: usize, count: i32, n: i32): void {
  for (; count > 0; count--, out += bytes(n * n), a += bytes(n * n)) cholesky(out, a, n);
}

export function solveLowerBatch(out: usize, a: usize, b: usize, count: i32, n: i32, k: i32, transposed: bool): void {
  vectorCopy(out, b, count * n * k);
  for (; count > 0; count--, out += bytes(n * k), a += bytes(n * n)) solveLower(out, a, n, k, transposed);
}

/** `scratch` holds n² + n doubles. */
export function solveBatch(out: usize, a: usize, b: usize, count: i32, n: i32, k: i32, transposed: bool, scratch: usize): void {
  const pivots = scratch + bytes(n * n);
  vectorCopy(out, b, count * n * k);
  for (; count > 0; count--, out += bytes(n * k), a += bytes(n * n)) {
    luFactor(scratch, pivots, a, n);
    luSolve(out, scratch, pivots, n, k, transposed);
  }
}

/** Running sums down the columns of rows × columns matrices, or up them. */
export function runningSums(out: usize, x: usize, count: i32, rows: i32, columns: i32, reverse: bool): void {
  const step = bytes(reverse ? -columns : columns);
  const first = reverse ? bytes((rows - 1) * columns) : 0;
  for (; count > 0; count--, out += bytes(rows * columns), x += bytes(rows * columns)) {
    for (let column = 0; column < columns; column++) {
      let sum = 0.0;
      for (let row = 0, at = first + bytes(column); row < rows; row++, at += step) {
        sum += load<f64>(x + at);
        store<f64>(out + at, sum);
      }
    }
  }
}
