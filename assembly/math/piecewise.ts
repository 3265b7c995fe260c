// Smooth functions as one polynomial of 14 terms for each quarter of a binade, picked by the bits of the argument.
import { add, addProduct, both, firstOfEach, mul, secondOfEach, sub } from "./pair";

const ROW_BYTES = 14 * 8;
const QUARTER_MASK = memory.data<u64>([0xfffc000000000000]);
const HALF_QUARTER = memory.data<u64>([0x0002000000000000]);

/** One lane's even and odd terms, side by side, from t² in both lanes. */
@inline
function evenAndOdd(row: usize, t2: v128): v128 {
  const t4 = mul(t2, t2);
  const low = addProduct(v128.load(row, 16), v128.load(row, 32), t2);
  const middle = addProduct(v128.load(row, 48), v128.load(row, 64), t2);
  const high = addProduct(v128.load(row, 80), v128.load(row, 96), t2);
  return addProduct(v128.load(row), t2, addProduct(low, t4, addProduct(middle, t4, high)));
}

@inline
function centreOf(key: v128): v128 {
  return v128.or(v128.and(key, both(QUARTER_MASK)), both(HALF_QUARTER));
}

@inline
function evaluate(table: usize, firstExponent: i32, key: v128, t: v128): v128 {
  const origin = table - <usize>((1023 + firstExponent) * 4 * ROW_BYTES);
  const t2 = mul(t, t);
  const a = evenAndOdd(origin + <usize>((i32x4.extract_lane(key, 1) >>> 18) * ROW_BYTES), firstOfEach(t2, t2));
  const b = evenAndOdd(origin + <usize>((i32x4.extract_lane(key, 3) >>> 18) * ROW_BYTES), secondOfEach(t2, t2));
  return addProduct(firstOfEach(a, b), secondOfEach(a, b), t);
}

/** For a table that starts at 2^firstExponent. Both lanes must lie inside it: nothing is checked. */
@inline
export function piecewise(table: usize, firstExponent: i32, x: v128): v128 {
  return evaluate(table, firstExponent, x, sub(x, centreOf(x)));
}

/** For a table that starts at 0, and whose pieces follow the binades of x + shift. `shift` is 2^firstExponent. */
@inline
export function piecewiseFromZero(table: usize, firstExponent: i32, shift: v128, x: v128): v128 {
  const key = add(x, shift);
  return evaluate(table, firstExponent, key, sub(x, sub(centreOf(key), shift)));
}
