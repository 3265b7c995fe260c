// Continued fractions b₀ + a₁/(b₁ + a₂/(b₂ + …)). A class F without fields gives the terms, from two shapes and a
// point x with y = 1 − x, through `numerator<T>(n, a, b, x)` and `denominator<T>(n, a, b, x, y)`.
import { fixed, keep, mark } from "./jet";

/** The fractions used here need at most about 10·∛shape terms, so this serves shapes up to 10¹⁴ at their mean. */
const MOST_TERMS = 1000000;

/** How many terms bring the change below `tolerance`, by Steed's forward recurrence; 0 if too many. */
export function depthOf<F>(a: f64, b: f64, x: f64, y: f64, tolerance: f64): i32 {
  const terms = changetype<F>(0);
  let ratio = 1 / terms.denominator<f64>(1, a, b, x, y);
  let change = terms.numerator<f64>(1, a, b, x) * ratio;
  let sum = terms.denominator<f64>(0, a, b, x, y) + change;
  for (let n = 2; n < MOST_TERMS && change == change; n++) {
    const carried = terms.numerator<f64>(n, a, b, x) * ratio;
    ratio = 1 / (terms.denominator<f64>(n, a, b, x, y) + carried);
    change *= -carried * ratio;
    sum += change;
    if (abs(change) <= tolerance * abs(sum)) return n;
  }
  return 0;
}

/** Evaluated from the last term back, since the forward sum cancels badly in its derivatives. NaN for depth 0. */
export function fraction<F, T>(depth: i32, a: T, b: T, x: f64, y: f64): T {
  if (depth == 0) return fixed<T>(NaN);
  const terms = changetype<F>(0);
  const start = mark();
  let value = terms.denominator<T>(depth, a, b, x, y);
  for (let n = depth; n > 0; n--) {
    value = keep(start, terms.denominator<T>(n - 1, a, b, x, y) + terms.numerator<T>(n, a, b, x) / value);
  }
  return value;
}

/** Derivatives converge later than the value. */
@inline
export function toleranceFor<T>(): f64 {
  return isFloat<T>() ? 2e-17 : 1e-21;
}

/** The shape at which to find the depth. At a whole shape a fraction may end early, but its derivatives do not. */
@inline
export function probeFor<T>(shape: f64): f64 {
  return isFloat<T>() || shape > 1e15 ? shape : floor(shape) + 0.5;
}
