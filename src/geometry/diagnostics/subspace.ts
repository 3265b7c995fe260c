import { DataError } from "../../core/errors.js";
import { dot } from "../../core/linalg.js";
import { checkOrthonormal } from "../../kernels/metrics/metric.js";
import { type Points, tableOf } from "./points.js";

function orthonormalRows(name: string, directions: Points, dim?: number): number[][] {
  tableOf("subspaceError", name, directions, 1, dim);
  const rows = directions.map((row) => Array.from(row));
  checkOrthonormal("subspaceError", rows, name);
  return rows;
}

/**
 * The mean squared sine of the angles between two subspaces, each given by equally many orthonormal rows: 0 if they are the
 * same, in whatever basis, and 1 if they are at right angles. For one direction it is the squared sine of their angle.
 */
export function subspaceError(directions: Points, reference: Points): number {
  const found = orthonormalRows("directions", directions);
  const known = orthonormalRows("reference", reference, found[0].length);
  if (found.length !== known.length) {
    const problem = `directions has ${found.length} rows but reference has ${known.length}`;
    throw new DataError("subspaceError", problem, "Give equally many");
  }
  const cosines = found.flatMap((u) => known.map((v) => dot(u, v)));
  return Math.max(0, 1 - dot(cosines, cosines) / found.length);
}
