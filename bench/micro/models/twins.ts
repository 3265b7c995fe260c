// Log densities with gradients as a careful programmer would write them without this library: one pass over flat
// typed arrays, derivatives by hand, constants worked out once, nothing allocated. Coordinates are those of `compile`.
import type { ItemResponseData } from "../../posteriors/item-response.js";
import type { RadonData } from "../../posteriors/radon.js";
import type { WellsData } from "../../posteriors/wells.js";
import type { GroupedData, RegressionData } from "./synthetic.js";

export interface Twin {
  readonly dim: number;
  /** Writes the gradient at x and returns the log density. */
  evaluate(x: Float64Array, gradient: Float64Array): number;
}

const LOG_ROOT_TWO_PI = Math.log(2 * Math.PI) / 2;

/** Independent N(0, scale) priors on x[from] to x[to − 1]. This starts their gradient. */
function normalPrior(x: Float64Array, gradient: Float64Array, from: number, to: number, scale: number): number {
  const precision = 1 / (scale * scale);
  let squares = 0;
  for (let i = from; i < to; i++) {
    squares += x[i] * x[i];
    gradient[i] = -x[i] * precision;
  }
  return -0.5 * squares * precision - (to - from) * (LOG_ROOT_TWO_PI + Math.log(scale));
}

/** A half-N(1) prior on exp(x[at]), with its Jacobian. */
function halfNormalPrior(x: Float64Array, gradient: Float64Array, at: number): number {
  const square = Math.exp(2 * x[at]);
  gradient[at] = 1 - square;
  return Math.LN2 - LOG_ROOT_TWO_PI - square / 2 + x[at];
}

/** A half-Cauchy(2) prior on exp(x[at]), with its Jacobian. */
function halfCauchyPrior(x: Float64Array, gradient: Float64Array, at: number): number {
  const square = Math.exp(2 * x[at]) / 4;
  gradient[at] = (1 - square) / (1 + square);
  return x[at] - Math.log(Math.PI * (1 + square));
}

/** The rows end to end, each led by a 1 for the intercept. */
function designOf(rows: readonly (readonly number[])[]): Float64Array {
  return Float64Array.from(rows.flatMap((row) => [1, ...row]));
}

function rowDot(design: Float64Array, start: number, width: number, x: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < width; k++) sum += design[start + k] * x[k];
  return sum;
}

function addRow(design: Float64Array, start: number, width: number, weight: number, gradient: Float64Array): void {
  for (let k = 0; k < width; k++) gradient[k] += weight * design[start + k];
}

/** log P(y) for a Bernoulli outcome with log odds eta, given e = exp(−|eta|), which its derivative shares. */
function logitTerm(y: number, eta: number, e: number): number {
  return y * eta - (eta + Math.abs(eta)) / 2 - Math.log(1 + e);
}

function logitSlope(y: number, eta: number, e: number): number {
  return y - (eta > 0 ? 1 : e) / (1 + e);
}

export function wellsTwin({ dist, arsenic, educ, switched }: WellsData): Twin {
  const centred = (values: readonly number[], unit: number): number[] => {
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    return values.map((value) => (value - mean) / unit);
  };
  const [d, a, e] = [centred(dist, 100), centred(arsenic, 1), centred(educ, 4)];
  const design = designOf(d.map((_, i) => [d[i], a[i], e[i], d[i] * a[i], d[i] * e[i], a[i] * e[i]]));
  const y = Float64Array.from(switched);
  const evaluate: Twin["evaluate"] = (x, gradient) => {
    gradient.fill(0);
    let total = 0;
    for (let i = 0; i < y.length; i++) {
      const eta = rowDot(design, 7 * i, 7, x);
      const small = Math.exp(-Math.abs(eta));
      total += logitTerm(y[i], eta, small);
      addRow(design, 7 * i, 7, logitSlope(y[i], eta, small), gradient);
    }
    return total;
  };
  return { dim: 7, evaluate };
}

