export * from "./loop/index";
export { staticEnd } from "../static-end";
