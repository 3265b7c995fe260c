import type { Chains } from "./chains.js";
import { type Draws, withDraws } from "./draws.js";
import { effectiveSize, FEWEST_ROWS, type Series, splitRhat } from "./series.js";

/** What a fit says of one scalar variable. A figure that cannot be had is NaN. */
export interface Summary {
  readonly mean: number;
  readonly sd: number;
  /** The 5% quantile. */
  readonly q5: number;
  /** The median. */
  readonly q50: number;
  /** The 95% quantile. */
  readonly q95: number;
  /** The Monte Carlo standard error of the mean. */
  readonly mcse: number;
  readonly essBulk: number;
  readonly essTail: number;
  readonly rhat: number;
}

const UNKNOWN: Summary = Object.freeze({
  mean: NaN,
  sd: NaN,
  q5: NaN,
  q50: NaN,
  q95: NaN,
  mcse: NaN,
  essBulk: NaN,
  essTail: NaN,
  rhat: NaN,
});

export function tailSize(draws: Draws): number {
  return Math.min(effectiveSize(draws.atMost(0.05)), effectiveSize(draws.atMost(0.95)));
}

export function rankRhat(draws: Draws, ranks: Series): number {
  return Math.max(splitRhat(ranks), splitRhat(draws.foldedRanks()));
}

export function meanWithError(draws: Draws): Pick<Summary, "mean" | "sd" | "mcse"> {
  const { mean, sd, deviations } = draws.moments();
  return { mean, sd, mcse: sd / Math.sqrt(effectiveSize(deviations)) };
}

function summariseDraws(draws: Draws): Summary {
  const { mean, sd, mcse } = meanWithError(draws);
  const essTail = tailSize(draws);
  const ranks = draws.ranks();
  const essBulk = effectiveSize(ranks);
  const rhat = rankRhat(draws, ranks);
  const [q5, q50, q95] = [draws.quantile(0.05), draws.quantile(0.5), draws.quantile(0.95)];
  return { mean, sd, q5, q50, q95, mcse, essBulk, essTail, rhat };
}

/** Every figure at once, from one sort. The chains are not checked: they must be of equal length. */
export function summarise(chains: Chains): Summary {
  return withDraws("summary", chains, summariseDraws) ?? UNKNOWN;
}

/** Why R-hat or an effective sample size is NaN. */
export interface UndefinedReason {
  /** Under "tied", which is usual for a discrete variable, the bulk ESS still stands, and is tiny for stuck chains. */
  readonly code: "too-few-draws" | "not-finite" | "constant" | "tied";
  /** A clause to follow the variable's name. */
  readonly clause: string;
}

/** Gives `undefined` exactly when R-hat and both effective sample sizes are numbers. */
export function whyUndefined(chains: Chains): UndefinedReason | undefined {
  if ((chains[0]?.length ?? 0) < 2 * FEWEST_ROWS) {
    return { code: "too-few-draws", clause: `has fewer than ${2 * FEWEST_ROWS} draws a chain` };
  }
  const summary = withDraws("summary", chains, summariseDraws);
  if (summary === undefined) return { code: "not-finite", clause: "has a draw that is NaN or infinite" };
  if (Number.isNaN(summary.essBulk)) return { code: "constant", clause: "has the same value in every draw" };
  if (!Number.isNaN(summary.essTail) && !Number.isNaN(summary.rhat)) return undefined;
  return { code: "tied", clause: "takes so few distinct values that its tails cannot be judged" };
}
