export { type PhdOptions, type PhdResult, type PhdScan, phdFilter } from "./filter.js";
export {
  type GaussianObjects,
  type GaussianPhdOptions,
  type GaussianPhdResult,
  type GaussianPhdScan,
  type GivenComponent,
  gaussianPhdFilter,
} from "./gaussian.js";
export type { Component } from "./mixture.js";
export { type MultiObjectDefinition, type MultiObjectModel, multiObjectModel, type Rate } from "./model.js";
