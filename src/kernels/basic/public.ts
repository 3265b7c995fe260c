export { type BarkerOptions, barker, barkerStep } from "./barker.js";
export { discreteSweep } from "./discrete.js";
export { ellipticalSlice } from "./elliptical-slice.js";
export { type IndependenceOptions, independence, independentDraw } from "./independence.js";
export { type PcnOptions, pcn, pcnStep } from "./pcn.js";
export type { GaussianReference } from "./reference.js";
export { type SliceOptions, slice } from "./slice.js";
