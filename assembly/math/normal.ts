// The standard normal distribution, from the scaled tail Φ(−t)·exp(t²/2), which is smooth and never underflows.
import { expAnywhere, expFast } from "./exp";
import { logAnywhere, logFast, logOfRounded } from "./log";
import {
  add, both, div, HALF, INFINITE, LEAST_NORMAL, linear, magnitude, mul, ONE, signOf, sub, where, within,
} from "./pair";
import { piecewiseFromZero } from "./piecewise";
import { QUANTILE_PIECES, TAIL_PIECES } from "./tables/normal";

/** Keeps t²/2 within the fast range of exp. */
const FAST_LIMIT = memory.data<f64>([35]);
const TABLE_LIMIT = memory.data<f64>([62]);
const MINUS_HALF = memory.data<f64>([-0.5]);
const UPPER_26_BITS = memory.data<u64>([0xfffffffff8000000]);
/** 1/√(2π) times 1 − 1/t² + 3/t⁴ − 15/t⁶. */
const FAR_TAIL = memory.data<f64>([0.3989422804014327, -0.3989422804014327, 1.1968268412042982, -5.984134206021491]);

@inline
function scaledTail(t: v128): v128 {
  return piecewiseFromZero(TAIL_PIECES, 0, both(ONE), t);
}

@inline
function exponentAt(t: v128): v128 {
  return mul(mul(t, both(MINUS_HALF)), t);
}

/** Φ(−t), from `decay` = exp(exponentAt(t)). The rounding of t², which exp would magnify, is found and undone. */
@inline
function tail(t: v128, scaled: v128, decay: v128): v128 {
  const high = v128.and(t, both(UPPER_26_BITS));
  const lost = add(sub(mul(high, high), mul(t, t)), mul(sub(t, high), add(t, high)));
  return mul(add(scaled, mul(scaled, mul(lost, both(MINUS_HALF)))), decay);
}

@inline
function isNegative(x: v128): v128 {
  return f64x2.lt(x, f64x2.splat(0));
}

@inline
function cdfFrom(x: v128, tailMass: v128): v128 {
  return where(isNegative(x), tailMass, sub(both(ONE), tailMass));
}

/** −x²/2 + log(scaled) on the left and log(1 − tailMass) on the right, through one logarithm. */
@inline
function logCdfFrom(x: v128, scaled: v128, tailMass: v128): v128 {
  const left = isNegative(x);
  const rest = sub(both(ONE), tailMass);
  const lost = v128.andnot(sub(sub(both(ONE), rest), tailMass), left);
  return add(v128.and(left, exponentAt(x)), logOfRounded(where(left, scaled, rest), lost));
}

/** |x| held inside the table. NaN goes to its end. */
@inline
function clampedSize(x: v128): v128 {
  return f64x2.pmin(both(TABLE_LIMIT), magnitude(x));
}

@unmanaged
export class NormalCdf {
  @inline covers(x: v128): v128 {
    return f64x2.lt(magnitude(x), both(FAST_LIMIT));
  }
  @inline fast(x: v128): v128 {
    const t = magnitude(x);
    return cdfFrom(x, tail(t, scaledTail(t), expFast(exponentAt(t))));
  }
  anywhere(x: v128): v128 {
    const t = clampedSize(x);
    return cdfFrom(x, tail(t, scaledTail(t), expAnywhere(exponentAt(x))));
  }
}

@unmanaged
export class NormalLogCdf {
  @inline covers(x: v128): v128 {
    return f64x2.lt(magnitude(x), both(FAST_LIMIT));
  }
  @inline fast(x: v128): v128 {
    const t = magnitude(x);
    const scaled = scaledTail(t);
    return logCdfFrom(x, scaled, tail(t, scaled, expFast(exponentAt(t))));
  }
  anywhere(x: v128): v128 {
    const size = magnitude(x);
    const t = clampedSize(x);
    const s = div(both(ONE), mul(x, x));
    const far = div(add(linear(FAR_TAIL, 0, s), mul(mul(s, s), linear(FAR_TAIL, 2, s))), size);
    const scaled = where(f64x2.gt(size, t), far, scaledTail(t));
    // The floor keeps the logarithm in range, and acts only where −x²/2 has overflowed.
    return logCdfFrom(x, f64x2.pmax(scaled, both(LEAST_NORMAL)), tail(t, scaled, expAnywhere(exponentAt(x))));
  }
}

/** Twice the smaller of p and 1 − p, exactly. Its logarithm is accurate both near the median and in the tails. */
@inline
function twoSided(p: v128): v128 {
  const smaller = f64x2.pmin(p, sub(both(ONE), p));
  return add(smaller, smaller);
}

@inline
function quantileSize(w: v128): v128 {
  return mul(w, piecewiseFromZero(QUANTILE_PIECES, -1, both(HALF), w));
}

@unmanaged
export class NormalQuantile {
  @inline covers(p: v128): v128 {
    return within(p, both(LEAST_NORMAL), both(ONE));
  }
  @inline fast(p: v128): v128 {
    return v128.or(quantileSize(magnitude(logFast(twoSided(p)))), signOf(sub(p, both(HALF))));
  }
  anywhere(p: v128): v128 {
    const w = magnitude(logAnywhere(twoSided(p)));
    const finite = f64x2.lt(w, both(INFINITE));
    return v128.or(where(finite, quantileSize(v128.and(finite, w)), w), signOf(sub(p, both(HALF))));
  }
}
