// G = Qᵀ·f(Λ)·Q for the Hessian A = Qᵀ·Λ·Q, with f(λ) = λ·coth(αλ) (Betancourt, 2013). Its derivative is
// Qᵀ·(R ∘ (Q·∂A·Qᵀ))·Q for the divided differences R of f, which stay finite where eigenvalues meet.
import { vectorAxpy, vectorFill, vectorMultiply, vectorScale } from "../../linalg/vector";
import { log, matMul, matTVec, matVec, symmetricEigen, tanh } from "../core";
import { at, put, row } from "../memory";
import { addTwist } from "./matrix";
import { Frame, Status, Surface } from "./surface";

/** Below this, series replace quotients that would cancel. */
const SMALL = 0.01;
/** Closer than this, a derivative is more accurate than a divided difference. */
const CLOSE = 1e-5;

function softened(t: f64): f64 {
  return abs(t) < 1e-8 ? 1 : t / tanh(t);
}

function softenedSlope(t: f64): f64 {
  if (abs(t) < SMALL) return t * (2.0 / 3 - t * t * (4.0 / 45 - (t * t * 4) / 315));
  const coth = 1 / tanh(t);
  return coth - t * (coth * coth - 1);
}

export function prepareSoftAbs(surface: Surface, frame: Frame): Status {
  const dim = surface.dim, sharpness = surface.strength;
  const raw = surface.vector(0), values = frame.values;
  surface.matrixAt(frame.factor, frame.point.x);
  if (!symmetricEigen(raw, frame.factor, frame.factor, dim, surface.pivots)) return Status.NotFinite;
  frame.logDet = 0;
  for (let a = 0; a < dim; a++) {
    const t = sharpness * at(raw, a);
    const value = softened(t) / sharpness;
    put(values, a, value);
    put(frame.matrix, a * (dim + 1), value);
    frame.logDet += log(value);
    for (let b = 0; b <= a; b++) {
      const gap = at(raw, a) - at(raw, b);
      const apart = sharpness * gap > CLOSE * max(1, abs(t));
      const ratio = apart ? (value - at(values, b)) / gap : softenedSlope(t - 0.5 * sharpness * gap);
      put(frame.companion, a * dim + b, ratio);
      put(frame.companion, b * dim + a, ratio);
    }
  }
  return isFinite(frame.logDet) ? Status.Usable : Status.NotFinite;
}

/** out = G·v, or with G's root, or with the inverse of either. */
export function softAbsPower(surface: Surface, frame: Frame, out: usize, v: usize, root: bool, inverse: bool): void {
  const dim = surface.dim, turned = surface.vector(0);
  matVec(turned, frame.factor, v, dim, dim, dim);
  for (let a = 0; a < dim; a++) {
    const value = root ? sqrt(at(frame.values, a)) : at(frame.values, a);
    put(turned, a, inverse ? at(turned, a) / value : at(turned, a) * value);
  }
  matTVec(out, frame.factor, turned, dim, dim, dim);
}

/** out = ∇⟨Qᵀ·half, A⟩. */
function pullBack(surface: Surface, frame: Frame, out: usize, half: usize): void {
  const dim = surface.dim, weights = surface.square(0);
  matMul(weights, frame.factor, half, dim, dim, dim, true, false);
  surface.run(surface.pullRoutine, out, frame.point.x, weights);
}

export function softAbsSlope(surface: Surface, frame: Frame): void {
  const dim = surface.dim, half = surface.square(1);
  for (let a = 0; a < dim; a++) {
    const weight = at(frame.companion, a * (dim + 1)) / at(frame.values, a);
    vectorScale(row(half, dim, a), weight, row(frame.factor, dim, a), dim);
  }
  pullBack(surface, frame, frame.slope, half);
}

/** Row a of the second square becomes Σ_b R_ab·(Q·v)_b·q_b. Gives Q·v. */
function spread(surface: Surface, frame: Frame, v: usize): usize {
  const dim = surface.dim, turned = surface.vector(0), weights = surface.square(0);
  matVec(turned, frame.factor, v, dim, dim, dim);
  for (let a = 0; a < dim; a++) vectorMultiply(row(weights, dim, a), row(frame.companion, dim, a), turned, dim);
  matMul(surface.square(1), weights, frame.factor, dim, dim, dim, false, false);
  return turned;
}

export function softAbsFormGradient(surface: Surface, frame: Frame, out: usize, v: usize): void {
  const dim = surface.dim, half = surface.square(1);
  const turned = spread(surface, frame, v);
  for (let a = 0; a < dim; a++) vectorScale(row(half, dim, a), at(turned, a), row(half, dim, a), dim);
  pullBack(surface, frame, out, half);
}

/** As `matrixBend`. */
export function softAbsBend(surface: Surface, frame: Frame, out: usize): void {
  const dim = surface.dim, q = frame.factor;
  const third = surface.vector(0), turned = surface.vector(1), sum = surface.vector(2);
  vectorFill(sum, 0, dim);
  for (let a = 0; a < dim; a++) {
    surface.runOnTwo(surface.pairRoutine, third, frame.point.x, row(q, dim, a), row(q, dim, a));
    matVec(turned, q, third, dim, dim, dim);
    vectorMultiply(turned, turned, row(frame.companion, dim, a), dim);
    vectorAxpy(sum, 1 / at(frame.values, a), turned, sum, dim);
  }
  matTVec(out, q, sum, dim, dim, dim);
}

/** In the eigenbasis. */
export function softAbsConnection(surface: Surface, frame: Frame, v: usize): void {
  const dim = surface.dim, x = frame.point.x, q = frame.factor, w = frame.connection;
  const first = surface.square(0), second = surface.square(1);
  surface.run(surface.pushRoutine, w, x, v);
  matMul(first, q, w, dim, dim, dim, false, false);
  matMul(w, first, q, dim, dim, dim, false, true);
  vectorMultiply(w, w, frame.companion, dim * dim);
  spread(surface, frame, v);
  for (let a = 0; a < dim; a++) surface.runOnTwo(surface.pairRoutine, row(first, dim, a), x, row(q, dim, a), row(second, dim, a));
  matMul(second, first, q, dim, dim, dim, false, true);
  addTwist(w, second, dim);
}
