// Each routine takes values in increasing order, with the place that each came from.
import { indexAt, setIndex, setValue, valueAt } from "./access";

/** Copies the entries that came from the first `kept` places. */
export function keepLeading(out: usize, outOrder: usize, sorted: usize, order: usize, n: i32, kept: i32): void {
  for (let i = 0, next = 0; i < n; i++) {
    const index = indexAt(order, i);
    if (index >= kept) continue;
    setValue(out, next, valueAt(sorted, i));
    setIndex(outOrder, next++, index);
  }
}

/** Writes the score of each value's rank to its first place. Ties share their mean rank r, scored `scores[2r − 2]`. */
export function scoreRanks(out: usize, sorted: usize, order: usize, n: i32, scores: usize): void {
  for (let first = 0; first < n; ) {
    const value = valueAt(sorted, first);
    let last = first;
    while (last + 1 < n && valueAt(sorted, last + 1) == value) last++;
    const score = valueAt(scores, first + last);
    while (first <= last) setValue(out, indexAt(order, first++), score);
  }
}

/** The distances from `centre` in increasing order. They fall and then rise, so merging from both ends sorts them. */
export function foldSorted(folded: usize, foldedOrder: usize, sorted: usize, order: usize, n: i32, centre: f64): void {
  let low = 0;
  let high = n - 1;
  for (let place = n - 1; place >= 0; place--) {
    // Distances are never negative, so their bits compare as they do, and integers need no branch.
    const below = reinterpret<i64>(abs(valueAt(sorted, low) - centre));
    const above = reinterpret<i64>(abs(valueAt(sorted, high) - centre));
    const fromLow = <i32>(below > above);
    setValue(folded, place, reinterpret<f64>(max(below, above)));
    setIndex(foldedOrder, place, indexAt(order, high + ((low - high) & -fromLow)));
    low += fromLow;
    high += fromLow - 1;
  }
}
