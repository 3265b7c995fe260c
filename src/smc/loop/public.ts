export type { Stage } from "./loop.js";
export type { LoopOptions } from "./options.js";
export {
  branching,
  defineResampler,
  multinomial,
  type Resampler,
  type ResamplerDefinition,
  residual,
  stratified,
  systematic,
} from "./resamplers.js";
export { type NormalisedWeights, normaliseWeights, type ResampleOptions, resample } from "./standalone.js";
