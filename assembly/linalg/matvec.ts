// Products of a rows × columns matrix, whose rows start `stride` doubles apart, with a vector. `out` overlaps no input.
import { addProduct, bytes, entry, vectorDot, vectorFill } from "./vector";

@inline
function addLanesOfBoth(a: v128, b: v128): v128 {
  return f64x2.add(v128.shuffle<f64>(a, b, 0, 2), v128.shuffle<f64>(a, b, 1, 3));
}

/** out[rows] = a·x. Four rows share each load of x. */
export function matVec(out: usize, a: usize, x: usize, rows: i32, columns: i32, stride: i32): void {
  const step = bytes(stride);
  const paired = bytes(columns & ~1);
  for (; rows >= 3; rows -= 4, a += 4 * step, out += 32) {
    const a1 = a + step;
    const a2 = a1 + step;
    const a3 = rows == 3 ? a2 : a2 + step;
    let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
    for (let at: usize = 0; at < paired; at += 16) {
      const pair = v128.load(x + at);
      s0 = addProduct(s0, pair, v128.load(a + at));
      s1 = addProduct(s1, pair, v128.load(a1 + at));
      s2 = addProduct(s2, pair, v128.load(a2 + at));
      s3 = addProduct(s3, pair, v128.load(a3 + at));
    }
    let front = addLanesOfBoth(s0, s1);
    let back = addLanesOfBoth(s2, s3);
    if (columns & 1) {
      const last = v128.load64_splat(x + paired);
      front = addProduct(front, last, v128.load64_lane(a1 + paired, v128.load64_zero(a + paired), 1));
      back = addProduct(back, last, v128.load64_lane(a3 + paired, v128.load64_zero(a2 + paired), 1));
    }
    v128.store(out, front);
    if (rows == 3) v128.store64_lane(out, back, 0, 16);
    else v128.store(out, back, 16);
  }
  for (; rows > 0; rows--, a += step, out += 8) store<f64>(out, vectorDot(a, x, columns));
}

/** Adds to a strip of `out`, held in registers, the rows' multiples. Its four pairs start at 0, p1, p2 and p3. */
@inline
function addStrip(out: usize, a: usize, x: usize, xEnd: usize, step: usize, p1: usize, p2: usize, p3: usize): void {
  let s0 = v128.load(out), s1 = v128.load(out + p1), s2 = v128.load(out + p2), s3 = v128.load(out + p3);
  do {
    const factor = v128.load64_splat(x);
    s0 = addProduct(s0, factor, v128.load(a));
    s1 = addProduct(s1, factor, v128.load(a + p1));
    s2 = addProduct(s2, factor, v128.load(a + p2));
    s3 = addProduct(s3, factor, v128.load(a + p3));
    a += step;
    x += 8;
  } while (x < xEnd);
  v128.store(out, s0);
  v128.store(out + p1, s1);
  v128.store(out + p2, s2);
  v128.store(out + p3, s3);
}

function addRows(out: usize, a: usize, x: usize, rows: i32, columns: i32, step: usize): void {
  const xEnd = x + bytes(rows);
  for (; columns >= 8; columns -= 8, out += 64, a += 64) addStrip(out, a, x, xEnd, step, 16, 32, 48);
  if (columns >= 2) {
    // Pairs that would pass the end are moved back; where they overlap they compute the same values.
    const last = bytes(columns - 2);
    addStrip(out, a, x, xEnd, step, min<usize>(16, last), min<usize>(32, last), last);
  } else if (columns == 1) {
    let sum = load<f64>(out);
    for (; x < xEnd; x += 8, a += step) sum += load<f64>(x) * load<f64>(a);
    store<f64>(out, sum);
  }
}

/** out[columns] = aᵀ·x. */
export function matTVec(out: usize, a: usize, x: usize, rows: i32, columns: i32, stride: i32): void {
  vectorFill(out, 0, columns);
  matTVecAdd(out, a, x, rows, columns, stride);
}

/** out[columns] += aᵀ·x. */
export function matTVecAdd(out: usize, a: usize, x: usize, rows: i32, columns: i32, stride: i32): void {
  // A band of short rows stays in the first-level cache; long rows are read as a few streams.
  const band = columns <= 64 ? 64 : 8;
  for (let row = 0; row < rows; row += band) {
    addRows(out, entry(a, stride, row, 0), x + bytes(row), min(band, rows - row), columns, bytes(stride));
  }
}
