export * from "./dynamics/index";
export { copyPoint } from "./point";
export { ensureGradient, ensureValue, evaluateGradient, evaluateValue, temperedLogDensity } from "./target";
