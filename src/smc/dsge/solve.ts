import { ModelError } from "../../core/errors.js";
import { solve } from "../../core/linalg.js";
import { checkOptions } from "../../core/options.js";
import { type ReadArray, readArray, type Values } from "../../graph/data.js";
import { formatShape, sameShape } from "../../graph/shape.js";
import { isFixed, valuesOf } from "../filter/routines.js";
import { type DsgeEquations, lineariseEquations } from "./equations.js";
import { solverFor } from "./machine.js";

/** lead·E x₊ + current·x + lag·x₋ + shocks·e = 0, with a row for each equation, where E e₊ = persistence·e. */
export interface RationalExpectations {
  readonly lead: Values;
  readonly current: Values;
  readonly lag: Values;
  readonly shocks: Values;
  /** A matrix, or a vector for a diagonal one. Default 0. */
  readonly persistence?: Values;
}

/** Why a model has no unique stable solution. */
export type Indeterminacy =
  /** It has many: too many roots are stable. */
  | "indeterminate"
  /** It has none: too few roots are stable, or the shocks grow too fast. */
  | "explosive"
  /** A root lies on the unit circle, or the equations do not fix every variable. */
  | "singular";

/** The solution x = lagged·x₋ + impact·e, with matrices laid out row by row, or the reason that there is none. */
export type Solution =
  | { readonly status: "determinate"; readonly lagged: Float64Array; readonly impact: Float64Array }
  | { readonly status: Indeterminacy };

const MOST_SIGN_ROUNDS = 60;

/**
 * How many roots of det(lead·z² + current·z + lag) lie inside the unit circle. The Cayley transform of the companion
 * pencil sends them to the left half-plane, where Newton's iteration for the matrix sign counts them (Roberts, 1980).
 */
function stableRoots([lead, current, lag]: readonly Float64Array[], n: number): number | undefined {
  const size = 2 * n;
  const matrix = (entry: (i: number, j: number) => number): Float64Array =>
    new Float64Array(size * size).map((_, at) => entry(Math.floor(at / size), at % size));
  const pencil = (sign: number): Float64Array =>
    matrix((i, j) => {
      if (i < n) return Number(j === i + n) + sign * Number(j === i);
      const at = (i - n) * n + (j % n);
      return j < n ? -lag[at] : sign * lead[at] - current[at];
    });
  const unit = matrix((i, j) => Number(i === j));
  let sign = solve(pencil(-1), pencil(1), size);
  for (let round = 0; round < MOST_SIGN_ROUNDS && sign !== undefined; round++) {
    const last: Float64Array = sign;
    const inverse = solve(last, unit, size);
    sign = inverse?.map((entry, at) => (entry + last[at]) / 2);
    if (sign?.every((entry, at) => Math.abs(entry - last[at]) <= 1e-8 * (1 + Math.abs(entry))))
      return Math.round(n - sign.reduce((trace, entry, at) => trace + entry * unit[at], 0) / 2);
  }
  return undefined;
}

/** Takes lead, current, lag, shocks and persistence. */
export function solveMatrices(matrices: readonly Float64Array[]): Solution {
  const [n, m] = [Math.sqrt(matrices[0].length), Math.sqrt(matrices[4].length)];
  const attempt = (given: readonly Float64Array[]): Solution | undefined =>
    solverFor(
      n,
      m,
    )((solver, workspace) => {
      for (const [i, pointer] of solver.inputs.entries()) workspace.write(pointer, given[i]);
      const impact = solver.solve();
      if (impact === undefined) return undefined;
      return {
        status: "determinate",
        lagged: workspace.read(solver.lagged, n * n),
        impact: workspace.read(impact, n * m),
      };
    });
  const solved = attempt(matrices);
  if (solved) return Object.freeze(solved);
  const shocksAtFault = attempt(matrices.with(4, new Float64Array(m * m))) !== undefined;
  const stable = shocksAtFault ? 0 : (stableRoots(matrices, n) ?? n);
  return Object.freeze({ status: stable === n ? "singular" : stable > n ? "indeterminate" : "explosive" });
}

function readMatrices(where: string, given: RationalExpectations): Float64Array[] {
  checkOptions(where, given, ["lead", "current", "lag", "shocks", "persistence"]);
  const read = (name: keyof RationalExpectations): ReadArray => readArray(where, given[name], { name });
  const [n = 1, m = 1] = read("shocks").shape;
  const matrix = (name: keyof RationalExpectations, rows: number, columns: number): Float64Array => {
    const { values, shape } = read(name);
    if (values.length > 0 && sameShape(shape, [rows, columns]) && values.every(Number.isFinite)) return values;
    const problem = `${name} has the shape ${formatShape(shape)}, or an entry that is not finite`;
    throw new ModelError(where, problem, `Give a finite matrix of shape [${rows || 1}, ${columns || 1}]`);
  };
  const shocks = matrix("shocks", n, m);
  const rates = given.persistence === undefined ? { values: new Float64Array(m), shape: [m] } : read("persistence");
  const persistence = sameShape(rates.shape, [m])
    ? new Float64Array(m * m).map((_, at) => (at % (m + 1) === 0 ? rates.values[at / (m + 1)] : 0))
    : matrix("persistence", m, m);
  return [matrix("lead", n, n), matrix("current", n, n), matrix("lag", n, n), shocks, persistence];
}

/**
 * Solves a linear rational-expectations model, given as matrices or as the equations that `dsge` takes. A model with no
 * unique stable solution is no error: `status` says what is wrong with it.
 */
export function solveRationalExpectations<const Variable extends string, const Shock extends string>(
  model: RationalExpectations | DsgeEquations<Variable, Shock>,
): Solution {
  const where = "solveRationalExpectations";
  if (typeof model !== "object" || model === null || !("equations" in model))
    return solveMatrices(readMatrices(where, model));
  const matrices = Object.values(lineariseEquations(where, model).equations);
  if (isFixed(matrices)) return solveMatrices(valuesOf(matrices));
  throw new ModelError(where, "the equations depend on a model's parameters", "Within a model, use dsge");
}
