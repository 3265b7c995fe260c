import { bytes, vectorAxpy, vectorCopy, vectorFill, vectorScale } from "../../linalg/vector";
import { numberAt, setNumber, vectorDot } from "../loop/core";

@external("core", "matMul")
declare function matMul(out: usize, a: usize, b: usize, m: i32, k: i32, n: i32, transposeA: bool, transposeB: bool): void;

/** With the time cut so that ‖time·J‖ is below this, the series are exact to rounding. */
const SHORT: f64 = 0.125;
const TERMS = 11;
const MOST_DOUBLINGS = 80;
/** Up to this size, packing for the core's blocked product costs more than the product. */
const LARGEST_PLAIN = 4;

/** out = a·b, or a·bᵀ, where a is square and out has so many columns. */
function multiply(out: usize, a: usize, b: usize, dim: i32, columns: i32, transposed: bool = false): void {
  if (dim > LARGEST_PLAIN) {
    matMul(out, a, b, dim, dim, columns, false, transposed);
    return;
  }
  for (let i = 0; i < dim; i++) {
    for (let j = 0; j < columns; j++) {
      let sum: f64 = 0;
      for (let k = 0; k < dim; k++) sum += numberAt(a, i * dim + k) * numberAt(b, transposed ? j * dim + k : k * columns + j);
      setNumber(out, i * columns + j, sum);
    }
  }
}

/**
 * The mean and covariance of dX = (b + J·X)·dt + A^½·dW from X = 0, by series for a short time, which is then doubled.
 * It never inverts J. `scratch` is four matrices. False if J is not finite, or absurdly large.
 */
export function diffuseLinearly(
  mean: usize, covariance: usize, drift: usize, jacobian: usize, diffusion: usize, time: f64, dim: i32, scratch: usize,
): bool {
  const size = dim * dim;
  const flow = scratch, power = flow + bytes(size), term = power + bytes(size), product = term + bytes(size);
  const norm = sqrt(vectorDot(jacobian, jacobian, size));
  let doublings = 0;
  for (; !(time * norm <= SHORT); time /= 2) if (++doublings > MOST_DOUBLINGS) return false;
  vectorFill(flow, 0, 2 * size);
  for (let i = 0; i < dim; i++) setNumber(power, i * (dim + 1), 1);
  vectorScale(term, time, diffusion, size);
  vectorFill(covariance, 0, size);
  vectorFill(mean, 0, dim);
  for (let k: f64 = 1; k <= TERMS; k++) {
    vectorAxpy(flow, 1, power, flow, size);
    vectorAxpy(covariance, 1, term, covariance, size);
    multiply(product, power, drift, dim, 1);
    vectorAxpy(mean, time / k, product, mean, dim);
    multiply(product, jacobian, power, dim, dim);
    vectorScale(power, time / k, product, size);
    multiply(product, jacobian, term, dim, dim);
    const share = time / (k + 1);
    for (let i = 0; i < dim; i++) {
      for (let j = 0; j < dim; j++) {
        setNumber(term, i * dim + j, share * (numberAt(product, i * dim + j) + numberAt(product, j * dim + i)));
      }
    }
  }
  for (let i = 0; i < doublings; i++) {
    multiply(product, flow, mean, dim, 1);
    vectorAxpy(mean, 1, product, mean, dim);
    multiply(product, flow, covariance, dim, dim);
    multiply(term, product, flow, dim, dim, true);
    vectorAxpy(covariance, 1, term, covariance, size);
    multiply(product, flow, flow, dim, dim);
    vectorCopy(flow, product, size);
  }
  return true;
}
