// x = k·π/2 + r. Four parts of π/2 keep r accurate even at the doubles that lie nearest to a multiple of it.
import {
  add, addProduct, both, first, HALF, linear, magnitude, mul, ONE, pairOf, ROUNDER, second, signOf, sub, where,
} from "./pair";
import { COS_SERIES, HALF_PI, QUARTER_TURN, SIN_SERIES, TWO_OVER_PI_BITS } from "./tables/trig";

/** Keeps k below 2²⁰, so that its products with the 33-bit parts are exact. */
const FAST_LIMIT = memory.data<f64>([1.6e6]);
const TWO_TO_MINUS_64 = 1.0 / 18446744073709551616.0;
const LOWEST_BIT = memory.data<u64>([1]);

@inline
function sixTerms(table: usize, s: v128, s2: v128): v128 {
  return addProduct(linear(table, 0, s), s2, addProduct(linear(table, 2, s), s2, linear(table, 4, s)));
}

/** sin(k·π/2 + r), or its cosine if `advanced`. `turns` has k in its low bits. */
@inline
function sineOfReduced(turns: v128, r: v128, advanced: bool): v128 {
  const s = mul(r, r);
  const s2 = mul(s, s);
  const sin = addProduct(r, mul(r, s), sixTerms(SIN_SERIES, s, s2));
  const cos = add(both(ONE), sub(mul(s2, sixTerms(COS_SERIES, s, s2)), mul(s, both(HALF))));
  const quadrant = advanced ? i64x2.add(turns, both(LOWEST_BIT)) : turns;
  const odd = i64x2.neg(v128.and(quadrant, both(LOWEST_BIT)));
  return v128.xor(where(odd, cos, sin), signOf(i64x2.shl(quadrant, 62)));
}

/** For 0 ≤ x < FAST_LIMIT. */
@inline
function sine(x: v128, advanced: bool): v128 {
  const turns = addProduct(both(ROUNDER), x, both(QUARTER_TURN));
  const k = sub(turns, both(ROUNDER));
  const rough = sub(sub(x, mul(k, both(QUARTER_TURN, 1))), mul(k, both(QUARTER_TURN, 2)));
  const r = sub(sub(rough, mul(k, both(QUARTER_TURN, 3))), mul(k, both(QUARTER_TURN, 4)));
  return sineOfReduced(turns, r, advanced);
}

function productHigh(a: u64, b: u64): u64 {
  const low: u64 = 0xffffffff;
  const middle = (a >> 32) * (b & low) + (((a & low) * (b & low)) >> 32);
  return (a >> 32) * (b >> 32) + (middle >> 32) + (((a & low) * (b >> 32) + (middle & low)) >> 32);
}

/** 64 bits of TWO_OVER_PI_BITS, from this one on. */
function bitsFrom(position: i32): u64 {
  const word = TWO_OVER_PI_BITS + (<usize>(position >> 6) << 3);
  const skipped = <u64>(position & 63);
  return (load<u64>(word) << skipped) | ((load<u64>(word, 8) >> 1) >> (63 - skipped));
}

/**
 * For x ≥ FAST_LIMIT: x·2/π modulo 4 in 128-bit fixed point, from only those bits of 2/π that reach it (Payne and
 * Hanek, 1983). AssemblyScript's Math keeps fewer bits, and loses up to four digits at the worst arguments.
 */
function sineOfLarge(x: f64, advanced: bool): f64 {
  if (!(x < Infinity)) return NaN;
  const bits = reinterpret<u64>(x);
  const mantissa = (bits & 0x000fffffffffffff) | 0x0010000000000000;
  const position = <i32>(bits >> 52) - 1013;
  const middle = bitsFrom(position + 64);
  const carried = productHigh(mantissa, bitsFrom(position + 128));
  const low = mantissa * middle + carried;
  const high = mantissa * bitsFrom(position) + productHigh(mantissa, middle) + u64(low < carried);
  // The signed fraction of a quarter turn, in units of 2⁻⁶⁴, as 24 leading bits and the rest.
  const fraction = <i64>((high << 2) | (low >> 62));
  const head = <f64>(<f32>fraction);
  const rest = <f64>(fraction - <i64>head) + <f64>(low << 2) * TWO_TO_MINUS_64;
  const r = head * load<f64>(HALF_PI) + (head * load<f64>(HALF_PI, 8) + rest * (Math.PI / 2));
  const turns = (high >> 62) + u64(fraction < 0);
  return first(sineOfReduced(i64x2.splat(turns), f64x2.splat(r * TWO_TO_MINUS_64), advanced));
}

function sineAnywhere(x: v128, advanced: bool): v128 {
  const limit = load<f64>(FAST_LIMIT);
  const small = sine(x, advanced);
  return pairOf(
    first(x) < limit ? first(small) : sineOfLarge(first(x), advanced),
    second(x) < limit ? second(small) : sineOfLarge(second(x), advanced),
  );
}

@unmanaged
export class Sin {
  @inline covers(x: v128): v128 {
    return f64x2.lt(magnitude(x), both(FAST_LIMIT));
  }
  @inline fast(x: v128): v128 {
    return v128.xor(sine(magnitude(x), false), signOf(x));
  }
  anywhere(x: v128): v128 {
    return v128.xor(sineAnywhere(magnitude(x), false), signOf(x));
  }
}

@unmanaged
export class Cos {
  @inline covers(x: v128): v128 {
    return f64x2.lt(magnitude(x), both(FAST_LIMIT));
  }
  @inline fast(x: v128): v128 {
    return sine(magnitude(x), true);
  }
  anywhere(x: v128): v128 {
    return sineAnywhere(magnitude(x), true);
  }
}
