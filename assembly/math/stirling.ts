// The parts of lgamma that the incomplete gamma and beta functions need apart, so that large terms cancel on paper.
import { lgammaScalar } from "./elementwise";
import { fixed, keep, log, log1p, mark, overwrite, valueOf } from "./jet";
import { BERNOULLI } from "./tables/gamma";

/** From here up, Stirling's series is exact to rounding. */
export const STIRLING_FROM: f64 = 10;
export const HALF_LOG_TWO_PI: f64 = 0.9189385332046728;
const TERMS = 9;

/** The coefficient of x^(1 − 2k). */
@inline
function coefficient(k: i32): f64 {
  return load<f64>(BERNOULLI + (<usize>(k - 1) << 3)) / (2 * k * (2 * k - 1));
}

/** lgamma(x) − ((x − ½)·log x − x + ½·log 2π), for x ≥ STIRLING_FROM. */
export function stirlingRemainder<T>(x: T): T {
  const start = mark();
  const inverseSquare = fixed<T>(1) / x / x;
  const loop = mark();
  let sum = fixed<T>(0);
  for (let k = TERMS; k > 0; k--) sum = keep(loop, fixed<T>(coefficient(k)) + sum * inverseSquare);
  return keep(start, sum / x);
}

/** stirlingRemainder(x) − stirlingRemainder(x + step), with the factor `step` taken out so that it may be tiny. */
function remainderDrop<T>(x: T, step: T): T {
  const start = mark();
  const u = fixed<T>(1) / x;
  const v = fixed<T>(1) / (x + step);
  // Horner's rule for the remainder as a polynomial, at u, and for its divided difference between u and v.
  let atU = fixed<T>(0);
  const loop = mark();
  let slope = fixed<T>(0);
  for (let k = TERMS; k > 0; k--) {
    const even = fixed<T>(coefficient(k)) + atU * u;
    const next = even + (atU + slope * v) * v;
    atU = overwrite(atU, even * u);
    slope = keep(loop, next);
  }
  return keep(start, slope * u * v * step);
}

/** lgamma(x + step) − lgamma(x), for a step below STIRLING_FROM and however small. */
export function logRising<T>(x: T, step: T): T {
  const start = mark();
  // The product of (1 + step / (x + k)), less one.
  let excess = fixed<T>(0);
  let shift = 0.0;
  for (; valueOf(x) + shift < STIRLING_FROM; shift++) {
    excess = keep(start, excess + (fixed<T>(1) + excess) * (step / (x + fixed<T>(shift))));
  }
  const far = x + fixed<T>(shift);
  const leading = (far - fixed<T>(0.5)) * log1p(step / far) - step + step * log(far + step);
  return keep(start, leading - remainderDrop(far, step) - log1p(excess));
}

/** lgamma(x) for 0 < x < STIRLING_FROM + 1. */
export function logGammaOfSmall<T>(x: T): T {
  if (isFloat<T>()) return <T>lgammaScalar(valueOf(x));
  else return logRising(fixed<T>(1), x) - log(x);
}
