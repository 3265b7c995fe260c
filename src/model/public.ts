export { type Density, type DensityOptions, density } from "./density.js";
export type { Target } from "./target.js";
