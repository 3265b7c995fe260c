// eˣ = 2^(k/256)·eʳ, with the power from a table and |r| ≤ log 2 / 512 (the method of Tang, 1989).
import {
  add, addProduct, both, firstOfEach, linear, magnitude, mul, ONE, ROUNDER, secondOfEach, signOf, sub, where,
} from "./pair";
import { EXP_POWERS, EXP_SERIES, EXP_STEP, EXPM1_SERIES } from "./tables/exp";

/** Within this, no intermediate that matters is subnormal, so rescaling changes no bit of the result. */
const FAST_LIMIT = memory.data<f64>([640]);
const UNDERFLOW = memory.data<f64>([-746]);
const OVERFLOW = memory.data<f64>([710]);
const RESCALE = memory.data<u64>([<u64>512 << 52, <u64>-512 << 52]);

/** k + ROUNDER. */
@inline
function countSteps(x: v128): v128 {
  return addProduct(both(ROUNDER), x, both(EXP_STEP));
}

@inline
function remainder(x: v128, steps: v128): v128 {
  const k = sub(steps, both(ROUNDER));
  return sub(sub(x, mul(k, both(EXP_STEP, 1))), mul(k, both(EXP_STEP, 2)));
}

@inline
function rowOf(k: i32): v128 {
  return v128.load(<usize>(k & 255) << 4, EXP_POWERS);
}

/** 2^(k/256). The table's entries allow for the low bits of k, which the shift brings along. */
@inline
function powerOf(steps: v128): v128 {
  const entries = firstOfEach(rowOf(i32x4.extract_lane(steps, 0)), rowOf(i32x4.extract_lane(steps, 2)));
  return i64x2.add(entries, i64x2.shl(steps, 44));
}

/** power·eʳ. */
@inline
function timesExp(power: v128, r: v128): v128 {
  const r2 = mul(r, r);
  const series = addProduct(linear(EXP_SERIES, 0, r), both(EXP_SERIES, 2), r2);
  return addProduct(power, power, addProduct(r, r2, series));
}

@inline
export function expCovers(x: v128): v128 {
  return f64x2.lt(magnitude(x), both(FAST_LIMIT));
}

@inline
export function expFast(x: v128): v128 {
  const steps = countSteps(x);
  return timesExp(powerOf(steps), remainder(x, steps));
}

/** Works 2⁵¹² nearer to 1, and lets one last product overflow or round to a subnormal. */
export function expAnywhere(x: v128): v128 {
  const clamped = f64x2.pmin(f64x2.pmax(x, both(UNDERFLOW)), both(OVERFLOW));
  const steps = countSteps(clamped);
  const shift = where(f64x2.lt(x, f64x2.splat(0)), both(RESCALE, 1), both(RESCALE));
  const scaled = timesExp(i64x2.sub(powerOf(steps), shift), remainder(clamped, steps));
  // Multiplying by 0 spares the slow underflow on the commonest rare input, −∞.
  return mul(scaled, v128.andnot(i64x2.add(both(ONE), shift), f64x2.lt(x, both(UNDERFLOW))));
}

@inline
export function expm1Fast(x: v128): v128 {
  const steps = countSteps(x);
  const power = powerOf(steps);
  const rounding = secondOfEach(rowOf(i32x4.extract_lane(steps, 0)), rowOf(i32x4.extract_lane(steps, 2)));
  const r = remainder(x, steps);
  const r2 = mul(r, r);
  const series = addProduct(linear(EXPM1_SERIES, 0, r), linear(EXPM1_SERIES, 2, r), r2);
  const result = addProduct(sub(power, both(ONE)), power, add(r, addProduct(rounding, r2, series)));
  return v128.or(result, signOf(x));
}

@unmanaged
export class Exp {
  @inline covers(x: v128): v128 {
    return expCovers(x);
  }
  @inline fast(x: v128): v128 {
    return expFast(x);
  }
  @inline anywhere(x: v128): v128 {
    return expAnywhere(x);
  }
}

@unmanaged
export class Expm1 {
  @inline covers(x: v128): v128 {
    return expCovers(x);
  }
  @inline fast(x: v128): v128 {
    return expm1Fast(x);
  }
  anywhere(x: v128): v128 {
    return where(expCovers(x), expm1Fast(x), sub(expAnywhere(x), both(ONE)));
  }
}
