import { expPass, logScalar, numberAt, setNumber, vectorDot, vectorSum } from "./core";

/** What normalising found. src/smc/loop/weights.ts mirrors this layout. */
@unmanaged
export class WeightSummary {
  /** The log of the weights' sum before they were normalised: −∞ if all are 0. */
  logTotal: f64;
  ess: f64;
  /** How many weights were NaN or +∞, and so were set to 0. */
  failures: f64;
}

@inline
function largerLane(pair: v128): f64 {
  return max(f64x2.extract_lane(pair, 0), f64x2.extract_lane(pair, 1));
}

/** The slow pass, for when some sum is NaN or +∞. A particle that is dead already stays so, and is no failure. */
function dropFailures(out: usize, n: i32, summary: WeightSummary): f64 {
  let largest = -Infinity;
  for (let i = 0; i < n; i++) {
    if (numberAt(out, i) < Infinity) {
      largest = max(largest, numberAt(out, i));
    } else {
      setNumber(out, i, -Infinity);
      summary.failures += 1;
    }
  }
  return largest;
}

/** out = logWeights + scale·increments, where a weight of 0 stays 0. Returns the largest. */
function addIncrements(out: usize, logWeights: usize, increments: usize, scale: f64, n: i32, summary: WeightSummary): f64 {
  const factor = f64x2.splat(scale), dead = f64x2.splat(-Infinity), endless = f64x2.splat(Infinity);
  let largest = dead, sound = i64x2.splat(-1);
  const end = <usize>(n & ~1) << 3;
  for (let at: usize = 0; at < end; at += 16) {
    const old = v128.load(logWeights + at);
    const sum = v128.bitselect(old, f64x2.add(old, f64x2.mul(factor, v128.load(increments + at))), f64x2.eq(old, dead));
    v128.store(out + at, sum);
    largest = f64x2.pmax(largest, sum);
    sound = v128.and(sound, f64x2.lt(sum, endless));
  }
  let last = -Infinity;
  if (n & 1) {
    const old = numberAt(logWeights, n - 1);
    last = old == -Infinity ? old : old + scale * numberAt(increments, n - 1);
    setNumber(out, n - 1, last);
  }
  return i64x2.all_true(sound) && last < Infinity ? max(largerLane(largest), last) : dropFailures(out, n, summary);
}

/** x = scale·x + shift, in whole pairs: arrays have a spare lane. */
@inline
function rescale(x: usize, scale: f64, shift: f64, n: i32): void {
  const factor = f64x2.splat(scale), offset = f64x2.splat(shift);
  for (const end = x + (<usize>n << 3); x < end; x += 16) v128.store(x, f64x2.add(f64x2.mul(factor, v128.load(x)), offset));
}

/**
 * The one place where weights are normalised. Multiplies the weights whose logs are `from` by exp(scale·increments), and
 * writes them, scaled to sum to 1, to `weights` and their logs to `logWeights`, which may be `from`. With no increments
 * (0), or a scale of 0, it only normalises. Both outputs have a spare lane.
 */
export function normaliseWeights(
  logWeights: usize, weights: usize, from: usize, increments: usize, scale: f64, n: i32, summary: WeightSummary,
): void {
  summary.failures = 0;
  let largest: f64;
  if (increments == 0 || scale == 0) {
    memory.copy(logWeights, from, <usize>n << 3);
    largest = dropFailures(logWeights, n, summary);
  } else {
    largest = addIncrements(logWeights, from, increments, scale, n, summary);
  }
  if (largest == -Infinity) {
    memory.fill(weights, 0, <usize>n << 3);
    summary.logTotal = -Infinity;
    summary.ess = 0;
    return;
  }
  rescale(logWeights, 1, -largest, n);
  expPass(weights, logWeights, n);
  const total = vectorSum(weights, n), logTotal = logScalar(total);
  summary.logTotal = largest + logTotal;
  summary.ess = (total * total) / vectorDot(weights, weights, n);
  rescale(weights, 1 / total, 0, n);
  rescale(logWeights, 1, -logTotal, n);
}