export function poissonTwin(data: RegressionData): Twin {
  const [design, y, width] = [designOf(data.X), Float64Array.from(data.y), data.X[0].length + 1];
  let logFactorials = 0;
  for (const count of y) for (let k = 2; k <= count; k++) logFactorials += Math.log(k);
  const evaluate: Twin["evaluate"] = (x, gradient) => {
    let total = normalPrior(x, gradient, 0, width, 5) - logFactorials;
    for (let i = 0; i < y.length; i++) {
      const eta = rowDot(design, width * i, width, x);
      const rate = Math.exp(eta);
      total += y[i] * eta - rate;
      addRow(design, width * i, width, y[i] - rate, gradient);
    }
    return total;
  };
  return { dim: width, evaluate };
}

export function normalTwin(data: RegressionData): Twin {
  const [design, y, width] = [designOf(data.X), Float64Array.from(data.y), data.X[0].length + 1];
  const evaluate: Twin["evaluate"] = (x, gradient) => {
    const prior = normalPrior(x, gradient, 0, width, 5) + halfNormalPrior(x, gradient, width);
    const precision = Math.exp(-2 * x[width]);
    let squares = 0;
    for (let i = 0; i < y.length; i++) {
      const residual = y[i] - rowDot(design, width * i, width, x);
      squares += residual * residual;
      addRow(design, width * i, width, residual * precision, gradient);
    }
    gradient[width] += squares * precision - y.length;
    return prior - 0.5 * squares * precision - y.length * (x[width] + LOG_ROOT_TWO_PI);
  };
  return { dim: width + 1, evaluate };
}

/** With 4 degrees of freedom the density is ⅜·(1 + z²/4)^(−5/2). */
export function studentTwin(data: RegressionData): Twin {
  const [design, y, width] = [designOf(data.X), Float64Array.from(data.y), data.X[0].length + 1];
  const evaluate: Twin["evaluate"] = (x, gradient) => {
    const prior = normalPrior(x, gradient, 0, width, 5) + halfNormalPrior(x, gradient, width);
    const precision = Math.exp(-2 * x[width]) / 4;
    let logs = 0;
    let scaleSlope = 0;
    for (let i = 0; i < y.length; i++) {
      const residual = y[i] - rowDot(design, width * i, width, x);
      const base = 1 + residual * residual * precision;
      const slope = (5 * residual * precision) / base;
      logs += Math.log(base);
      scaleSlope += slope * residual;
      addRow(design, width * i, width, slope, gradient);
    }
    gradient[width] += scaleSlope - y.length;
    return prior - 2.5 * logs + y.length * (Math.log(3 / 8) - x[width]);
  };
  return { dim: width + 1, evaluate };
}

export function groupedLogisticTwin(data: GroupedData): Twin {
  const [design, y, width] = [designOf(data.X), Float64Array.from(data.y), data.X[0].length + 1];
  const place = Int32Array.from(data.group, (group) => width + 1 + group);
  const evaluate: Twin["evaluate"] = (x, gradient) => {
    let total = normalPrior(x, gradient, 0, width, 5) + halfNormalPrior(x, gradient, width);
    total += normalPrior(x, gradient, width + 1, x.length, 1);
    const tau = Math.exp(x[width]);
    let tauSlope = 0;
    for (let i = 0; i < y.length; i++) {
      const effect = tau * x[place[i]];
      const eta = rowDot(design, width * i, width, x) + effect;
      const small = Math.exp(-Math.abs(eta));
      const slope = logitSlope(y[i], eta, small);
      total += logitTerm(y[i], eta, small);
      tauSlope += slope * effect;
      gradient[place[i]] += slope * tau;
      addRow(design, width * i, width, slope, gradient);
    }
    gradient[width] += tauSlope;
    return total;
  };
  return { dim: width + 1 + data.groups, evaluate };
}

