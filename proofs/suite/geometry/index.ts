import * as exports from "../../../src/geometry/index.js";
import { PARTS } from "../../../src/geometry/parts.js";
import type { Family } from "../proof.js";
import { SPECIMENS } from "./bugs.js";
import { CURVED_PROOFS } from "./curved.js";
import { LEARNING_PROOFS } from "./learning.js";

export const GEOMETRY: Family = {
  entry: "ergodica/geometry",
  exports,
  parts: PARTS,
  notSamplers: [
    ...["covarianceMetric", "designMetric", "informationMetric", "precisionMetric"],
    ...["conditionBound", "conditioning", "hmcCondition", "randomWalkGap", "subspaceError"],
    ...["jumpDistance", "multivariateEss", "multivariateRhat", "pointsOf", "projectedKs", "squaredMmd", "wasserstein"],
  ],
  proofs: [...CURVED_PROOFS, ...LEARNING_PROOFS],
  specimens: SPECIMENS,
};
