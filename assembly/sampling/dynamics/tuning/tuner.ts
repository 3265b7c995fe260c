// Warm-up's work after each move: one call, so that cold JavaScript has next to nothing to do.
import { vectorDot, vectorFill, vectorScale } from "../../../linalg/vector";
import { logScalar } from "../../../math/index";
import { Clock } from "../../chain/run";
import { copyPairs, Point, vectorBytes } from "../../point";
import { ensureGradient, Target } from "../../target";
import { Metric, MetricKind, resetMetric } from "../metric";
import {
  addJump, addToMoments, MOMENT_VECTORS, scalesFromDraws, scalesFromGradient, scalesFromRatio, scalesWhereFlat,
} from "./diagonal";
import { Fit } from "./fit";
import { rescaleStep, restartStep, StepAverager, stepOf, updateStep } from "./step";
import { clearWindow, learnShape, Window } from "./window";

/** Windows are short for this share of warm-up, so that the way in from the start is soon forgotten. */
export const EARLY: f64 = 0.3;
const COOLED: f64 = 0.35;
const EARLY_WINDOW: f64 = 10;
const LATE_WINDOW: f64 = 80;
const WINDOW_GROWTH: f64 = 1.5;
const LEAST_WINDOW_OF_DRAWS: f64 = 20;
const SEARCHING_STIFFNESS: f64 = 0.2;
const SETTLING_STIFFNESS: f64 = 0.5;
/** An energy error that a stable trajectory hardly reaches. Such errors foretell divergences, and are far commoner. */
const UNSTABLE: f64 = 20;
/** The rejections allowed are divided by 1 plus this times the share of unstable moves, up to a limit. */
const CAUTION: f64 = 300;
const MOST_CAUTION: f64 = 10;
/** A step of this share of a coordinate barely changes it. */
const RESOLUTION: f64 = 1e-14;
/** A first step between these shows scales that were guessed far too wide, as they are from the gradient at a mode. */
const MISJUDGED: f64 = 1e-3;
const HOPELESS: f64 = 1e-30;

/** What outlives warm-up. src/kernels/adaptation/tuner.ts mirrors it. */
@unmanaged
export class Tuned {
  step: f64;
  /** The mean acceptance rate at the end of warm-up, or 0 if steps there were too short to change the position. */
  progress: f64;
  /** The latest factor by which the scale grew along a coordinate with a constant gradient. */
  flatGrowth: f64;
}

/** What warm-up remembers. The step's averager, a diagonal and the moments of two windows follow it. */
@unmanaged
export class Memory {
  observed: f64;
  /** The draws in the older window, from which the scales are read, and in the younger, which will replace it. */
  older: f64;
  younger: f64;
  lateWindow: f64;
  lateMoves: f64;
  lateUnstable: f64;
  /** The greatest log density so far. */
  bestLevel: f64;
  swapped: bool;
  settling: bool;
}

const MEMORY_BYTES: usize = (offsetof<Memory>() + 15) & ~15;
const AVERAGER_BYTES: usize = (offsetof<StepAverager>() + 15) & ~15;

@unmanaged
export class Tuner {
  /** The iteration at which the metric is frozen. */
  learningEnd: f64;
  largestSaneStep: f64;
  /** Null when nothing is tuned. */
  clock: Clock | null;
  /** The table index of a function that throws, for when the step grows past all reason. */
  refuse: u32;
  /** 0 when the step is not tuned. */
  targetAcceptance: f64;
  logLargestStep: f64;
  /** Whether unstable moves raise the target acceptance. */
  cautious: bool;
  usesGradient: bool;
  target: Target;
  tuned: Tuned;
  memory: Memory;
  metric: Metric;
  learnsMetric: bool;
  /** Null when only a diagonal is learnt. */
  window: Window | null;
  fit: Fit;

  @inline get averager(): StepAverager {
    return changetype<StepAverager>(changetype<usize>(this.memory) + MEMORY_BYTES);
  }

  /** The best diagonal so far, which is the metric unless a better one has been found. */
  @inline get diagonal(): usize {
    return changetype<usize>(this.memory) + MEMORY_BYTES + AVERAGER_BYTES;
  }

  @inline moments(younger: bool): usize {
    const first = this.diagonal + vectorBytes(this.target.dim);
    return younger == this.memory.swapped ? first : first + <usize>MOMENT_VECTORS * vectorBytes(this.target.dim);
  }
}

export function tunerBytes(): i32 {
  return <i32>offsetof<Tuner>();
}

