// Lists of row numbers, as 32-bit integers. Every choice is discrete, so a scripted stream can list them all.
import { drawInteger } from "../random/choice";
import { drawBernoulli } from "../random/uniform";

@inline
export function indexAt(list: usize, i: i32): i32 {
  return load<i32>(list + (<usize>i << 2));
}

@inline
function setIndex(list: usize, i: i32, value: i32): void {
  store<i32>(list + (<usize>i << 2), value);
}

export function drawWithReplacement(stream: usize, out: usize, count: i32, rows: i32): void {
  for (let i = 0; i < count; i++) setIndex(out, i, <i32>drawInteger(stream, rows));
}

/** Adds a row to a hash set with 2^bits slots, unless it is there already. */
@inline
function insert(slots: usize, bits: i32, row: i32): bool {
  let at = <i32>((<u32>row * 0x9e3779b1) >> (32 - bits));
  while (indexAt(slots, at) != 0 && indexAt(slots, at) != row + 1) at = (at + 1) & ((1 << bits) - 1);
  const isNew = indexAt(slots, at) == 0;
  setIndex(slots, at, row + 1);
  return isNew;
}

/** A uniform subset by Floyd's method, whose work does not grow with `rows`. The 2^bits slots outnumber `count`. */
export function drawSubset(stream: usize, out: usize, count: i32, rows: i32, slots: usize, bits: i32): void {
  for (let at: usize = 0; at < <usize>4 << bits; at += 16) v128.store(slots + at, i32x4.splat(0));
  for (let i = 0; i < count; i++) {
    const last = rows - count + i;
    let row = count == rows ? i : <i32>drawInteger(stream, last + 1);
    if (!insert(slots, bits, row)) insert(slots, bits, (row = last));
    setIndex(out, i, row);
  }
}

/** Walker's method: a uniform row is kept with its own chance, and otherwise gives way to its alias. */
export function drawByAlias(stream: usize, out: usize, count: i32, rows: i32, chances: usize, aliases: usize): void {
  for (let i = 0; i < count; i++) {
    const row = <i32>drawInteger(stream, rows);
    setIndex(out, i, drawBernoulli(stream, load<f64>(chances + (<usize>row << 3))) ? row : indexAt(aliases, row));
  }
}

export function shuffle(stream: usize, list: usize, count: i32): void {
  for (let i = count - 1; i > 0; i--) {
    const j = <i32>drawInteger(stream, i + 1);
    const kept = indexAt(list, i);
    setIndex(list, i, indexAt(list, j));
    setIndex(list, j, kept);
  }
}

/** Replaces each position in the list by the member there. */
export function lookUp(list: usize, count: i32, members: usize): void {
  for (let i = 0; i < count; i++) setIndex(list, i, indexAt(members, indexAt(list, i)));
}
