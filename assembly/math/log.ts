// x = 2ᵏ·z with z near [√½, √2), and c is z rounded to eight bits: log x = k·log 2 + log c + log(1 + (z − c)/c).
// Near 1, k = 0 and c = 1, so nothing cancels.
import {
  add, addProduct, both, firstOfEach, INFINITE, LEAST_NORMAL, linear, mul, NOT_A_NUMBER, ONE, secondOfEach, signOf, sub,
  where, within,
} from "./pair";
import { LOG_CENTRES, LOG_SERIES, LOG1P_CENTRES } from "./tables/log";

const ONE_BITS: u64 = 0x3ff0000000000000;
const LEAST_CENTRE_BITS: u64 = 0x3fe6a00000000000;
const LEAST_Z_BITS: u64 = LEAST_CENTRE_BITS - (<u64>1 << 44);

/** Added to the bits of x, it leaves k + 1023 in the exponent and the number of c in the next seven bits. */
const ALIGN = memory.data<u64>([ONE_BITS - LEAST_Z_BITS]);
const LEAST_CENTRE = memory.data<u64>([LEAST_CENTRE_BITS]);
const LEAST_Z = memory.data<u64>([LEAST_Z_BITS]);
const FRACTION_MASK = memory.data<u64>([0x000fffffffffffff]);
const CENTRE_MASK = memory.data<u64>([0x000fe00000000000]);
const TWO_TO_52 = memory.data<f64>([4503599627370496]);
const TWO_TO_1023 = memory.data<u64>([0x7fe0000000000000]);
/** 2⁵² + 1023, and 52 more for an argument that was multiplied by 2⁵². */
const BIAS = memory.data<f64>([4503599627371519, 4503599627371571]);
const LOG_TWO = memory.data<f64>([0.6931471805599453]);
/** 1.5·2⁴⁵. */
const ROUNDER_TO_128THS = memory.data<f64>([52776558133248]);
const LOG1P_RANGE = memory.data<f64>([-0.9999999999999999, 1e300]);

@inline
function rowOf(highWord: i32): v128 {
  return v128.load(<usize>((highWord >>> 9) & 0x7f0), LOG_CENTRES);
}

/** z − c, exactly. */
@inline
function offsetFromCentre(aligned: v128): v128 {
  const z = i64x2.add(v128.and(aligned, both(FRACTION_MASK)), both(LEAST_Z));
  return sub(z, i64x2.add(v128.and(aligned, both(CENTRE_MASK)), both(LEAST_CENTRE)));
}

/** base + log(1 + r), for |r| ≤ 2⁻⁸. */
@inline
function plusLog1p(base: v128, r: v128): v128 {
  const r2 = mul(r, r);
  const upper = addProduct(linear(LOG_SERIES, 2, r), both(LOG_SERIES, 4), r2);
  return add(add(base, r), addProduct(mul(r2, linear(LOG_SERIES, 0, r)), mul(r2, r2), upper));
}

@inline
function assemble(aligned: v128, offset: v128, bias: v128): v128 {
  const firstRow = rowOf(i32x4.extract_lane(aligned, 1));
  const secondRow = rowOf(i32x4.extract_lane(aligned, 3));
  const k = sub(v128.or(i64x2.shr_u(aligned, 52), both(TWO_TO_52)), bias);
  const base = addProduct(secondOfEach(firstRow, secondRow), k, both(LOG_TWO));
  return plusLog1p(base, mul(offset, firstOfEach(firstRow, secondRow)));
}

/** For positive, normal, finite lanes. */
@inline
export function logFast(x: v128): v128 {
  const aligned = i64x2.add(x, both(ALIGN));
  return assemble(aligned, offsetFromCentre(aligned), both(BIAS));
}

export function logAnywhere(x: v128): v128 {
  const zero = f64x2.splat(0);
  const subnormal = f64x2.lt(x, both(LEAST_NORMAL));
  const aligned = i64x2.add(where(subnormal, mul(x, both(TWO_TO_52)), x), both(ALIGN));
  const finite = assemble(aligned, offsetFromCentre(aligned), where(subnormal, both(BIAS, 1), both(BIAS)));
  const positive = where(f64x2.lt(x, both(INFINITE)), finite, x);
  return where(f64x2.gt(x, zero), positive, where(f64x2.eq(x, zero), f64x2.neg(both(INFINITE)), both(NOT_A_NUMBER)));
}

/** log(sum + lost), where `lost` is what rounding took from a normal `sum` below 10³⁰⁰. It goes back into z − c. */
@inline
export function logOfRounded(sum: v128, lost: v128): v128 {
  const aligned = i64x2.add(sum, both(ALIGN));
  const twoToMinusK = i64x2.sub(both(TWO_TO_1023), v128.andnot(aligned, both(FRACTION_MASK)));
  return assemble(aligned, addProduct(offsetFromCentre(aligned), lost, twoToMinusK), both(BIAS));
}

/** For lanes in (−1, 10³⁰⁰), or NaN. */
@inline
function log1pFast(x: v128): v128 {
  const sum = add(x, both(ONE));
  return logOfRounded(sum, sub(x, sub(sum, both(ONE))));
}

/** log(1 + x) for lanes in [0, 1], or NaN: half the work of `log1pFast`, as there is no exponent to take out. */
@inline
export function log1pOfFraction(x: v128): v128 {
  const rounded = add(x, both(ROUNDER_TO_128THS));
  const firstRow = v128.load(<usize>(i32x4.extract_lane(rounded, 0) & 255) << 4, LOG1P_CENTRES);
  const secondRow = v128.load(<usize>(i32x4.extract_lane(rounded, 2) & 255) << 4, LOG1P_CENTRES);
  const offset = sub(x, sub(rounded, both(ROUNDER_TO_128THS)));
  return plusLog1p(secondOfEach(firstRow, secondRow), mul(offset, firstOfEach(firstRow, secondRow)));
}

@unmanaged
export class Log {
  @inline covers(x: v128): v128 {
    return within(x, both(LEAST_NORMAL), both(INFINITE));
  }
  @inline fast(x: v128): v128 {
    return logFast(x);
  }
  @inline anywhere(x: v128): v128 {
    return logAnywhere(x);
  }
}

@unmanaged
export class Log1p {
  @inline covers(x: v128): v128 {
    return within(x, both(LOG1P_RANGE), both(LOG1P_RANGE, 1));
  }
  @inline fast(x: v128): v128 {
    return v128.or(log1pFast(x), signOf(x));
  }
  anywhere(x: v128): v128 {
    return where(this.covers(x), this.fast(x), logAnywhere(add(x, both(ONE))));
  }
}
