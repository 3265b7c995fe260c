// The generalised leapfrog and the implicit midpoint rule, by fixed-point iteration. A step counts only if the same
// solver, run backwards from its end, finds its start: otherwise a move could be made that could not be unmade.
import { vectorAxpy, vectorCopy, vectorDot, vectorFill, vectorScale } from "../../linalg/vector";
import { copyPoint, KNOWS_NOTHING, Point } from "../../sampling/point";
import { ensureGradient, evaluateGradient } from "../core";
import { at, put } from "../memory";
import { formGradient, frameAt, lower, raise, slopeOf } from "../metrics/operators";
import { Frame, Surface } from "../metrics/surface";
import { completeMomentum, Motion } from "./motion";

/** How many tolerances the way back may miss by. Another root of the equations lies very much further off. */
const RETURN_SLACK: f64 = 1000;
/** An iteration whose squared change has grown by this factor has diverged. */
const RUNAWAY: f64 = 1e4;

// Scratch vectors.
const VELOCITY = 4, NEXT = 5, CHANGE = 6, IMAGE = 7, FIRST_VELOCITY = 8, SHIFT = 9, HALF = 10, START = 11, START_P = 12, BACK = 13;

/** The squared distance of two momenta, or of two positions, in the metric. */
function squaredGap(surface: Surface, frame: Frame, a: usize, b: usize, momenta: bool): f64 {
  const change = surface.vector(CHANGE), image = surface.vector(IMAGE);
  vectorAxpy(change, -1, a, b, surface.dim);
  if (momenta) raise(surface, frame, image, change);
  else lower(surface, frame, image, change);
  return vectorDot(change, image, surface.dim);
}

/** out = p + time·force, where the force is that on the momentum `moving`. Leaves its velocity in scratch. */
function push(surface: Surface, frame: Frame, point: Point, out: usize, p: usize, moving: usize, time: f64): void {
  const dim = surface.dim, velocity = surface.vector(VELOCITY), force = surface.vector(IMAGE);
  raise(surface, frame, velocity, moving);
  formGradient(surface, frame, force, velocity);
  vectorAxpy(force, -1, slopeOf(surface, frame), force, dim);
  vectorAxpy(force, 2, point.x + surface.size, force, dim);
  vectorAxpy(out, 0.5 * time, force, p, dim);
}

function giveUp(surface: Surface): f64 {
  put(surface.tally, 1, at(surface.tally, 1) + 1);
  return NaN;
}

/** Solves for the half-step momentum, in scratch. */
function solveKick(motion: Motion, frame: Frame, point: Point, p: usize, time: f64): bool {
  const surface = motion.surface, half = surface.vector(HALF), next = surface.vector(NEXT);
  let limit = Infinity;
  vectorCopy(half, p, surface.dim);
  for (let i = 0; i < motion.maxIterations; i++) {
    push(surface, frame, point, next, p, half, time);
    const gap = squaredGap(surface, frame, half, next, true);
    vectorCopy(half, next, surface.dim);
    if (gap <= motion.tolerance * motion.tolerance) return true;
    if (!(gap < limit)) break;
    if (i == 0) limit = RUNAWAY * gap;
  }
  return false;
}

/** Solves for the position after a drift, in the probe. */
function solveDrift(motion: Motion, frame: Frame, time: f64): bool {
  const surface = motion.surface, dim = surface.dim, probe = surface.probe;
  const half = surface.vector(HALF), first = surface.vector(FIRST_VELOCITY);
  const shift = surface.vector(SHIFT), next = surface.vector(NEXT);
  let limit = Infinity, gap = Infinity;
  raise(surface, frame, first, half);
  vectorScale(shift, 2 * time, first, dim);
  for (let i = 0; i <= motion.maxIterations; i++) {
    vectorAxpy(probe.x, 1, shift, frame.point.x, dim);
    probe.knows = KNOWS_NOTHING;
    if (gap <= motion.tolerance * motion.tolerance) return true;
    const there = frameAt(surface, probe, frame);
    if (there === null) return false;
    raise(surface, there, next, half);
    vectorAxpy(next, 1, first, next, dim);
    vectorScale(next, time, next, dim);
    gap = squaredGap(surface, frame, shift, next, false);
    if (!(gap < limit)) return false;
    if (i == 0) limit = RUNAWAY * gap;
    vectorCopy(shift, next, dim);
  }
  return false;
}

