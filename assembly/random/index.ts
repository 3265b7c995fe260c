export { drawCategorical, drawInteger } from "./choice";
export { drawBinomial, drawPoisson } from "./counts";
export { drawExponential, drawGamma } from "./gamma";
export { drawNormal, fillNormal } from "./normal";
export { philoxBlocks } from "./philox";
export { childKeyWord, scriptStream, seekChildStream, seekStream, streamBytes } from "./stream";
export { drawBernoulli, drawUniform, fillUniform } from "./uniform";
