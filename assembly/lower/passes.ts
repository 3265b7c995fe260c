// Loops over functions and draws that work on one element at a time. `out` may be any of the inputs.
import { bytes } from "../linalg/vector";
import { digammaPass, logBetaLowerScalar, logGammaLowerScalar, logGammaUpperScalar, polygammaScalar, powScalar } from "../math/index";
import { drawBinomial, drawGamma, drawPoisson } from "../random/index";

export function powPass(out: usize, a: usize, b: usize, n: i32): void {
  for (let at: usize = 0; at < bytes(n); at += 8) store<f64>(out + at, powScalar(load<f64>(a + at), load<f64>(b + at)));
}

export function polygammaPass(order: i32, out: usize, x: usize, n: i32): void {
  if (order == 0) digammaPass(out, x, n);
  else for (let at: usize = 0; at < bytes(n); at += 8) store<f64>(out + at, polygammaScalar(order, load<f64>(x + at)));
}

export function logGammaLowerPass(order: i32, out: usize, a: usize, x: usize, n: i32): void {
  for (let at: usize = 0; at < bytes(n); at += 8) {
    store<f64>(out + at, logGammaLowerScalar(order, load<f64>(a + at), load<f64>(x + at)));
  }
}

export function logGammaUpperPass(order: i32, out: usize, a: usize, x: usize, n: i32): void {
  for (let at: usize = 0; at < bytes(n); at += 8) {
    store<f64>(out + at, logGammaUpperScalar(order, load<f64>(a + at), load<f64>(x + at)));
  }
}

export function logBetaLowerPass(orderA: i32, orderB: i32, out: usize, a: usize, b: usize, x: usize, n: i32): void {
  for (let at: usize = 0; at < bytes(n); at += 8) {
    store<f64>(out + at, logBetaLowerScalar(orderA, orderB, load<f64>(a + at), load<f64>(b + at), load<f64>(x + at)));
  }
}

export function fillGamma(stream: usize, out: usize, shapes: usize, n: i32): void {
  for (let at: usize = 0; at < bytes(n); at += 8) store<f64>(out + at, drawGamma(stream, load<f64>(shapes + at)));
}

export function fillPoisson(stream: usize, out: usize, rates: usize, n: i32): void {
  for (let at: usize = 0; at < bytes(n); at += 8) store<f64>(out + at, drawPoisson(stream, load<f64>(rates + at)));
}

export function fillBinomial(stream: usize, out: usize, trials: usize, chances: usize, n: i32): void {
  for (let at: usize = 0; at < bytes(n); at += 8) {
    store<f64>(out + at, drawBinomial(stream, load<f64>(trials + at), load<f64>(chances + at)));
  }
}
