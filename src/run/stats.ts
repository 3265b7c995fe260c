import type { Chain } from "../kernels/chain.js";

/** What is recorded of each draw. Truth values are 0 and 1. With thinning, each covers all the draw's transitions. */
export const STAT_NAMES = [
  "logDensity",
  "acceptProbability",
  "accepted",
  "divergent",
  "maxDepthReached",
  "treeDepth",
  "steps",
  "stepSize",
  "energy",
  "energyError",
  "failures",
] as const;

export type StatName = (typeof STAT_NAMES)[number];

/** Writes the statistics of the draw just made, in the order of `STAT_NAMES`. */
export function writeStats(out: Float64Array, at: number, { space, point, record }: Chain, failures: number): void {
  out[at] = space.logPrior(point) + space.logLikelihood(point);
  out[at + 1] = record.acceptProbability;
  out[at + 2] = +record.accepted;
  out[at + 3] = +record.divergent;
  out[at + 4] = +record.maxDepthReached;
  out[at + 5] = record.treeDepth;
  out[at + 6] = record.steps;
  out[at + 7] = record.stepSize;
  out[at + 8] = record.energy;
  out[at + 9] = record.energyError;
  out[at + 10] = failures;
}
