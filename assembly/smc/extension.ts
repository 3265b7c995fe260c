export * from "./filter/index";
export * from "./loop/index";
export * from "./sampler/index";
export { staticEnd } from "../static-end";
