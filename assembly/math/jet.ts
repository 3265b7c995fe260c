// Truncated Taylor series ("jets") in two variables. The incomplete gamma and beta functions are written once, over a
// type T that is f64 for their values and Jet for their derivatives; the generic helpers here serve both.
import { expm1Scalar, expScalar, log1pScalar, logScalar } from "./elementwise";

/** The highest total order of derivative. */
export const HIGHEST_ORDER = 4;
/** (m + 1)(n + 1) coefficients for orders m and n: at most 9. */
const JET_BYTES = 9 * 8;
/** Every loop frees its temporaries, so the need is the same for all arguments: fewer than 100 jets. */
const ARENA = memory.data(128 * JET_BYTES, 8);

let top: usize = 0;
let rows = 1;
let columns = 1;
let size = 1;

/** Frees all jets. The next ones carry `m` orders in the first variable and `n` in the second. */
export function beginJets(m: i32, n: i32): void {
  top = ARENA;
  rows = m + 1;
  columns = n + 1;
  size = rows * columns;
}

@inline
function allocate(): Jet {
  const jet = changetype<Jet>(top);
  top += JET_BYTES;
  return jet;
}

/** Entry i·columns + j is the coefficient of sⁱtʲ. */
@unmanaged
export class Jet {
  @inline @operator("[]") get(k: i32): f64 {
    return load<f64>(changetype<usize>(this) + (<usize>k << 3));
  }

  @inline @operator("[]=") set(k: i32, value: f64): void {
    store<f64>(changetype<usize>(this) + (<usize>k << 3), value);
  }

  @operator("+") static add(a: Jet, b: Jet): Jet {
    const sum = allocate();
    for (let k = 0; k < size; k++) sum[k] = a[k] + b[k];
    return sum;
  }

  @operator("-") static subtract(a: Jet, b: Jet): Jet {
    const difference = allocate();
    for (let k = 0; k < size; k++) difference[k] = a[k] - b[k];
    return difference;
  }

  @operator("*") static multiply(a: Jet, b: Jet): Jet {
    const product = allocate();
    product[0] = a[0] * b[0];
    for (let k = 1; k < size; k++) product[k] = a[0] * b[k] + crossTerms(a, b, k);
    return product;
  }

  @operator("/") static divide(a: Jet, b: Jet): Jet {
    const quotient = allocate();
    quotient[0] = a[0] / b[0];
    for (let k = 1; k < size; k++) quotient[k] = (a[k] - crossTerms(b, quotient, k)) / b[0];
    return quotient;
  }

  /** The derivative of the orders given to `beginJets`. */
  derivative(): f64 {
    let value = this[size - 1];
    for (let i = 2; i < rows; i++) value *= i;
    for (let j = 2; j < columns; j++) value *= j;
    return value;
  }
}

/** Entry k > 0 of a·b, without the term in a[0]. It reads only entries of b before k. */
@inline
function crossTerms(a: Jet, b: Jet, k: i32): f64 {
  let sum = a[k] * b[0];
  if (k > 1) {
    const column = k % columns;
    for (let i = 1; i < k; i++) if (i % columns <= column) sum += a[i] * b[k - i];
  }
  return sum;
}

function constantJet(value: f64): Jet {
  const jet = allocate();
  jet[0] = value;
  for (let k = 1; k < size; k++) jet[k] = 0;
  return jet;
}

export function firstVariable(value: f64): Jet {
  const jet = constantJet(value);
  if (rows > 1) jet[columns] = 1;
  return jet;
}

export function secondVariable(value: f64): Jet {
  const jet = constantJet(value);
  if (columns > 1) jet[1] = 1;
  return jet;
}

/** A number that does not depend on the variables. */
@inline
export function fixed<T>(value: f64): T {
  if (isFloat<T>()) return <T>value;
  else return changetype<T>(constantJet(value));
}

@inline
export function valueOf<T>(x: T): f64 {
  if (isFloat<T>()) return <f64>x;
  else return changetype<Jet>(x)[0];
}

/** The point to which `keep` frees. */
@inline
export function mark(): usize {
  return top;
}

/** Frees every jet made since the mark, but for a copy of `x`. */
@inline
export function keep<T>(since: usize, x: T): T {
  if (isFloat<T>()) return x;
  else {
    top = since;
    return overwrite<T>(changetype<T>(allocate()), x);
  }
}

/** Gives `x` in the storage of `target`, for a variable that must outlive a `keep`. */
@inline
export function overwrite<T>(target: T, x: T): T {
  if (isFloat<T>()) return x;
  else {
    for (let k = 0; k < size; k++) changetype<Jet>(target)[k] = changetype<Jet>(x)[k];
    return target;
  }
}

/** log(x + c) for a constant c, given x's value plus c as `base`, and its logarithm. */
function logJet(x: Jet, base: f64, logarithm: f64): Jet {
  const start = mark();
  const step = x / constantJet(base);
  step[0] = 0;
  const order = rows + columns - 2;
  const loop = mark();
  let sum = step / constantJet(order);
  for (let k = order - 1; k > 0; k--) sum = keep(loop, step * (constantJet(1.0 / k) - sum));
  sum[0] = logarithm;
  return keep(start, sum);
}

function expJet(x: Jet, value: f64): Jet {
  const scale = expScalar(x[0]);
  if (scale == 0) return constantJet(value);
  const start = mark();
  const step = x - constantJet(x[0]);
  const loop = mark();
  let sum = constantJet(scale);
  for (let k = rows + columns - 2; k > 0; k--) sum = keep(loop, constantJet(scale) + (step * sum) / constantJet(k));
  sum[0] = value;
  return keep(start, sum);
}

/** log x plus whatever constant makes its value `logarithm`. */
@inline
export function shiftedLog<T>(x: T, logarithm: f64): T {
  if (isFloat<T>()) return <T>logarithm;
  else return changetype<T>(logJet(changetype<Jet>(x), valueOf(x), logarithm));
}

export function log<T>(x: T): T {
  return shiftedLog(x, logScalar(valueOf(x)));
}

export function log1p<T>(x: T): T {
  if (isFloat<T>()) return <T>log1pScalar(valueOf(x));
  else return changetype<T>(logJet(changetype<Jet>(x), 1 + valueOf(x), log1pScalar(valueOf(x))));
}

/** exp(x) plus whatever constant makes its value `value`. */
@inline
function shiftedExp<T>(x: T, value: f64): T {
  if (isFloat<T>()) return <T>value;
  else return changetype<T>(expJet(changetype<Jet>(x), value));
}

/**
 * log p, or log(1 − p) if `complement`, for a probability p = factor·exp(exponent). A tiny shape to which p is
 * proportional belongs in the factor: the derivatives of its logarithm are huge, and would have to cancel in 1 − p.
 */
export function logProbability<T>(complement: bool, factor: T, exponent: T): T {
  if (!complement) return log(factor) + exponent;
  const scale = expScalar(valueOf(exponent));
  if (valueOf(factor) * scale < 0.5) return log1p(fixed<T>(0) - factor * shiftedExp(exponent, scale));
  const logarithm = log(factor) + exponent;
  return log(fixed<T>(0) - shiftedExp(logarithm, expm1Scalar(valueOf(logarithm))));
}
