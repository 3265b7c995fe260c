// The mean m and covariance P of a Gaussian approximation to the Langevin diffusion (Särkkä, Merkatas and Karvonen,
// 2021). P, the drift f and its Jacobian F are in the base's whitened coordinates, where the noise is standard.
import { vectorAxpy, vectorCopy, vectorDot, vectorFill, vectorScale } from "../../linalg/vector";
import { MetricKind } from "../../sampling/dynamics/metric";
import {
  cholesky, colour, colourTransposed, evaluateGradient, expm1, matMul, matMulAdd, matTranspose, matTVec, matVec, solveLower,
  symmetricEigen,
} from "../core";
import { at, fillIdentity, put, row } from "../memory";
import { factorise } from "./matrix";
import { Frame, Status, Surface } from "./surface";

/** With ‖time·F‖ at most ¼, this many terms leave an error of 10⁻¹⁵. */
const TERMS = 12;

export function setMoments(surface: Surface, steps: i32, sigmaPoints: bool, eulerMean: bool): void {
  surface.steps = steps;
  surface.sigmaPoints = sigmaPoints;
  surface.eulerMean = eulerMean;
}

/** f = ½·Lᵀ·gradient at the probe. */
function driftAtProbe(surface: Surface, f: usize): bool {
  evaluateGradient(surface.target, surface.probe);
  colourTransposed(surface.base, f, surface.probe.x + surface.size);
  vectorScale(f, 0.5, f, surface.dim);
  return surface.probe.logDensity > -Infinity;
}

/** a ← (a·L)ᵀ. */
function colourRows(surface: Surface, a: usize, scratch: usize): void {
  const dim = surface.dim, line = surface.vector(2), coloured = surface.vector(3);
  for (let i = 0; i < dim; i++) {
    vectorCopy(line, row(a, dim, i), dim);
    colourTransposed(surface.base, coloured, line);
    vectorCopy(row(scratch, dim, i), coloured, dim);
  }
  matTranspose(a, scratch, dim, dim);
}

/** (eᶻ − 1)/z. */
@inline
function growth(z: f64, grown: f64): f64 {
  return z == 0 ? 1 : grown / z;
}

/** One sub-step by the value and Jacobian at the mean. F is symmetric, so its eigenvectors solve the equations. */
function taylorStep(surface: Surface, mean: usize, covariance: usize, f: usize): bool {
  const dim = surface.dim, time = surface.time, base = surface.base;
  const q = surface.square(0), half = surface.square(1), rates = surface.vector(1);
  vectorCopy(surface.probe.x, mean, dim);
  if (!driftAtProbe(surface, f)) return false;
  surface.matrixAt(q, mean);
  if (base.kind == MetricKind.Diagonal) {
    for (let i = 0; i < dim; i++) {
      for (let j = 0; j <= i; j++) put(q, i * dim + j, at(q, i * dim + j) * at(base.scales, i) * at(base.scales, j));
    }
  } else {
    colourRows(surface, q, half);
    colourRows(surface, q, half);
  }
  if (!symmetricEigen(rates, q, q, dim, surface.pivots)) return false;
  const turned = surface.vector(2), factors = surface.vector(3);
  matVec(turned, q, f, dim, dim, dim);
  matMul(half, q, covariance, dim, dim, dim, false, false);
  matMul(covariance, half, q, dim, dim, dim, false, true);
  for (let a = 0; a < dim; a++) {
    const z = -0.5 * time * at(rates, a), grown = expm1(z);
    put(factors, a, 1 + grown);
    put(rates, a, time * growth(z, grown) * (1 + 0.5 * grown));
    put(turned, a, at(turned, a) * time * (surface.eulerMean ? 1 : growth(z, grown)));
  }
  for (let a = 0; a < dim; a++) {
    const line = row(covariance, dim, a);
    for (let b = 0; b < dim; b++) put(line, b, at(line, b) * at(factors, a) * at(factors, b));
    put(line, a, at(line, a) + at(rates, a));
  }
  matMul(half, covariance, q, dim, dim, dim, false, false);
  matMul(covariance, q, half, dim, dim, dim, true, false);
  matTVec(f, q, turned, dim, dim, dim);
  return true;
}

