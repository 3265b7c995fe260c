// Moves of one whole-numbered coordinate. The trial point has the current position before and after each.
import { bytes } from "../../linalg/vector";
import { expScalar, logScalar } from "../../math/index";
import { drawCategorical, drawInteger } from "../../random/choice";
import { drawBernoulli } from "../../random/uniform";
import { copyPairs, Point, POINT_HEADER } from "../point";
import { evaluateValue, Target } from "../target";

/** With no bounds to go by, jumps reach this many doublings past the size of the value. */
const SPARE_SCALES = 3;
const MOST_SCALES = 53;

/** Ends a move: the point takes the trial's coordinate and density if it was `accepted`, or the trial is put back. */
export function adoptTrial(point: Point, trial: Point, index: i32, accepted: bool): void {
  const at = bytes(index);
  if (accepted) copyPairs(changetype<usize>(point), changetype<usize>(trial), POINT_HEADER);
  const value = load<f64>((accepted ? trial.x : point.x) + at);
  store<f64>(point.x + at, value);
  store<f64>(trial.x + at, value);
}

/**
 * Draws a coordinate exactly from among `count` values, as its conditional law has it. The point's density must be known.
 * `scratch` holds 7 doubles for each value.
 */
export function drawConditional(
  target: Target, stream: usize, point: Point, trial: Point, index: i32, lower: f64, count: i32, scratch: usize,
): void {
  const current = load<f64>(point.x + bytes(index));
  const weights = scratch + POINT_HEADER * <usize>count;
  let highest: f64 = -Infinity;
  for (let k = 0; k < count; k++) {
    store<f64>(trial.x + bytes(index), lower + k);
    const known = lower + k == current ? point : trial;
    if (known == trial) evaluateValue(target, trial);
    copyPairs(scratch + POINT_HEADER * <usize>k, changetype<usize>(known), POINT_HEADER);
    store<f64>(weights + bytes(k), known.logDensity);
    highest = max(highest, known.logDensity);
  }
  for (let at = weights; at < weights + bytes(count); at += 8) store<f64>(at, expScalar(load<f64>(at) - highest));
  const chosen = drawCategorical(stream, weights, count);
  const changed = chosen >= 0 && lower + chosen != current;
  if (changed) {
    store<f64>(trial.x + bytes(index), lower + chosen);
    copyPairs(changetype<usize>(trial), scratch + POINT_HEADER * <usize>chosen, POINT_HEADER);
  }
  adoptTrial(point, trial, index, changed);
}

@inline
function bitLength(size: f64): i32 {
  return 64 - <i32>clz(<u64>min(size, f64.MAX_SAFE_INTEGER));
}

function scalesAt(value: f64, range: f64): i32 {
  return range < Infinity ? bitLength(range) : min(MOST_SCALES, bitLength(abs(value)) + SPARE_SCALES);
}

/**
 * Sets the trial's coordinate to the point's, plus or minus a whole number from 1 to 2ᵏ, with k uniform. Gives the log
 * acceptance ratio. On an endless range the choices of k grow with the value, and the ratio allows for that.
 */
export function proposeJump(
  target: Target, stream: usize, point: Point, trial: Point, index: i32, lower: f64, upper: f64,
): f64 {
  const current = load<f64>(point.x + bytes(index));
  const scales = scalesAt(current, upper - lower);
  const scale = <i32>drawInteger(stream, scales);
  const size = 1 + drawInteger(stream, <f64>((<i64>1) << scale));
  const next = drawBernoulli(stream, 0.5) ? current + size : current - size;
  const scalesBack = scalesAt(next, upper - lower);
  if (next < lower || next > upper || abs(next) > f64.MAX_SAFE_INTEGER || scale >= scalesBack) return -Infinity;
  store<f64>(trial.x + bytes(index), next);
  evaluateValue(target, trial);
  const change = trial.logDensity - point.logDensity;
  return scales == scalesBack ? change : change + logScalar(<f64>scales / <f64>scalesBack);
}
