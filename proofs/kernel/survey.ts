import { holdsFunction } from "../../src/kernels/description.js";
import type { Features } from "./features.js";
import type { Rig } from "./rig.js";

/** How a kernel moves on a target. It plans a test, and is never part of one. */
export interface Survey {
  /** The share of chains that moved. */
  readonly moved: number;
  /** One less the correlation between start and end, averaged over the features: 1 for independent draws. */
  readonly mixing: number;
  /**
   * Of one chain, in about microseconds on a small target. It is worked out from counts, not read from a clock, so that
   * a seed gives the same test on any machine.
   */
  readonly cost: number;
  /** The features that never changed. */
  readonly still: readonly string[];
}

/** A change below this share of the target's width is rounding. */
const LEAST_MOVE = 1e-12;
const LEAST_CHAINS = 32;
const IDLE_COST = 0.05;
const COMPILED_COSTS = { step: 0.15, evaluation: 0.08 } as const;
const PLAIN_COSTS = { step: 0.7, evaluation: 0.35 } as const;

/** Sums for the mean squared change of a feature, over twice its variance. */
class Decorrelation {
  private sum: number = 0;
  private squares: number = 0;
  private changes: number = 0;

  add(before: number, after: number): void {
    this.sum += before;
    this.squares += before * before;
    this.changes += (after - before) * (after - before);
  }

  /** Empty for a feature that is constant. */
  over(chains: number): number[] {
    const spread = this.squares - (this.sum * this.sum) / chains;
    return spread > 1e-9 ? [Math.min(1, this.changes / (2 * spread))] : [];
  }
}

/** Runs up to `most` chains of `steps` transitions, and fewer where that would cost more than `budget`. */
export function survey(rig: Rig, features: Features, steps: number, most: number, budget: number): Survey {
  const { names } = features;
  const [before, after] = [new Float64Array(names.length), new Float64Array(names.length)];
  const sums = Array.from({ length: 2 * names.length }, () => new Decorrelation());
  const changed = names.map(() => false);
  let [chains, moved, cost] = [0, 0, 0];
  let costs: { readonly step: number; readonly evaluation: number } | undefined;
  for (; chains < LEAST_CHAINS || (chains < most && cost < budget); chains++) {
    const chain = rig.next();
    features.measure(chain, before);
    chain.start();
    chain.record.clear();
    for (let i = 0; i < steps; i++) chain.step();
    features.measure(chain, after);
    let differs = false;
    for (let i = 0; i < names.length; i++) {
      sums[2 * i].add(before[i], after[i]);
      sums[2 * i + 1].add(before[i] * before[i], after[i] * after[i]);
      if (Math.abs(after[i] - before[i]) > LEAST_MOVE) differs = changed[i] = true;
    }
    if (differs) moved++;
    costs ??= holdsFunction([chain.kernel, chain.target.kind === "model" || chain.target])
      ? PLAIN_COSTS
      : COMPILED_COSTS;
    const { gradients, values } = chain.counts();
    // A transition in which no leaf stepped never left the core, so a lazy kernel can afford more of them.
    const busy = Math.min(steps, chain.record.moves);
    cost += rig.overhead + busy * costs.step + (steps - busy) * IDLE_COST + (gradients + values) * costs.evaluation;
  }
  const rates = sums.flatMap((each) => each.over(chains));
  return {
    moved: moved / chains,
    mixing: rates.reduce((sum, rate) => sum + rate / rates.length, 0),
    cost: cost / chains,
    still: names.filter((_, i) => i > 0 && i <= features.entries && !changed[i]),
  };
}
