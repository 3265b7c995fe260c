// lgamma and digamma: tables on [½, 256) with the zeros factored out, one step of the recurrence below that,
// Stirling's series above it, and reflection for negative arguments.
import { Log } from "./log";
import {
  add, addProduct, applyToPair, applyToScalar, both, div, first, HALF, INFINITE, linear, mul, ONE, pairOf, second, sub,
  TWO, where, within,
} from "./pair";
import { piecewise } from "./piecewise";
import { DIGAMMA_PIECES, DIGAMMA_ROOT, LGAMMA_PIECES } from "./tables/gamma";
import { Cos, Sin } from "./trig";

const TABLE_END = memory.data<f64>([256]);
const LEAST_POSITIVE = memory.data<u64>([1]);
/** (log 2π − 1) / 2, then the coefficients of 1/x and 1/x³. */
const LGAMMA_STIRLING = memory.data<f64>([0.4189385332046727, 1.0 / 12, -1.0 / 360]);
const DIGAMMA_STIRLING = memory.data<f64>([1.0 / 12, -1.0 / 120]);

@inline
function inTable(x: v128): v128 {
  return within(x, both(HALF), both(TABLE_END));
}

@inline
function isPositiveFinite(x: v128): v128 {
  return within(x, both(LEAST_POSITIVE), both(INFINITE));
}

/** x + 1 in small lanes, and something harmless in lanes beyond the table. */
@inline
function intoTable(x: v128, small: v128): v128 {
  return where(f64x2.lt(x, both(TABLE_END)), add(x, v128.and(small, both(ONE))), both(ONE));
}

function lgammaOfPositive(x: v128): v128 {
  const small = f64x2.lt(x, both(HALF));
  const log = applyToPair<Log>(x);
  const zeros = mul(sub(x, both(ONE)), sub(x, v128.andnot(both(TWO), small)));
  const tabled = sub(mul(zeros, piecewise(LGAMMA_PIECES, -1, intoTable(x, small))), v128.and(small, log));
  const inverse = div(both(ONE), x);
  const correction = addProduct(both(LGAMMA_STIRLING), inverse, linear(LGAMMA_STIRLING, 1, mul(inverse, inverse)));
  const stirling = addProduct(correction, sub(x, both(HALF)), sub(log, both(ONE)));
  return where(f64x2.lt(x, both(TABLE_END)), tabled, stirling);
}

function lgammaOfAny(x: f64): f64 {
  if (x > 0 && x < Infinity) return first(lgammaOfPositive(f64x2.splat(x)));
  if (x == floor(x)) return Infinity;
  if (x != x) return x;
  if (x > -0.5) return first(lgammaOfPositive(f64x2.splat(1 + x))) - applyToScalar<Log>(-x);
  const sine = applyToScalar<Sin>(Math.PI * (x - nearest(x)));
  return -applyToScalar<Log>(abs((x * sine) / Math.PI)) - first(lgammaOfPositive(f64x2.splat(-x)));
}

@inline
function digammaInTable(x: v128): v128 {
  return mul(sub(sub(x, both(DIGAMMA_ROOT)), both(DIGAMMA_ROOT, 1)), piecewise(DIGAMMA_PIECES, -1, x));
}

function digammaOfPositive(x: v128): v128 {
  const small = f64x2.lt(x, both(HALF));
  const inverse = div(both(ONE), x);
  const tabled = sub(digammaInTable(intoTable(x, small)), v128.and(small, inverse));
  const large = f64x2.ge(x, both(TABLE_END));
  if (!v128.any_true(large)) return tabled;
  const series = addProduct(both(HALF), inverse, linear(DIGAMMA_STIRLING, 0, mul(inverse, inverse)));
  return where(large, sub(applyToPair<Log>(x), mul(inverse, series)), tabled);
}

function digammaOfAny(x: f64): f64 {
  if (x > 0) return x == Infinity ? x : first(digammaOfPositive(f64x2.splat(x)));
  if (x == 0) return -1 / x;
  if (x != x || x == floor(x)) return NaN;
  const angle = Math.PI * (x - nearest(x));
  const mirrored = first(digammaOfPositive(f64x2.splat(1 - x)));
  return mirrored - (Math.PI * applyToScalar<Cos>(angle)) / applyToScalar<Sin>(angle);
}

/** log |Γ(x)|, which is +∞ at the poles. */
@unmanaged
export class Lgamma {
  @inline covers(x: v128): v128 {
    return inTable(x);
  }
  @inline fast(x: v128): v128 {
    return mul(mul(sub(x, both(ONE)), sub(x, both(TWO))), piecewise(LGAMMA_PIECES, -1, x));
  }
  anywhere(x: v128): v128 {
    if (i64x2.all_true(isPositiveFinite(x))) return lgammaOfPositive(x);
    return pairOf(lgammaOfAny(first(x)), lgammaOfAny(second(x)));
  }
}

/** ∓∞ at ±0, and NaN at the other poles. */
@unmanaged
export class Digamma {
  @inline covers(x: v128): v128 {
    return inTable(x);
  }
  @inline fast(x: v128): v128 {
    return digammaInTable(x);
  }
  anywhere(x: v128): v128 {
    if (i64x2.all_true(isPositiveFinite(x))) return digammaOfPositive(x);
    return pairOf(digammaOfAny(first(x)), digammaOfAny(second(x)));
  }
}
