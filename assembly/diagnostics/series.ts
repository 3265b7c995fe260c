// A series holds the two halves of every chain, laid out draw by draw: a row has one entry for each half. The lanes
// of a vector are then the halves of one chain, and the products at one lag, over all halves, are one dot product.
import { setValue, valueAt } from "./access";

/** Makes a series from chains laid end to end. The middle draws of chains of odd length go after it. */
export function interleaveHalves(out: usize, draws: usize, chains: i32, length: i32): void {
  const half = length >> 1;
  for (let chain = 0; chain < chains; chain++) {
    const first = chain * length;
    const second = first + length - half;
    for (let t = 0; t < half; t++) {
      const place = 2 * (t * chains + chain);
      setValue(out, place, valueAt(draws, first + t));
      setValue(out, place + 1, valueAt(draws, second + t));
    }
    if (length & 1) setValue(out, 2 * half * chains + chain, valueAt(draws, first + half));
  }
}

/** Writes 1 where x is at most the threshold and 0 elsewhere. `n` is even. */
export function indicateAtMost(out: usize, x: usize, n: i32, threshold: f64): void {
  const limit = f64x2.splat(threshold);
  const one = f64x2.splat(1);
  for (let at: usize = 0; at < <usize>n << 3; at += 16) {
    v128.store(out + at, v128.and(f64x2.le(v128.load(x + at), limit), one));
  }
}

/** Takes each half's mean from it, and returns the variance of those means: NaN if there are no rows. */
export function centreChains(series: usize, chains: i32, rows: i32, means: usize): f64 {
  const stride = <usize>chains << 4;
  const end = series + stride * <usize>rows;
  for (let column: usize = 0; column < stride; column += 16) {
    // Summing from the first entry makes the mean of a constant half exact, and so its variance 0.
    const origin = v128.load(series + column);
    let sum = f64x2.splat(0);
    for (let at = series + column; at < end; at += stride) sum = f64x2.add(sum, f64x2.sub(v128.load(at), origin));
    const mean = f64x2.add(origin, f64x2.div(sum, f64x2.splat(<f64>rows)));
    for (let at = series + column; at < end; at += stride) v128.store(at, f64x2.sub(v128.load(at), mean));
    v128.store(means + column, mean);
  }
  const halves = 2 * chains;
  let sum = 0.0;
  for (let i = 0; i < halves; i++) sum += valueAt(means, i) - valueAt(means, 0);
  const mean = valueAt(means, 0) + sum / halves;
  let squares = 0.0;
  for (let i = 0; i < halves; i++) squares += (valueAt(means, i) - mean) * (valueAt(means, i) - mean);
  return squares / (halves - 1);
}

/**
 * Writes (x − mean) / scale to `out`, for `n` finite values, and returns the mean. With the range as the scale, no
 * power of the result overflows or vanishes, whatever the units.
 */
export function standardise(out: usize, x: usize, n: i32, origin: f64, scale: f64): f64 {
  let sum = 0.0;
  for (let i = 0; i < n; i++) {
    const scaled = (valueAt(x, i) - origin) / scale;
    setValue(out, i, scaled);
    sum += scaled;
  }
  const mean = sum / n;
  for (let i = 0; i < n; i++) setValue(out, i, valueAt(out, i) - mean);
  return origin + mean * scale;
}

export function allFinite(x: usize, n: i32): bool {
  let finite = true;
  for (let i = 0; i < n; i++) finite &= isFinite(valueAt(x, i));
  return finite;
}
