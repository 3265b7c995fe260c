// A metric that is given entry by entry.
import { bytes, entry, vectorAxpy, vectorCopy, vectorFill, vectorScale, vectorSum } from "../../linalg/vector";
import { cholesky, logDiagonalSum, matMulAdd, solveLower } from "../core";
import { at, fillIdentity, put, row } from "../memory";
import { Form, Frame, Status, Surface } from "./surface";

const BLOCK = 16;

/** Factorises the frame's matrix, and sets its log determinant. */
export function factorise(frame: Frame, dim: i32): Status {
  if (!cholesky(frame.factor, frame.matrix, dim)) {
    return isFinite(vectorSum(frame.matrix, dim * dim)) ? Status.Indefinite : Status.NotFinite;
  }
  frame.logDet = 2 * logDiagonalSum(frame.factor, dim);
  return Status.Usable;
}

/** out = l⁻¹ for a lower triangle, by blocks of rows, skipping the zeros. */
function invertLower(out: usize, l: usize, n: i32): void {
  fillIdentity(out, n, 1);
  for (let top = 0; top < n; top += BLOCK) {
    const height = min(BLOCK, n - top);
    for (let left = 0; left < top; left += BLOCK) {
      const a = entry(l, n, top, left), b = entry(out, n, left, left);
      matMulAdd(entry(out, n, top, left), n, -1, a, n, false, b, n, false, height, top - left, BLOCK);
    }
    for (let i = top; i < top + height; i++) {
      const line = row(out, n, i);
      for (let j = top; j < i; j++) vectorAxpy(line, -at(l, i * n + j), row(out, n, j), line, j + 1);
      vectorScale(line, 1 / at(l, i * n + i), line, i + 1);
    }
  }
}

/** out = (l·lᵀ)⁻¹, at twice the cost of the factorisation. Leaves l⁻¹ in `scratch`. */
export function invertFactored(out: usize, l: usize, n: i32, scratch: usize): void {
  invertLower(scratch, l, n);
  vectorFill(out, 0, n * n);
  for (let top = 0; top < n; top += BLOCK) {
    const height = min(BLOCK, n - top);
    const below = row(scratch, n, top);
    matMulAdd(row(out, n, top), n, 1, below + bytes(top), n, true, below, n, false, height, n - top, top + height);
    for (let j = 0; j < top; j++) {
      for (let i = top; i < top + height; i++) put(out, j * n + i, at(out, i * n + j));
    }
  }
}

export function matrixRaise(frame: Frame, dim: i32, out: usize, p: usize): void {
  vectorCopy(out, p, dim);
  solveLower(out, frame.factor, dim, 1, false);
  solveLower(out, frame.factor, dim, 1, true);
}

export function matrixSlope(surface: Surface, frame: Frame): void {
  invertFactored(frame.companion, frame.factor, surface.dim, surface.square(0));
  surface.run(surface.pullRoutine, frame.slope, frame.point.x, frame.companion);
}

/** out = Σⱼ (∂ⱼG)·G⁻¹·eⱼ. The slope must be known. */
export function matrixBend(surface: Surface, frame: Frame, out: usize): void {
  const dim = surface.dim;
  if (surface.form == Form.Hessian) {
    vectorCopy(out, frame.slope, dim);
    return;
  }
  const axis = surface.vector(0), term = surface.vector(1);
  vectorFill(out, 0, dim);
  vectorFill(axis, 0, dim);
  for (let j = 0; j < dim; j++) {
    put(axis, j, 1);
    surface.runOnTwo(surface.bendRoutine, term, frame.point.x, axis, row(frame.companion, dim, j));
    put(axis, j, 0);
    vectorAxpy(out, 1, term, out, dim);
  }
}

/** w ← ½·(w + j − jᵀ), which turns the derivative along v and the Jacobian of G·v into the connection. */
export function addTwist(w: usize, j: usize, dim: i32): void {
  for (let a = 0; a < dim; a++) {
    for (let b = 0; b < dim; b++) put(w, a * dim + b, 0.5 * (at(w, a * dim + b) + at(j, a * dim + b) - at(j, b * dim + a)));
  }
}

export function matrixConnection(surface: Surface, frame: Frame, v: usize): void {
  const dim = surface.dim, x = frame.point.x, w = frame.connection;
  surface.run(surface.pushRoutine, w, x, v);
  if (surface.form == Form.Hessian) {
    vectorScale(w, 0.5, w, dim * dim);
    return;
  }
  const axis = surface.vector(0), jacobian = surface.square(0);
  vectorFill(axis, 0, dim);
  for (let l = 0; l < dim; l++) {
    put(axis, l, 1);
    surface.runOnTwo(surface.pairRoutine, row(jacobian, dim, l), x, axis, v);
    put(axis, l, 0);
  }
  addTwist(w, jacobian, dim);
}
