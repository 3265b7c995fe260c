// One fit of a metric to a window: the diagonal, the directions, the choice among them, and the new metric.
import { cholesky } from "../../../linalg/cholesky";
import { matMulAdd } from "../../../linalg/matmul";
import { bytes, entry, vectorAxpy, vectorCopy, vectorDot, vectorFill, vectorMultiply, vectorScale } from "../../../linalg/vector";
import { expScalar } from "../../../math/index";
import { vectorBytes } from "../../point";
import { colourTransposed, Metric, MetricKind, whiten } from "../metric";
import { chooseRank, DENSE, judgeDirections, ranked } from "./choice";
import { addToMoments, isFlat, isUsableScale, MOMENT_VECTORS, scalesFromRatio } from "./diagonal";
import { findDirections, writeDirection } from "./directions";
import { Fit } from "./fit";

/** How many of the latest gradients show how much stiffer one metric leaves the target than another. */
const PROBES = 8;

/**
 * The window's own diagonal. A strong direction inflates the variance of every coordinate that it touches, so where the
 * metric has such directions already, the diagonal is corrected by what they leave unexplained. False if the gradient
 * is constant in some coordinate, and so cannot show the target's shape.
 */
function fitScales(fit: Fit, metric: Metric): bool {
  const size = vectorBytes(fit.dim);
  const moments = fit.scales + size, whitened = moments + <usize>MOMENT_VECTORS * size;
  const residual = metric.kind == MetricKind.LowRank;
  vectorFill(moments, 0, MOMENT_VECTORS * fit.stride);
  for (let row = 0; row < fit.count; row++) {
    const x = fit.draws + <usize>row * size, gradient = fit.gradients + <usize>row * size;
    if (residual) whiten(metric, whitened, x);
    addToMoments(moments, residual ? whitened : x, row + 1, size);
    if (residual) colourTransposed(metric, whitened, gradient);
    addToMoments(moments + 2 * size, residual ? whitened : gradient, row + 1, size);
  }
  if (residual) vectorFill(fit.scales, 1, fit.dim);
  scalesFromRatio(fit.scales, moments, fit.count, size);
  if (residual) vectorMultiply(fit.scales, fit.scales, metric.scales, fit.dim);
  for (let i: usize = 0; i < bytes(fit.dim); i += 8) if (isFlat(moments + i, fit.count, size)) return false;
  return true;
}

@inline
function logOf(fit: Fit, place: i32): f64 {
  return load<f64>(fit.logs + bytes(ranked(fit, place)));
}

function setLowRank(fit: Fit, metric: Metric, rank: i32): void {
  metric.kind = MetricKind.LowRank;
  metric.rank = rank;
  vectorCopy(metric.scales, fit.scales, fit.dim);
  for (let place = 0; place < rank; place++) {
    writeDirection(fit, entry(metric.matrix, fit.dim, place, 0), ranked(fit, place));
    store<f64>(metric.roots + bytes(place), expScalar(0.5 * logOf(fit, place)));
  }
}

function setDense(fit: Fit, metric: Metric): void {
  const dim = fit.dim, m = fit.basisSize;
  const weighted = fit.square(1), factor = fit.square(2);
  for (let place = 0; place < m; place++) {
    const direction = entry(fit.directions, dim, place, 0);
    writeDirection(fit, direction, ranked(fit, place));
    vectorScale(entry(weighted, dim, place, 0), expScalar(logOf(fit, place)) - 1, direction, dim);
  }
  vectorFill(factor, 0, dim * dim);
  for (let i = 0; i < dim; i++) store<f64>(entry(factor, dim, i, i), 1);
  matMulAdd(factor, dim, 1, weighted, dim, true, fit.directions, dim, false, dim, m, dim);
  if (!cholesky(factor, factor, dim)) return;
  metric.kind = MetricKind.Dense;
  metric.rank = 0;
  for (let i = 0; i < dim; i++) {
    const row = entry(factor, dim, i, 0);
    const scale = load<f64>(fit.scales + bytes(i));
    store<f64>(metric.scales + bytes(i), scale * sqrt(vectorDot(row, row, dim)));
    vectorScale(entry(metric.matrix, dim, i, 0), scale, row, dim);
  }
}

/** The mean square of the latest changes of the gradient, whitened: the step size goes roughly as its inverse root. */
function stiffness(fit: Fit, metric: Metric): f64 {
  const size = vectorBytes(fit.dim);
  const change = fit.scales + 5 * size, whitened = change + size;
  let sum: f64 = 0;
  for (let row = max(1, fit.count - PROBES); row < fit.count; row++) {
    const gradient = fit.gradients + <usize>row * size;
    vectorAxpy(change, -1, gradient - size, gradient, fit.dim);
    colourTransposed(metric, whitened, change);
    sum += vectorDot(whitened, whitened, fit.dim);
  }
  return sum;
}

/** As `chooseRank`, and 0 if the window cannot be fitted. */
function rankOfFit(fit: Fit, metric: Metric): i32 {
  if (fit.usesGradient && !fitScales(fit, metric)) return 0;
  if (!findDirections(fit)) return 0;
  vectorScale(fit.scales, expScalar(0.5 * judgeDirections(fit)), fit.scales, fit.dim);
  for (let i = 0; i < fit.dim; i++) if (!isUsableScale(load<f64>(fit.scales + bytes(i)))) return 0;
  return chooseRank(fit);
}

/** Replaces the metric, by `diagonal` if no direction pays. Gives the factor by which the step should change. */
export function refit(fit: Fit, metric: Metric, diagonal: usize): f64 {
  const dim = fit.dim;
  const before = fit.usesGradient ? stiffness(fit, metric) : 1;
  vectorCopy(fit.scales, diagonal, dim);
  const rank = rankOfFit(fit, metric);
  if (rank == DENSE) {
    setDense(fit, metric);
  } else if (rank > 0) {
    setLowRank(fit, metric, rank);
  } else {
    metric.kind = MetricKind.Diagonal;
    metric.rank = 0;
    vectorCopy(metric.scales, diagonal, dim);
  }
  const factor = fit.usesGradient ? sqrt(before / stiffness(fit, metric)) : 1;
  return factor > 0 && factor < Infinity ? factor : 1;
}
