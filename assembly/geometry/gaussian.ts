// The one Gaussian proposal whose mean and covariance depend on the position.
import { vectorAxpy, vectorCopy, vectorDot, vectorSum } from "../linalg/vector";
import { KNOWS_NOTHING, Point } from "../sampling/point";
import { colour, ensureGradient, ensureValue, fillNormal, matVec, solveLower, whiten } from "./core";
import { bend, frameAt, lower, raise, root, slopeOf } from "./metrics/operators";
import { Form, Frame, Status, Surface } from "./metrics/surface";

/** src/geometry/gaussian.ts mirrors these. */
export const enum Drift {
  None,
  Simplified,
  Position,
  Manifold,
}

function computeDrift(surface: Surface, frame: Frame, gradient: usize, drift: Drift): void {
  const dim = surface.dim, force = surface.vector(4);
  if (drift == Drift.Simplified) {
    vectorCopy(force, gradient, dim);
  } else {
    bend(surface, frame, force);
    vectorAxpy(force, drift == Drift.Position ? -1 : -2, force, gradient, dim);
    if (drift == Drift.Manifold) vectorAxpy(force, 1, slopeOf(surface, frame), force, dim);
  }
  raise(surface, frame, frame.drift, force);
}

function meanAt(surface: Surface, frame: Frame, point: Point, step: f64, drift: Drift): usize {
  if (surface.form == Form.Moments) return frame.drift;
  if (drift == Drift.None) return point.x;
  if (!frame.hasDrift) computeDrift(surface, frame, point.x + surface.size, drift);
  frame.hasDrift = true;
  vectorAxpy(surface.vector(5), 0.5 * step * step, frame.drift, point.x, surface.dim);
  return surface.vector(5);
}

/** out = mean + the noise z, given the proposal's covariance. */
function scatter(surface: Surface, frame: Frame, out: usize, mean: usize, z: usize, step: f64): void {
  const dim = surface.dim, half = surface.vector(7), offset = surface.vector(8);
  if (surface.form == Form.Moments) {
    matVec(half, frame.factor, z, dim, dim, dim);
    colour(surface.base, offset, half);
    step = 1;
  } else {
    root(surface, frame, half, z, false);
    raise(surface, frame, offset, half);
  }
  vectorAxpy(out, step, offset, mean, dim);
}

/** The squared length of the noise that leads from the mean to x. */
function squaredNoise(surface: Surface, frame: Frame, x: usize, mean: usize, step: f64): f64 {
  const dim = surface.dim, half = surface.vector(7), offset = surface.vector(8);
  vectorAxpy(offset, -1, mean, x, dim);
  if (surface.form == Form.Moments) {
    whiten(surface.base, half, offset);
    solveLower(half, frame.factor, dim, 1, false);
    return vectorDot(half, half, dim);
  }
  lower(surface, frame, half, offset);
  return vectorDot(half, offset, dim) / (step * step);
}

/** Evaluates the point, and gives a number that any change to the target or the tuning would alter. */
function stampAt(surface: Surface, point: Point, step: f64, drift: Drift): f64 {
  if (drift != Drift.None) ensureGradient(surface.target, point);
  return ensureValue(surface.target, point) + step + vectorSum(surface.base.scales, surface.dim);
}

/**
 * Draws `to`, and gives the Hastings term: −∞ where the metric is not positive definite, and NaN after an overflow.
 * With `settled`, nothing but the position can have changed since the last call, so its frames may be used again.
 */
export function proposeGaussian(
  surface: Surface, stream: usize, from: Point, to: Point, step: f64, drift: Drift, settled: bool,
): f64 {
  const dim = surface.dim, noise = surface.vector(6), counters = surface.target.counters;
  const stamp = stampAt(surface, from, step, drift);
  if (!settled || surface.first.stamp != stamp) surface.first.status = Status.Empty;
  if (!settled || surface.second.stamp != stamp) surface.second.status = Status.Empty;
  surface.time = step * step;
  // A resumed chain has no frame, and must count as one that never stopped.
  const gradients = counters.gradients, failures = counters.failures;
  const start = frameAt(surface, from, null);
  if (settled) {
    counters.gradients = gradients;
    counters.failures = failures;
  }
  if (start === null) return NaN;
  start.stamp = stamp;
  fillNormal(stream, noise, dim);
  scatter(surface, start, to.x, meanAt(surface, start, from, step, drift), noise, step);
  to.knows = KNOWS_NOTHING;
  const arrival = stampAt(surface, to, step, drift);
  if (arrival == -Infinity) return -Infinity;
  const other = start === surface.first ? surface.second : surface.first;
  other.status = Status.Empty;
  const end = frameAt(surface, to, start);
  if (end === null) return other.status == Status.Indefinite ? -Infinity : NaN;
  end.stamp = arrival;
  const back = squaredNoise(surface, end, from.x, meanAt(surface, end, to, step, drift), step);
  return 0.5 * (end.logDet - start.logDet + vectorDot(noise, noise, dim) - back);
}

/** How the metric stands at a point, as a `Status`. */
export function statusAt(surface: Surface, point: Point): i32 {
  surface.first.status = surface.second.status = Status.Empty;
  frameAt(surface, point, null);
  const status = surface.first.status;
  surface.first.status = Status.Empty;
  return status;
}

/** The traced matrix that `statusAt` met. */
export function lastMatrix(surface: Surface): usize {
  return surface.first.matrix;
}
