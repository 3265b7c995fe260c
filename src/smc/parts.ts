import type { Part } from "../kernels/part.js";
import { OZAKI_STEP } from "./sampler/moves/ozaki.js";
import { POOLED_STEP } from "./sampler/moves/pool.js";

/** Every part of this entry that a description can name. */
export const PARTS: readonly Part<object, unknown>[] = [OZAKI_STEP, POOLED_STEP];
