// The latest draws and gradients, and when to fit a metric to them. A fit is paid for out of the steps that the chain
// has taken, long trajectories above all, so its linear algebra stays a small share of warm-up unless there is much to
// gain.
import { bytes } from "../../../linalg/vector";
import { copyPairs, Point, vectorBytes } from "../../point";
import { Metric, MetricKind } from "../metric";
import { diagonalCost } from "./choice";
import { Fit, Form } from "./fit";
import { refit } from "./refit";

const LEAST_WINDOW = 12;
const LEAST_BASIS = 8;
/** A well-scaled target needs no more steps than this for a draw. */
const SHORT_TRAJECTORY: f64 = 7;
/** Fits may take this share of all the moves' work, and this share of the steps beyond a short trajectory. */
const WORK_SHARE: f64 = 0.05;
const WASTE_SHARE: f64 = 0.5;
/** The draws stored must grow by this factor between fits. */
const FIT_SPACING: f64 = 1.25;
/** The share of all the draws that a fit may use: the earliest were made on the way in from the start. */
const RECENT_SHARE: f64 = 0.67;
/** A log density this many of its recent ranges below the least of late belongs to another part of the target. */
const LEVEL_SPREADS: f64 = 1.5;

/** The rows of draws follow it, then those of gradients, then the log densities. */
@unmanaged
export class Window {
  offered: f64;
  stored: f64;
  nextFit: f64;
  /** Work that may be spent on fits, and all the work of the moves so far. */
  credit: f64;
  work: f64;
  /** Fits in a row that chose the diagonal. */
  fruitless: f64;
  rows: i32;

  @inline get draws(): usize {
    return changetype<usize>(this) + ((offsetof<Window>() + 15) & ~15);
  }
}

export function windowLength(dim: i32, capacity: i32, usesGradient: bool): f64 {
  return <f64>(((offsetof<Window>() + 15) & ~15) >> 3) + capacity * (1 + <f64>(usesGradient ? 2 : 1) * <f64>((dim + 1) & ~1));
}

export function clearWindow(window: Window): void {
  memory.fill(changetype<usize>(window), 0, offsetof<Window>());
}

@inline
function logDensities(window: Window, fit: Fit): usize {
  return window.draws + <usize>(fit.usesGradient ? 2 : 1) * <usize>fit.capacity * vectorBytes(fit.dim);
}

/** How many of the last `count` rows were made since the chain last lay far below its present log density. */
function settledRows(window: Window, fit: Fit, count: i32): i32 {
  const end = logDensities(window, fit) + bytes(window.rows);
  let settled = max(LEAST_WINDOW, count / 8);
  let least = Infinity, most = -Infinity;
  for (let back = 1; back <= settled; back++) {
    least = min(least, load<f64>(end - bytes(back)));
    most = max(most, load<f64>(end - bytes(back)));
  }
  const floor = least - LEVEL_SPREADS * (most - least + sqrt(<f64>fit.dim));
  while (settled < count && load<f64>(end - bytes(settled + 1)) > floor) settled++;
  return settled;
}

/** Keeps the point, or only every few once the window could not otherwise span half of all the moves. */
function keep(window: Window, fit: Fit, point: Point): void {
  const size = vectorBytes(fit.dim);
  const gradients = window.draws + <usize>fit.capacity * size;
  const spacing = <i64>(++window.offered / (2 * <f64>fit.capacity)) + 1;
  if (<i64>window.offered % spacing != 0) return;
  const levels = logDensities(window, fit);
  if (window.rows == fit.capacity) {
    const dropped = <usize>(fit.capacity / 8) * size;
    window.rows -= fit.capacity / 8;
    memory.copy(levels, levels + bytes(fit.capacity / 8), bytes(window.rows));
    memory.copy(window.draws, window.draws + dropped, <usize>window.rows * size);
    if (fit.usesGradient) memory.copy(gradients, gradients + dropped, <usize>window.rows * size);
  }
  const row = <usize>window.rows * size;
  store<f64>(levels + bytes(window.rows), point.logDensity);
  window.rows += 1;
  copyPairs(window.draws + row, point.x, size);
  if (fit.usesGradient) copyPairs(gradients + row, point.x + size, size);
  window.stored += 1;
}

/** In the units of choice.ts. */
function fitCost(fit: Fit, basisSize: i32): f64 {
  const d = <f64>fit.dim, n = <f64>fit.count, m = <f64>basisSize;
  return 30 * n * d + (basisSize < fit.dim ? (5 * n + 12 * m) * d * m : 0) + (2 * n + 20 * m + 400) * m * m;
}

/** Enough to hold what the metric has now, and to find more. */
function leastBasis(fit: Fit, metric: Metric): i32 {
  const held = metric.kind == MetricKind.Dense ? fit.dim : metric.rank;
  return min(min(fit.mostBasis, fit.trained - 2), LEAST_BASIS + held);
}

/** The largest basis that the window supports and the budget allows, or 0. */
function affordableBasis(fit: Fit, metric: Metric, budget: f64): i32 {
  const least = leastBasis(fit, metric);
  let size = min(fit.mostBasis, fit.trained - 2);
  while (size > least && fitCost(fit, size) > budget) size = max(least, size / 2);
  return fitCost(fit, size) > budget ? 0 : size;
}

/**
 * Notes a move that took `steps` steps, and refits the metric if that is due or this is the `last` chance. Gives the
 * factor by which the step should change.
 */
export function learnShape(
  window: Window, fit: Fit, metric: Metric, diagonal: usize, point: Point, steps: f64, last: bool,
): f64 {
  const size = vectorBytes(fit.dim);
  const stepCost = fit.gradientCost + diagonalCost(fit.dim);
  keep(window, fit, point);
  window.work += steps * stepCost;
  window.credit += (WORK_SHARE * steps + (WASTE_SHARE * max(0, steps - SHORT_TRAJECTORY)) / (1 + window.fruitless)) * stepCost;
  fit.count = min(window.rows, <i32>(RECENT_SHARE * window.stored));
  if (fit.count < LEAST_WINDOW || (window.stored < window.nextFit && !last)) return 1;
  fit.count = settledRows(window, fit, fit.count);
  fit.trained = fit.count - max(4, fit.count / 4);
  fit.draws = window.draws + <usize>(window.rows - fit.count) * size;
  fit.gradients = fit.draws + <usize>fit.capacity * size;
  // A metric that was asked for by name, or is in use, is always fitted to the last and best window.
  const owed = last && (fit.form != Form.Auto || metric.kind != MetricKind.Diagonal);
  const budget = last ? max(window.credit, 2 * WORK_SHARE * window.work) : window.credit;
  fit.basisSize = affordableBasis(fit, metric, last && fit.form != Form.Auto ? Infinity : budget);
  if (fit.basisSize == 0 && owed) fit.basisSize = leastBasis(fit, metric);
  if (fit.basisSize == 0) return 1;
  window.credit -= fitCost(fit, fit.basisSize);
  const factor = refit(fit, metric, diagonal);
  window.fruitless = metric.kind == MetricKind.Diagonal ? window.fruitless + 1 : 0;
  window.nextFit = FIT_SPACING * window.stored;
  return factor;
}
