export { staticEnd } from "../static-end";
