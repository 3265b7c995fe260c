// How NUTS gets from its start to the bulk of the target, early in a warm-up that learns its step and metric. No draw
// made under these rules is kept.
import { vectorAxpy, vectorDot } from "../../../linalg/vector";
import { fillNormal } from "../../../random/normal";
import { drawUniform } from "../../../random/uniform";
import { copyPoint, Point } from "../../point";
import { ensureValue, evaluateGradient } from "../../target";
import { Dynamics } from "../integrator";
import { startMetric, startStep, Tuner } from "./tuner";

const FIRST_DEPTH: f64 = 5;
const DEPTH_GROWTH: f64 = 20;
/** Heating adds about this much to the mean potential energy, and at most doubles the temperature. */
const HEAT: f64 = 4;
/** It pauses when the log density is this much further below its best than is usual. */
const HEATED_RANGE: f64 = 10;
/** Under a learnt metric, a smaller step than this shows that trajectories are going nowhere. */
const STALLED_STEP: f64 = 0.01;
const STEP_AFTER_LEAP: f64 = 0.25;

/** Long trajectories are wasted on a metric that is still far off, so the depth allowed grows as it is learnt. */
export function depthLimit(progress: f64): i32 {
  return <i32>(FIRST_DEPTH + DEPTH_GROWTH * progress);
}

/**
 * The power to raise the density to. A metric that soon fits a minor mode makes trajectories there short, and so
 * escape rare; a little heat makes it quick. The heated density may be improper, so heat is applied only near the best
 * level seen.
 */
export function coolness(tuner: Tuner, point: Point): f64 {
  const target = tuner.target, memory = tuner.memory;
  if (target.beta != 1) return 1;
  const level = ensureValue(target, point);
  const usualDrop = 0.5 * <f64>target.dim;
  if (memory.observed == 0 || level > memory.bestLevel) memory.bestLevel = level;
  return level > memory.bestLevel - usualDrop - HEATED_RANGE ? 1 / (1 + min(1, HEAT / usualDrop)) : 1;
}

/**
 * Far out in the tails a computed gradient may not match its density, as when an ODE is solved at the limit of its
 * tolerance, and then no step is small enough. A stalled chain tries a random leap, of the size by which starts are
 * spread, and if that lands much higher it begins to tune afresh there.
 */
export function leapIfStalled(tuner: Tuner, dynamics: Dynamics, point: Point, trial: Point): void {
  if (tuner.tuned.step > STALLED_STEP) return;
  const target = tuner.target;
  const dim = target.dim;
  const gradient = target.gradientOf(trial);
  fillNormal(dynamics.stream, dynamics.scratch, dim);
  vectorAxpy(trial.x, drawUniform(dynamics.stream), dynamics.scratch, point.x, dim);
  evaluateGradient(target, trial);
  if (!(trial.logDensity > point.logDensity + HEATED_RANGE && vectorDot(gradient, gradient, dim) < Infinity)) return;
  copyPoint(point, trial, dim);
  startMetric(tuner, point);
  startStep(tuner, STEP_AFTER_LEAP);
}
