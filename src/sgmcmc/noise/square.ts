// Covariances and frictions: symmetric matrices with no negative eigenvalue, kept as a diagonal where they can be.
import { describeValue, KernelError, OptionError } from "../../core/errors.js";
import { symmetricEigen } from "../../core/linalg.js";
import { FINITE, NON_NEGATIVE, required } from "../../core/options.js";
import type { Pointer } from "../../core/workspace.js";
import { isList } from "../../graph/read.js";
import type { Machine } from "../machine.js";
import { numbers } from "../options.js";

/** A multiple of the identity, a diagonal, or the rows of a symmetric matrix. No eigenvalue is below 0. */
export type Covariance = number | ArrayLike<number> | readonly ArrayLike<number>[];

/** In a workspace: dim × dim if `dense`, and otherwise the diagonal. */
export interface Square {
  readonly dense: boolean;
  readonly pointer: Pointer;
}

const TOLERANCE = 1e-8;

function isDense(value: Covariance): value is readonly ArrayLike<number>[] {
  return typeof value !== "number" && typeof value[0] !== "number";
}

export function readCovariance(where: string, name: string, value: unknown): Covariance {
  if (!isList(value)) return required(where, name, value, NON_NEGATIVE);
  if (!isList(value[0])) return numbers(NON_NEGATIVE)(where, name, value);
  const rows = Array.from(value, (row, i) => numbers(FINITE)(where, `${name}[${i}]`, row));
  const slack = TOLERANCE * Math.max(...rows.map((row, i) => Math.abs(row[i] ?? 0)));
  const isSymmetric = rows.every(
    (row, i) => row.length === rows.length && row.every((x, j) => Math.abs(x - rows[j][i]) <= slack),
  );
  const least = isSymmetric
    ? symmetricEigen(
        rows.flatMap((row) => [...row]),
        rows.length,
      )?.values[0]
    : undefined;
  if (least !== undefined && least >= -slack) return Object.freeze(rows);
  const problem = isSymmetric ? `${name} has the eigenvalue ${least}` : `${name} is not a symmetric matrix`;
  throw new OptionError(where, problem, "Give a number, a diagonal, or a symmetric matrix with no eigenvalue below 0");
}

export function allocateSquare({ workspace }: Machine, dim: number, dense: boolean): Square {
  return { dense, pointer: workspace.allocate(dense ? dim * dim : dim) };
}

export function writeSquare(
  { workspace, core, place }: Machine,
  name: string,
  to: Square,
  value: Covariance,
  dim: number,
): void {
  if (typeof value === "number") {
    core.vectorFill(to.pointer, value, dim);
    return;
  }
  if (value.length !== dim || isDense(value) !== to.dense) {
    throw new KernelError(
      place,
      `${name} is ${describeValue(Array.from<unknown>(value))}`,
      `Give a number, or one for each of the ${dim} coordinates`,
    );
  }
  if (isDense(value)) for (let i = 0; i < dim; i++) workspace.write(to.pointer + 8 * i * dim, value[i]);
  else workspace.write(to.pointer, value);
}

export function storeSquare(machine: Machine, name: string, value: Covariance, dim: number): Square {
  const square = allocateSquare(machine, dim, isDense(value));
  writeSquare(machine, name, square, value, dim);
  return square;
}

/** to += factor·from, where `to` is dense if `from` is. */
export function addSquare({ workspace, core }: Machine, to: Square, factor: number, from: Square, dim: number): void {
  if (to.dense === from.dense) {
    core.vectorAxpy(to.pointer, factor, from.pointer, to.pointer, to.dense ? dim * dim : dim);
    return;
  }
  const { f64 } = workspace;
  for (let i = 0; i < dim; i++) f64[(to.pointer >>> 3) + i * (dim + 1)] += factor * f64[(from.pointer >>> 3) + i];
}

export function scaleSquare({ core }: Machine, { dense, pointer }: Square, factor: number, dim: number): void {
  if (factor === 0) core.vectorFill(pointer, 0, dense ? dim * dim : dim);
  else core.vectorScale(pointer, factor, pointer, dense ? dim * dim : dim);
}

/** to += factor·v·vᵀ, or its diagonal. */
export function addOuter({ core, passes }: Machine, to: Square, factor: number, v: Pointer, dim: number): void {
  if (to.dense) core.matMulAdd(to.pointer, dim, factor, v, 1, 0, v, dim, 0, dim, 1, dim);
  else passes.addProducts(to.pointer, factor, v, v, dim);
}

/** out += factor·square·v. */
export function addApplied(
  { core, passes }: Machine,
  out: Pointer,
  factor: number,
  square: Square,
  v: Pointer,
  dim: number,
): void {
  if (square.dense) core.matMulAdd(out, 1, factor, square.pointer, dim, 0, v, 1, 0, dim, dim, 1);
  else passes.addProducts(out, factor, square.pointer, v, dim);
}

/** Gathers the squared deviations of vectors from their mean, by Welford's updates. */
export class Deviations {
  private readonly machine: Machine;
  private readonly dim: number;
  private readonly mean: Pointer;
  private count: number = 0;

  constructor(machine: Machine, dim: number) {
    this.machine = machine;
    this.dim = dim;
    this.mean = machine.workspace.allocate(dim);
  }

  restart(): void {
    this.count = 0;
    this.machine.core.vectorFill(this.mean, 0, this.dim);
  }

  /** Adds `factor` times this vector's share of them to a square, and overwrites the vector. */
  add(to: Square, factor: number, v: Pointer): void {
    const { machine, mean, dim } = this;
    const share = 1 / ++this.count;
    machine.core.vectorAxpy(v, -1, mean, v, dim);
    machine.core.vectorAxpy(mean, share, v, mean, dim);
    addOuter(machine, to, factor * (1 - share), v, dim);
  }
}
