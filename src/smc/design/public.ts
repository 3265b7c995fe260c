export type { Axes } from "./axes.js";
export { type Budget, type BudgetOptions, type GrowthBudgetOptions, growthBudget, particleBudget } from "./budget.js";
export { type EmulatorOptions, emulateMetric, type FamilyMetric } from "./emulator.js";
export { type Geodesic, gaussianGeodesic, type ScalarNormal, type VectorNormal } from "./geodesic.js";
export { type PathEstimate, type PathSamplingOptions, pathSampling } from "./path-sampling.js";
export { type PlannedPath, type PlannerOptions, planPath } from "./planner.js";
export { expectationPropagation, type Propagation, type PropagationOptions } from "./propagation.js";
export { type ModelSlopesOptions, modelSlopes, type Slopes } from "./slopes.js";
export { type TailTest, type TailTestOptions, weightTailTest } from "./tails.js";
