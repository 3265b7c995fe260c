// The scale of each coordinate, from running moments. Those of a window are four vectors: the mean of the draws and
// their sum of squares about it, then the same of the gradients; or with no gradients, the last draw and the sum of
// squared jumps.
import { addProduct, bytes } from "../../../linalg/vector";
import { expScalar, logScalar } from "../../../math/index";
import { copyPairs, vectorBytes } from "../../point";

export const MOMENT_VECTORS = 4;
const SMALLEST_SCALE: f64 = 1e-120;
const LARGEST_SCALE: f64 = 1e120;
/** A spread below this share of the mean, both squared, is rounding. */
const ROUNDING: f64 = 1e-28;
/** The variance of the log sample variance of a Brownian path: the most noise that a window can have. */
const DIFFUSIVE_NOISE: f64 = 0.8;

@inline
export function isUsableScale(scale: f64): bool {
  return scale > SMALLEST_SCALE && scale < LARGEST_SCALE;
}

/** Welford's update with the count-th value. */
export function addToMoments(moments: usize, value: usize, count: f64, size: usize): void {
  const share = f64x2.splat(1 / count);
  for (let i: usize = 0; i < size; i += 16) {
    const x = v128.load(value + i), mean = v128.load(moments + i);
    const before = f64x2.sub(x, mean);
    const updated = addProduct(mean, share, before);
    v128.store(moments + i, updated);
    v128.store(moments + size + i, addProduct(v128.load(moments + size + i), before, f64x2.sub(x, updated)));
  }
}

export function addJump(moments: usize, x: usize, count: f64, size: usize): void {
  const last = moments + 2 * size, jumps = last + size;
  for (let i: usize = 0; count > 1 && i < size; i += 16) {
    const jump = f64x2.sub(v128.load(x + i), v128.load(last + i));
    v128.store(jumps + i, addProduct(v128.load(jumps + i), jump, jump));
  }
  copyPairs(last, x, size);
}

/** A first guess from one gradient: the geometric mean of 1 and the distance over which the log density changes by 1. */
export function scalesFromGradient(scales: usize, gradient: usize, dim: i32): void {
  for (let i: usize = 0; i < bytes(dim); i += 8) {
    const slope = abs(load<f64>(gradient + i));
    store<f64>(scales + i, slope > 0 && slope < Infinity ? 1 / sqrt(max(1e-20, slope)) : 1);
  }
}

@inline
function exceedsRounding(squares: v128, mean: v128, count: v128): v128 {
  return f64x2.gt(squares, f64x2.mul(f64x2.mul(f64x2.splat(ROUNDING), count), f64x2.mul(mean, mean)));
}

/**
 * scale⁴ = var x / var gradient, which minimises the Fisher divergence from a standard normal (Seyboldt, Carlson and
 * Carpenter, 2026). Where either does not vary, the scale stays.
 */
export function scalesFromRatio(scales: usize, moments: usize, count: f64, size: usize): void {
  const n = f64x2.splat(count);
  for (let i: usize = 0; i < size; i += 16) {
    const at = moments + i;
    const ofDraws = v128.load(at + size), ofGradients = v128.load(at + 3 * size);
    const scale = f64x2.sqrt(f64x2.div(f64x2.sqrt(ofDraws), f64x2.sqrt(ofGradients)));
    const varies = v128.and(exceedsRounding(ofDraws, v128.load(at), n), exceedsRounding(ofGradients, v128.load(at + 2 * size), n));
    const inRange = v128.and(f64x2.gt(scale, f64x2.splat(SMALLEST_SCALE)), f64x2.lt(scale, f64x2.splat(LARGEST_SCALE)));
    v128.store(scales + i, v128.bitselect(scale, v128.load(scales + i), v128.and(varies, inRange)));
  }
}

/** Whether the gradient was constant in the coordinate at which `moments` points. */
export function isFlat(moments: usize, count: f64, size: usize): bool {
  const slope = load<f64>(moments + 2 * size);
  return !(load<f64>(moments + 3 * size) > ROUNDING * count * slope * slope);
}

/**
 * Where the gradient is constant it says nothing of the scale, so the draws' spread is taken. Gives the greatest factor
 * by which such a scale grew: along a direction in which the target is flat for ever, it is large each time.
 */
export function scalesWhereFlat(scales: usize, moments: usize, count: f64, dim: i32, early: bool): f64 {
  const size = vectorBytes(dim);
  let growth: f64 = 0;
  for (let i: usize = 0; i < bytes(dim); i += 8) {
    if (!isFlat(moments + i, count, size)) continue;
    const old = load<f64>(scales + i);
    const spread = sqrt(load<f64>(moments + size + i) / count);
    growth = max(growth, isNaN(spread) ? Infinity : spread / old);
    // A short window understates the spread, more so as the scale shrinks. A slope g suggests a scale of 1/|g|.
    const suggested = 1 / abs(load<f64>(moments + 2 * size + i));
    const floor = early && suggested < Infinity ? max(0.25 * old, min(old, suggested)) : 0.25 * old;
    if (isUsableScale(spread)) store<f64>(scales + i, max(spread, floor));
  }
  return growth;
}

/** The variance of the log of a sample variance, from the draws' sum of squares and their sum of squared jumps. */
export function logVarianceNoise(squares: f64, jumps: f64, count: f64): f64 {
  const correlation = max(0, 1 - jumps / (2 * squares));
  const effective = (count * (1 - correlation * correlation)) / (1 + correlation * correlation);
  return min(DIFFUSIVE_NOISE, 2 / max(1, effective - 2));
}

/**
 * Moves the scales towards the draws' spreads. A chain that only diffuses echoes the scales that it was given, with
 * noise, so the changes are shrunk towards their mean by as much as noise can explain. Gives the mean factor. It spoils
 * the moments.
 */
export function scalesFromDraws(scales: usize, moments: usize, count: f64, dim: i32): f64 {
  const size = vectorBytes(dim);
  const changes = moments + size, noises = moments + 3 * size;
  let moving: f64 = 0, sum: f64 = 0, squares: f64 = 0, noise: f64 = 0;
  for (let i: usize = 0; i < bytes(dim); i += 8) {
    const spread = sqrt(load<f64>(changes + i) / (count - 1));
    const change = isUsableScale(spread) ? 2 * logScalar(spread / load<f64>(scales + i)) : NaN;
    store<f64>(noises + i, logVarianceNoise(load<f64>(changes + i), load<f64>(noises + i), count));
    store<f64>(changes + i, change);
    if (isNaN(change)) continue;
    moving += 1;
    sum += change;
    squares += change * change;
    noise += load<f64>(noises + i);
  }
  if (moving == 0) return 1;
  const mean = sum / moving;
  const margin = 1 + sqrt(2 / max(1, moving - 1));
  const signal = max(0, (squares - sum * mean) / max(1, moving - 1) - (margin * noise) / moving);
  for (let i: usize = 0; i < bytes(dim); i += 8) {
    const change = load<f64>(changes + i);
    const own = isNaN(change) ? 0 : ((change - mean) * signal) / (signal + load<f64>(noises + i));
    const scale = load<f64>(scales + i) * expScalar(0.5 * (mean + own));
    if (isUsableScale(scale)) store<f64>(scales + i, scale);
  }
  return expScalar(0.5 * mean);
}
