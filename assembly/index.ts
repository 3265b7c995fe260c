export * from "./math/index";
export * from "./linalg/index";
export * from "./random/index";
export * from "./lower/index";
export * from "./sampling/index";
export * from "./diagnostics/index";
export { staticEnd } from "./static-end";
