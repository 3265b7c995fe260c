export {
  type BoundKalman,
  bindKalman,
  type KalmanResult,
  type KalmanState,
  kalmanFilter,
  linearGaussian,
  type StateMoments,
} from "./linear/kalman.js";
export type { LinearSystem } from "./linear/system.js";
