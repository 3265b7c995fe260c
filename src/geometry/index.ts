export { type HierarchicalOptions, hierarchicalLeapfrog } from "./blocks/integrator.js";
export { blockMasses, type MassBlock } from "./blocks/masses.js";
export * from "./diagnostics/conditioning.js";
export * from "./diagnostics/distances.js";
export * from "./diagnostics/mixing.js";
export { type Points, pointsOf } from "./diagnostics/points.js";
export { subspaceError } from "./diagnostics/subspace.js";
export {
  type CurvedMalaOptions,
  type Drift,
  type LangevinOptions,
  langevinStep,
  type MomentOptions,
  momentStep,
} from "./gaussian.js";
export type { CurvedOptions, UTurnRule } from "./integrators/options.js";
export {
  generalisedLeapfrog,
  type ImplicitOptions,
  implicitMidpoint,
  lagrangianLeapfrog,
} from "./integrators/surface.js";
export { type AdaptOptions, adaptMetric } from "./learning/adapt.js";
export { bfgsEnsemble, type EnsembleOptions } from "./learning/ensemble.js";
export * from "./learning/presets.js";
export {
  type BfgsOptions,
  bfgsRule,
  covarianceRule,
  type EigenOptions,
  eigenRule,
  type FisherOptions,
  fisherRule,
  type HaarioOptions,
  haarioRule,
  type MetricRule,
} from "./learning/rules.js";
export {
  type CurvedMetric,
  fisherMetric,
  hessianMetric,
  type MetricContext,
  type MetricFunction,
  type MongeOptions,
  matrixMetric,
  mongeMetric,
  pullbackMetric,
  type SoftAbsOptions,
  softAbs,
} from "./metrics/metric.js";
export * from "./preconditioners.js";
export * from "./presets.js";
