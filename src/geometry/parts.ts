import type { Part } from "../kernels/part.js";
import { HIERARCHICAL } from "./blocks/integrator.js";
import { LANGEVIN_STEP, MOMENT_STEP } from "./gaussian.js";
import { SCHEMES } from "./integrators/surface.js";
import { ADAPT_METRIC } from "./learning/adapt.js";
import { BFGS_ENSEMBLE } from "./learning/ensemble.js";

/** Every part of this entry that a description can name. */
export const PARTS: readonly Part<object, unknown>[] = [
  ...Object.values(SCHEMES),
  HIERARCHICAL,
  LANGEVIN_STEP,
  MOMENT_STEP,
  ADAPT_METRIC,
  BFGS_ENSEMBLE,
];
