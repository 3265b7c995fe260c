import { Digamma } from "./gamma";
import { applyToScalar } from "./pair";
import { BERNOULLI } from "./tables/gamma";

/** The largest n for which n! is finite. */
const HIGHEST_ORDER = 170;

/** (n − 1)! / xⁿ, one factor at a time, because xⁿ alone may leave the range of doubles. */
@inline
function factorialOverPower(n: i32, x: f64): f64 {
  const inverse = 1 / x;
  let product = inverse;
  for (let k = 1; k < n; k++) product *= k * inverse;
  return product;
}

/** n!·Σ (x + k)^−(n+1) over k ≥ 0, for x > 0: the first terms directly and the rest by Euler–Maclaurin. */
function poleSum(n: i32, x: f64): f64 {
  const steps = <i32>max(0, ceil(9 + n - x));
  const far = x + steps;
  const inverseSquare = 1 / (far * far);
  let weight = 0.5 * n * (n + 1) * inverseSquare;
  let series = 0.0;
  for (let k = 1; k <= 10; k++) {
    series += weight * load<f64>(BERNOULLI + (<usize>(k - 1) << 3));
    weight *= (<f64>((n + 2 * k) * (n + 2 * k + 1)) / ((2 * k + 1) * (2 * k + 2))) * inverseSquare;
  }
  let sum = factorialOverPower(n, far) * (1 + ((0.5 * n) / far + series));
  for (let k = steps - 1; k >= 0; k--) sum += factorialOverPower(n + 1, x + k);
  return sum;
}

/** The (n + 1)-th derivative of lgamma, for n from 0 to 170. NaN at a pole where the two sides disagree in sign. */
export function polygammaScalar(n: i32, x: f64): f64 {
  if (n == 0) return applyToScalar<Digamma>(x);
  if (n < 0 || n > HIGHEST_ORDER || x != x || x == -Infinity) return NaN;
  const odd = (n & 1) == 1;
  if (x > 0) return odd ? poleSum(n, x) : -poleSum(n, x);
  if (x == floor(x)) return odd ? Infinity : x == 0 ? -1 / x : NaN;
  // The poles to the left of x, and those to its right as far as 0.
  const left = poleSum(n, x - floor(x));
  const right = poleSum(n, ceil(x) - x);
  return (odd ? right + left : right - left) - poleSum(n, 1 - x);
}
