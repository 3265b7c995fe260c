import { matTVec, matVec } from "./matvec";
import { addProduct, bytes, entry, vectorFill } from "./vector";

// A 4 × 4 tile of the result lives in registers, a DEPTH × 4 panel of b in the first-level cache, and a BAND × DEPTH
// block of a in the second.
const DEPTH = 256;
const BAND = 96;
const PANEL = memory.data(32 * DEPTH, 16);

/** Copies alpha times `width` columns of b into the panel. A narrow panel repeats its last column. */
@inline
function packPanel(b: usize, down: usize, across: usize, depth: i32, width: i32, alpha: f64): void {
  const factor = f64x2.splat(alpha);
  const c1 = across * <usize>min(1, width - 1);
  const c2 = across * <usize>min(2, width - 1);
  const c3 = across * <usize>(width - 1);
  for (let to = PANEL, end = PANEL + 32 * <usize>depth; to < end; to += 32, b += down) {
    v128.store(to, f64x2.mul(factor, v128.load64_lane(b + c1, v128.load64_zero(b), 1)));
    v128.store(to, f64x2.mul(factor, v128.load64_lane(b + c3, v128.load64_zero(b + c2), 1)), 16);
  }
}

@inline
function addToRow(c: usize, front: v128, back: v128, width: i32): void {
  if (width == 1) {
    store<f64>(c, load<f64>(c) + f64x2.extract_lane(front, 0));
    return;
  }
  v128.store(c, f64x2.add(v128.load(c), front));
  if (width == 4) v128.store(c, f64x2.add(v128.load(c, 16), back), 16);
  else if (width == 3) store<f64>(c, load<f64>(c, 16) + f64x2.extract_lane(back, 0), 16);
}

/** Adds the product of up to four rows of a with the panel. A short tile repeats its last row and drops the repeats. */
function addTile(
  c: usize, cDown: usize, a: usize, down: usize, across: usize, depth: i32, height: i32, width: i32,
): void {
  const r1 = down * <usize>min(1, height - 1);
  const r2 = down * <usize>min(2, height - 1);
  const r3 = down * <usize>(height - 1);
  let f0 = f64x2.splat(0), f1 = f0, f2 = f0, f3 = f0, b0 = f0, b1 = f0, b2 = f0, b3 = f0;
  const end = bytes(4 * depth);
  let at: usize = 0;
  do {
    const front = v128.load(at, PANEL);
    const back = v128.load(at, PANEL + 16);
    let factor = v128.load64_splat(a);
    f0 = addProduct(f0, factor, front);
    b0 = addProduct(b0, factor, back);
    factor = v128.load64_splat(a + r1);
    f1 = addProduct(f1, factor, front);
    b1 = addProduct(b1, factor, back);
    factor = v128.load64_splat(a + r2);
    f2 = addProduct(f2, factor, front);
    b2 = addProduct(b2, factor, back);
    factor = v128.load64_splat(a + r3);
    f3 = addProduct(f3, factor, front);
    b3 = addProduct(b3, factor, back);
    a += across;
    at += 32;
  } while (at < end);
  addToRow(c, f0, b0, width);
  if (height > 1) addToRow(c + cDown, f1, b1, width);
  if (height > 2) addToRow(c + 2 * cDown, f2, b2, width);
  if (height > 3) addToRow(c + 3 * cDown, f3, b3, width);
}

/**
 * c += alpha·op(a)·op(b), where op(a) is m × k, op(b) is k × n, and op transposes when its flag is set. Each stride is
 * the distance in doubles between rows as they are stored. No entry of c is one of a or b.
 */
export function matMulAdd(
  c: usize, cStride: i32, alpha: f64,
  a: usize, aStride: i32, transposeA: bool,
  b: usize, bStride: i32, transposeB: bool,
  m: i32, k: i32, n: i32,
): void {
  const aDown = bytes(transposeA ? 1 : aStride), aAcross = bytes(transposeA ? aStride : 1);
  const bDown = bytes(transposeB ? 1 : bStride), bAcross = bytes(transposeB ? bStride : 1);
  for (let inner = 0; inner < k; inner += DEPTH) {
    const depth = min(DEPTH, k - inner);
    for (let top = 0; top < m; top += BAND) {
      const bottom = min(m, top + BAND);
      for (let column = 0; column < n; column += 4) {
        const width = min(4, n - column);
        packPanel(b + bDown * inner + bAcross * column, bDown, bAcross, depth, width, alpha);
        for (let row = top; row < bottom; row += 4) {
          const tile = entry(c, cStride, row, column);
          const rows = a + aDown * row + aAcross * inner;
          addTile(tile, bytes(cStride), rows, aDown, aAcross, depth, min(4, bottom - row), width);
        }
      }
    }
  }
}

/** out[m × n] = op(a)·op(b) for dense matrices: a is stored m × k, or k × m if transposed, and b k × n, or n × k. */
export function matMul(
  out: usize, a: usize, b: usize, m: i32, k: i32, n: i32, transposeA: bool, transposeB: bool,
): void {
  if (n == 1) {
    if (transposeA && m > 1) matTVec(out, a, b, k, m, m);
    else matVec(out, a, b, m, k, k);
  } else if (m == 1) {
    if (transposeB) matVec(out, b, a, n, k, k);
    else matTVec(out, b, a, k, n, n);
  } else {
    vectorFill(out, 0, m * n);
    matMulAdd(out, n, 1, a, transposeA ? m : k, transposeA, b, transposeB ? k : n, transposeB, m, k, n);
  }
}

/** out[columns × rows] = aᵀ, with no overlap. */
export function matTranspose(out: usize, a: usize, rows: i32, columns: i32): void {
  // Eight rows at a time fill whole cache lines of the result.
  for (let top = 0; top < rows; top += 8) {
    const bottom = min(rows, top + 8);
    for (let j = 0; j < columns; j++) {
      for (let i = top; i < bottom; i++) store<f64>(entry(out, rows, j, i), load<f64>(entry(a, columns, i, j)));
    }
  }
}
