export function expScalar(x: f64): f64 {
  return Math.exp(x);
}
export function expPair(x: v128): v128 {
  return f64x2.replace_lane(f64x2.splat(expScalar(f64x2.extract_lane(x, 0))), 1, expScalar(f64x2.extract_lane(x, 1)));
}
export function expPass(out: usize, x: usize, n: i32): void {
  for (let i = 0; i < n; i++) store<f64>(out + (i << 3), expScalar(load<f64>(x + (i << 3))));
}
export function logScalar(x: f64): f64 {
  return Math.log(x);
}
export function logPair(x: v128): v128 {
  return f64x2.replace_lane(f64x2.splat(logScalar(f64x2.extract_lane(x, 0))), 1, logScalar(f64x2.extract_lane(x, 1)));
}
export function logPass(out: usize, x: usize, n: i32): void {
  for (let i = 0; i < n; i++) store<f64>(out + (i << 3), logScalar(load<f64>(x + (i << 3))));
}
export function log1pScalar(x: f64): f64 {
  return Math.log1p(x);
}
export function log1pPair(x: v128): v128 {
  return f64x2.replace_lane(f64x2.splat(log1pScalar(f64x2.extract_lane(x, 0))), 1, log1pScalar(f64x2.extract_lane(x, 1)));
}
export function log1pPass(out: usize, x: usize, n: i32): void {
  for (let i = 0; i < n; i++) store<f64>(out + (i << 3), log1pScalar(load<f64>(x + (i << 3))));
}
export function expm1Scalar(x: f64): f64 {
  return Math.expm1(x);
}
export function expm1Pair(x: v128): v128 {
  return f64x2.replace_lane(f64x2.splat(expm1Scalar(f64x2.extract_lane(x, 0))), 1, expm1Scalar(f64x2.extract_lane(x, 1)));
}
export function expm1Pass(out: usize, x: usize, n: i32): void {
  for (let i = 0; i < n; i++) store<f64>(out + (i << 3), expm1Scalar(load<f64>(x + (i << 3))));
}
export function softplusScalar(x: f64): f64 {
  return max(x, 0.0) + Math.log1p(Math.exp(-abs(x)));
}
export function softplusPair(x: v128): v128 {
  return f64x2.replace_lane(f64x2.splat(softplusScalar(f64x2.extract_lane(x, 0))), 1, softplusScalar(f64x2.extract_lane(x, 1)));
}
export function softplusPass(out: usize, x: usize, n: i32): void {
  for (let i = 0; i < n; i++) store<f64>(out + (i << 3), softplusScalar(load<f64>(x + (i << 3))));
}
export function logisticScalar(x: f64): f64 {
  return (x < 0 ? Math.exp(x) : 1.0) / (1 + Math.exp(-abs(x)));
}
export function logisticPair(x: v128): v128 {
  return f64x2.replace_lane(f64x2.splat(logisticScalar(f64x2.extract_lane(x, 0))), 1, logisticScalar(f64x2.extract_lane(x, 1)));
}
export function logisticPass(out: usize, x: usize, n: i32): void {
  for (let i = 0; i < n; i++) store<f64>(out + (i << 3), logisticScalar(load<f64>(x + (i << 3))));
}
export function tanhScalar(x: f64): f64 {
  return Math.tanh(x);
}
export function tanhPair(x: v128): v128 {
  return f64x2.replace_lane(f64x2.splat(tanhScalar(f64x2.extract_lane(x, 0))), 1, tanhScalar(f64x2.extract_lane(x, 1)));
}
export function tanhPass(out: usize, x: usize, n: i32): void {
  for (let i = 0; i < n; i++) store<f64>(out + (i << 3), tanhScalar(load<f64>(x + (i << 3))));
}
export function sinScalar(x: f64): f64 {
  return Math.sin(x);
}
export function sinPair(x: v128): v128 {
  return f64x2.replace_lane(f64x2.splat(sinScalar(f64x2.extract_lane(x, 0))), 1, sinScalar(f64x2.extract_lane(x, 1)));
}
export function sinPass(out: usize, x: usize, n: i32): void {
  for (let i = 0; i < n; i++) store<f64>(out + (i << 3), sinScalar(load<f64>(x + (i << 3))));
}
export function cosScalar(x: f64): f64 {
  return Math.cos(x);
}
export function cosPair(x: v128): v128 {
  return f64x2.replace_lane(f64x2.splat(cosScalar(f64x2.extract_lane(x, 0))), 1, cosScalar(f64x2.extract_lane(x, 1)));
}
export function cosPass(out: usize, x: usize, n: i32): void {
  for (let i = 0; i < n; i++) store<f64>(out + (i << 3), cosScalar(load<f64>(x + (i << 3))));
}
export function powScalar(a: f64, b: f64): f64 {
  return Math.pow(a, b);
}
