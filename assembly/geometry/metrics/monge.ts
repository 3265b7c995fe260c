// G = Σ⁻¹ + s·g·gᵀ, for the base Σ = L·Lᵀ and the gradient g (Hartmann, Girolami and Klami, 2022). No matrix is formed:
// u = Σ·g is in `values`, and A, minus the Hessian, is only ever multiplied by vectors. Σ's determinant is left out.
import { vectorAxpy, vectorDot, vectorFill, vectorScale } from "../../linalg/vector";
import { colour, colourTransposed, log, whiten, whitenTransposed } from "../core";
import { put } from "../memory";
import { Frame, Status, Surface } from "./surface";

@inline
function gradientOf(surface: Surface, frame: Frame): usize {
  return frame.point.x + surface.size;
}

function timesBase(surface: Surface, out: usize, p: usize): void {
  colourTransposed(surface.base, surface.vector(0), p);
  colour(surface.base, out, surface.vector(0));
}

/** A constant metric has strength 0, and needs no Hessian. */
export function timesHessian(surface: Surface, frame: Frame, out: usize, v: usize): void {
  if (surface.strength == 0) vectorFill(out, 0, surface.dim);
  else surface.run(surface.productRoutine, out, frame.point.x, v);
}

export function prepareMonge(surface: Surface, frame: Frame): Status {
  const g = gradientOf(surface, frame);
  timesBase(surface, frame.values, g);
  frame.stretch = 1 + surface.strength * vectorDot(g, frame.values, surface.dim);
  frame.logDet = log(frame.stretch);
  return isFinite(frame.logDet) ? Status.Usable : Status.NotFinite;
}

export function mongeLower(surface: Surface, frame: Frame, out: usize, v: usize): void {
  const g = gradientOf(surface, frame);
  whiten(surface.base, surface.vector(0), v);
  whitenTransposed(surface.base, out, surface.vector(0));
  vectorAxpy(out, surface.strength * vectorDot(g, v, surface.dim), g, out, surface.dim);
}

export function mongeRaise(surface: Surface, frame: Frame, out: usize, p: usize): void {
  const u = frame.values;
  timesBase(surface, out, p);
  vectorAxpy(out, (-surface.strength * vectorDot(u, p, surface.dim)) / frame.stretch, u, out, surface.dim);
}

/** G's root is L⁻ᵀ·(I + c·ĝ·ĝᵀ), with ĝ = Lᵀ·g. */
export function mongeRoot(surface: Surface, frame: Frame, out: usize, r: usize, inverse: bool): void {
  const dim = surface.dim, whitened = surface.vector(0), mixed = surface.vector(1);
  const root = sqrt(frame.stretch);
  const c = surface.strength / (1 + root);
  colourTransposed(surface.base, whitened, gradientOf(surface, frame));
  if (inverse) {
    colourTransposed(surface.base, out, r);
    vectorAxpy(out, (-c / root) * vectorDot(whitened, out, dim), whitened, out, dim);
  } else {
    vectorAxpy(mixed, c * vectorDot(whitened, r, dim), whitened, r, dim);
    whitenTransposed(surface.base, out, mixed);
  }
}

export function mongeSlope(surface: Surface, frame: Frame): void {
  timesHessian(surface, frame, frame.slope, frame.values);
  vectorScale(frame.slope, (-2 * surface.strength) / frame.stretch, frame.slope, surface.dim);
}

export function mongeFormGradient(surface: Surface, frame: Frame, out: usize, v: usize): void {
  timesHessian(surface, frame, out, v);
  vectorScale(out, -2 * surface.strength * vectorDot(gradientOf(surface, frame), v, surface.dim), out, surface.dim);
}

/** As `matrixBend`: −s·(A·G⁻¹·g + g·tr(A·G⁻¹)). The trace takes one product with A for each coordinate. */
export function mongeBend(surface: Surface, frame: Frame, out: usize): void {
  const dim = surface.dim, axis = surface.vector(0), column = surface.vector(1), product = surface.vector(2);
  let trace = 0.5 * vectorDot(frame.values, frame.slope, dim);
  vectorFill(axis, 0, dim);
  for (let j = 0; j < dim && surface.strength > 0; j++) {
    put(axis, j, 1);
    colour(surface.base, column, axis);
    put(axis, j, 0);
    timesHessian(surface, frame, product, column);
    trace += vectorDot(column, product, dim);
  }
  vectorScale(out, 0.5, frame.slope, dim);
  vectorAxpy(out, -surface.strength * trace, gradientOf(surface, frame), out, dim);
}

/** The Lagrangian kick, by Sherman and Morrison's formula. `pushed` is G·v + time·force. The slope must be known. */
export function mongeKick(surface: Surface, frame: Frame, v: usize, pushed: usize, time: f64): f64 {
  const dim = surface.dim, u = frame.values, a = surface.vector(1);
  timesHessian(surface, frame, a, v);
  vectorAxpy(a, -time, a, gradientOf(surface, frame), dim);
  const before = 1 + surface.strength * vectorDot(a, u, dim);
  timesBase(surface, v, pushed);
  vectorAxpy(v, (-surface.strength * vectorDot(a, v, dim)) / before, u, v, dim);
  const after = frame.stretch * (1 - 0.5 * time * vectorDot(frame.slope, v, dim));
  return log(abs(after / before));
}
