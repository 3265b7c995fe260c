import { cholesky } from "../../core/linalg.js";
import { withWorkspace } from "../../core/pool.js";
import { descend } from "./descend.js";
import { type CurvedObjective, type Iterate, type Limits, largest, type Minimum } from "./objective.js";

/** A pivot below this share of its diagonal entry is rounding. */
const LEAST_PIVOT = 1e-14;
const FIRST_DAMPING = 1e-6;

/** The lower Cholesky factor, unless the matrix is not positive definite beyond rounding. */
export function definiteFactor(matrix: Float64Array, dim: number): Float64Array | undefined {
  const factor = cholesky(matrix, dim);
  for (let at = 0; factor !== undefined && at < matrix.length; at += dim + 1) {
    if (factor[at] * factor[at] <= LEAST_PIVOT * matrix[at]) return undefined;
  }
  return factor;
}

/** x with factor·factorᵀ·x = right, which has `dim` rows. */
export function solveFactored(factor: Float64Array, right: Float64Array, dim: number): Float64Array {
  return withWorkspace((workspace) => {
    const [lower, x] = [workspace.store(factor), workspace.store(right)];
    workspace.core.solveLower(x, lower, dim, right.length / dim, 0);
    workspace.core.solveLower(x, lower, dim, right.length / dim, 1);
    return workspace.read(x, right.length);
  });
}

/** Raises each diagonal entry in proportion to its size, so that the units of the coordinates do not matter. */
function dampedFactor(hessian: Float64Array, dim: number): Float64Array | undefined {
  if (!(largest(hessian) < Infinity)) return undefined;
  const damped = hessian.slice();
  for (let damping = FIRST_DAMPING; damping < 1e30; damping *= 8) {
    for (let at = 0; at < damped.length; at += dim + 1) {
      const size = Math.abs(hessian[at]) || 1;
      damped[at] = Math.abs(hessian[at]) + damping * size;
    }
    const factor = definiteFactor(damped, dim);
    if (factor !== undefined) return factor;
  }
  return undefined;
}

/** The end of a Newton search. */
export interface CurvedMinimum extends Minimum {
  /** The lower Cholesky factor of the Hessian at x, if the search converged. */
  readonly factor?: Float64Array;
}

/** Minimises by Newton's method with a line search, damping the Hessian wherever it is not positive definite. */
export function newton(objective: CurvedObjective, start: Iterate, limits: Limits): CurvedMinimum {
  const { dim } = objective;
  const direction = ({ x, gradient }: Iterate): Float64Array => {
    const hessian = objective.hessian(x);
    const factor = definiteFactor(hessian, dim) ?? dampedFactor(hessian, dim);
    const downhill = gradient.map((slope) => -slope);
    return factor === undefined ? downhill : solveFactored(factor, downhill, dim);
  };
  const minimum = descend(objective, start, { patience: 1, direction }, limits);
  if (minimum.outcome !== "converged") return minimum;
  const factor = definiteFactor(objective.hessian(minimum.x), dim);
  return factor === undefined ? { ...minimum, outcome: "indefinite" } : { ...minimum, factor };
}
