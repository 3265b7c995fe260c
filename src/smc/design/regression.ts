// Gaussian-process regression on the unit cube, with its scales fitted by marginal likelihood.
import { cholesky, dot } from "../../core/linalg.js";
import { exp, log } from "../../core/math.js";
import { lbfgs } from "../../kernels/optimise/lbfgs.js";
import { solveFactored } from "../../kernels/optimise/newton.js";
import { iterateAt } from "../../kernels/optimise/objective.js";

export type Covariance = "squaredExponential" | "matern";

/** The correlation at a squared distance, and −2 times its derivative. The Matérn is that of smoothness 5/2. */
const CORRELATIONS: Readonly<Record<Covariance, (squared: number) => readonly [number, number]>> = {
  squaredExponential(squared) {
    const value = exp(-squared / 2);
    return [value, value];
  },
  matern(squared) {
    const r = Math.sqrt(5 * squared);
    const decay = exp(-r);
    return [(1 + r + (r * r) / 3) * decay, (5 / 3) * (1 + r) * decay];
  },
};

/** Keeps the matrix positive definite when the outputs have no noise. */
const LEAST_NOISE = 1e-6;
/** A weak pull on the logs of the scales, which would otherwise drift for ever where an input does not matter. */
const PULL = 0.02;

function squaredDistance(a: readonly number[], b: readonly number[], rates: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < a.length; k++) sum += rates[k] * (a[k] - b[k]) * (a[k] - b[k]);
  return sum;
}

/** Gives the function that predicts. The logs of the scales are: each input's length, the signal, the noise. */
export function regress(
  inputs: readonly (readonly number[])[],
  outputs: readonly number[],
  covariance: Covariance,
): (input: readonly number[]) => number {
  const [n, dim, correlation] = [inputs.length, inputs[0].length, CORRELATIONS[covariance]];
  const centre = outputs.reduce((sum, y) => sum + y, 0) / n;
  const unit = Math.sqrt(outputs.reduce((sum, y) => sum + (y - centre) * (y - centre), 0) / n);
  if (unit === 0) return () => centre;
  const y = Float64Array.from(outputs, (value) => (value - centre) / unit);
  const identity = Float64Array.from({ length: n * n }, (_, at) => Number(at % (n + 1) === 0));
  const [matrix, decays] = [new Float64Array(n * n), new Float64Array(n * n)];
  function factorAt(logs: Float64Array): {
    factor: Float64Array | undefined;
    rates: Float64Array;
    signal: number;
    noise: number;
  } {
    const [rates, signal, noise] = [
      logs.slice(0, dim).map((each) => exp(-2 * each)),
      exp(2 * logs[dim]),
      exp(2 * logs[dim + 1]),
    ];
    for (let i = 0; i < n; i++) {
      for (let j = 0; j <= i; j++) {
        const [value, decay] = correlation(squaredDistance(inputs[i], inputs[j], rates));
        matrix[i * n + j] = signal * value + (i === j ? noise + LEAST_NOISE : 0);
        decays[i * n + j] = signal * decay;
      }
    }
    return { factor: cholesky(matrix, n), rates, signal, noise };
  }
  function evaluate(logs: Float64Array, gradient: Float64Array): number {
    const { factor, rates, signal, noise } = factorAt(logs);
    if (factor === undefined) return Infinity;
    const [weights, inverse] = [solveFactored(factor, y, n), solveFactored(factor, identity, n)];
    let value = (dot(y, weights) + PULL * dot(logs, logs)) / 2;
    gradient.set(logs.map((each) => PULL * each));
    for (let i = 0; i < n; i++) {
      value += log(factor[i * (n + 1)]);
      const own = inverse[i * (n + 1)] - weights[i] * weights[i];
      gradient[dim] += own * signal;
      gradient[dim + 1] += own * noise;
      for (let j = 0; j < i; j++) {
        const pair = inverse[i * n + j] - weights[i] * weights[j];
        gradient[dim] += 2 * pair * matrix[i * n + j];
        for (let k = 0; k < dim; k++) {
          const gap = inputs[i][k] - inputs[j][k];
          gradient[k] += pair * decays[i * n + j] * rates[k] * gap * gap;
        }
      }
    }
    return value;
  }
  const objective = { dim: dim + 2, evaluate };
  const first = Float64Array.of(...Array(dim).fill(-1), 0, -1);
  const { x } = lbfgs(objective, iterateAt(objective, first), { maxIterations: 60, tolerance: 1e-4 });
  const { factor, rates, signal } = factorAt(x);
  const weights = solveFactored(factor as Float64Array, y, n);
  return (input) =>
    centre +
    unit *
      signal *
      inputs.reduce((sum, each, i) => sum + weights[i] * correlation(squaredDistance(input, each, rates))[0], 0);
}
