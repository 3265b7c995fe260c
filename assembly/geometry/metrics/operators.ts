// What the integrators and proposals ask of a metric, whatever its form. No output overlaps an input.
import { vectorAxpy, vectorCopy } from "../../linalg/vector";
import { copyPoint, Point } from "../../sampling/point";
import { ensureGradient, logDiagonalSum, luFactor, luSolve, matTVec, matVec, solveLower } from "../core";
import { at, put, sameBits } from "../memory";
import { factorise, matrixBend, matrixConnection, matrixRaise, matrixSlope } from "./matrix";
import { prepareMoments } from "./moments";
import { mongeBend, mongeFormGradient, mongeKick, mongeLower, mongeRaise, mongeRoot, mongeSlope, prepareMonge } from "./monge";
import { prepareSoftAbs, softAbsBend, softAbsConnection, softAbsFormGradient, softAbsPower, softAbsSlope } from "./soft-abs";
import { Form, Frame, Status, Surface } from "./surface";

function prepare(surface: Surface, frame: Frame): Status {
  if (surface.form == Form.Monge) return prepareMonge(surface, frame);
  if (surface.form == Form.SoftAbs) return prepareSoftAbs(surface, frame);
  if (surface.form == Form.Moments) return prepareMoments(surface, frame);
  surface.matrixAt(frame.matrix, frame.point.x);
  return factorise(frame, surface.dim);
}

@inline
function isAt(surface: Surface, frame: Frame, point: Point): bool {
  return frame.status != Status.Empty && frame.beta == surface.target.beta && sameBits(frame.point.x, point.x, surface.dim);
}

/** The metric at a point, or null where it cannot be used. Two frames are remembered, and `kept` stays good. */
export function frameAt(surface: Surface, point: Point, kept: Frame | null): Frame | null {
  if (surface.form == Form.Monge) ensureGradient(surface.target, point);
  let frame = surface.first;
  if (!isAt(surface, frame, point)) {
    const known = isAt(surface, surface.second, point);
    if (known || frame === kept) frame = surface.second;
    if (!known) {
      copyPoint(frame.point, point, surface.dim);
      frame.beta = surface.target.beta;
      frame.hasSlope = frame.hasDrift = frame.hasConnection = false;
      frame.status = prepare(surface, frame);
    }
  }
  if (frame.status == Status.Indefinite) put(surface.tally, 0, at(surface.tally, 0) + 1);
  return frame.status == Status.Usable ? frame : null;
}

/** out = G·v. */
export function lower(surface: Surface, frame: Frame, out: usize, v: usize): void {
  if (surface.form == Form.Monge) mongeLower(surface, frame, out, v);
  else if (surface.form == Form.SoftAbs) softAbsPower(surface, frame, out, v, false, false);
  else matVec(out, frame.matrix, v, surface.dim, surface.dim, surface.dim);
}

/** out = G⁻¹·p. */
export function raise(surface: Surface, frame: Frame, out: usize, p: usize): void {
  if (surface.form == Form.Monge) mongeRaise(surface, frame, out, p);
  else if (surface.form == Form.SoftAbs) softAbsPower(surface, frame, out, p, false, true);
  else matrixRaise(frame, surface.dim, out, p);
}

/** out = R·r, or R⁻¹·r, for a root with R·Rᵀ = G. */
export function root(surface: Surface, frame: Frame, out: usize, r: usize, inverse: bool): void {
  const dim = surface.dim;
  if (surface.form == Form.Monge) mongeRoot(surface, frame, out, r, inverse);
  else if (surface.form == Form.SoftAbs) softAbsPower(surface, frame, out, r, true, inverse);
  else if (!inverse) matVec(out, frame.factor, r, dim, dim, dim);
  else {
    vectorCopy(out, r, dim);
    solveLower(out, frame.factor, dim, 1, false);
  }
}

/** The gradient of log det G. */
export function slopeOf(surface: Surface, frame: Frame): usize {
  if (frame.hasSlope) return frame.slope;
  if (surface.form == Form.Monge) mongeSlope(surface, frame);
  else if (surface.form == Form.SoftAbs) softAbsSlope(surface, frame);
  else matrixSlope(surface, frame);
  frame.hasSlope = true;
  return frame.slope;
}

/** out = the gradient of vᵀ·G·v, with v held. */
export function formGradient(surface: Surface, frame: Frame, out: usize, v: usize): void {
  if (surface.form == Form.Monge) mongeFormGradient(surface, frame, out, v);
  else if (surface.form == Form.SoftAbs) softAbsFormGradient(surface, frame, out, v);
  else surface.runOnTwo(surface.pairRoutine, out, frame.point.x, v, v);
}

/** out = Σⱼ (∂ⱼG)·G⁻¹·eⱼ, which is −G times the divergence of G⁻¹. */
export function bend(surface: Surface, frame: Frame, out: usize): void {
  if (surface.form == Form.SoftAbs) {
    softAbsBend(surface, frame, out);
    return;
  }
  slopeOf(surface, frame);
  if (surface.form == Form.Monge) mongeBend(surface, frame, out);
  else matrixBend(surface, frame, out);
}

/** Factorises G + time·W(v), for the connection W, in the last square. Gives the log of its absolute determinant. */
function factoriseTurned(surface: Surface, frame: Frame, v: usize, time: f64): f64 {
  const dim = surface.dim, turned = surface.square(2);
  // One step's last connection is the next one's first.
  if (!frame.hasConnection || !sameBits(frame.velocity, v, dim)) {
    if (surface.form == Form.SoftAbs) softAbsConnection(surface, frame, v);
    else matrixConnection(surface, frame, v);
    vectorCopy(frame.velocity, v, dim);
    frame.hasConnection = true;
  }
  vectorAxpy(turned, time, frame.connection, frame.matrix, dim * dim);
  return luFactor(turned, surface.pivots, turned, dim) ? logDiagonalSum(turned, dim) : NaN;
}

/** v ← (G + time·W(v))⁻¹·pushed, in place. Gives the log Jacobian of that, where `pushed` is G·v plus a constant. */
export function turnVelocity(surface: Surface, frame: Frame, v: usize, pushed: usize, time: f64): f64 {
  if (surface.form == Form.Monge) return mongeKick(surface, frame, v, pushed, time);
  const dim = surface.dim, solution = surface.vector(1);
  const inEigenbasis = surface.form == Form.SoftAbs;
  const before = factoriseTurned(surface, frame, v, time);
  if (inEigenbasis) matVec(solution, frame.factor, pushed, dim, dim, dim);
  else vectorCopy(solution, pushed, dim);
  luSolve(solution, surface.square(2), surface.pivots, dim, 1, false);
  if (inEigenbasis) matTVec(v, frame.factor, solution, dim, dim, dim);
  else vectorCopy(v, solution, dim);
  return factoriseTurned(surface, frame, v, -time) - before;
}
