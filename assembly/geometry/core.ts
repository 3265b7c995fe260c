// The core's routines that are too big to copy.
import { Metric } from "../sampling/dynamics/metric";
import { Point } from "../sampling/point";
import { Target } from "../sampling/target";

@external("core", "cholesky") export declare function cholesky(out: usize, a: usize, n: i32): bool;
@external("core", "symmetricEigen")
export declare function symmetricEigen(values: usize, vectors: usize, a: usize, n: i32, scratch: usize): bool;
@external("core", "luFactor") export declare function luFactor(out: usize, pivots: usize, a: usize, n: i32): bool;
@external("core", "luSolve")
export declare function luSolve(x: usize, lu: usize, pivots: usize, n: i32, k: i32, transposed: bool): void;
@external("core", "solveLower") export declare function solveLower(x: usize, l: usize, n: i32, k: i32, transposed: bool): void;
@external("core", "logDiagonalSum") export declare function logDiagonalSum(a: usize, n: i32): f64;
@external("core", "matMul")
export declare function matMul(out: usize, a: usize, b: usize, m: i32, k: i32, n: i32, transposeA: bool, transposeB: bool): void;
@external("core", "matMulAdd")
export declare function matMulAdd(
  c: usize, cStride: i32, alpha: f64, a: usize, aStride: i32, transposeA: bool, b: usize, bStride: i32, transposeB: bool,
  m: i32, k: i32, n: i32,
): void;
@external("core", "matTranspose") export declare function matTranspose(out: usize, a: usize, rows: i32, columns: i32): void;
@external("core", "matVec") export declare function matVec(out: usize, a: usize, x: usize, rows: i32, columns: i32, stride: i32): void;
@external("core", "matTVec") export declare function matTVec(out: usize, a: usize, x: usize, rows: i32, columns: i32, stride: i32): void;

@external("core", "expScalar") export declare function exp(x: f64): f64;
@external("core", "expPass") export declare function expPass(out: usize, x: usize, n: i32): void;
@external("core", "expm1Scalar") export declare function expm1(x: f64): f64;
@external("core", "logScalar") export declare function log(x: f64): f64;
@external("core", "tanhScalar") export declare function tanh(x: f64): f64;
@external("core", "fillNormal") export declare function fillNormal(stream: usize, out: usize, n: i32): void;

@external("core", "colour") export declare function colour(metric: Metric, out: usize, z: usize): void;
@external("core", "colourTransposed") export declare function colourTransposed(metric: Metric, out: usize, g: usize): void;
@external("core", "whiten") export declare function whiten(metric: Metric, out: usize, x: usize): void;
@external("core", "whitenTransposed") export declare function whitenTransposed(metric: Metric, out: usize, r: usize): void;
@external("core", "ensureValue") export declare function ensureValue(target: Target, point: Point): f64;
@external("core", "ensureGradient") export declare function ensureGradient(target: Target, point: Point): void;
@external("core", "evaluateGradient") export declare function evaluateGradient(target: Target, point: Point): void;
