// The symmetric eigenproblem: tridiagonal reduction, then QL steps with implicit Wilkinson shifts (Dubrulle, Martin and
// Wilkinson, 1968). Eigenvectors are rows, so a rotation mixes two contiguous vectors.
import { safeScale } from "./householder";
import { tridiagonalise } from "./tridiagonal";
import { addProduct, bytes, entry, vectorFill, vectorScale, vectorSwap } from "./vector";

// An eigenvalue takes two or three sweeps. Past the first limit, accuracy relative to the whole matrix has to do.
const SWEEPS_FOR_LOCAL_ACCURACY = 30;
const MOST_SWEEPS = 90;
const NEGLIGIBLE: f64 = 1e-100;

@inline
function get(x: usize, i: i32): f64 {
  return load<f64>(x + bytes(i));
}

@inline
function set(x: usize, i: i32, value: f64): void {
  store<f64>(x + bytes(i), value);
}

/**
 * Rotates the pair at `above` with the carried pair from the row below, stores that row's, and returns the new carry.
 */
@inline
function rotatePair(above: usize, below: usize, carried: v128, cosine: v128, sine: v128): v128 {
  const pair = v128.load(above);
  v128.store(below, addProduct(f64x2.mul(sine, pair), cosine, carried));
  return f64x2.sub(f64x2.mul(cosine, pair), f64x2.mul(sine, carried));
}

/**
 * Applies a sweep's rotations, of rows (i, i + 1) for i from `bottom` − 1 down to `top`. Each shares a row with the
 * next, so a strip of that row stays in registers.
 */
function rotateRows(z: usize, n: i32, rotations: usize, top: i32, bottom: i32): void {
  const step = bytes(n);
  const first = rotations + 2 * bytes(bottom), last = rotations + 2 * bytes(top);
  let column = 0;
  for (; column + 8 <= n; column += 8) {
    let row = entry(z, n, bottom, column);
    let c0 = v128.load(row), c1 = v128.load(row, 16), c2 = v128.load(row, 32), c3 = v128.load(row, 48);
    for (let at = first; at > last; row -= step) {
      at -= 16;
      const cosine = v128.load64_splat(at), sine = v128.load64_splat(at, 8);
      const above = row - step;
      c0 = rotatePair(above, row, c0, cosine, sine);
      c1 = rotatePair(above + 16, row + 16, c1, cosine, sine);
      c2 = rotatePair(above + 32, row + 32, c2, cosine, sine);
      c3 = rotatePair(above + 48, row + 48, c3, cosine, sine);
    }
    v128.store(row, c0);
    v128.store(row, c1, 16);
    v128.store(row, c2, 32);
    v128.store(row, c3, 48);
  }
  if (column == n) return;
  for (let at = first, row = entry(z, n, bottom, column); at > last; row -= step) {
    at -= 16;
    const cosine = load<f64>(at), sine = load<f64>(at, 8);
    for (let below = row, end = row + bytes(n - column); below < end; below += 8) {
      const upper = load<f64>(below - step), lower = load<f64>(below);
      store<f64>(below, sine * upper + cosine * lower);
      store<f64>(below - step, cosine * upper - sine * lower);
    }
  }
}

