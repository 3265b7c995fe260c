// Which directions are real, and which are worth their cost. They are judged on draws that played no part in finding
// them, so that noise is not taken for structure.
import { matMul } from "../../../linalg/matmul";
import { bytes, entry, vectorDot } from "../../../linalg/vector";
import { expScalar, logScalar } from "../../../math/index";
import { logVarianceNoise } from "./diagonal";
import { Fit, Form } from "./fit";

/** A log variance counts only beyond this many standard errors. */
const SIGNIFICANCE: f64 = 1.5;
const LARGEST_LOG: f64 = 25;
/** The "lowRank" form corrects a direction that is out by more than a factor of 2. */
const CUT_OFF: f64 = Math.LN2;
/** The share of the diagonal metric's predicted cost that another must beat. */
const MARGIN: f64 = 0.95;

// Rough costs of one step's use of a metric, in the time of one multiply-add in a long pass. Being constants, they keep
// the choice the same on every machine.
export function diagonalCost(dim: f64): f64 {
  return 300 + 6 * dim;
}

export function lowRankCost(dim: f64, rank: f64): f64 {
  return rank == 0 ? diagonalCost(dim) : 600 + (14 + 4 * rank) * dim;
}

export function denseCost(dim: f64): f64 {
  return 550 + (20 + dim) * dim;
}

@inline
function at(vector: usize, j: i32): f64 {
  return load<f64>(vector + bytes(j));
}

/** The held-out part of a projected window along each direction, one direction a row. */
function heldOut(fit: Fit, out: usize, projected: usize): void {
  const m = fit.basisSize;
  matMul(out, fit.square(0), entry(projected, m, fit.trained, 0), m, m, fit.count - fit.trained, false, true);
}

/** How much more a sample variance errs than it would for a normal: half of the kurtosis less 1, and at least 1. */
function tailWeight(x: usize, squares: f64, n: i32): f64 {
  let fourth: f64 = 0;
  for (let i = 0; i < n; i++) {
    const share = (at(x, i) * at(x, i)) / squares;
    fourth += share * share;
  }
  return max(1, 0.5 * (n * fourth - 1));
}

/** Sets each direction's log variance and excess, and the variance of that log in `spare`. */
function measureDirections(fit: Fit): void {
  const m = fit.basisSize, n = fit.count - fit.trained;
  const draws = fit.rows, gradients = draws + bytes(m * n);
  heldOut(fit, draws, fit.projectedDraws);
  if (fit.usesGradient) heldOut(fit, gradients, fit.projectedGradients);
  for (let j = 0; j < m; j++) {
    const x = entry(draws, n, j, 0), g = entry(gradients, n, j, 0);
    const xx = vectorDot(x, x, n);
    const ends = at(x, 0) * at(x, 0) + at(x, n - 1) * at(x, n - 1);
    let noise = logVarianceNoise(xx, 2 * (xx - vectorDot(x, x + 8, n - 1)) - ends, n);
    let log = logScalar(xx / (n - 1));
    let excess: f64 = 1;
    if (fit.usesGradient) {
      const gg = vectorDot(g, g, n), xg = vectorDot(x, g, n);
      log = 0.5 * logScalar(xx / gg);
      excess = sqrt(xx * gg) / (n - 1);
      // The two variances err together as far as the gradient is linear in the draw.
      noise *= 0.5 * max(0, 1 - (xg * xg) / (xx * gg));
    } else {
      // Draws alone mislead when they are few or wild, so the two parts of the window must also agree.
      const disagreement = log - logScalar(at(fit.logs, j) / fit.trained);
      noise = max(noise * tailWeight(x, xx, n), 0.5 * disagreement * disagreement);
    }
    const usable = abs(log) < Infinity && excess < Infinity;
    store<f64>(fit.logs + bytes(j), usable ? log : fit.restLog);
    store<f64>(fit.excesses + bytes(j), usable ? max(1, excess) : 1);
    store<f64>(fit.spare + bytes(j), usable ? noise : Infinity);
  }
}

