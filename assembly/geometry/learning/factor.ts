// Rank-one changes to a lower Cholesky factor, in dim² operations.
import { vectorCopy, vectorDot, vectorFill, vectorScale } from "../../linalg/vector";
import { Metric, MetricKind } from "../../sampling/dynamics/metric";
import { matTVec, solveLower } from "../core";
import { at, put, row } from "../memory";

/** l ← l·chol(I + c·w·wᵀ), given sums[j] = 1/c + Σᵢ₍ⱼ wᵢ² for j from 0 to dim. It overwrites the sums. */
function bendFactor(l: usize, dim: i32, w: usize, sums: usize, couplings: usize): void {
  for (let j = 0; j < dim; j++) {
    const diagonal = sqrt(at(sums, j + 1) / at(sums, j));
    put(couplings, j, at(w, j) / (at(sums, j) * diagonal));
    put(sums, j, diagonal);
  }
  for (let i = 0; i < dim; i++) {
    const line = row(l, dim, i);
    let rest: f64 = 0;
    for (let j = i; j >= 0; j--) {
      const old = at(line, j);
      put(line, j, old * at(sums, j) + rest * at(couplings, j));
      rest += old * at(w, j);
    }
  }
}

/** Adds weight·z·zᵀ to l·lᵀ, for a weight above 0. `scratch` holds 3·dim + 1 doubles. */
export function addToCovariance(l: usize, dim: i32, z: usize, weight: f64, scratch: usize): void {
  const w = scratch, sums = row(scratch, dim, 2);
  vectorCopy(w, z, dim);
  solveLower(w, l, dim, 1, false);
  put(sums, 0, 1 / weight);
  for (let j = 0; j < dim; j++) put(sums, j + 1, at(sums, j) + at(w, j) * at(w, j));
  if (at(sums, dim) < Infinity) bendFactor(l, dim, w, sums, row(scratch, dim, 1));
}

/** Adds s·sᵀ to the inverse of l·lᵀ. */
export function addToPrecision(l: usize, dim: i32, s: usize, scratch: usize): void {
  const w = scratch, sums = row(scratch, dim, 2);
  matTVec(w, l, s, dim, dim, dim);
  put(sums, dim, -1);
  for (let j = dim - 1; j >= 0; j--) put(sums, j, at(sums, j + 1) - at(w, j) * at(w, j));
  if (at(sums, 0) > -Infinity) bendFactor(l, dim, w, sums, row(scratch, dim, 1));
}

/** Adds to one diagonal entry of l·lᵀ. `scratch` holds 4·dim + 1 doubles. */
export function addRidge(l: usize, dim: i32, axis: i32, amount: f64, scratch: usize): void {
  vectorFill(scratch, 0, dim);
  put(scratch, axis, 1);
  addToCovariance(l, dim, scratch, amount, row(scratch, dim, 1));
}

/** Makes it the dense metric whose factor is scale·l. */
export function setFactor(metric: Metric, l: usize, scale: f64): void {
  const dim = metric.dim;
  metric.kind = MetricKind.Dense;
  vectorScale(metric.matrix, scale, l, dim * dim);
  for (let i = 0; i < dim; i++) {
    const line = row(metric.matrix, dim, i);
    put(metric.scales, i, sqrt(vectorDot(line, line, i + 1)));
  }
}
