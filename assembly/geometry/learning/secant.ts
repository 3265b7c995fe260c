// BFGS estimates B of the inverse Hessian of minus the log density, whole or from the last few pairs.
import { vectorAxpy, vectorCopy, vectorDot, vectorFill, vectorScale } from "../../linalg/vector";
import { Metric, MetricKind } from "../../sampling/dynamics/metric";
import { Point, vectorBytes } from "../../sampling/point";
import { cholesky, matMul, matVec, symmetricEigen } from "../core";
import { at, put, row } from "../memory";
import { orthonormalise } from "./eigen";
import { setFactor } from "./factor";

const LEAST_COSINE = 1e-10;

/** Sets the rows s and y of `pair` from two points with gradients. False unless the density curves down between them. */
export function secantPair(pair: usize, from: Point, to: Point, dim: i32): bool {
  const s = pair, y = row(pair, dim, 1), size = vectorBytes(dim);
  vectorAxpy(s, -1, from.x, to.x, dim);
  vectorAxpy(y, -1, to.x + size, from.x + size, dim);
  const bound = LEAST_COSINE * sqrt(vectorDot(s, s, dim)) * sqrt(vectorDot(y, y, dim));
  return vectorDot(s, y, dim) > bound && bound > 0;
}

/** `scratch` is one row. */
export function updateInverseHessian(b: usize, dim: i32, pair: usize, scratch: usize): void {
  const s = pair, y = row(pair, dim, 1), w = scratch;
  const rho = 1 / vectorDot(s, y, dim);
  matVec(w, b, y, dim, dim, dim);
  // B + s·wᵀ + w·sᵀ, with the term in s·sᵀ shared between the two.
  const along = 0.5 * rho * (1 + rho * vectorDot(y, w, dim));
  vectorScale(w, -rho, w, dim);
  vectorAxpy(w, along, s, w, dim);
  if (!(vectorDot(w, w, dim) < Infinity)) return;
  for (let i = 0; i < dim; i++) {
    const line = row(b, dim, i);
    vectorAxpy(line, at(s, i), w, line, dim);
    vectorAxpy(line, at(w, i), s, line, dim);
  }
}

/** Makes the metric B, or B². It stays as it was if that has no factor. `scratch` is one matrix. */
export function useInverseHessian(metric: Metric, b: usize, squared: bool, scratch: usize): void {
  const dim = metric.dim;
  if (squared) matMul(scratch, b, b, dim, dim, dim, false, false);
  if (cholesky(scratch, squared ? scratch : b, dim)) setFactor(metric, scratch, 1);
}

/** v ← B·v by the two-loop recursion over `count` pairs, the oldest first, from gamma·I. `weights` holds `count`. */
export function applyPairs(v: usize, dim: i32, pairs: usize, count: i32, gamma: f64, weights: usize): void {
  for (let k = count - 1; k >= 0; k--) {
    const s = row(pairs, dim, 2 * k), y = row(s, dim, 1);
    put(weights, k, vectorDot(s, v, dim) / vectorDot(s, y, dim));
    vectorAxpy(v, -at(weights, k), y, v, dim);
  }
  vectorScale(v, gamma, v, dim);
  for (let k = 0; k < count; k++) {
    const s = row(pairs, dim, 2 * k), y = row(s, dim, 1);
    vectorAxpy(v, at(weights, k) - vectorDot(y, v, dim) / vectorDot(s, y, dim), s, v, dim);
  }
}

export function pairsScratchLength(dim: i32, count: i32): f64 {
  return <f64>(2 * count + 1) * <f64>dim + <f64>(4 * count * count + 8 * count);
}

/**
 * Makes the metric B, or B², as a function of the pairs alone. B is a multiple of the identity outside their span, so
 * this is the core's low-rank form.
 */
export function usePairs(metric: Metric, pairs: usize, count: i32, squared: bool, scratch: usize): void {
  const dim = metric.dim, basis = scratch;
  metric.kind = MetricKind.Diagonal;
  metric.rank = 0;
  vectorFill(metric.scales, 1, dim);
  if (count == 0) return;
  const s = row(pairs, dim, 2 * count - 2), y = row(s, dim, 1);
  const gamma = vectorDot(s, y, dim) / vectorDot(y, y, dim);
  let rank = 0;
  for (let k = 0; k < 2 * count && rank < dim; k++) {
    vectorCopy(row(basis, dim, rank), row(pairs, dim, k), dim);
    if (orthonormalise(basis, dim, rank)) rank++;
  }
  const image = row(basis, dim, 2 * count), small = row(image, dim, 1);
  const values = row(small, rank, rank), work = row(values, rank, 1);
  for (let a = 0; a < rank; a++) {
    vectorCopy(image, row(basis, dim, a), dim);
    applyPairs(image, dim, pairs, count, gamma, values);
    matVec(row(small, rank, a), basis, image, rank, dim, dim);
  }
  vectorFill(metric.scales, squared ? gamma : sqrt(gamma), dim);
  if (rank == 0 || !symmetricEigen(values, small, small, rank, work) || !(at(values, 0) > 0)) return;
  metric.kind = MetricKind.LowRank;
  metric.rank = rank;
  matMul(metric.matrix, small, basis, rank, rank, dim, false, false);
  for (let a = 0; a < rank; a++) put(metric.roots, a, squared ? at(values, a) / gamma : sqrt(at(values, a) / gamma));
}
