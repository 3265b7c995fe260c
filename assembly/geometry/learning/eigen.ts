// Oja's rule for the leading directions, and the Householder metric that they define (Hird and Livingstone).
import { vectorAxpy, vectorCopy, vectorDot, vectorFill, vectorScale } from "../../linalg/vector";
import { Metric, MetricKind, reflect } from "../../sampling/dynamics/metric";
import { at, put, row } from "../memory";

/** A direction this close to where its axis already lies needs no mirror. */
const ALIGNED = 1e-24;
const LEAST_VARIANCE = 1e-200;

/** Makes row j of unit length and orthogonal to those before it. False if it lay in their span. */
export function orthonormalise(rows: usize, dim: i32, j: i32): bool {
  const v = row(rows, dim, j);
  const before = vectorDot(v, v, dim);
  // A second pass removes what rounding left of the first.
  for (let pass = 0; pass < 2; pass++) {
    for (let i = 0; i < j; i++) vectorAxpy(v, -vectorDot(row(rows, dim, i), v, dim), row(rows, dim, i), v, dim);
  }
  const after = vectorDot(v, v, dim);
  if (!(after > 1e-20 * before && after < Infinity)) return false;
  vectorScale(v, 1 / sqrt(after), v, dim);
  return true;
}

/** Sets the mirrors that take the first axes to these orthonormal rows. */
export function setMirrors(metric: Metric, directions: usize, rank: i32): void {
  const dim = metric.dim;
  metric.kind = rank > 0 ? MetricKind.Householder : MetricKind.Diagonal;
  for (let k = 0; k < rank; k++) {
    const u = row(metric.matrix, dim, k);
    vectorFill(u, 0, dim);
    put(u, k, 1);
    metric.rank = k;
    reflect(metric, u, false);
    vectorAxpy(u, -1, row(directions, dim, k), u, dim);
    const square = vectorDot(u, u, dim);
    vectorScale(u, square > ALIGNED ? 1 / sqrt(square) : 0, u, dim);
  }
  metric.rank = rank;
}

/**
 * One update from `count` centred draws, which are rows and are overwritten. `scaled` divides each direction's rate by
 * its variance. Only the first `learnt` variances move. `scratch` holds `rank` rows.
 */
export function learnDirections(
  metric: Metric, directions: usize, rank: i32, draws: usize, count: i32, rate: f64, scaled: bool, learnt: i32, scratch: usize,
): void {
  const dim = metric.dim, scales = metric.scales, share = rate / <f64>count;
  let sound = true;
  for (let j = 0; j < rank && sound; j++) {
    const old = row(directions, dim, j), v = row(scratch, dim, j);
    const gain = scaled ? share / (at(scales, j) * at(scales, j)) : share;
    vectorCopy(v, old, dim);
    for (let k = 0; k < count; k++) vectorAxpy(v, gain * vectorDot(row(draws, dim, k), old, dim), row(draws, dim, k), v, dim);
    sound = orthonormalise(scratch, dim, j);
  }
  if (sound) vectorCopy(directions, scratch, rank * dim);
  setMirrors(metric, directions, rank);
  for (let k = 0; k < count; k++) reflect(metric, row(draws, dim, k), true);
  for (let i = 0; i < learnt; i++) {
    let variance = (1 - rate) * at(scales, i) * at(scales, i);
    for (let k = 0; k < count; k++) variance += share * at(draws, k * dim + i) * at(draws, k * dim + i);
    if (variance < Infinity) put(scales, i, sqrt(max(variance, LEAST_VARIANCE)));
  }
}
