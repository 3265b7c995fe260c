// The directions along which a diagonal metric is wrong. With draws and gradients scaled by the diagonal, and C and G
// their covariances, the Σ that solves Σ·G·Σ = C minimises the Fisher divergence from a standard normal (Seyboldt,
// Carlson and Carpenter, 2026). It is exact on a Gaussian however badly the chain has mixed. With no gradients, Σ is C.
import { cholesky } from "../../../linalg/cholesky";
import { symmetricEigen } from "../../../linalg/eigen";
import { matMul, matMulAdd, matTranspose } from "../../../linalg/matmul";
import { qrFactor } from "../../../linalg/qr";
import { solveLower } from "../../../linalg/triangular";
import { bytes, entry, vectorAxpy, vectorCopy, vectorDot, vectorFill, vectorScale } from "../../../linalg/vector";
import { logScalar } from "../../../math/index";
import { vectorBytes } from "../../point";
import { Fit } from "./fit";

const RIDGE: f64 = 1e-13;
const POWER_STEPS = 2;

/** Sets or adds to `count` of the fit's rows: those of the source, centred, and scaled as draws or as gradients. */
function scaleRows(fit: Fit, source: usize, first: i32, count: i32, asGradient: bool, add: bool): void {
  const size = vectorBytes(fit.dim);
  const mean = fit.scales + 5 * size, factors = mean + size;
  const from = <usize>first * size, to = from + <usize>count * size;
  vectorFill(mean, 0, fit.stride);
  for (let row = from; row < to; row += size) vectorAxpy(mean, 1, source + row, mean, fit.dim);
  vectorScale(mean, 1 / <f64>count, mean, fit.dim);
  for (let i: usize = 0; i < bytes(fit.dim); i += 8) {
    store<f64>(factors + i, asGradient ? load<f64>(fit.scales + i) : 1 / load<f64>(fit.scales + i));
  }
  for (let row = from; row < to; row += size) {
    const out = fit.rows + row, values = source + row;
    for (let i: usize = 0; i < size; i += 16) {
      const scaled = f64x2.mul(f64x2.sub(v128.load(values + i), v128.load(mean + i)), v128.load(factors + i));
      v128.store(out + i, add ? f64x2.add(v128.load(out + i), scaled) : scaled);
    }
  }
}

/**
 * The leading principal axes of draw + gradient, by subspace iteration. On a Gaussian that sum is 0 wherever the
 * diagonal is right, so it shows wide and stiff directions alike, even from far fewer draws than dimensions.
 */
function findBasis(fit: Fit): void {
  const dim = fit.dim, stride = fit.stride, n = fit.trained, m = fit.basisSize;
  const weights = fit.projectedDraws;
  scaleRows(fit, fit.draws, 0, n, false, false);
  if (fit.usesGradient) scaleRows(fit, fit.gradients, 0, n, true, true);
  vectorFill(weights, 0, n * m);
  for (let row = 1; row < n; row++) store<f64>(entry(weights, m, row, row % m), 1);
  for (let step = 0; step < POWER_STEPS; step++) {
    if (step > 0) {
      vectorFill(weights, 0, n * m);
      matMulAdd(weights, m, 1, fit.rows, stride, false, fit.basis, m, false, n, dim, m);
    }
    vectorFill(fit.basis, 0, dim * m);
    matMulAdd(fit.basis, m, 1, fit.rows, stride, true, weights, m, false, dim, n, m);
    qrFactor(fit.basis, fit.square(0), fit.basis, dim, m, fit.directions);
  }
}

/** Puts the window in the basis. Gives the held-out rows' mean square in each direction outside it. */
function project(fit: Fit, out: usize, source: usize, asGradient: bool): f64 {
  const dim = fit.dim, stride = fit.stride, n = fit.count, m = fit.basisSize;
  const held = n - fit.trained;
  scaleRows(fit, source, 0, fit.trained, asGradient, false);
  scaleRows(fit, source, fit.trained, held, asGradient, false);
  if (m == dim) {
    for (let row = 0; row < n; row++) vectorCopy(entry(out, m, row, 0), entry(fit.rows, stride, row, 0), m);
    return 1;
  }
  vectorFill(out, 0, n * m);
  matMulAdd(out, m, 1, fit.rows, stride, false, fit.basis, m, false, n, dim, m);
  const all = entry(fit.rows, stride, fit.trained, 0), inside = entry(out, m, fit.trained, 0);
  return (vectorDot(all, all, held * stride) - vectorDot(inside, inside, held * m)) / <f64>((held - 1) * (dim - m));
}

function scatter(out: usize, rows: usize, n: i32, m: i32): void {
  matMul(out, rows, rows, m, n, m, true, false);
  let trace: f64 = 0;
  for (let i = 0; i < m; i++) trace += load<f64>(entry(out, m, i, i));
  for (let i = 0; i < m; i++) store<f64>(entry(out, m, i, i), load<f64>(entry(out, m, i, i)) + RIDGE * trace);
}

/** Leaves Σ's eigenvectors as the rows of the first square. With G = R·Rᵀ, Σ = R⁻ᵀ·(Rᵀ·C·R)^½·R⁻¹. */
function solveInBasis(fit: Fit): bool {
  const m = fit.basisSize;
  const sigma = fit.square(0), root = fit.square(1), work = fit.square(2);
  scatter(sigma, fit.projectedDraws, fit.trained, m);
  if (fit.usesGradient) {
    scatter(root, fit.projectedGradients, fit.trained, m);
    if (!cholesky(root, root, m)) return false;
    matMul(work, sigma, root, m, m, m, false, false);
    matMul(sigma, root, work, m, m, m, true, false);
    if (!symmetricEigen(fit.logs, sigma, sigma, m, fit.spare)) return false;
    for (let j = 0; j < m; j++) {
      const row = entry(sigma, m, j, 0);
      vectorScale(row, sqrt(sqrt(abs(load<f64>(fit.logs + bytes(j))))), row, m);
    }
    matTranspose(work, sigma, m, m);
    solveLower(work, root, m, m, true);
    matMul(sigma, work, work, m, m, m, false, true);
  }
  return symmetricEigen(fit.logs, sigma, sigma, m, fit.spare);
}

/** Finds the directions from the window's first part, and puts the whole window in their basis. */
export function findDirections(fit: Fit): bool {
  if (fit.basisSize < fit.dim) findBasis(fit);
  const ofDraws = project(fit, fit.projectedDraws, fit.draws, false);
  const ofGradients = fit.usesGradient ? project(fit, fit.projectedGradients, fit.gradients, true) : 1 / ofDraws;
  const usable = ofDraws > 0 && ofGradients > 0 && ofDraws * ofGradients < Infinity;
  fit.restLog = usable ? 0.5 * (logScalar(ofDraws) - logScalar(ofGradients)) : 0;
  fit.restExcess = usable ? max(1, sqrt(ofDraws * ofGradients)) : 1;
  return solveInBasis(fit);
}

/** Writes the direction that is row `index` of the first square, in all the coordinates. */
export function writeDirection(fit: Fit, out: usize, index: i32): void {
  const m = fit.basisSize;
  const row = entry(fit.square(0), m, index, 0);
  if (m == fit.dim) vectorCopy(out, row, m);
  else matMul(out, fit.basis, row, fit.dim, m, 1, false, false);
}
