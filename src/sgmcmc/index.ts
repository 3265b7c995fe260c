export { type AverageOptions, type Averages, average, stepWeightedMean } from "./average.js";
export {
  type BatchLikelihoodOptions,
  batchLikelihood,
  defineLikelihood,
  type LikelihoodDefinition,
  type LikelihoodEstimator,
  noisyLikelihood,
} from "./corrections/energy.js";
export type { BlockOptions, GgmcOptions, StochasticTrajectoryOptions } from "./corrections/options.js";
export { amagold, ggmc, stochasticTrajectory } from "./corrections/presets.js";
export { type NoisySwapOptions, noisySwap } from "./corrections/swap.js";
export { type ChunkOptions, type Chunks, chunkedRows } from "./data/store.js";
export { type Clusters, type KMeansOptions, kMeans, neymanAllocation } from "./designs/clusters.js";
export {
  cyclicBatches,
  type Design,
  gradientBatches,
  importanceBatches,
  reshuffledBatches,
  type StratifiedOptions,
  stratifiedBatches,
  uniformBatches,
} from "./designs/design.js";
export { type DescentOptions, fromLearningRate } from "./dynamics/conversions.js";
export { type EwsgOptions, ewsg } from "./dynamics/ewsg.js";
export { type PsgldOptions, psgld } from "./dynamics/psgld.js";
export {
  type BlockDecayOptions,
  blockDecay,
  type PolynomialDecayOptions,
  polynomialDecay,
  type Schedule,
} from "./dynamics/schedule.js";
export { type SghmcOptions, sghmc } from "./dynamics/sghmc.js";
export { type SgldOptions, sgld } from "./dynamics/sgld.js";
export {
  controlVariate,
  defineGradient,
  type Estimator,
  type GradientDefinition,
  noisyGradient,
  type SvrgOptions,
  saga,
  svrg,
  tmu,
} from "./estimators/estimator.js";
export type { GradientOptions } from "./estimators/options.js";
export { type Port, type RemoteClient, remoteClient, serveClient } from "./federation/link.js";
export type { FederatedOptions } from "./federation/options.js";
export { federated, type QlsdOptions, qlsd } from "./federation/presets.js";
export { type FederatedFit, type FederatedSampleOptions, sampleFederated } from "./federation/sample.js";
export type { Covariance } from "./noise/square.js";
export {
  empiricalFisher,
  type KernelRidgeOptions,
  kernelRidgeVariance,
  type Noise,
  type RunningVarianceOptions,
  runningVariance,
} from "./noise/variance.js";
export {
  type InverseMetric,
  type LevelSetOptions,
  levelSetMetric,
  orthantMetric,
  type RecipeOptions,
  recipe,
  type SgnhtOptions,
  type SgrhmcOptions,
  type SgrldOptions,
  sgnht,
  sgrhmc,
  sgrld,
} from "./recipe/presets.js";
export type { System } from "./recipe/system.js";
