// log P(a, x) and log Q(a, x), with their derivatives in a. One tail is computed, and the other is its complement.
import { log1pScalar, logScalar } from "./elementwise";
import { depthOf, fraction, probeFor, toleranceFor } from "./fraction";
import {
  beginJets, firstVariable, fixed, HIGHEST_ORDER, keep, log, log1p, logProbability, mark, shiftedLog, valueOf,
} from "./jet";
import { HALF_LOG_TWO_PI, logGammaOfSmall, logRising, STIRLING_FROM, stirlingRemainder } from "./stirling";

/** xᵃe⁻ˣ / γ(a, x). Every term is positive for x ≤ a. */
@unmanaged
class LowerFraction {
  @inline numerator<T>(n: f64, a: T, b: T, x: f64): T {
    return fixed<T>(n * x);
  }
  @inline denominator<T>(n: f64, a: T, b: T, x: f64, y: f64): T {
    return a - fixed<T>(x) + fixed<T>(n);
  }
}

/** xᵃe⁻ˣ / Γ(a, x): Legendre's fraction, for x > a. */
@unmanaged
class UpperFraction {
  @inline numerator<T>(n: f64, a: T, b: T, x: f64): T {
    return fixed<T>(n) * (a - fixed<T>(n));
  }
  @inline denominator<T>(n: f64, a: T, b: T, x: f64, y: f64): T {
    return fixed<T>(x) - a + fixed<T>(2 * n + 1);
  }
}

/** log(xᵃe⁻ˣ / Γ(a + 1)). */
function logKernel<T>(a: T, x: f64): T {
  const shape = valueOf(a);
  if (shape < STIRLING_FROM) return a * fixed<T>(logScalar(x)) - fixed<T>(x) - logGammaOfSmall(a + fixed<T>(1));
  const ratio = x / shape;
  const logRatio = ratio > 0.5
    ? log1pScalar((x - shape) / shape)
    : ratio > 1e-300 ? logScalar(ratio) : logScalar(x) - logScalar(shape);
  const deviance = a * shiftedLog(a, -logRatio) + (fixed<T>(x) - a);
  return fixed<T>(-0.5) * log(a) - fixed<T>(HALF_LOG_TWO_PI) - stirlingRemainder(a) - deviance;
}

/** log P for a < 1 and small x. Each term is proportional to a, so Q stays accurate when it is tiny because a is. */
function logLowerBySeries<T>(a: T, x: f64): T {
  const start = mark();
  let sum = fixed<T>(0);
  for (let n = 1.0, power = -x; abs(power) > 1e-18; n++, power *= -x / n) {
    sum = keep(start, sum + fixed<T>(power) / (a + fixed<T>(n)));
  }
  return a * fixed<T>(logScalar(x)) - logRising(fixed<T>(1), a) + log1p(a * sum);
}

function logTail<T>(upper: bool, a: T, x: f64): T {
  const shape = valueOf(a);
  if (shape < 1 && x < 1.5) return logProbability(upper, fixed<T>(1), logLowerBySeries(a, x));
  const above = x > shape;
  const divisor = above
    ? fraction<UpperFraction, T>(depthOf<UpperFraction>(probeFor<T>(shape), 0, x, 0, toleranceFor<T>()), a, a, x, 0)
    : fraction<LowerFraction, T>(depthOf<LowerFraction>(shape, 0, x, 0, toleranceFor<T>()), a, a, x, 0);
  const start = mark();
  return logProbability(upper != above, a, keep(start, logKernel(a, x) - log(divisor)));
}

function logTailDerivative(upper: bool, n: i32, a: f64, x: f64): f64 {
  if (n < 0 || n > HIGHEST_ORDER || !(a > 0 && a < Infinity && x >= 0)) return NaN;
  if (x == 0 || x == Infinity) return n == 0 && upper == (x > 0) ? -Infinity : 0;
  if (n == 0) return logTail<f64>(upper, a, x);
  beginJets(n, 0);
  return logTail(upper, firstVariable(a), x).derivative();
}

/**
 * The n-th derivative in a of log P(a, x), for n ≤ 4, finite a > 0 and x ≥ 0; else NaN.
 * Derivatives are 0 at x = 0 and ∞.
 */
export function logGammaLowerScalar(n: i32, a: f64, x: f64): f64 {
  return logTailDerivative(false, n, a, x);
}

/** The same for log Q(a, x). */
export function logGammaUpperScalar(n: i32, a: f64, x: f64): f64 {
  return logTailDerivative(true, n, a, x);
}
