import { withWorkspace } from "../core/pool.js";
import { checkFits, type Pointer, type Workspace } from "../core/workspace.js";
import type { Chains } from "./chains.js";
import { storeNormalScores } from "./scores.js";
import { centreSeries, type Series } from "./series.js";

/** An upper bound on what the copies, ranks, scores and a transform take together. */
const BYTES_PER_DRAW = 160;

interface Ordered {
  readonly values: Pointer;
  readonly order: Pointer;
}

/**
 * One variable's finite draws in a workspace, sorted once for quantiles, ranks and folded ranks alike. Each method
 * that gives a series overwrites the series before it.
 */
export class Draws {
  /** Of all draws; a series leaves out the middle draw of a chain of odd length. */
  readonly count: number;
  private readonly workspace: Workspace;
  private readonly chains: number;
  private readonly rows: number;
  private readonly kept: number;
  /** The draws as a series, with the middle ones after it. */
  private readonly values: Pointer;
  private readonly sorted: Ordered;
  private readonly work: Pointer;
  private ranking?: Ordered & { readonly scores: Pointer };

  /** `raw` holds the chains end to end, and is overwritten. */
  constructor(workspace: Workspace, raw: Pointer, chains: number, length: number) {
    const { core } = workspace;
    this.workspace = workspace;
    this.chains = chains;
    this.count = chains * length;
    this.rows = Math.floor(length / 2);
    this.kept = 2 * chains * this.rows;
    this.values = workspace.allocate(this.count);
    core.interleaveHalves(this.values, raw, chains, length);
    this.sorted = { values: raw, order: workspace.allocateBytes(4 * this.count) };
    workspace.copy(raw, this.values, this.count);
    this.work = workspace.allocateBytes(core.sortScratchBytes(this.count));
    core.sortWithOrder(raw, this.sorted.order, this.count, this.work);
  }

  /** Interpolated linearly: type 7 of Hyndman and Fan (1996), with R's rounding, so that ties fall as they do there. */
  quantile(probability: number): number {
    const position = 1 + (this.count - 1) * probability;
    const weight = position - Math.floor(position);
    const below = this.orderStatistic(Math.floor(position) - 1);
    const above = this.orderStatistic(Math.ceil(position) - 1);
    return below === above ? below : (1 - weight) * below + weight * above;
  }

  /** The normal scores of the draws' ranks. */
  ranks(): Series {
    return this.scored(this.splitRanking());
  }

  /** The normal scores of the ranks of the draws' distances from their median. */
  foldedRanks(): Series {
    const { workspace, kept } = this;
    const { values, order } = this.splitRanking();
    const folded = { values: workspace.allocate(kept), order: workspace.allocateBytes(4 * kept) };
    workspace.core.foldSorted(folded.values, folded.order, values, order, kept, this.quantile(0.5));
    return this.scored(folded);
  }

  /** Whether each draw is at most the given quantile. */
  atMost(probability: number): Series {
    this.workspace.core.indicateAtMost(this.work, this.values, this.kept, this.quantile(probability));
    return this.series();
  }

  /** The mean and the standard deviation, with the series of deviations, rescaled. */
  moments(): { readonly mean: number; readonly sd: number; readonly deviations: Series } {
    const { mean, scale, squares } = this.standardise();
    return { mean, sd: scale * Math.sqrt(squares / (this.count - 1)), deviations: this.series() };
  }

  /** The squared deviations from the mean in units of `scale`², with their mean and variance. */
  squares(): { readonly scale: number; readonly mean: number; readonly variance: number; readonly series: Series } {
    const { scale, squares } = this.standardise();
    const mean = squares / this.count;
    const values = this.workspace.view(this.work, this.count);
    for (let i = 0; i < values.length; i++) values[i] = values[i] * values[i] - mean;
    const variance = this.workspace.core.vectorDot(this.work, this.work, this.count) / this.count;
    return { scale, mean, variance, series: this.series() };
  }

  private standardise(): { readonly mean: number; readonly scale: number; readonly squares: number } {
    const { core } = this.workspace;
    const median = this.quantile(0.5);
    const scale = Math.max(median - this.orderStatistic(0), this.orderStatistic(this.count - 1) - median) || 1;
    const mean = core.standardise(this.work, this.values, this.count, median, scale);
    return { mean, scale, squares: core.vectorDot(this.work, this.work, this.count) };
  }

  private orderStatistic(index: number): number {
    return this.workspace.f64[(this.sorted.values >>> 3) + index];
  }

  private series(): Series {
    return centreSeries(this.workspace, this.work, this.chains, this.rows);
  }

  private scored({ values, order }: Ordered): Series {
    this.workspace.core.scoreRanks(this.work, values, order, this.kept, this.splitRanking().scores);
    return this.series();
  }

  private splitRanking(): Ordered & { readonly scores: Pointer } {
    this.ranking ??= { ...this.withoutMiddles(), scores: storeNormalScores(this.workspace, this.kept) };
    return this.ranking;
  }

  private withoutMiddles(): Ordered {
    const { workspace, sorted, count, kept } = this;
    if (kept === count) return sorted;
    const shorter = { values: workspace.allocate(kept), order: workspace.allocateBytes(4 * kept) };
    workspace.core.keepLeading(shorter.values, shorter.order, sorted.values, sorted.order, count, kept);
    return shorter;
  }
}

/** Runs `work` on the draws. Gives `undefined` if there are none, or if one is not finite. */
export function withDraws<T>(where: string, chains: Chains, work: (draws: Draws) => T): T | undefined {
  const length = chains[0]?.length ?? 0;
  const count = chains.length * length;
  if (count === 0) return undefined;
  checkFits(where, count * BYTES_PER_DRAW, `the diagnostics of ${count} draws`);
  return withWorkspace((workspace) => {
    const raw = workspace.allocate(count);
    for (let chain = 0; chain < chains.length; chain++) workspace.write(raw + 8 * chain * length, chains[chain]);
    return workspace.core.allFinite(raw, count) ? work(new Draws(workspace, raw, chains.length, length)) : undefined;
  });
}
