// A search for a step that meets the strong Wolfe conditions (Nocedal and Wright, 2006, section 3.5).
import { dot } from "../../core/linalg.js";
import { along, type Iterate, iterateAt, largest, type Objective, roundingOf } from "./objective.js";

const SUFFICIENT_DECREASE = 1e-4;
const CURVATURE = 0.9;
const EXPANSION = 4;
const RETREAT = 0.1;
/** Enough to lengthen a step by 10¹²⁰, or to shorten one that fails by 10²⁰⁰. */
const MOST_TRIALS = 200;
/** A descent that gets this far has no end. */
export const FARTHEST: number = 1e100;

interface Trial extends Iterate {
  readonly step: number;
  /** The derivative along the direction. */
  readonly slope: number;
}

/** The curvature condition, on the slopes at the two ends of a step. */
export function levelsOff(before: number, after: number): boolean {
  return Math.abs(after) <= -CURVATURE * before;
}

/** The minimum of the cubic that fits both ends, kept well inside them. */
function between(low: Trial, high: Trial): number {
  const length = high.step - low.step;
  if (high.value === Infinity) return low.step + (low.step === 0 ? RETREAT : 0.5) * length;
  const bend = low.slope + high.slope - (3 * (high.value - low.value)) / length;
  const root = Math.sign(length) * Math.sqrt(bend * bend - low.slope * high.slope);
  const share = 1 - (high.slope + root - bend) / (high.slope - low.slope + 2 * root);
  return low.step + (Number.isNaN(share) ? 0.5 : Math.min(1 - RETREAT, Math.max(RETREAT, share))) * length;
}

/**
 * Looks along a descent direction, starting from a step of 1. Where no step meets the conditions, as at the edge of the
 * region where the objective is finite, it gives the lowest point seen, or undefined if none is clearly below the start.
 */
export function searchLine(objective: Objective, from: Iterate, direction: Float64Array): Iterate | undefined {
  const slope = dot(from.gradient, direction);
  if (!(slope < 0)) return undefined;
  // Near a minimum, differences in value drown in rounding long before the slope does, so the slope decides.
  const noise = roundingOf(from.value);
  let low: Trial = { ...from, step: 0, slope };
  let high: Trial | undefined;
  let step = 1;
  for (let count = 0; count < MOST_TRIALS; count++) {
    const x = along(from.x, step, direction);
    if (high !== undefined && x.every((entry, i) => entry === low.x[i])) break;
    const iterate = iterateAt(objective, x);
    const trial = { ...iterate, step, slope: dot(iterate.gradient, direction) };
    if (trial.value > Math.min(low.value, from.value + SUFFICIENT_DECREASE * step * slope) + noise) {
      high = trial;
    } else {
      if (levelsOff(slope, trial.slope) || largest(trial.x) > FARTHEST) return iterate;
      if (trial.slope * (step - low.step) >= 0) high = low;
      low = trial;
    }
    if (high !== undefined && Math.abs(high.step - low.step) <= 1e-9 * low.step) break;
    step = high === undefined ? EXPANSION * step : between(low, high);
  }
  return low.value < from.value - noise ? { x: low.x, value: low.value, gradient: low.gradient } : undefined;
}
