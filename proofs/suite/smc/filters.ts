import type { Share } from "./share.js";

export const FILTERS: Share = {
  notSamplers: ["bindKalman", "kalmanFilter", "linearGaussian", "dsge", "solveRationalExpectations"],
  proofs: [],
  specimens: [],
};
