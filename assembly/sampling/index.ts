export * from "./chain/index";
export * from "./basic/index";
export * from "./dynamics/index";
export { copyPoint } from "./point";
export { ensureGradient, ensureValue, evaluateGradient, evaluateValue, temperedLogDensity } from "./target";
export {
  coordinatesBytes,
  enterCoordinates,
  initCoordinates,
  leaveCoordinates,
  mapCoordinates,
  selectCoordinates,
} from "./coordinates";
