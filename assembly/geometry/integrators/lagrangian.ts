// The explicit integrator of Lan, Stathopoulos, Shahbaba and Girolami (2015). It moves the velocity, and changes volume.
import { vectorAxpy, vectorCopy } from "../../linalg/vector";
import { Point } from "../../sampling/point";
import { ensureGradient, evaluateGradient } from "../core";
import { frameAt, lower, slopeOf, turnVelocity } from "../metrics/operators";
import { Frame, Surface } from "../metrics/surface";
import { kineticAt, Motion } from "./motion";

/** `pushed` comes in as G·v. Gives the log Jacobian. */
function kick(surface: Surface, frame: Frame, point: Point, v: usize, pushed: usize, time: f64): f64 {
  vectorAxpy(pushed, time, point.x + surface.size, pushed, surface.dim);
  vectorAxpy(pushed, -0.5 * time, slopeOf(surface, frame), pushed, surface.dim);
  return turnVelocity(surface, frame, v, pushed, time);
}

function lagrangianStep(motion: Motion, from: Point, momentum: usize, to: Point, toMomentum: usize, step: f64): f64 {
  const surface = motion.surface, dim = surface.dim;
  const v = toMomentum + motion.toV, p = toMomentum + motion.toP;
  ensureGradient(surface.target, from);
  const start = frameAt(surface, from, null);
  if (start === null) return NaN;
  if (toMomentum != momentum) vectorCopy(toMomentum, momentum, <i32>(motion.width >> 3));
  let logJacobian = kick(surface, start, from, v, p, 0.5 * step) - start.logDet;
  if (!isFinite(logJacobian)) return NaN;
  vectorAxpy(to.x, step, v, from.x, dim);
  evaluateGradient(surface.target, to);
  const end = to.logDensity > -Infinity ? frameAt(surface, to, start) : null;
  if (end === null) return NaN;
  lower(surface, end, p, v);
  // With the two determinants of G, this is the Jacobian in position and momentum.
  logJacobian += kick(surface, end, to, v, p, 0.5 * step) + end.logDet;
  lower(surface, end, p, v);
  motion.logJacobian = logJacobian;
  return kineticAt(motion, end, toMomentum);
}

export function useLagrangian(motion: Motion): void {
  motion.stepRoutine = lagrangianStep.index;
}
