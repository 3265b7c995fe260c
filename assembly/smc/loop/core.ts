// The routines of the core that this extension calls, and access to flat arrays.

@external("core", "expPass") export declare function expPass(out: usize, x: usize, n: i32): void;
@external("core", "logPass") export declare function logPass(out: usize, x: usize, n: i32): void;
@external("core", "expScalar") export declare function expScalar(x: f64): f64;
@external("core", "logScalar") export declare function logScalar(x: f64): f64;
@external("core", "vectorSum") export declare function vectorSum(x: usize, n: i32): f64;
@external("core", "vectorDot") export declare function vectorDot(x: usize, y: usize, n: i32): f64;
@external("core", "drawUniform") export declare function drawUniform(stream: usize): f64;
@external("core", "fillUniform") export declare function fillUniform(stream: usize, out: usize, n: i32): void;
@external("core", "drawBernoulli") export declare function drawBernoulli(stream: usize, p: f64): bool;
@external("core", "drawCategorical") export declare function drawCategorical(stream: usize, weights: usize, n: i32): i32;

@inline
export function numberAt(array: usize, i: i32): f64 {
  return load<f64>(array + (<usize>i << 3));
}

@inline
export function setNumber(array: usize, i: i32, value: f64): void {
  store<f64>(array + (<usize>i << 3), value);
}

@inline
export function indexAt(array: usize, i: i32): i32 {
  return load<i32>(array + (<usize>i << 2));
}

@inline
export function setIndex(array: usize, i: i32, value: i32): void {
  store<i32>(array + (<usize>i << 2), value);
}
