export { staticEnd } from "../static-end";
export { kernelSum, leastMatching, squaredDistances } from "./distances";
export { lastMatrix, proposeGaussian, statusAt } from "./gaussian";
export {
  blocksBytes, layOutBlocks, lessonsLength, massLogDet, scheduleBlocks, setBlockRoutines,
} from "./integrators/blocks";
export { useImplicit } from "./integrators/implicit";
export { useLagrangian } from "./integrators/lagrangian";
export { initMotion, motionBytes, spareMomentum, whitenSpare } from "./integrators/motion";
export { learnDirections, setMirrors } from "./learning/eigen";
export { addRidge, addToCovariance, addToPrecision, setFactor } from "./learning/factor";
export {
  applyPairs, pairsScratchLength, secantPair, updateInverseHessian, useInverseHessian, usePairs,
} from "./learning/secant";
export { invertFactored } from "./metrics/matrix";
export { setMoments } from "./metrics/moments";
export { initSurface, layOutSurface, setRoutines, surfaceBytes } from "./metrics/surface";
