// Constant metrics, built from draws, derivatives or a design. Each suits any kernel's `metric`, and `preconditioned`.
import { DataError, NumericalError, OptionError } from "../core/errors.js";
import { checkOptions, NON_NEGATIVE, oneOf, POSITIVE } from "../core/options.js";
import { withWorkspace } from "../core/pool.js";
import type { Pointer, Workspace } from "../core/workspace.js";
import { readMetric } from "../kernels/metrics/load.js";
import {
  checkOrthonormal,
  checkSymmetric,
  diagonalMetric,
  type Metric,
  metricOf,
  readRow,
  readRows,
} from "../kernels/metrics/metric.js";
import { compile } from "../model/compile.js";
import type { Target } from "../model/target.js";
import { checkSmooth, hessianProducts } from "./diagnostics/curvature.js";
import { addScatter, meanOf, type Points, tableOf } from "./diagnostics/points.js";
import { checkAll } from "./integrators/options.js";
import { checkDense, nativeOf } from "./native.js";

/** The dense metric with this covariance, or with this precision, which `fill` writes. */
function denseFrom(
  where: string,
  dim: number,
  what: "covariance" | "precision",
  fill: (workspace: Workspace, matrix: Pointer) => void,
  mend: string = "Give more rows than coordinates, with no coordinate a combination of others; or use a diagonal metric",
): Metric {
  checkDense(where, "it", dim, "Use a diagonal metric, or eigenMala");
  return withWorkspace((workspace) => {
    const [{ core }, native] = [workspace, nativeOf(workspace)];
    const [matrix, factor, scratch] = [0, 0, 0].map(() => workspace.allocate(dim * dim));
    fill(workspace, matrix);
    if (what === "precision" && core.cholesky(factor, matrix, dim)) native.invertFactored(matrix, factor, dim, scratch);
    if (!core.cholesky(factor, matrix, dim)) {
      throw new NumericalError(where, `the ${what} is not positive definite`, mend);
    }
    const metric = workspace.allocate(core.metricLength(dim, 0, 1));
    core.resetMetric(metric, dim);
    native.setFactor(metric, factor, 1);
    return readMetric(workspace, metric);
  });
}

/** The options of `covarianceMetric`. */
export interface CovarianceOptions {
  /** Default "dense". A diagonal can condition a correlated target worse than no metric does. */
  readonly form?: "dense" | "diagonal";
}

/** The covariance of pilot draws on the unconstrained scale. */
export function covarianceMetric(points: Points, options: CovarianceOptions = {}): Metric {
  const where = "covarianceMetric";
  checkAll(where, options, { form: oneOf(["dense", "diagonal"]) });
  const table = tableOf(where, "points", points, 2);
  const [{ values, count, dim }, mean] = [table, meanOf(table)];
  if (options.form !== "diagonal") {
    if (count <= dim)
      throw new DataError(
        where,
        `${count} points are too few for ${dim} coordinates`,
        'Give more, or use form: "diagonal"',
      );
    return denseFrom(where, dim, "covariance", (workspace, matrix) =>
      addScatter(workspace, matrix, table, mean, 1 / (count - 1)),
    );
  }
  const squares = values.map((value, at) => (value - mean[at % dim]) * (value - mean[at % dim]));
  const variances = meanOf({ ...table, values: squares }).map((variance) => (variance * count) / (count - 1));
  return diagonalMetric(readRow(where, "variances", variances, POSITIVE));
}

/** The inverse of a symmetric, positive definite matrix, such as the constant part of a Hessian. */
export function precisionMetric(precision: readonly ArrayLike<number>[]): Metric {
  const where = "precisionMetric";
  const rows = readRows(where, "precision", precision);
  if (rows.length === 0) throw new OptionError(where, "precision has no rows", "Give a square matrix");
  checkSymmetric(where, "precision", rows);
  const fill = (workspace: Workspace, matrix: Pointer): void => workspace.write(matrix, rows.flat());
  return denseFrom(where, rows.length, "precision", fill, "Give one whose eigenvalues are all above 0");
}