/** Sets f, and F in the first square, from the gradients at the 2·dim points of the cubature rule. */
function cubature(surface: Surface, mean: usize, covariance: usize, f: usize): bool {
  const dim = surface.dim, factor = surface.square(1), slopes = surface.square(2);
  const column = surface.vector(1), offset = surface.vector(2), value = surface.vector(3);
  if (!cholesky(factor, covariance, dim)) return false;
  const reach = sqrt(<f64>dim);
  vectorFill(f, 0, dim);
  vectorFill(slopes, 0, dim * dim);
  for (let j = 0; j < dim; j++) {
    for (let i = 0; i < dim; i++) put(column, i, at(factor, i * dim + j));
    colour(surface.base, offset, column);
    for (let sign: f64 = -1; sign <= 1; sign += 2) {
      vectorAxpy(surface.probe.x, sign * reach, offset, mean, dim);
      if (!driftAtProbe(surface, value)) return false;
      vectorAxpy(f, 0.5 / <f64>dim, value, f, dim);
      vectorAxpy(row(slopes, dim, j), (0.5 * sign) / reach, value, row(slopes, dim, j), dim);
    }
  }
  solveLower(slopes, factor, dim, dim, true);
  matTranspose(surface.square(0), slopes, dim, dim);
  return true;
}

/** out = a·p·aᵀ + q, where `out` may be p or q. */
function propagate(surface: Surface, out: usize, a: usize, p: usize, q: usize): void {
  const dim = surface.dim, half = surface.square(3);
  matMul(half, a, p, dim, dim, dim, false, false);
  if (out != q) vectorCopy(out, q, dim * dim);
  matMulAdd(out, dim, 1, half, dim, false, a, dim, true, dim, dim, dim);
}

/** One sub-step for any F: series over a short time, which is then doubled. */
function sigmaStep(surface: Surface, mean: usize, covariance: usize, f: usize): bool {
  if (!cubature(surface, mean, covariance, f)) return false;
  const dim = surface.dim, entries = dim * dim;
  const jacobian = surface.square(0), flow = surface.square(1), noise = surface.square(2), product = surface.square(3);
  const shift = surface.vector(1), term = surface.vector(2);
  const norm = sqrt(vectorDot(jacobian, jacobian, entries));
  if (!(norm < Infinity)) return false;
  let time = surface.time, doublings = 0;
  for (; time * norm > 0.25; time *= 0.5) doublings++;
  fillIdentity(flow, dim, 1);
  fillIdentity(noise, dim, time);
  vectorScale(shift, time, f, dim);
  for (let k: f64 = TERMS; k >= 1; k--) {
    matMul(product, jacobian, flow, dim, dim, dim, false, false);
    fillIdentity(flow, dim, 1);
    vectorAxpy(flow, time / k, product, flow, entries);
    matMul(product, jacobian, noise, dim, dim, dim, false, false);
    matTranspose(noise, product, dim, dim);
    vectorAxpy(product, 1, noise, product, entries);
    fillIdentity(noise, dim, time);
    vectorAxpy(noise, time / (k + 1), product, noise, entries);
    matVec(term, jacobian, shift, dim, dim, dim);
    vectorAxpy(shift, 1 / (k + 1), term, f, dim);
    vectorScale(shift, time, shift, dim);
  }
  for (; doublings > 0; doublings--) {
    matVec(term, flow, shift, dim, dim, dim);
    vectorAxpy(shift, 1, term, shift, dim);
    propagate(surface, noise, flow, noise, noise);
    matMul(product, flow, flow, dim, dim, dim, false, false);
    vectorCopy(flow, product, entries);
  }
  propagate(surface, covariance, flow, covariance, noise);
  if (surface.eulerMean) vectorScale(f, surface.time, f, dim);
  else vectorCopy(f, shift, dim);
  return true;
}

/** Leaves the mean in the frame's `drift`. */
export function prepareMoments(surface: Surface, frame: Frame): Status {
  const dim = surface.dim, mean = frame.drift, covariance = frame.matrix;
  const shift = surface.vector(0), coloured = surface.vector(1);
  vectorCopy(mean, frame.point.x, dim);
  fillIdentity(covariance, dim, surface.strength);
  for (let k = 0; k < surface.steps; k++) {
    const done = surface.sigmaPoints ? sigmaStep(surface, mean, covariance, shift) : taylorStep(surface, mean, covariance, shift);
    if (done) {
      colour(surface.base, coloured, shift);
      vectorAxpy(mean, 1, coloured, mean, dim);
    } else {
      // Past a wall there is no drift. Refusing instead would cut off every point from which the mean gets there.
      for (let i = 0; i < dim; i++) put(covariance, i * (dim + 1), at(covariance, i * (dim + 1)) + surface.time);
    }
  }
  if (factorise(frame, dim) != Status.Usable || !isFinite(vectorDot(mean, mean, dim))) {
    // After an overflow it is a random walk, for the same reason.
    vectorCopy(mean, frame.point.x, dim);
    fillIdentity(covariance, dim, surface.time);
    if (factorise(frame, dim) != Status.Usable) return Status.NotFinite;
  }
  frame.logDet = -frame.logDet;
  return Status.Usable;
}
