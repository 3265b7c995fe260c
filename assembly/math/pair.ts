// Arithmetic on pairs of doubles, and the scalar, pair and pass forms that every element-wise function shares.

export const HALF = memory.data<f64>([0.5]);
export const ONE = memory.data<f64>([1]);
export const TWO = memory.data<f64>([2]);
export const INFINITE = memory.data<f64>([Infinity]);
export const NOT_A_NUMBER = memory.data<f64>([NaN]);
export const LEAST_NORMAL = memory.data<u64>([0x0010000000000000]);
export const SIGN_BIT = memory.data<u64>([0x8000000000000000]);
/** 1.5·2⁵². Adding it rounds to a whole number, which is left in the low bits. */
export const ROUNDER = memory.data<f64>([6755399441055744]);

/** A constant in both lanes. V8 rebuilds a `v128.const` from integers at each use, which costs more than a load. */
@inline
export function both(table: usize, index: i32 = 0): v128 {
  return v128.load64_splat(table + (<usize>index << 3));
}

@inline
export function add(a: v128, b: v128): v128 {
  return f64x2.add(a, b);
}

@inline
export function sub(a: v128, b: v128): v128 {
  return f64x2.sub(a, b);
}

@inline
export function mul(a: v128, b: v128): v128 {
  return f64x2.mul(a, b);
}

@inline
export function div(a: v128, b: v128): v128 {
  return f64x2.div(a, b);
}

/** a + b·c, rounded twice. */
@inline
export function addProduct(a: v128, b: v128, c: v128): v128 {
  return add(a, mul(b, c));
}

/** table[index] + table[index + 1]·x: a leaf of Estrin's scheme. */
@inline
export function linear(table: usize, index: i32, x: v128): v128 {
  return addProduct(both(table, index), both(table, index + 1), x);
}

@inline
export function magnitude(x: v128): v128 {
  return v128.andnot(x, both(SIGN_BIT));
}

@inline
export function signOf(x: v128): v128 {
  return v128.and(x, both(SIGN_BIT));
}

@inline
export function where(mask: v128, ifSet: v128, ifClear: v128): v128 {
  return v128.bitselect(ifSet, ifClear, mask);
}

/** The lanes in [least, limit). */
@inline
export function within(x: v128, least: v128, limit: v128): v128 {
  return v128.and(f64x2.ge(x, least), f64x2.lt(x, limit));
}

@inline
export function first(x: v128): f64 {
  return f64x2.extract_lane(x, 0);
}

@inline
export function second(x: v128): f64 {
  return f64x2.extract_lane(x, 1);
}

@inline
export function pairOf(a: f64, b: f64): v128 {
  return f64x2.replace_lane(f64x2.splat(a), 1, b);
}

@inline
export function firstOfEach(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 0, 2);
}

@inline
export function secondOfEach(a: v128, b: v128): v128 {
  return v128.shuffle<f64>(a, b, 1, 3);
}

// A function is given to the forms below as a class F without fields, so that its methods are inlined:
//   covers(x)    a mask of the lanes for which `fast` is right;
//   fast(x)      the function, without branches;
//   anywhere(x)  the function for any lanes. In covered lanes it must give the very bits of `fast`, or an element's
//                result would depend on its neighbours.

@inline
export function applyToPair<F>(x: v128): v128 {
  const f = changetype<F>(0);
  return i64x2.all_true(f.covers(x)) ? f.fast(x) : f.anywhere(x);
}

@inline
export function applyToScalar<F>(x: f64): f64 {
  return first(applyToPair<F>(f64x2.splat(x)));
}

/** Writes exactly `n` results. `out` may be `x`. */
export function applyToArray<F>(out: usize, x: usize, n: i32): void {
  const f = changetype<F>(0);
  for (; n >= 4; n -= 4, x += 32, out += 32) {
    const a = v128.load(x);
    const b = v128.load(x, 16);
    if (i64x2.all_true(v128.and(f.covers(a), f.covers(b)))) {
      v128.store(out, f.fast(a));
      v128.store(out, f.fast(b), 16);
    } else {
      v128.store(out, f.anywhere(a));
      v128.store(out, f.anywhere(b), 16);
    }
  }
  for (; n > 0; n -= 2, x += 16, out += 16) {
    const last: usize = n > 1 ? 8 : 0;
    const result = applyToPair<F>(v128.load64_lane(x + last, v128.load64_splat(x), 1));
    store<f64>(out, first(result));
    store<f64>(out + last, second(result));
  }
}
