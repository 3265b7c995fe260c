import type { Evidence } from "../statistics/evidence.js";
import type { Features } from "./features.js";

/** Pairs among more entries than this would cost more, in the correction for multiple tests, than they find. */
const MOST_PAIRED = 4;
/** A change well above this counts as a whole rise or fall, and one of the size of rounding as none. */
const SOFTNESS = 0.01;

/** Statistics of a chain's features at two times, each within [−1, 1], whose means are 0 if the law holds. */
export interface Contrasts {
  readonly law: "invariance" | "reversibility";
  readonly count: number;
  /** Adds them as the statistics from `first` on. */
  add(evidence: Evidence, first: number, before: Float64Array, after: Float64Array): void;
  /** What it means that one of them has a mean above 0, or below. */
  describe(index: number, positive: boolean): string;
}

/**
 * Each feature, and its square, keeps its mean. Taking the difference within each chain cancels all that a slow kernel
 * has left unchanged.
 */
export function invarianceContrasts({ names }: Features): Contrasts {
  return {
    law: "invariance",
    count: 2 * names.length,
    add(evidence, first, before, after) {
      for (let i = 0; i < before.length; i++) {
        evidence.add(first + 2 * i, (after[i] - before[i]) / 2);
        evidence.add(first + 2 * i + 1, after[i] * after[i] - before[i] * before[i]);
      }
    },
    describe(index, positive) {
      const name = names[index >> 1];
      if (index % 2 === 0) return `${name} drifts ${positive ? "up" : "down"}`;
      return `the spread of ${name} ${positive ? "grows" : "shrinks"}`;
    },
  };
}

/** Whatever changes sign when start and end are exchanged: rises less falls, and areas swept in a plane of features. */
export function reversibilityContrasts({ names, entries }: Features): Contrasts {
  const singles = 1 + entries;
  const pairs: number[] = [];
  for (let j = 1; j < singles; j++) {
    for (let i = j <= MOST_PAIRED ? 0 : j - 1; i < j; i++) pairs.push(i, j);
  }
  return {
    law: "reversibility",
    count: 2 * singles + pairs.length / 2,
    add(evidence, first, before, after) {
      let at = first;
      for (let i = 0; i < singles; i++) {
        const change = after[i] - before[i];
        evidence.add(at++, change / (Math.abs(change) + SOFTNESS));
        evidence.add(at++, (before[i] * after[i] * change) / 2);
      }
      for (let p = 0; p < pairs.length; p += 2) {
        const i = pairs[p];
        const j = pairs[p + 1];
        evidence.add(at++, (before[i] * after[j] - before[j] * after[i]) / 2);
      }
    },
    describe(index, positive) {
      const pair = 2 * (index - 2 * singles);
      if (pair >= 0) return `it circles one way in the plane of ${names[pairs[pair]]} and ${names[pairs[pair + 1]]}`;
      if (index % 2 === 1) return `${names[index >> 1]} goes up by other routes than it comes down`;
      return `${names[index >> 1]} ${positive ? "rises more often than it falls" : "falls more often than it rises"}`;
    },
  };
}
