export * from "../phd/public.js";
export * from "../rare/public.js";
export {
  type BoundKalman,
  bindKalman,
  type KalmanResult,
  type KalmanState,
  kalmanFilter,
  linearGaussian,
  type StateMoments,
} from "./linear/kalman.js";
export type { LinearSystem } from "./linear/system.js";
export type { Cloud } from "./particle/cloud.js";
export { type FilterOptions, type FilterResult, particleFilter } from "./particle/filter.js";
export { type ObserveByFilterOptions, observeByFilter, particleMarginal } from "./particle/marginal.js";
export { type Setting, type StateSpaceDefinition, type StateSpaceModel, stateSpaceModel } from "./particle/model.js";
export { type BindFilterOptions, type BoundFilter, bindFilter, type FilterState } from "./particle/online.js";
export type { FilterMethod } from "./particle/settings.js";
export { type Paths, type SmoothOptions, smoothPaths } from "./particle/smooth.js";
export type { StateLaw, StateOf } from "./state.js";
