export {
  type CrossEntropyOptions,
  type CrossEntropyProblem,
  type CrossEntropyResult,
  crossEntropy,
} from "./cross-entropy.js";
export { type RareEventOptions, type RareEventResult, rareEvent } from "./event.js";
export type { ScoredLaw } from "./gates.js";
export { type HittingOptions, type HittingResult, hittingProbability } from "./hitting.js";
export {
  type BitGibbsOptions,
  type BlockRefreshOptions,
  bitGibbsMove,
  blockRefresh,
  type GridMoveOptions,
  gridMove,
} from "./moves.js";
export type { DensityRequest } from "./observers.js";
export type { HittingProblem } from "./paths.js";
