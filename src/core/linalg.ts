// Dense linear algebra on arrays that the caller keeps. Matrices are row-major, and inputs are left untouched.
import { OptionError } from "./errors.js";
import { withWorkspace } from "./pool.js";

function checkSquare(where: string, matrix: ArrayLike<number>, n: number): void {
  if (Number.isInteger(n) && n >= 0 && matrix.length === n * n) return;
  throw new OptionError(where, `the matrix has ${matrix.length} entries and its size is ${n}`, "Give n × n entries");
}

function countColumns(where: string, right: ArrayLike<number>, n: number): number {
  const columns = right.length === 0 ? 0 : right.length / n;
  if (Number.isInteger(columns)) return columns;
  throw new OptionError(where, `the right-hand side has ${right.length} entries`, `Give ${n} rows of equal length`);
}

/** The lower factor of the matrix with this lower triangle; `undefined` unless it is finite and positive definite. */
export function cholesky(matrix: ArrayLike<number>, n: number): Float64Array | undefined {
  checkSquare("cholesky", matrix, n);
  return withWorkspace((workspace) => {
    const factor = workspace.store(matrix);
    return workspace.core.cholesky(factor, factor, n) ? workspace.read(factor, n * n) : undefined;
  });
}

/** x with matrix·x = right, which has n rows and any number of columns; `undefined` if a pivot is 0 or not finite. */
export function solve(matrix: ArrayLike<number>, right: ArrayLike<number>, n: number): Float64Array | undefined {
  checkSquare("solve", matrix, n);
  const columns = countColumns("solve", right, n);
  return withWorkspace((workspace) => {
    const factor = workspace.store(matrix);
    const pivots = workspace.allocateBytes(4 * n);
    const x = workspace.store(right);
    if (!workspace.core.luFactor(factor, pivots, factor, n)) return undefined;
    workspace.core.luSolve(x, factor, pivots, n, columns, 0);
    return workspace.read(x, right.length);
  });
}

/** The log of the determinant's absolute value; −∞ for a singular matrix. */
export function logDeterminant(matrix: ArrayLike<number>, n: number): number {
  checkSquare("logDeterminant", matrix, n);
  return withWorkspace((workspace) => {
    const factor = workspace.store(matrix);
    workspace.core.luFactor(factor, workspace.allocateBytes(4 * n), factor, n);
    return workspace.core.logDiagonalSum(factor, n);
  });
}

export interface Eigensystem {
  /** In ascending order. */
  readonly values: Float64Array;
  /** Row i is the unit eigenvector of `values[i]`. */
  readonly vectors: Float64Array;
}

/** The eigensystem of the symmetric matrix with this lower triangle; `undefined` unless it is finite. */
export function symmetricEigen(matrix: ArrayLike<number>, n: number): Eigensystem | undefined {
  checkSquare("symmetricEigen", matrix, n);
  return withWorkspace((workspace) => {
    const vectors = workspace.store(matrix);
    const values = workspace.allocate(n);
    if (!workspace.core.symmetricEigen(values, vectors, vectors, n, workspace.allocate(3 * n))) return undefined;
    return { values: workspace.read(values, n), vectors: workspace.read(vectors, n * n) };
  });
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}
