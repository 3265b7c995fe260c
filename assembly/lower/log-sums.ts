// The sum of the logarithms of 1 to 512 numbers, for the price of one logarithm of their product.
// Whenever the product cannot be trusted, each logarithm is taken on its own.
import { addLanes, bytes } from "../linalg/vector";
import { log1pPair, log1pScalar, logPair, logScalar } from "../math/index";

const SMALLEST_NORMAL_BITS: i64 = 0x0010000000000000;
const ONE_BITS: i64 = 0x3ff0000000000000;

function sumOfEach(x: usize, n: i32, plusOne: bool): f64 {
  let sum = f64x2.splat(0);
  for (; n >= 2; n -= 2, x += 16) sum = f64x2.add(sum, plusOne ? log1pPair(v128.load(x)) : logPair(v128.load(x)));
  if (n == 0) return addLanes(sum);
  return addLanes(sum) + (plusOne ? log1pScalar(load<f64>(x)) : logScalar(load<f64>(x)));
}

/** The pair at `at`, with `neutral` in place of whatever lies at or past `end`. */
@inline
function pairBefore(at: usize, end: usize, neutral: f64): v128 {
  return at + 8 < end ? v128.load(at) : v128.load64_lane(at, f64x2.splat(neutral), 0);
}

/** Exponents are added as integers and only fractions in [1, 2) are multiplied, so nothing overflows or underflows. */
export function logSum(x: usize, n: i32): f64 {
  const smallest = i64x2.splat(SMALLEST_NORMAL_BITS);
  const fraction = i64x2.splat(SMALLEST_NORMAL_BITS - 1);
  const one = i64x2.splat(ONE_BITS);
  const end = x + bytes(n);
  let p0 = one, p1 = one, exponents = i64x2.splat(0), abnormal = exponents;
  let at = x, pairs = 0;
  for (; at + 32 <= end; at += 32, pairs += 2) {
    const a = v128.load(at), b = v128.load(at, 16);
    // One of these two has its sign bit set unless the number is positive, normal and finite.
    abnormal = v128.or(abnormal, v128.or(i64x2.sub(a, smallest), i64x2.add(a, smallest)));
    abnormal = v128.or(abnormal, v128.or(i64x2.sub(b, smallest), i64x2.add(b, smallest)));
    exponents = i64x2.add(exponents, i64x2.add(i64x2.shr_u(a, 52), i64x2.shr_u(b, 52)));
    p0 = f64x2.mul(p0, v128.or(v128.and(a, fraction), one));
    p1 = f64x2.mul(p1, v128.or(v128.and(b, fraction), one));
  }
  for (; at < end; at += 16, pairs++) {
    const a = pairBefore(at, end, 1);
    abnormal = v128.or(abnormal, v128.or(i64x2.sub(a, smallest), i64x2.add(a, smallest)));
    exponents = i64x2.add(exponents, i64x2.shr_u(a, 52));
    p0 = f64x2.mul(p0, v128.or(v128.and(a, fraction), one));
  }
  if (i64x2.bitmask(abnormal) != 0) return sumOfEach(x, n, false);
  p0 = f64x2.mul(p0, p1);
  const bits = reinterpret<i64>(f64x2.extract_lane(p0, 0) * f64x2.extract_lane(p0, 1));
  const exponent = i64x2.extract_lane(exponents, 0) + i64x2.extract_lane(exponents, 1) + (bits >> 52) - 1023 * (2 * pairs + 1);
  const rest = reinterpret<f64>((bits & (SMALLEST_NORMAL_BITS - 1)) | ONE_BITS);
  return <f64>exponent * Math.LN2 + logScalar(rest);
}

/** (1 + a)(1 + b) − 1, which keeps the relative accuracy of small numbers of one sign. */
@inline
function compound(a: v128, b: v128): v128 {
  return f64x2.add(f64x2.add(a, b), f64x2.mul(a, b));
}

export function log1pSum(x: usize, n: i32): f64 {
  const end = x + bytes(n);
  let q0 = f64x2.splat(0), q1 = q0, signs = q0;
  let at = x;
  for (; at + 64 <= end; at += 64) {
    const a = v128.load(at), b = v128.load(at, 16), c = v128.load(at, 32), d = v128.load(at, 48);
    signs = v128.or(signs, v128.or(v128.or(a, b), v128.or(c, d)));
    q0 = compound(q0, compound(a, b));
    q1 = compound(q1, compound(c, d));
  }
  for (; at < end; at += 16) {
    const a = pairBefore(at, end, 0);
    signs = v128.or(signs, a);
    q0 = compound(q0, a);
  }
  if (i64x2.bitmask(signs) == 0) {
    const sum = addLanes(log1pPair(compound(q0, q1)));
    if (isFinite(sum)) return sum;
  }
  return sumOfEach(x, n, true);
}
