export { pullGradient, pushPosition } from "../sampling/coordinates";
export { restartStep, updateStep } from "../sampling/dynamics/tuning/step";
export { staticEnd } from "../static-end";
export { drawByAlias, drawSubset, drawWithReplacement, lookUp, shuffle } from "./batches";
export { quantise } from "./quantise";
export { exchangeRows, gatherBytes, gatherDoubles, gatherSingles } from "./rows";
export {
  addProducts, addScaledNoise, allFinite, kickMomentum, preconditionedMove, reflect, squaredDistances,
  updateSquares,
} from "./steps";
