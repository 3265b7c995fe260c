// A radix sort from the leading bits down. Buckets span only the keys that occur, so most draws need two passes,
// and the depth is bounded whatever the tails.
import { indexAt, setIndex, setValue, valueAt } from "./access";

/** Runs no longer than this are left to the closing insertion sort. */
const SHORT_RUN = 16;
const MOST_BITS = 11;
/** A run longer than SHORT_RUN is split on at least 5 of the 64 bits. */
const MOST_LEVELS = 13;

/** Unsigned keys in the order of the doubles. */
@inline
function keyOf(value: f64): u64 {
  const bits = reinterpret<i64>(value);
  return <u64>(bits ^ ((bits >> 63) | i64.MIN_VALUE));
}

function splitRun(values: usize, order: usize, n: i32, spareValues: usize, spareOrder: usize, ends: usize): void {
  let least = u64.MAX_VALUE;
  let most: u64 = 0;
  for (let i = 0; i < n; i++) {
    const key = keyOf(valueAt(values, i));
    least = min(least, key);
    most = max(most, key);
  }
  if (least == most) return;
  const shift = <u64>max(0, 64 - <i32>clz(most - least) - min(MOST_BITS, 33 - clz(n)));
  const buckets = <i32>((most - least) >> shift) + 1;

  memory.fill(ends, 0, <usize>buckets << 2);
  for (let i = 0; i < n; i++) {
    const bucket = <i32>((keyOf(valueAt(values, i)) - least) >> shift);
    setIndex(ends, bucket, indexAt(ends, bucket) + 1);
  }
  let longest = 0;
  for (let bucket = 0, start = 0; bucket < buckets; bucket++) {
    const count = indexAt(ends, bucket);
    setIndex(ends, bucket, start);
    start += count;
    longest = max(longest, count);
  }
  for (let i = 0; i < n; i++) {
    const value = valueAt(values, i);
    const bucket = <i32>((keyOf(value) - least) >> shift);
    const place = indexAt(ends, bucket);
    setIndex(ends, bucket, place + 1);
    setValue(spareValues, place, value);
    setIndex(spareOrder, place, indexAt(order, i));
  }
  memory.copy(values, spareValues, <usize>n << 3);
  memory.copy(order, spareOrder, <usize>n << 2);
  if (longest <= SHORT_RUN) return;

  const innerEnds = ends + (<usize>buckets << 2);
  for (let bucket = 0, start = 0; bucket < buckets; bucket++) {
    const end = indexAt(ends, bucket);
    if (end - start > SHORT_RUN) {
      splitRun(values + (<usize>start << 3), order + (<usize>start << 2), end - start, spareValues, spareOrder, innerEnds);
    }
    start = end;
  }
}

function insertionSort(values: usize, order: usize, n: i32): void {
  for (let i = 1; i < n; i++) {
    const value = valueAt(values, i);
    if (valueAt(values, i - 1) <= value) continue;
    const index = indexAt(order, i);
    let place = i;
    do {
      setValue(values, place, valueAt(values, place - 1));
      setIndex(order, place, indexAt(order, place - 1));
      place--;
    } while (place > 0 && valueAt(values, place - 1) > value);
    setValue(values, place, value);
    setIndex(order, place, index);
  }
}

export function sortScratchBytes(n: i32): usize {
  return <usize>n * 12 + ((MOST_LEVELS * 4) << min(MOST_BITS, 33 - clz(n)));
}

/** Sorts `n` values, none NaN, in place, and writes to `order` (i32) where each came from. */
export function sortWithOrder(values: usize, order: usize, n: i32, scratch: usize): void {
  for (let i = 0; i < n; i++) setIndex(order, i, i);
  if (n > SHORT_RUN) splitRun(values, order, n, scratch, scratch + <usize>n * 8, scratch + <usize>n * 12);
  insertionSort(values, order, n);
}
