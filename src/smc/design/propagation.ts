import { DataError, NumericalError } from "../../core/errors.js";
import { type Eigensystem, symmetricEigen } from "../../core/linalg.js";
import { exp, normalLogCdf, softplus } from "../../core/math.js";
import { checkOptions, oneOf, optional, POSITIVE, wholeNumber } from "../../core/options.js";
import { withWorkspace } from "../../core/pool.js";
import { denseMetric, type Metric } from "../../kernels/metrics/metric.js";
import { once } from "../../model/definition.js";
import { readFinite, rowsOf } from "./read.js";

export interface PropagationOptions {
  /** A row of predictors for each outcome, with any intercept as a column. */
  readonly design: readonly ArrayLike<number>[];
  /** Each 0 or 1. */
  readonly outcomes: ArrayLike<number | boolean>;
  /** Default "logit". */
  readonly link?: "logit" | "probit";
  /** The standard deviation of each coefficient's normal prior about 0. Default 1. */
  readonly priorScale?: number;
  /** The most passes over the rows. Default 100. */
  readonly maxIterations?: number;
}

/** A normal approximation to the posterior of the coefficients. `smc` takes it as a start, and `independence` too. */
export interface Propagation {
  readonly mean: Float64Array;
  /** The covariance. */
  readonly metric: Metric;
}

const WHERE = "expectationPropagation";
const NODES = 64;
const TOLERANCE = 1e-6;

/** Gauss–Hermite quadrature for the standard normal, from the eigensystem of its Jacobi matrix. */
const quadrature = once(() => {
  const jacobi = new Float64Array(NODES * NODES);
  for (let i = 1; i < NODES; i++) jacobi[i * NODES + i - 1] = Math.sqrt(i);
  const { values, vectors } = symmetricEigen(jacobi, NODES) as Eigensystem;
  return { nodes: values, weights: values.map((_, i) => vectors[i * NODES] * vectors[i * NODES]) };
});

/** The mean and variance of a normal times a likelihood. */
function tilted(mean: number, variance: number, logLikelihood: (u: number) => number): [number, number] {
  const { nodes, weights } = quadrature();
  const scale = Math.sqrt(variance);
  const logs = nodes.map((node) => logLikelihood(mean + scale * node));
  const largest = Math.max(...logs);
  let [total, first, second] = [0, 0, 0];
  nodes.forEach((node, i) => {
    const weight = weights[i] * exp(logs[i] - largest);
    total += weight;
    first += weight * node;
    second += weight * node * node;
  });
  return [mean + (scale * first) / total, (variance * (second - (first * first) / total)) / total];
}

/** Expectation propagation (Minka, 2001) for binary regression. It is closer to the posterior than `laplace` is. */
export function expectationPropagation(options: PropagationOptions): Propagation {
  checkOptions(WHERE, options, ["design", "outcomes", "link", "priorScale", "maxIterations"]);
  const { values: design, shape } = readFinite(WHERE, "design", options.design, 2);
  const { values: outcomes } = readFinite(WHERE, "outcomes", options.outcomes, 1);
  const [rows, dim] = shape;
  if (outcomes.length !== rows || outcomes.some((y) => y !== 0 && y !== 1)) {
    throw new DataError(WHERE, "the outcomes do not fit the design", `Give ${rows} values, each 0 or 1`);
  }
  const link = optional(WHERE, "link", options.link, oneOf(["logit", "probit"])) ?? "logit";
  const scale = optional(WHERE, "priorScale", options.priorScale, POSITIVE) ?? 1;
  const passes = optional(WHERE, "maxIterations", options.maxIterations, wholeNumber(1)) ?? 100;
  const logChance = link === "logit" ? (u: number): number => -softplus(-u) : normalLogCdf;
  const [precisions, shifts] = [new Float64Array(rows), new Float64Array(rows)];
  return withWorkspace((workspace) => {
    const { core } = workspace;
    const [table, covariance] = [workspace.store(design), workspace.allocate(dim * dim)];
    const [mean, along] = [workspace.allocate(dim), workspace.allocate(dim)];
    for (let j = 0; j < dim; j++) workspace.f64[(covariance >>> 3) + j * (dim + 1)] = scale * scale;
    /** Refits one row's normal factor, and gives how far that moved its linear predictor, in standard deviations. */
    function refit(i: number): number {
      const row = table + 8 * dim * i;
      core.matVec(along, covariance, row, dim, dim, dim);
      const [centre, variance] = [core.vectorDot(row, mean, dim), core.vectorDot(row, along, dim)];
      const cavity = 1 / (1 / variance - precisions[i]);
      if (!(cavity > 0 && cavity < Infinity)) return 0;
      const sign = 2 * outcomes[i] - 1;
      const [newCentre, matched] = tilted(cavity * (centre / variance - shifts[i]), cavity, (u) => logChance(sign * u));
      // Both links are log-concave, so only the quadrature's error could widen the cavity, or collapse it.
      const newVariance = Math.min(cavity, Math.max(matched, variance / 100));
      precisions[i] += 1 / newVariance - 1 / variance;
      shifts[i] += newCentre / newVariance - centre / variance;
      core.vectorAxpy(mean, (newCentre - centre) / variance, along, mean, dim);
      const change = (newVariance - variance) / (variance * variance);
      for (let j = 0; j < dim; j++) {
        const line = covariance + 8 * dim * j;
        core.vectorAxpy(line, change * workspace.f64[(along >>> 3) + j], along, line, dim);
      }
      return Math.abs(newCentre - centre) / Math.sqrt(variance) + Math.abs(newVariance / variance - 1);
    }
    for (let pass = 0; pass < passes; pass++) {
      if (!(outcomes.reduce((most, _, i) => Math.max(most, refit(i)), 0) < TOLERANCE)) continue;
      const found = rowsOf(workspace.read(covariance, dim * dim), dim);
      const metric = denseMetric(found.map((row, i) => row.map((entry, j) => (entry + found[j][i]) / 2)));
      return Object.freeze({ mean: workspace.read(mean, dim), metric });
    }
    throw new NumericalError(
      WHERE,
      `it did not settle in ${passes} passes`,
      "Standardise the predictors, or use laplace",
    );
  });
}
