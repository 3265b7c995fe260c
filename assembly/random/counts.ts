// Poisson and binomial draws: inversion for a small mean, and otherwise transformed rejection (Hörmann, 1993: PTRS and
// BTRS), whose cost does not grow with the mean. The fitted constants are those of the two papers.
import { expScalar, lgammaScalar, log1pScalar, logScalar } from "../math/index";
import { drawUniform } from "./uniform";

const LEAST_MEAN_FOR_REJECTION: f64 = 10;
const LEAST_COUNT_FOR_STIRLING: f64 = 30;

/** In the saddle-point form (Loader, 2000), as k·log(rate) − log k! loses every digit when the rate is large. */
function logPoissonMass(k: f64, rate: f64): f64 {
  if (k < LEAST_COUNT_FOR_STIRLING) return k * logScalar(rate) - rate - lgammaScalar(k + 1);
  const s = 1 / (k * k);
  const stirlingError = (1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s / 1680))) / k;
  const excess = k - rate;
  return excess - k * log1pScalar(excess / rate) - stirlingError - 0.5 * logScalar(2 * Math.PI * k);
}

/** Inverts a law on 0, 1, … with mass(k) = mass(k − 1)·(scale/k − shift). */
function drawByInversion(stream: usize, massOfZero: f64, scale: f64, shift: f64, most: f64): f64 {
  let left = drawUniform(stream);
  let mass = massOfZero;
  let k: f64 = 0;
  // Rounding can leave the masses' sum just short of the uniform: stop where they no longer tell.
  while (left > mass && k < most && mass > 1e-17) {
    left -= mass;
    k += 1;
    mass *= scale / k - shift;
  }
  return k;
}

/** NaN unless the rate is finite and 0 or more. */
export function drawPoisson(stream: usize, rate: f64): f64 {
  if (!(rate >= 0 && rate < Infinity)) return NaN;
  if (rate < LEAST_MEAN_FOR_REJECTION) return drawByInversion(stream, expScalar(-rate), rate, 0, Infinity);
  const b = 0.931 + 2.53 * sqrt(rate);
  const a = -0.059 + 0.02483 * b;
  const squeeze = 0.9277 - 3.6224 / (b - 2);
  const whole = floor(rate);
  while (true) {
    const u = drawUniform(stream) - 0.5;
    const v = drawUniform(stream);
    const margin = 0.5 - abs(u);
    const k = whole + floor(((2 * a) / margin + b) * u + (rate - whole + 0.43));
    if (margin >= 0.07 && v <= squeeze) return k;
    if (k < 0 || (margin < 0.013 && v > margin)) continue;
    const hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b);
    if (logScalar(v * hat) <= logPoissonMass(k, rate)) return k;
  }
}

/** The binomial's log mass up to a constant: it is the law of one Poisson count given its sum with another. */
function logBinomialWeight(k: f64, n: f64, mean: f64): f64 {
  return logPoissonMass(k, mean) + logPoissonMass(n - k, n - mean);
}

function drawBinomialByRejection(stream: usize, n: f64, p: f64): f64 {
  const mean = n * p;
  const sd = sqrt(mean * (1 - p));
  const b = 1.15 + 2.53 * sd;
  const a = -0.0873 + 0.0248 * b + 0.01 * p;
  const squeeze = 0.92 - 4.2 / b;
  const whole = floor(mean);
  while (true) {
    const u = drawUniform(stream) - 0.5;
    const v = drawUniform(stream);
    const margin = 0.5 - abs(u);
    const k = whole + floor(((2 * a) / margin + b) * u + (mean - whole + 0.5));
    if (margin >= 0.07 && v <= squeeze) return k;
    if (k < 0 || k > n) continue;
    const hat = ((2.83 + 5.1 / b) * sd) / (a / (margin * margin) + b);
    const mode = floor(mean + p);
    if (logScalar(v * hat) <= logBinomialWeight(k, n, mean) - logBinomialWeight(mode, n, mean)) return k;
  }
}

/** NaN unless n is a whole number from 0 to 2⁵³ − 1 and p is from 0 to 1. */
export function drawBinomial(stream: usize, n: f64, p: f64): f64 {
  if (!(n >= 0 && n <= f64.MAX_SAFE_INTEGER && n == floor(n) && p >= 0 && p <= 1)) return NaN;
  if (p > 0.5) return n - drawBinomial(stream, n, 1 - p);
  if (n * p >= LEAST_MEAN_FOR_REJECTION) return drawBinomialByRejection(stream, n, p);
  const odds = p / (1 - p);
  return drawByInversion(stream, expScalar(n * log1pScalar(-p)), (n + 1) * odds, odds, n);
}
