import * as exports from "../../../src/smc/index.js";
import { PARTS } from "../../../src/smc/parts.js";
import type { Family } from "../proof.js";
import { FILTERS } from "./filters.js";
import { LOOP } from "./loop.js";
import type { Share } from "./share.js";

const SHARES: readonly Share[] = [LOOP, FILTERS];

export const SMC: Family = {
  entry: "ergodica/smc",
  exports,
  parts: PARTS,
  notSamplers: SHARES.flatMap(({ notSamplers }) => notSamplers),
  proofs: SHARES.flatMap(({ proofs }) => proofs),
  specimens: SHARES.flatMap(({ specimens }) => specimens),
};
