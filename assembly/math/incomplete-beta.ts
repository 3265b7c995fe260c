// log Iₓ(a, b), with its derivatives in a and b. Above the mean it is the complement of I₁₋ₓ(b, a).
// y = 1 − x travels beside x, because only the smaller of the two is exact.
import { log1pScalar, logScalar } from "./elementwise";
import { depthOf, fraction, probeFor, toleranceFor } from "./fraction";
import {
  beginJets, firstVariable, fixed, HIGHEST_ORDER, keep, log, log1p, logProbability, mark, overwrite,
  secondVariable, shiftedLog, valueOf,
} from "./jet";
import { HALF_LOG_TWO_PI, logGammaOfSmall, logRising, STIRLING_FROM, stirlingRemainder } from "./stirling";

/** xᵃyᵇ / (B(a, b)·Iₓ(a, b)), in the contracted form of DiDonato and Morris (1992), for a ≥ 1. */
@unmanaged
class BetaFraction {
  @inline numerator<T>(n: f64, a: T, b: T, x: f64): T {
    const scale = fixed<T>(x) / (a + fixed<T>(2 * n - 1));
    const raised = a + fixed<T>(n - 1);
    return raised * scale * (b - fixed<T>(n)) * ((raised + b) * scale) * fixed<T>(n);
  }
  @inline denominator<T>(n: f64, a: T, b: T, x: f64, y: f64): T {
    const gap = a * fixed<T>(y) - b * fixed<T>(x) + fixed<T>(1 + n * (1 + y));
    const last = ((a + fixed<T>(n)) / (a + fixed<T>(2 * n + 1))) * gap;
    return n == 0 ? last : last + fixed<T>(n) + (fixed<T>(n * x) * (b - fixed<T>(n))) / (a + fixed<T>(2 * n - 1));
  }
}

/** Whether b is so small that Iₓ(a, b) is roughly proportional to it. */
function isFactoredOut<T>(a: T, b: T): bool {
  return valueOf(b) < min(valueOf(a), 1);
}

function logOfFirst(x: f64, y: f64): f64 {
  return x < y ? logScalar(x) : log1pScalar(-y);
}

/** a·log(x / mean), where mean = a / (a + b) and gap = a − (a + b)·x. */
function weightedLogRatio<T>(a: T, b: T, logX: f64, gap: f64): T {
  const start = mark();
  const odds = b / a;
  const shortfall = gap / valueOf(a);
  const logRatio = shortfall < 0.5 ? log1pScalar(-shortfall) : logX + log1pScalar(valueOf(odds));
  return keep(start, a * shiftedLog(fixed<T>(1) + odds, logRatio));
}

/** log(xᵃyᵇ / B(a, b)), less log b if that `isFactoredOut`. */
function logKernel<T>(a: T, b: T, x: f64, y: f64): T {
  const logX = logOfFirst(x, y);
  const logY = logOfFirst(y, x);
  const smaller = valueOf(a) < valueOf(b) ? a : b;
  const larger = valueOf(a) < valueOf(b) ? b : a;
  if (valueOf(smaller) < STIRLING_FROM) {
    const logGamma = logGammaOfSmall(isFactoredOut(a, b) ? b + fixed<T>(1) : smaller);
    return logRising(larger, smaller) - logGamma + a * fixed<T>(logX) + b * fixed<T>(logY);
  }
  const gap = valueOf(a) * y - valueOf(b) * x;
  const powers = weightedLogRatio(a, b, logX, gap) + weightedLogRatio(b, a, logY, -gap);
  const remainders = stirlingRemainder(a + b) - stirlingRemainder(a) - stirlingRemainder(b);
  return powers + fixed<T>(0.5) * (log(smaller) - log1p(smaller / larger)) - fixed<T>(HALF_LOG_TWO_PI) + remainders;
}

/**
 * log Iₓ(a, b) for a < 1, less log b if that `isFactoredOut`. Each term is otherwise proportional to a, so the
 * complement stays accurate when it is tiny because a is.
 */
function logBySeries<T>(a: T, b: T, x: f64, y: f64): T {
  let term = fixed<T>(1);
  const loop = mark();
  let sum = fixed<T>(0);
  // A bound on the term that, unlike the term, does not vanish at whole b while its derivatives remain.
  for (let n = 1.0, bound = 1.0; bound > toleranceFor<T>(); n++) {
    term = overwrite(term, term * (fixed<T>(n) - b) * fixed<T>(x / n));
    sum = keep(loop, sum + term / (a + fixed<T>(n)));
    bound *= (max(abs(n - valueOf(b)), 1) * x) / n;
  }
  const rising = isFactoredOut(a, b) ? logRising(b + fixed<T>(1), a) - log(a + b) : logRising(b, a);
  return rising - logRising(fixed<T>(1), a) + a * fixed<T>(logOfFirst(x, y)) + log1p(a * sum);
}

function logByFraction<T>(a: T, b: T, x: f64, y: f64): T {
  const depth = depthOf<BetaFraction>(valueOf(a), probeFor<T>(valueOf(b)), x, y, toleranceFor<T>());
  const start = mark();
  const kernel = keep(start, logKernel(a, b, x, y));
  return kernel - log(fraction<BetaFraction, T>(depth, a, b, x, y));
}

/** For x below (a + 1) / (a + b + 2). */
function logNearTail<T>(complement: bool, a: T, b: T, x: f64, y: f64): T {
  const start = mark();
  const exponent = keep(start, valueOf(a) < 1 ? logBySeries(a, b, x, y) : logByFraction(a, b, x, y));
  return logProbability(complement, isFactoredOut(a, b) ? b : fixed<T>(1), exponent);
}

function logLower<T>(a: T, b: T, x: f64): T {
  const y = 1 - x;
  const below = x * (valueOf(b) + 1) < y * (valueOf(a) + 1);
  return below ? logNearTail(false, a, b, x, y) : logNearTail(true, b, a, y, x);
}

/**
 * The m-th derivative in a and n-th in b of log Iₓ(a, b), for m + n ≤ 4, finite a, b > 0 and x in [0, 1]; else NaN.
 * Derivatives are 0 at x = 0 and 1.
 */
export function logBetaLowerScalar(m: i32, n: i32, a: f64, b: f64, x: f64): f64 {
  if (m < 0 || n < 0 || m > HIGHEST_ORDER - n) return NaN;
  if (!(a > 0 && b > 0 && a + b < Infinity && x >= 0 && x <= 1)) return NaN;
  if (x == 0 || x == 1) return m + n == 0 && x == 0 ? -Infinity : 0;
  if (m + n == 0) return logLower<f64>(a, b, x);
  beginJets(m, n);
  return logLower(firstVariable(a), secondVariable(b), x).derivative();
}
