// The momentum of dynamics on a surface: p, and the velocity v = G⁻¹·p.
import { vectorDot } from "../../linalg/vector";
import { Curved } from "../../sampling/dynamics/curved";
import { Point } from "../../sampling/point";
import { frameAt, raise, root } from "../metrics/operators";
import { forgetFrames, Frame, Surface } from "../metrics/surface";

/** src/geometry/integrators/options.ts mirrors these. */
export const enum Turn {
  /** ⟨v, Σv⟩. */
  Euclidean,
  /** ⟨v, Σp⟩. */
  Betancourt,
  /** ⟨p, Σv⟩. */
  Riemannian,
}

/** Dynamics whose momentum begins with p and v, in the order that the rule for U-turns needs. */
@unmanaged
export class Paired extends Curved {
  toP: usize;
  toV: usize;
}

export function initPaired(paired: Paired, turn: Turn, size: usize, vectors: usize, spare: usize): void {
  paired.width = vectors * size;
  paired.spare = spare;
  paired.probe = turn == Turn.Euclidean ? 0 : size;
  paired.toP = turn == Turn.Betancourt ? 0 : size;
  paired.toV = size - paired.toP;
}

/** Where a trajectory leaves p. */
export function spareMomentum(paired: Paired): usize {
  return paired.spare + paired.toP;
}

export function whitenSpare(paired: Paired, point: Point, whitened: usize): void {
  paired.flatten(point, whitened, paired.spare);
}

@unmanaged
export class Motion extends Paired {
  /** Of an implicit equation, in the metric's own units. */
  tolerance: f64;
  maxIterations: i32;
  surface: Surface;
}

export function motionBytes(): usize {
  return offsetof<Motion>();
}

export function kineticAt(motion: Motion, frame: Frame, momentum: usize): f64 {
  return 0.5 * (vectorDot(momentum + motion.toP, momentum + motion.toV, motion.surface.dim) + frame.logDet);
}

/** Sets the velocity from p, and gives the kinetic energy. */
export function completeMomentum(motion: Motion, frame: Frame, momentum: usize): f64 {
  raise(motion.surface, frame, momentum + motion.toV, momentum + motion.toP);
  return kineticAt(motion, frame, momentum);
}

function lift(motion: Motion, point: Point, momentum: usize, whitened: usize): f64 {
  // Since the last trajectory, the base or the coordinates held fixed may have changed.
  forgetFrames(motion.surface);
  const frame = frameAt(motion.surface, point, null);
  if (frame === null) return NaN;
  root(motion.surface, frame, momentum + motion.toP, whitened, false);
  return completeMomentum(motion, frame, momentum);
}

function flatten(motion: Motion, point: Point, whitened: usize, momentum: usize): void {
  const frame = frameAt(motion.surface, point, null);
  if (frame !== null) root(motion.surface, frame, whitened, momentum + motion.toP, true);
}

/** `spare` is two vectors. */
export function initMotion(motion: Motion, surface: Surface, turn: Turn, spare: usize): void {
  initPaired(motion, turn, surface.size, 2, spare);
  motion.surface = surface;
  motion.liftRoutine = lift.index;
  motion.flattenRoutine = flatten.index;
}