/** The median log variance over all directions, those outside the basis included. */
function typicalLog(fit: Fit): f64 {
  const m = fit.basisSize, rest = fit.dim - m;
  let median = rest > 0 ? fit.restLog : at(fit.logs, 0);
  for (let j = 0; rest < m && j < m; j++) {
    const log = at(fit.logs, j);
    let below = fit.restLog < log ? rest : 0;
    for (let i = 0; i < m; i++) below += <i32>(at(fit.logs, i) < log);
    if (below == fit.dim / 2) median = log;
  }
  return median;
}

/** The index of the direction with the place-th largest correction. */
@inline
export function ranked(fit: Fit, place: i32): i32 {
  return <i32>at(fit.order, place);
}

/** Measures the directions, shrinks each log variance towards the typical one, and ranks them. Gives that typical one. */
export function judgeDirections(fit: Fit): f64 {
  measureDirections(fit);
  const typical = typicalLog(fit);
  fit.restLog -= typical;
  for (let j = 0; j < fit.basisSize; j++) {
    const raw = at(fit.logs, j) - typical;
    const doubt = SIGNIFICANCE * SIGNIFICANCE * at(fit.spare, j);
    const log = raw * raw > doubt ? max(-LARGEST_LOG, min(raw - doubt / raw, LARGEST_LOG)) : 0;
    store<f64>(fit.logs + bytes(j), log);
    let place = j;
    for (; place > 0 && abs(at(fit.logs, ranked(fit, place - 1))) < abs(log); place--) {
      store<f64>(fit.order + bytes(place), at(fit.order, place - 1));
    }
    store<f64>(fit.order + bytes(place), <f64>j);
  }
  return typical;
}

@inline
function eighthPower(x: f64): f64 {
  const fourth = x * x * (x * x);
  return fourth * fourth;
}

/**
 * How many steps an independent draw takes, up to a constant, once the first `rank` directions are corrected: the widest
 * direction's spread, as a soft maximum, times (Σ frequency⁴)^¼ (Langmore and others, 2019). The excess is the width and
 * stiffness that a direction keeps under the best linear map.
 */
function stepsPerDraw(fit: Fit, rank: i32): f64 {
  const rest = <f64>(fit.dim - fit.basisSize);
  let width: f64 = 0, stiffness: f64 = 0;
  for (let place = 0; place <= fit.basisSize; place++) {
    const inside = place < fit.basisSize;
    const weight: f64 = inside ? 1 : rest;
    if (weight == 0) break;
    const excess = inside ? at(fit.excesses, ranked(fit, place)) : fit.restExcess;
    const variance = place < rank ? 1 : at(fit.spare, place);
    width += weight * eighthPower(min(1e30, excess * variance));
    stiffness += weight * (excess / variance) * (excess / variance);
  }
  const steps = sqrt(sqrt(sqrt(sqrt(width)) * stiffness));
  // Without gradients a chain diffuses, and needs the square of that.
  return fit.usesGradient ? steps : steps * steps;
}

export const DENSE = -1;

/** How many of the ranked directions the metric should have, or DENSE for all of them in a full matrix. */
export function chooseRank(fit: Fit): i32 {
  if (fit.form == Form.Dense) return DENSE;
  const m = fit.basisSize, dim = <f64>fit.dim;
  const most = min(m, fit.mostRank);
  let best = 0;
  if (fit.form == Form.LowRank) {
    while (best < most && abs(at(fit.logs, ranked(fit, best))) > CUT_OFF) best++;
    return best;
  }
  for (let place = 0; place < m; place++) store<f64>(fit.spare + bytes(place), expScalar(at(fit.logs, ranked(fit, place))));
  store<f64>(fit.spare + bytes(m), expScalar(fit.restLog));
  let least = MARGIN * stepsPerDraw(fit, 0) * (fit.gradientCost + diagonalCost(dim));
  for (let rank = 1; rank <= most; rank++) {
    const cost = stepsPerDraw(fit, rank) * (fit.gradientCost + lowRankCost(dim, rank));
    if (!(cost < least)) continue;
    least = cost;
    best = rank;
  }
  return fit.mayBeDense && stepsPerDraw(fit, m) * (fit.gradientCost + denseCost(dim)) < least ? DENSE : best;
}