/** The doubles of tuning memory needed to learn `dim` scales, which may be 0. */
export function tunerMemoryLength(dim: i32): f64 {
  return <f64>((MEMORY_BYTES + AVERAGER_BYTES) >> 3) + (1 + 2 * MOMENT_VECTORS) * <f64>(vectorBytes(dim) >> 3);
}

export function initTuner(tuner: Tuner, target: Target, tuned: Tuned, memory: usize, metric: Metric): void {
  tuner.target = target;
  tuner.tuned = tuned;
  tuner.memory = changetype<Memory>(memory);
  tuner.metric = metric;
}

export function scheduleTuner(tuner: Tuner, clock: Clock, learningEnd: f64, largestSaneStep: f64, refuse: u32): void {
  tuner.clock = clock;
  tuner.learningEnd = learningEnd;
  tuner.largestSaneStep = largestSaneStep;
  tuner.refuse = refuse;
}

/** How far the metric has been learnt: from 0 up to 1, where it is frozen or was given. */
export function metricProgress(tuner: Tuner): f64 {
  const clock = tuner.clock;
  return clock !== null && tuner.learnsMetric ? min(1, clock.iteration / tuner.learningEnd) : 1;
}

export function tuneStep(tuner: Tuner, targetAcceptance: f64, largest: f64, cautious: bool): void {
  tuner.targetAcceptance = targetAcceptance;
  tuner.logLargestStep = logScalar(largest);
  tuner.cautious = cautious;
}

export function tuneMetric(tuner: Tuner, usesGradient: bool): void {
  tuner.learnsMetric = true;
  tuner.usesGradient = usesGradient;
}

export function tuneShape(tuner: Tuner, window: Window, fit: Fit): void {
  tuner.window = window;
  tuner.fit = fit;
}

export function startMetric(tuner: Tuner, point: Point): void {
  const target = tuner.target;
  resetMetric(tuner.metric, target.dim);
  vectorFill(changetype<usize>(tuner.memory), 0, <i32>tunerMemoryLength(target.dim));
  tuner.memory.lateWindow = LATE_WINDOW;
  const window = tuner.window;
  if (window !== null) clearWindow(window);
  if (tuner.usesGradient) {
    ensureGradient(target, point);
    scalesFromGradient(tuner.metric.scales, target.gradientOf(point), target.dim);
  }
  copyPairs(tuner.diagonal, tuner.metric.scales, vectorBytes(target.dim));
}

export function startStep(tuner: Tuner, step: f64): void {
  if (tuner.learnsMetric && tuner.usesGradient && step < MISJUDGED && step > HOPELESS) {
    // The scales take the blame, since three draws will replace them, while the step would climb back for hundreds.
    vectorScale(tuner.diagonal, step, tuner.diagonal, tuner.target.dim);
    copyPairs(tuner.metric.scales, tuner.diagonal, vectorBytes(tuner.target.dim));
    step = stepOf(0, tuner.logLargestStep);
  }
  tuner.tuned.step = step;
  tuner.tuned.progress = 1;
  restartStep(tuner.averager, logScalar(step), SEARCHING_STIFFNESS);
}

function clearOlderWindow(tuner: Tuner): void {
  vectorFill(tuner.moments(false), 0, MOMENT_VECTORS * <i32>(vectorBytes(tuner.target.dim) >> 3));
  tuner.memory.older = 0;
}

function learnFromGradient(tuner: Tuner, point: Point, progress: f64): void {
  const memory = tuner.memory, metric = tuner.metric;
  const dim = metric.dim;
  const size = vectorBytes(dim);
  const gradient = point.x + size;
  const older = tuner.moments(false), younger = tuner.moments(true);
  addToMoments(older, point.x, ++memory.older, size);
  addToMoments(older + 2 * size, gradient, memory.older, size);
  addToMoments(younger, point.x, ++memory.younger, size);
  addToMoments(younger + 2 * size, gradient, memory.younger, size);
  if (memory.older >= 3) scalesFromRatio(tuner.diagonal, older, memory.older, size);
  const early = progress < EARLY;
  const window = early ? EARLY_WINDOW : memory.lateWindow;
  if (memory.younger < window) return;
  tuner.tuned.flatGrowth = scalesWhereFlat(tuner.diagonal, older, memory.older, dim, early);
  if (!early) memory.lateWindow *= WINDOW_GROWTH;
  clearOlderWindow(tuner);
  memory.swapped = !memory.swapped;
  memory.older = memory.younger;
  memory.younger = 0;
}

