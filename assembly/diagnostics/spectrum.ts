// Autocovariances at every lag by the fast Fourier transform. A vector holds one complex number.
import { cosScalar, sinScalar } from "../math/index";
import { setValue, valueAt } from "./access";

@inline
function multiply(a: v128, b: v128): v128 {
  const swapped = v128.xor(v128.shuffle<f64>(a, a, 1, 0), f64x2(-0.0, 0.0));
  return f64x2.add(f64x2.mul(a, v128.shuffle<f64>(b, b, 0, 0)), f64x2.mul(swapped, v128.shuffle<f64>(b, b, 1, 1)));
}

/** The first half of the roots of unity of order `size`. The second quarter is the first turned by a right angle. */
function fillRoots(roots: usize, size: i32): void {
  for (let k = 0; k < size >> 2; k++) {
    const angle = (2 * Math.PI * k) / size;
    const cosine = cosScalar(angle);
    const sine = sinScalar(angle);
    v128.store(roots + (<usize>k << 4), f64x2(cosine, sine));
    v128.store(roots + (<usize>(k + (size >> 2)) << 4), f64x2(-sine, cosine));
  }
}

/** The transform, left in bit-reversed order. */
function transformToReversed(z: usize, size: i32, roots: usize): void {
  const end = z + (<usize>size << 4);
  for (let gap = <usize>size << 3, step: usize = 16; gap >= 16; gap >>= 1, step <<= 1) {
    for (let block = z; block < end; block += gap << 1) {
      for (let at = block, root = roots; at < block + gap; at += 16, root += step) {
        const a = v128.load(at);
        const b = v128.load(at + gap);
        v128.store(at, f64x2.add(a, b));
        v128.store(at + gap, multiply(f64x2.sub(a, b), v128.load(root)));
      }
    }
  }
}

/** The transform of what is given in bit-reversed order. */
function transformFromReversed(z: usize, size: i32, roots: usize): void {
  const end = z + (<usize>size << 4);
  for (let gap: usize = 16, step = <usize>size << 3; step >= 16; gap <<= 1, step >>= 1) {
    for (let block = z; block < end; block += gap << 1) {
      for (let at = block, root = roots; at < block + gap; at += 16, root += step) {
        const a = v128.load(at);
        const b = multiply(v128.load(at + gap), v128.load(root));
        v128.store(at, f64x2.add(a, b));
        v128.store(at + gap, f64x2.sub(a, b));
      }
    }
  }
}

/**
 * For each lag below `rows`, the sum over a series' halves of the products of entries that far apart. `size` is a
 * power of two, at least 4 and 2·rows; `scratch` holds 5·size doubles. The halves of a chain ride as one complex
 * sequence: the real part of its lagged products is the sum of theirs.
 */
export function laggedProducts(out: usize, series: usize, chains: i32, rows: i32, size: i32, scratch: usize): void {
  const bytes = <usize>size << 4;
  const z = scratch;
  const power = scratch + bytes;
  const roots = power + bytes;
  fillRoots(roots, size);
  memory.fill(power, 0, bytes);
  for (let chain = 0; chain < chains; chain++) {
    memory.fill(z, 0, bytes);
    for (let t = 0; t < rows; t++) v128.store(z + (<usize>t << 4), v128.load(series + (<usize>(t * chains + chain) << 4)));
    transformToReversed(z, size, roots);
    for (let k = 0; k < 2 * size; k += 2) {
      setValue(power, k, valueAt(power, k) + valueAt(z, k) * valueAt(z, k) + valueAt(z, k + 1) * valueAt(z, k + 1));
    }
  }
  transformFromReversed(power, size, roots);
  for (let lag = 0; lag < rows; lag++) setValue(out, lag, valueAt(power, 2 * lag) / size);
}
