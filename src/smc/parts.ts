import type { Part } from "../kernels/part.js";
import { POOLED_STEP } from "./sampler/moves/pool.js";

/** Every part of this entry that a description can name. */
export const PARTS: readonly Part<object, unknown>[] = [POOLED_STEP];
