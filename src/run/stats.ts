/**
 * What is recorded of each draw, in the order that the core's `runDraws` writes it. Truth values are 0 and 1. With
 * thinning, each covers all the draw's transitions.
 */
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