/** The options of `informationMetric`. */
export interface InformationOptions {
  /** Whether to average outer products of "gradients", the default, or "hessians". Over the target they agree. */
  readonly from?: "gradients" | "hessians";
}

/** The inverse of the target's mean curvature over pilot draws on the unconstrained scale. For the mode's, use `laplace`. */
export function informationMetric(target: Target, points: Points, options: InformationOptions = {}): Metric {
  const where = "informationMetric";
  const dim = checkSmooth(where, target);
  checkAll(where, options, { from: oneOf(["gradients", "hessians"]) });
  const { values, count } = tableOf(where, "points", points, options.from === "hessians" ? 1 : dim, dim);
  const rows = Array.from({ length: count }, (_, i) => values.subarray(i * dim, (i + 1) * dim));
  if (options.from !== "hessians") {
    const { gradient } = compile(target);
    const slopes = tableOf(
      where,
      "the gradient at points",
      rows.map((x) => gradient(x)),
      1,
    );
    return denseFrom(where, dim, "precision", (workspace, matrix) =>
      addScatter(workspace, matrix, slopes, new Float64Array(dim), 1 / count),
    );
  }
  return denseFrom(where, dim, "precision", (workspace, matrix) => {
    const [productAt, axis, column] = [
      hessianProducts(where, workspace, target),
      workspace.allocate(dim),
      workspace.allocate(dim),
    ];
    for (const x of rows) {
      const product = productAt(x);
      for (let j = 0; j < dim; j++) {
        workspace.view(axis, dim).fill(0)[j] = 1;
        product(column, axis);
        workspace.core.vectorAxpy(matrix + 8 * dim * j, 1 / count, column, matrix + 8 * dim * j, dim);
      }
    }
  });
}

/** The options of `designMetric`. */
export interface DesignOptions {
  /** One for each row, 0 or more. Default all 1. */
  readonly weights?: ArrayLike<number>;
}

/**
 * The inverse of XᵀWX/n for a regression's n rows X. Where the Hessian is XᵀW·Λ(x)·X with c ≤ Λ ≤ C, it leaves a
 * condition number of at most C/c.
 */
export function designMetric(rows: Points, options: DesignOptions = {}): Metric {
  const where = "designMetric";
  checkOptions(where, options, ["weights"]);
  const table = tableOf(where, "rows", rows, 1);
  const { count, dim } = table;
  const weights =
    options.weights === undefined ? undefined : readRow(where, "weights", options.weights, NON_NEGATIVE, count);
  const values = table.values.map((value, at) => value * Math.sqrt(weights?.[Math.floor(at / dim)] ?? 1));
  return denseFrom(where, dim, "precision", (workspace, matrix) =>
    addScatter(workspace, matrix, { ...table, values }, new Float64Array(dim), 1 / count),
  );
}

/** The parts of Q·diag(variances)·Qᵀ, where Q is the product of reflections that takes the first axes to the directions. */
export interface HouseholderOptions {
  /** Orthonormal rows, each as long as `variances`. */
  readonly directions: readonly ArrayLike<number>[];
  /** Finite and above 0: first along each direction, then along Q's remaining columns. */
  readonly variances: ArrayLike<number>;
}

/** A dense metric with dimension × directions parameters, which is also the cost of a step (Hird and Livingstone). */
export function householderMetric(options: HouseholderOptions): Metric {
  const where = "householderMetric";
  checkOptions(where, options, ["directions", "variances"]);
  const variances = readRow(where, "variances", options.variances, POSITIVE);
  const directions = readRows(where, "directions", options.directions, variances.length);
  checkOrthonormal(where, directions);
  const found = withWorkspace((workspace) => {
    const metric = workspace.allocate(workspace.core.metricLength(variances.length, directions.length, 0));
    workspace.core.resetMetric(metric, variances.length);
    nativeOf(workspace).setMirrors(metric, workspace.store(directions.flat()), directions.length);
    return readMetric(workspace, metric);
  });
  return metricOf({
    form: "householder",
    variances,
    directions,
    mirrors: found.form === "householder" ? found.mirrors : [],
  });
}