/** One QL step on rows `top` to `bottom` of the tridiagonal matrix (d, e). Records each rotation's cosine and sine. */
function sweep(d: usize, e: usize, rotations: usize, top: i32, bottom: i32): void {
  const gap = (get(d, top + 1) - get(d, top)) / (2 * get(e, top));
  const shift = get(d, top) - get(e, top) / (gap + copysign(sqrt(gap * gap + 1), gap));
  let pivot = get(d, bottom) - shift;
  let cosine: f64 = 1, sine: f64 = 1, moved: f64 = 0;
  for (let i = bottom - 1; i >= top; i--) {
    const coupling = cosine * get(e, i);
    let bulge = sine * get(e, i);
    const scale = safeScale(bulge * bulge + pivot * pivot);
    if (scale != 1) {
      bulge *= scale;
      pivot *= scale;
    }
    const radius = sqrt(bulge * bulge + pivot * pivot);
    set(e, i + 1, scale == 1 ? radius : radius / scale);
    cosine = radius == 0 ? 1 : pivot / radius;
    sine = radius == 0 ? 0 : bulge / radius;
    const lower = get(d, i + 1) - moved;
    const mixed = (get(d, i) - lower) * sine + 2 * cosine * coupling;
    moved = sine * mixed;
    set(d, i + 1, lower + moved);
    pivot = cosine * mixed - coupling;
    set(rotations, 2 * i, cosine);
    set(rotations, 2 * i + 1, sine);
  }
  set(d, top, get(d, top) - moved);
  set(e, top, pivot);
  set(e, bottom, 0);
}

/** The first row from `top` on that is as good as uncoupled from the next. */
function blockEnd(d: usize, e: usize, n: i32, top: i32, floor: f64): i32 {
  let i = top;
  while (i < n - 1 && abs(get(e, i)) > floor + 0.5 * f64.EPSILON * (abs(get(d, i)) + abs(get(d, i + 1)))) i++;
  return i;
}

function diagonalise(d: usize, e: usize, z: usize, n: i32, rotations: usize): bool {
  for (let top = 0; top < n; top++) {
    for (let sweeps = 0; ; sweeps++) {
      const bottom = blockEnd(d, e, n, top, sweeps < SWEEPS_FOR_LOCAL_ACCURACY ? NEGLIGIBLE : f64.EPSILON);
      if (bottom == top) break;
      if (sweeps == MOST_SWEEPS) return false;
      sweep(d, e, rotations, top, bottom);
      rotateRows(z, n, rotations, top, bottom);
    }
  }
  return true;
}

function sortAscending(values: usize, vectors: usize, n: i32): void {
  for (let i = 0; i < n - 1; i++) {
    let least = i;
    for (let j = i + 1; j < n; j++) if (get(values, j) < get(values, least)) least = j;
    if (least == i) continue;
    vectorSwap(values + bytes(i), values + bytes(least), 1);
    vectorSwap(entry(vectors, n, i, 0), entry(vectors, n, least, 0), n);
  }
}

/** A power of two near the largest size in the lower triangle, or NaN if an entry is not finite. */
function magnitude(a: usize, n: i32): f64 {
  let largest = f64.MIN_NORMAL_VALUE;
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      const size = abs(load<f64>(entry(a, n, i, j)));
      if (!(size < Infinity)) return NaN;
      if (size > largest) largest = size;
    }
  }
  return reinterpret<f64>(reinterpret<u64>(largest) & 0x7ff0000000000000);
}

/**
 * Eigenvalues, ascending, of the n × n matrix whose lower triangle is in a. Row i of `vectors`, which may be a, is the
 * unit eigenvector of values[i]. `scratch` holds 3n doubles. If a is not finite, the result is false and both are all
 * NaN.
 */
export function symmetricEigen(values: usize, vectors: usize, a: usize, n: i32, scratch: usize): bool {
  if (n == 0) return true;
  const unit = magnitude(a, n);
  if (!isNaN(unit)) {
    const inverse = 1 / unit;
    for (let i = 0; i < n; i++) {
      for (let j = 0; j <= i; j++) store<f64>(entry(vectors, n, j, i), inverse * load<f64>(entry(a, n, i, j)));
    }
    tridiagonalise(values, scratch, vectors, n, scratch + bytes(n));
    if (diagonalise(values, scratch, vectors, n, scratch + bytes(n))) {
      sortAscending(values, vectors, n);
      vectorScale(values, unit, values, n);
      return true;
    }
  }
  vectorFill(values, NaN, n);
  vectorFill(vectors, NaN, n * n);
  return false;
}
