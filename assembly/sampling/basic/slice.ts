// Slice sampling by stepping out and shrinkage (Neal, 2003), along each column of a metric's factor in turn.
import { bytes, entry, vectorAxpy, vectorCopy } from "../../linalg/vector";
import { drawInteger } from "../../random/choice";
import { drawExponential } from "../../random/gamma";
import { drawBernoulli, drawUniform } from "../../random/uniform";
import { colour, Metric, MetricKind } from "../dynamics/metric";
import { copyPairs, Point, POINT_HEADER } from "../point";
import { ensureValue, evaluateValue, Target } from "../target";

/**
 * Shrinks an interval by about 10²⁰⁰. A move and its reverse take the same number of tries, so giving up after this many
 * keeps detailed balance.
 */
export const MOST_SHRINKS = 1000;
/** A slice that reaches this far is taken to have no end. */
const ENDLESS: f64 = 1e99;
const PROBE_GROWTH: f64 = 16;
/**
 * The share of sweeps that follow the axes whatever the metric. A heavy tail reaches far along one axis, and a chain that
 * can only move askew to it takes very long to get there or back.
 */
const AXIS_SHARE: f64 = 0.25;

/** src/kernels/basic/slice.ts reads the doubles at its head. */
@unmanaged
class Slice {
  /** Over the last sweep, the mean share of an update's adjustments that widened its interval. */
  widening: f64;
  /** 1 once a slice has been found to have no end. */
  endless: f64;
  maxSteps: f64;
  /** How far below the current log density the slice lies. */
  depth: f64;
  target: Target;
  metric: Metric;
  stream: usize;
  /** Equal to the current point outside the direction's span. */
  trial: Point;
  direction: usize;
  /** All zeros between uses. */
  axis: usize;
  /** The direction is 0 but for `span` entries from `first`. */
  first: i32;
  span: i32;
}

export function sliceBytes(): i32 {
  return <i32>offsetof<Slice>();
}

/** `direction` and `axis` are one zeroed vector each. */
export function initSlice(
  slice: Slice, target: Target, metric: Metric, stream: usize, trial: Point, direction: usize, axis: usize, maxSteps: f64,
): void {
  slice.target = target;
  slice.metric = metric;
  slice.stream = stream;
  slice.trial = trial;
  slice.direction = direction;
  slice.axis = axis;
  slice.maxSteps = maxSteps;
}

function chooseDirection(slice: Slice, column: i32, onAxes: bool): void {
  const metric = slice.metric, direction = slice.direction;
  const dim = metric.dim;
  slice.first = column;
  if (onAxes) {
    slice.span = 1;
    store<f64>(direction + bytes(column), load<f64>(metric.scales + bytes(column)));
  } else if (metric.kind == MetricKind.Dense) {
    slice.span = dim - column;
    for (let i = column; i < dim; i++) store<f64>(direction + bytes(i), load<f64>(entry(metric.matrix, dim, i, column)));
  } else {
    slice.first = 0;
    slice.span = dim;
    store<f64>(slice.axis + bytes(column), 1);
    colour(metric, direction, slice.axis);
    store<f64>(slice.axis + bytes(column), 0);
  }
}

/** Evaluates the trial at a distance along the direction. */
function isInside(slice: Slice, point: Point, distance: f64): bool {
  const at = bytes(slice.first), trial = slice.trial;
  vectorAxpy(trial.x + at, distance, slice.direction + at, point.x + at, slice.span);
  evaluateValue(slice.target, trial);
  // As a difference, since the depth could be lost in rounding beside a huge log density.
  return trial.logDensity - point.logDensity >= -slice.depth;
}

/** It only looks: no draw depends on it. */
function checkForEnd(slice: Slice, point: Point, distance: f64): void {
  if (point.logDensity == -Infinity || distance == 0) return;
  do {
    distance *= PROBE_GROWTH;
    if (!isInside(slice, point, distance)) return;
  } while (abs(distance) < ENDLESS);
  slice.endless = 1;
}

/** How many strides, up to `allowed`, take an end of the interval out of the slice. */
function stepOut(slice: Slice, point: Point, end: f64, stride: f64, allowed: f64): f64 {
  let steps: f64 = 0;
  while (steps < allowed && isInside(slice, point, end + steps * stride)) steps += 1;
  if (steps == allowed && 4 * allowed >= slice.maxSteps - 1) checkForEnd(slice, point, end + steps * stride);
  return steps;
}

/** One update along the chosen direction. Gives whether it moved. */
function update(slice: Slice, point: Point, width: f64): bool {
  const stream = slice.stream, trial = slice.trial, at = bytes(slice.first);
  slice.depth = drawExponential(stream);
  const offset = drawUniform(stream);
  // The limit is shared out at random, so that every point of the final interval would have found it as readily.
  const allowedBelow = drawInteger(stream, slice.maxSteps);
  const below = stepOut(slice, point, -offset * width, -width, allowedBelow);
  const above = stepOut(slice, point, (1 - offset) * width, width, slice.maxSteps - 1 - allowedBelow);
  let lower = -(offset + below) * width, upper = (1 - offset + above) * width;
  let shrinks = 0;
  for (; shrinks < MOST_SHRINKS; shrinks++) {
    const distance = lower + drawUniform(stream) * (upper - lower);
    if (isInside(slice, point, distance)) break;
    if (distance < 0) lower = distance;
    else upper = distance;
  }
  // With no stepping out allowed, a first try that lands inside is the only sign of too narrow an interval.
  const widenings = slice.maxSteps == 1 ? <f64>(shrinks == 0) : below + above;
  slice.widening += widenings + shrinks == 0 ? 0.5 : widenings / (widenings + shrinks);
  if (shrinks == MOST_SHRINKS) {
    vectorCopy(trial.x + at, point.x + at, slice.span);
    return false;
  }
  const moved = memory.compare(point.x + at, trial.x + at, bytes(slice.span)) != 0;
  vectorCopy(point.x + at, trial.x + at, slice.span);
  copyPairs(changetype<usize>(point), changetype<usize>(trial), POINT_HEADER);
  return moved;
}

/** Updates every direction, forwards or backwards at random, which makes the whole reversible. Gives whether it moved. */
export function sliceSweep(slice: Slice, point: Point, width: f64): bool {
  const dim = slice.target.dim;
  ensureValue(slice.target, point);
  vectorCopy(slice.trial.x, point.x, dim);
  slice.widening = slice.endless = 0;
  const backwards = dim > 1 && drawBernoulli(slice.stream, 0.5);
  const onAxes = slice.metric.kind == MetricKind.Diagonal || drawBernoulli(slice.stream, AXIS_SHARE);
  let moved = false;
  for (let i = 0; i < dim && slice.endless == 0; i++) {
    chooseDirection(slice, backwards ? dim - 1 - i : i, onAxes);
    if (update(slice, point, width)) moved = true;
  }
  slice.widening /= dim;
  return moved;
}
