import { GEOMETRY } from "./geometry/index.js";
import { MAIN } from "./main.js";
import type { Family } from "./proof.js";
import { SGMCMC } from "./sgmcmc/index.js";
import { SMC } from "./smc/index.js";

/** Everything that the library ships, with its proof. */
export const FAMILIES: readonly Family[] = [MAIN, SGMCMC, GEOMETRY, SMC];
