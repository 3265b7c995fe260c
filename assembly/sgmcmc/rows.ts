// Copies of a table's rows, as doubles. A table is kept in the narrowest type that holds it exactly.
import { bytes } from "../linalg/vector";
import { indexAt } from "./batches";

const LINE: usize = 64;
const MOST_TOUCHED: usize = 1024;
const SINK = memory.data(8);

/** Reads a byte of each cache line that a batch needs. The loads are independent, so their misses overlap. */
@inline
function touch(table: usize, indices: usize, count: i32, rowBytes: usize): void {
  let sum = 0;
  const length = min(rowBytes, MOST_TOUCHED);
  for (let i = 0; i < count; i++) {
    const row = table + <usize>indexAt(indices, i) * rowBytes;
    for (let at: usize = 0; at < length; at += LINE) sum += load<u8>(row + at);
  }
  store<i32>(SINK, sum);
}

export function gatherDoubles(out: usize, table: usize, indices: usize, count: i32, width: i32): void {
  const size = bytes(width);
  touch(table, indices, count, size);
  for (let i = 0; i < count; i++, out += size) {
    const row = table + <usize>indexAt(indices, i) * size;
    let at: usize = 0;
    for (; at + 32 <= size; at += 32) {
      v128.store(out + at, v128.load(row + at));
      v128.store(out + at, v128.load(row + at, 16), 16);
    }
    for (; at < size; at += 8) store<f64>(out + at, load<f64>(row + at));
  }
}

export function gatherSingles(out: usize, table: usize, indices: usize, count: i32, width: i32): void {
  touch(table, indices, count, <usize>width << 2);
  for (let i = 0; i < count; i++) {
    let row = table + ((<usize>indexAt(indices, i) * <usize>width) << 2);
    let left = width;
    for (; left >= 4; left -= 4, row += 16, out += 32) {
      v128.store(out, f64x2.promote_low_f32x4(v128.load64_zero(row)));
      v128.store(out, f64x2.promote_low_f32x4(v128.load64_zero(row, 8)), 16);
    }
    for (; left > 0; left--, row += 4, out += 8) store<f64>(out, load<f32>(row));
  }
}

@inline
function storeFour(out: usize, whole: v128): void {
  v128.store(out, f64x2.convert_low_i32x4_s(whole));
  v128.store(out, f64x2.convert_low_i32x4_s(v128.shuffle<i32>(whole, whole, 2, 3, 2, 3)), 16);
}

export function gatherBytes(out: usize, table: usize, indices: usize, count: i32, width: i32): void {
  touch(table, indices, count, width);
  for (let i = 0; i < count; i++) {
    let row = table + <usize>indexAt(indices, i) * <usize>width;
    let left = width;
    for (; left >= 8; left -= 8, row += 8, out += 64) {
      const eight = v128.load8x8_u(row);
      storeFour(out, i32x4.extend_low_i16x8_u(eight));
      storeFour(out + 32, i32x4.extend_high_i16x8_u(eight));
    }
    for (; left > 0; left--, row++, out += 8) store<f64>(out, <f64>load<u8>(row));
  }
}

/**
 * Puts fresh rows in a table. `weighted` gets each one's weighted difference from the table as it was, and `fresh`
 * becomes the change that each made, which is 0 for a repeat.
 */
export function exchangeRows(
  table: usize, fresh: usize, weighted: usize, indices: usize, weights: usize, count: i32, width: i32,
): void {
  const size = bytes(width);
  for (let i = 0, to: usize = 0; i < count; i++) {
    const row = table + <usize>indexAt(indices, i) * size;
    const weight = load<f64>(weights + bytes(i));
    for (let at: usize = 0; at < size; at += 8, to += 8) {
      store<f64>(weighted + to, weight * (load<f64>(fresh + to) - load<f64>(row + at)));
    }
  }
  for (let i = 0; i < count; i++) {
    const row = table + <usize>indexAt(indices, i) * size;
    for (let at: usize = 0; at < size; at += 8, fresh += 8) {
      const value = load<f64>(fresh);
      store<f64>(fresh, value - load<f64>(row + at));
      store<f64>(row + at, value);
    }
  }
}