function learnFromDraw(tuner: Tuner, point: Point, last: bool): void {
  const memory = tuner.memory, metric = tuner.metric;
  const size = vectorBytes(metric.dim);
  const moments = tuner.moments(false);
  addToMoments(moments, point.x, ++memory.older, size);
  addJump(moments, point.x, memory.older, size);
  const window = last ? 0.5 * LEAST_WINDOW_OF_DRAWS : max(LEAST_WINDOW_OF_DRAWS, 0.25 * memory.observed);
  if (memory.older < window) return;
  const growth = scalesFromDraws(tuner.diagonal, moments, memory.older, metric.dim);
  if (metric.kind == MetricKind.Diagonal) rescaleStep(tuner.averager, 1 / growth);
  clearOlderWindow(tuner);
}

function learnMetric(tuner: Tuner, point: Point, steps: f64, progress: f64): void {
  const metric = tuner.metric, window = tuner.window;
  const size = vectorBytes(metric.dim);
  if (tuner.usesGradient) {
    ensureGradient(tuner.target, point);
    if (!(vectorDot(point.x + size, point.x + size, metric.dim) < Infinity)) return;
    learnFromGradient(tuner, point, progress);
  } else {
    learnFromDraw(tuner, point, progress >= 1);
  }
  if (metric.kind == MetricKind.Diagonal) copyPairs(metric.scales, tuner.diagonal, size);
  if (window === null) return;
  const factor = learnShape(window, tuner.fit, metric, tuner.diagonal, point, steps, progress >= 1);
  if (factor != 1) rescaleStep(tuner.averager, factor);
}

function changesPosition(tuner: Tuner, point: Point): bool {
  const step = tuner.tuned.step;
  for (let i: usize = 0; i < <usize>tuner.target.dim << 3; i += 8) {
    if (step * load<f64>(tuner.metric.scales + i) > RESOLUTION * abs(load<f64>(point.x + i))) return true;
  }
  return false;
}

/** Unstable moves show a region that needs shorter steps than the average does, so they cut the rejections allowed. */
function wantedAcceptance(tuner: Tuner): f64 {
  const memory = tuner.memory;
  if (!tuner.cautious || memory.lateUnstable == 0) return tuner.targetAcceptance;
  const caution = min(MOST_CAUTION, 1 + (CAUTION * memory.lateUnstable) / (memory.lateMoves + 100));
  return 1 - (1 - tuner.targetAcceptance) / caution;
}

/**
 * Learns from one move. `progress` runs from 0 to 1 over the part of warm-up in which the metric is learnt; beyond 1
 * only the step is tuned. Gives the next step.
 */
function learnFromMove(
  tuner: Tuner, point: Point, acceptance: f64, energyError: f64, steps: f64, progress: f64,
): f64 {
  const memory = tuner.memory, tuned = tuner.tuned, averager = tuner.averager;
  const rate = acceptance > 0 ? min(acceptance, 1) : 0;
  const closing = progress >= 1 && !memory.settling;
  memory.observed += 1;
  if (progress > COOLED) {
    memory.lateMoves += 1;
    // An infinite error is most often a wall, which no step size avoids.
    memory.lateUnstable += <f64>(energyError > UNSTABLE && energyError < Infinity);
  }
  if (tuner.targetAcceptance > 0) {
    updateStep(averager, wantedAcceptance(tuner) - rate, tuner.logLargestStep);
    tuned.progress += ((changesPosition(tuner, point) ? rate : 0) - tuned.progress) / 16;
  }
  if (tuner.learnsMetric && !memory.settling) learnMetric(tuner, point, steps, progress);
  if (closing) {
    memory.settling = true;
    restartStep(averager, averager.averagedLogStep, SETTLING_STIFFNESS);
  }
  if (tuner.targetAcceptance > 0) tuned.step = stepOf(averager.logStep, tuner.logLargestStep);
  return tuned.step;
}

/** To be called after each move, with the chain's new state. It does nothing once warm-up is over. */
export function observeMove(tuner: Tuner, point: Point, acceptance: f64, energyError: f64, steps: f64): void {
  const clock = tuner.clock;
  if (clock === null || clock.iteration >= clock.warmup) return;
  const step = learnFromMove(tuner, point, acceptance, energyError, steps, clock.iteration / tuner.learningEnd);
  if (step > tuner.largestSaneStep) call_indirect<void>(tuner.refuse);
}

export function freezeStep(tuner: Tuner): void {
  if (tuner.memory.observed > 0) tuner.tuned.step = stepOf(tuner.averager.averagedLogStep, tuner.logLargestStep);
}
