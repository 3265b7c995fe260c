export {
  expScalar, expPair, expPass,
  logScalar, logPair, logPass,
  log1pScalar, log1pPair, log1pPass,
  expm1Scalar, expm1Pair, expm1Pass,
  softplusScalar, softplusPair, softplusPass,
  logisticScalar, logisticPair, logisticPass,
  tanhScalar, tanhPair, tanhPass,
  sinScalar, sinPair, sinPass,
  cosScalar, cosPair, cosPass,
  lgammaScalar, lgammaPass,
  digammaScalar, digammaPass,
  normalCdfScalar, normalCdfPass,
  normalLogCdfScalar, normalLogCdfPass,
  normalQuantileScalar, normalQuantilePass,
  powScalar,
} from "./elementwise";
export { polygammaScalar } from "./polygamma";
export { logGammaLowerScalar, logGammaUpperScalar } from "./incomplete-gamma";
export { logBetaLowerScalar } from "./incomplete-beta";