/** x holds the logs of sigma_y, sigma_alpha and sigma_beta, then mu_alpha, mu_beta, z_alpha and z_beta. */
export function radonTwin({ J, county_idx, floor_measure, log_radon }: RadonData): Twin {
  const county = Int32Array.from(county_idx, (index) => index - 1);
  const [floor, y] = [Float64Array.from(floor_measure), Float64Array.from(log_radon)];
  // Intercepts, then slopes.
  const [effects, slopes] = [new Float64Array(2 * J), new Float64Array(2 * J)];
  const evaluate: Twin["evaluate"] = (x, gradient) => {
    let prior = normalPrior(x, gradient, 3, 5, 10) + normalPrior(x, gradient, 5, x.length, 1);
    for (let at = 0; at < 3; at++) prior += halfNormalPrior(x, gradient, at);
    for (let kind = 0; kind < 2; kind++) {
      const scale = Math.exp(x[1 + kind]);
      for (let j = kind * J; j < (kind + 1) * J; j++) effects[j] = x[3 + kind] + scale * x[5 + j];
    }
    slopes.fill(0);
    let squares = 0;
    for (let i = 0; i < y.length; i++) {
      const j = county[i];
      const residual = y[i] - effects[j] - floor[i] * effects[J + j];
      squares += residual * residual;
      slopes[j] += residual;
      slopes[J + j] += residual * floor[i];
    }
    const precision = Math.exp(-2 * x[0]);
    gradient[0] += squares * precision - y.length;
    for (let kind = 0; kind < 2; kind++) {
      const scale = Math.exp(x[1 + kind]);
      for (let j = kind * J; j < (kind + 1) * J; j++) {
        const slope = slopes[j] * precision;
        gradient[1 + kind] += slope * scale * x[5 + j];
        gradient[3 + kind] += slope;
        gradient[5 + j] += slope * scale;
      }
    }
    return prior - 0.5 * squares * precision - y.length * (x[0] + LOG_ROOT_TWO_PI);
  };
  return { dim: 5 + 2 * J, evaluate };
}

/** x holds the logs of sigma_theta, sigma_a and sigma_b, then mu_b, theta, log a and b. */
export function itemResponseTwin({ I, J, y: answers }: ItemResponseData): Twin {
  const y = Float64Array.from(answers.flat());
  const bounds = [4, 4 + J, 4 + J + I, 4 + J + 2 * I];
  const [theta, logA, b] = bounds;
  const evaluate: Twin["evaluate"] = (x, gradient) => {
    let total = normalPrior(x, gradient, 3, 4, 5);
    for (let kind = 0; kind < 3; kind++) {
      total += halfCauchyPrior(x, gradient, kind);
      const precision = Math.exp(-2 * x[kind]);
      const mean = kind === 2 ? x[3] : 0;
      const count = bounds[kind + 1] - bounds[kind];
      let squares = 0;
      for (let k = bounds[kind]; k < bounds[kind + 1]; k++) {
        squares += (x[k] - mean) * (x[k] - mean);
        gradient[k] = (mean - x[k]) * precision;
      }
      gradient[kind] += squares * precision - count;
      total -= 0.5 * squares * precision + count * (x[kind] + LOG_ROOT_TWO_PI);
    }
    for (let i = 0; i < I; i++) {
      const a = Math.exp(x[logA + i]);
      const difficulty = x[b + i];
      let slopes = 0;
      let weightedSlopes = 0;
      for (let j = 0; j < J; j++) {
        const eta = a * (x[theta + j] - difficulty);
        const small = Math.exp(-Math.abs(eta));
        const slope = logitSlope(y[i * J + j], eta, small);
        total += logitTerm(y[i * J + j], eta, small);
        slopes += slope;
        weightedSlopes += slope * eta;
        gradient[theta + j] += slope * a;
      }
      gradient[3] -= gradient[b + i];
      gradient[logA + i] += weightedSlopes;
      gradient[b + i] -= slopes * a;
    }
    return total;
  };
  return { dim: bounds[3], evaluate };
}
