// x = k·π/2 + r. Four parts of π/2 keep r accurate even at the doubles that lie nearest to a multiple of it.
import {
  add, addProduct, both, first, HALF, linear, magnitude, mul, ONE, pairOf, ROUNDER, second, signOf, sub, where,
} from "./pair";
import { COS_SERIES, QUARTER_TURN, SIN_SERIES } from "./tables/trig";

/** Keeps k below 2²⁰, so that its products with the 33-bit parts are exact. */
const FAST_LIMIT = memory.data<f64>([1.6e6]);
const LOWEST_BIT = memory.data<u64>([1]);

@inline
function sixTerms(table: usize, s: v128, s2: v128): v128 {
  return addProduct(linear(table, 0, s), s2, addProduct(linear(table, 2, s), s2, linear(table, 4, s)));
}

/** sin(x), or sin(x + π/2) if `advanced`, for 0 ≤ x < FAST_LIMIT. */
@inline
function sine(x: v128, advanced: bool): v128 {
  const turns = addProduct(both(ROUNDER), x, both(QUARTER_TURN));
  const k = sub(turns, both(ROUNDER));
  const rough = sub(sub(x, mul(k, both(QUARTER_TURN, 1))), mul(k, both(QUARTER_TURN, 2)));
  const r = sub(sub(rough, mul(k, both(QUARTER_TURN, 3))), mul(k, both(QUARTER_TURN, 4)));
  const s = mul(r, r);
  const s2 = mul(s, s);
  const sin = addProduct(r, mul(r, s), sixTerms(SIN_SERIES, s, s2));
  const cos = add(both(ONE), sub(mul(s2, sixTerms(COS_SERIES, s, s2)), mul(s, both(HALF))));
  const quadrant = advanced ? i64x2.add(turns, both(LOWEST_BIT)) : turns;
  const odd = i64x2.neg(v128.and(quadrant, both(LOWEST_BIT)));
  return v128.xor(where(odd, cos, sin), signOf(i64x2.shl(quadrant, 62)));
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
    return where(this.covers(x), this.fast(x), pairOf(Math.sin(first(x)), Math.sin(second(x))));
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
    return where(this.covers(x), this.fast(x), pairOf(Math.cos(first(x)), Math.cos(second(x))));
  }
}