function isNear(motion: Motion, squaredMiss: f64): bool {
  return sqrt(squaredMiss) <= min(RETURN_SLACK * motion.tolerance, sqrt(motion.tolerance));
}

function generalisedStep(motion: Motion, from: Point, momentum: usize, to: Point, toMomentum: usize, step: f64): f64 {
  const surface = motion.surface, dim = surface.dim, time = 0.5 * step, p = toMomentum + motion.toP;
  const half = surface.vector(HALF), outward = surface.vector(START_P), origin = surface.vector(START);
  ensureGradient(surface.target, from);
  const start = frameAt(surface, from, null);
  if (start === null) return NaN;
  vectorCopy(origin, from.x, dim);
  if (!solveKick(motion, start, from, momentum + motion.toP, time) || !solveDrift(motion, start, time)) return giveUp(surface);
  vectorCopy(to.x, surface.probe.x, dim);
  evaluateGradient(surface.target, to);
  const end = to.logDensity > -Infinity ? frameAt(surface, to, null) : null;
  if (end === null) return NaN;
  push(surface, end, to, p, half, half, time);
  vectorCopy(outward, half, dim);
  if (!solveKick(motion, end, to, p, -time) || !solveDrift(motion, end, -time)) return giveUp(surface);
  const miss = squaredGap(surface, end, outward, half, true) + squaredGap(surface, end, origin, surface.probe.x, false);
  return isNear(motion, miss) ? completeMomentum(motion, end, toMomentum) : giveUp(surface);
}

/** Solves for the middle of a step: its displacement from x and its momentum, both in scratch. Gives the metric there. */
function solveMidpoint(motion: Motion, from: Point, p: usize, time: f64): Frame | null {
  const surface = motion.surface, dim = surface.dim, probe = surface.probe;
  const half = surface.vector(HALF), shift = surface.vector(SHIFT), next = surface.vector(NEXT);
  let limit = Infinity;
  vectorCopy(half, p, dim);
  vectorFill(shift, 0, dim);
  copyPoint(probe, from, dim);
  for (let i = 0; i < motion.maxIterations; i++) {
    ensureGradient(surface.target, probe);
    const middle = probe.logDensity > -Infinity ? frameAt(surface, probe, null) : null;
    if (middle === null) break;
    push(surface, middle, probe, next, p, half, time);
    let gap = squaredGap(surface, middle, half, next, true);
    vectorCopy(half, next, dim);
    raise(surface, middle, next, half);
    vectorScale(next, time, next, dim);
    gap += squaredGap(surface, middle, shift, next, false);
    vectorCopy(shift, next, dim);
    if (4 * gap <= motion.tolerance * motion.tolerance) return middle;
    if (!(gap < limit)) break;
    if (i == 0) limit = RUNAWAY * gap;
    vectorAxpy(probe.x, 1, shift, from.x, dim);
    probe.knows = KNOWS_NOTHING;
  }
  return null;
}

function midpointStep(motion: Motion, from: Point, momentum: usize, to: Point, toMomentum: usize, step: f64): f64 {
  const surface = motion.surface, dim = surface.dim, p = toMomentum + motion.toP;
  const half = surface.vector(HALF), shift = surface.vector(SHIFT);
  const outward = surface.vector(START_P), back = surface.vector(BACK);
  ensureGradient(surface.target, from);
  if (solveMidpoint(motion, from, momentum + motion.toP, 0.5 * step) === null) return giveUp(surface);
  vectorCopy(outward, half, dim);
  vectorScale(back, -1, shift, dim);
  vectorScale(p, -1, momentum + motion.toP, dim);
  vectorAxpy(p, 2, half, p, dim);
  vectorAxpy(to.x, 2, shift, from.x, dim);
  evaluateGradient(surface.target, to);
  const end = to.logDensity > -Infinity ? frameAt(surface, to, null) : null;
  if (end === null) return NaN;
  const kinetic = completeMomentum(motion, end, toMomentum);
  const middle = solveMidpoint(motion, to, p, -0.5 * step);
  if (middle === null) return giveUp(surface);
  const miss = squaredGap(surface, middle, outward, half, true) + squaredGap(surface, middle, back, shift, false);
  return isNear(motion, miss) ? kinetic : giveUp(surface);
}

export function useImplicit(motion: Motion, midpoint: bool, tolerance: f64, maxIterations: i32): void {
  motion.stepRoutine = midpoint ? midpointStep.index : generalisedStep.index;
  motion.tolerance = tolerance;
  motion.maxIterations = maxIterations;
}
