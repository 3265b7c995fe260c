// How well chains of vectors mix.
import { DataError } from "../../core/errors.js";
import { exp } from "../../core/math.js";
import { withWorkspace } from "../../core/pool.js";
import type { Pointer, Workspace } from "../../core/workspace.js";
import { quantile } from "../../diagnostics/estimates.js";
import { checkDense } from "../native.js";
import { addScatter, chainTables, meanOf, type Points, type Table } from "./points.js";

function stacked(rows: readonly Float64Array[]): Table {
  const [{ length: dim }] = rows;
  const values = new Float64Array(rows.length * dim);
  for (const [i, row] of rows.entries()) values.set(row, i * dim);
  return { values, count: rows.length, dim };
}

/** NaN unless the matrix, which it overwrites with its factor, is positive definite. */
function logDet({ core }: Workspace, matrix: Pointer, dim: number): number {
  return core.cholesky(matrix, matrix, dim) ? 2 * core.logDiagonalSum(matrix, dim) : Number.NaN;
}

/**
 * The effective sample size of a whole vector, n·(det Λ / det Σ)^(1/dim), for its covariance Λ and that of its mean's
 * limit Σ, from batches of √length draws (Vats, Flegal and Jones, 2019). It cannot fall much below the number of batches,
 * however slow the chains, and reads high unless they far outnumber the coordinates. NaN if the draws do not fill the space.
 */
export function multivariateEss(chains: readonly Points[]): number {
  const where = "multivariateEss";
  const tables = chainTables(where, chains, 1, 4);
  const [{ count, dim }] = tables;
  checkDense(where, "it", dim, "Choose fewer variables");
  const length = Math.floor(Math.sqrt(count));
  const batches = stacked(
    tables.flatMap(({ values }) =>
      Array.from({ length: Math.floor(count / length) }, (_, b) =>
        meanOf({ values: values.subarray(b * length * dim), count: length, dim }),
      ),
    ),
  );
  if (batches.count <= dim) {
    throw new DataError(
      where,
      `${batches.count} batches are too few for ${dim} coordinates`,
      "Take more draws, or choose fewer variables",
    );
  }
  return withWorkspace((workspace) => {
    const [spread, limit] = [workspace.allocate(dim * dim), workspace.allocate(dim * dim)];
    const [total, centre] = [count * tables.length, meanOf(stacked(tables.map(meanOf)))];
    for (const table of tables) addScatter(workspace, spread, table, centre, 1 / (total - 1));
    addScatter(workspace, limit, batches, meanOf(batches), length / (batches.count - 1));
    return total * exp((logDet(workspace, spread, dim) - logDet(workspace, limit, dim)) / dim);
  });
}

/**
 * The scale reduction of the direction in which two or more chains differ most: the square root of Brooks and Gelman's
 * (1998) multivariate statistic, so that it reads as `rhat` does. NaN if the draws do not fill the space.
 */
export function multivariateRhat(chains: readonly Points[]): number {
  const tables = chainTables("multivariateRhat", chains, 2, 2);
  const [[{ count, dim }], means] = [tables, tables.map(meanOf)];
  checkDense("multivariateRhat", "it", dim, "Choose fewer variables");
  return withWorkspace((workspace) => {
    const { core } = workspace;
    const [within, between, half] = [0, 0, 0].map(() => workspace.allocate(dim * dim));
    for (const [i, table] of tables.entries())
      addScatter(workspace, within, table, means[i], 1 / (tables.length * (count - 1)));
    addScatter(workspace, between, stacked(means), meanOf(stacked(means)), 1 / (tables.length - 1));
    if (!core.cholesky(within, within, dim)) return Number.NaN;
    core.solveLower(between, within, dim, dim, 0);
    core.matTranspose(half, between, dim, dim);
    core.solveLower(half, within, dim, dim, 0);
    const values = workspace.allocate(dim);
    core.symmetricEigen(values, half, half, dim, workspace.allocate(3 * dim));
    return Math.sqrt((count - 1) / count + (1 + 1 / tables.length) * workspace.f64[(values >>> 3) + dim - 1]);
  });
}

/** The mean and the median of the squared distance between successive draws. A rejection counts as 0. */
export function jumpDistance(chains: readonly Points[]): { readonly mean: number; readonly median: number } {
  const jumps = chainTables("jumpDistance", chains, 1, 2).map(({ values, count, dim }) =>
    Float64Array.from({ length: count - 1 }, (_, i) => {
      let sum = 0;
      for (let at = i * dim; at < (i + 1) * dim; at++)
        sum += (values[at + dim] - values[at]) * (values[at + dim] - values[at]);
      return sum;
    }),
  );
  const total = jumps.reduce((sum, chain) => chain.reduce((partial, jump) => partial + jump, sum), 0);
  return Object.freeze({ mean: total / (jumps.length * jumps[0].length), median: quantile(jumps, 0.5) });
}
