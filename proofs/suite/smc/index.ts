import * as exports from "../../../src/smc/index.js";
import { PARTS } from "../../../src/smc/parts.js";
import type { Family } from "../proof.js";

export const SMC: Family = {
  entry: "ergodica/smc",
  exports,
  parts: PARTS,
  notSamplers: [],
  proofs: [],
  specimens: [],
};
