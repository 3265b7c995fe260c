import * as exports from "../../../src/sgmcmc/index.js";
import { PARTS } from "../../../src/sgmcmc/parts.js";
import type { Family } from "../proof.js";

export const SGMCMC: Family = {
  entry: "ergodica/sgmcmc",
  exports,
  parts: PARTS,
  notSamplers: [],
  proofs: [],
  specimens: [],
};
