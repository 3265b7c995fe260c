export { barkerStep } from "./barker";
export { adoptTrial, drawConditional, proposeJump } from "./discrete";
export { ellipticalSlice, independentDraw, initReference, pcnStep, referenceBytes } from "./reference";
export { initSlice, sliceBytes, sliceSweep } from "./slice";
