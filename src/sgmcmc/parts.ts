import type { Part } from "../kernels/part.js";

/** Every part of this entry that a description can name. */
export const PARTS: readonly Part<object, unknown>[] = [];
