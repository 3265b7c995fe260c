export { type MarginalEstimate, type MarginalOptions, marginalEstimate } from "./estimate.js";
export type { Copy, IntractableProblem, Replicated, TractableProblem } from "./problem.js";
