// The forms in which the element-wise functions are exported. All forms of a function give the same bits.
import { Exp, Expm1 } from "./exp";
import { Digamma, Lgamma } from "./gamma";
import { Log, Log1p } from "./log";
import { NormalCdf, NormalLogCdf, NormalQuantile } from "./normal";
import { applyToArray, applyToPair, applyToScalar } from "./pair";
import { Logistic, Softplus, Tanh } from "./sigmoid";
import { Cos, Sin } from "./trig";

export function expScalar(x: f64): f64 { return applyToScalar<Exp>(x); }
export function expPair(x: v128): v128 { return applyToPair<Exp>(x); }
export function expPass(out: usize, x: usize, n: i32): void { applyToArray<Exp>(out, x, n); }

export function logScalar(x: f64): f64 { return applyToScalar<Log>(x); }
export function logPair(x: v128): v128 { return applyToPair<Log>(x); }
export function logPass(out: usize, x: usize, n: i32): void { applyToArray<Log>(out, x, n); }

export function log1pScalar(x: f64): f64 { return applyToScalar<Log1p>(x); }
export function log1pPair(x: v128): v128 { return applyToPair<Log1p>(x); }
export function log1pPass(out: usize, x: usize, n: i32): void { applyToArray<Log1p>(out, x, n); }

export function expm1Scalar(x: f64): f64 { return applyToScalar<Expm1>(x); }
export function expm1Pair(x: v128): v128 { return applyToPair<Expm1>(x); }
export function expm1Pass(out: usize, x: usize, n: i32): void { applyToArray<Expm1>(out, x, n); }

export function softplusScalar(x: f64): f64 { return applyToScalar<Softplus>(x); }
export function softplusPair(x: v128): v128 { return applyToPair<Softplus>(x); }
export function softplusPass(out: usize, x: usize, n: i32): void { applyToArray<Softplus>(out, x, n); }

export function logisticScalar(x: f64): f64 { return applyToScalar<Logistic>(x); }
export function logisticPair(x: v128): v128 { return applyToPair<Logistic>(x); }
export function logisticPass(out: usize, x: usize, n: i32): void { applyToArray<Logistic>(out, x, n); }

export function tanhScalar(x: f64): f64 { return applyToScalar<Tanh>(x); }
export function tanhPair(x: v128): v128 { return applyToPair<Tanh>(x); }
export function tanhPass(out: usize, x: usize, n: i32): void { applyToArray<Tanh>(out, x, n); }

export function sinScalar(x: f64): f64 { return applyToScalar<Sin>(x); }
export function sinPair(x: v128): v128 { return applyToPair<Sin>(x); }
export function sinPass(out: usize, x: usize, n: i32): void { applyToArray<Sin>(out, x, n); }

export function cosScalar(x: f64): f64 { return applyToScalar<Cos>(x); }
export function cosPair(x: v128): v128 { return applyToPair<Cos>(x); }
export function cosPass(out: usize, x: usize, n: i32): void { applyToArray<Cos>(out, x, n); }

export function lgammaScalar(x: f64): f64 { return applyToScalar<Lgamma>(x); }
export function lgammaPass(out: usize, x: usize, n: i32): void { applyToArray<Lgamma>(out, x, n); }

export function digammaScalar(x: f64): f64 { return applyToScalar<Digamma>(x); }
export function digammaPass(out: usize, x: usize, n: i32): void { applyToArray<Digamma>(out, x, n); }

export function normalCdfScalar(x: f64): f64 { return applyToScalar<NormalCdf>(x); }
export function normalCdfPass(out: usize, x: usize, n: i32): void { applyToArray<NormalCdf>(out, x, n); }

export function normalLogCdfScalar(x: f64): f64 { return applyToScalar<NormalLogCdf>(x); }
export function normalLogCdfPass(out: usize, x: usize, n: i32): void { applyToArray<NormalLogCdf>(out, x, n); }

export function normalQuantileScalar(x: f64): f64 { return applyToScalar<NormalQuantile>(x); }
export function normalQuantilePass(out: usize, x: usize, n: i32): void { applyToArray<NormalQuantile>(out, x, n); }

export function powScalar(a: f64, b: f64): f64 { return Math.pow(a, b); }
