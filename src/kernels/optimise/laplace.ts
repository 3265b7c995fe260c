import { cholesky } from "../../core/linalg.js";
import { log } from "../../core/math.js";
import { withWorkspace } from "../../core/pool.js";
import type { Target } from "../../model/target.js";
import { type Metric, metricOf } from "../metrics/metric.js";
import { symmetrise } from "./hessian.js";
import { lbfgs } from "./lbfgs.js";
import { type CurvedMinimum, newton, solveFactored } from "./newton.js";
import { along, iterateAt, type Minimum } from "./objective.js";
import {
  checkHessianFits,
  MOST_NEWTON_ITERATIONS,
  type Mode,
  type ModeOptions,
  Search,
  type Settings,
  settingsOf,
} from "./search.js";

/** The normal distribution, on the unconstrained scale, that has a target's mode and its curvature there. */
export interface Laplace extends Mode {
  readonly kind: "laplace";
  /** The same coordinates as `position`. */
  readonly mean: Float64Array;
  /** The inverse of minus the Hessian, as rows. */
  readonly covariance: readonly (readonly number[])[];
  /** The covariance as a dense metric. */
  readonly metric: Metric;
  /** Laplace's estimate of the log of the density's integral: a model's log evidence, if its priors are proper. */
  readonly logEvidence: number;
}

/** A normal's log density falls by ½ over a standard deviation. Outside these, the curvature is an accident of rounding. */
const PLAUSIBLE_FALL = { least: 1e-6, most: 1e4 } as const;

/** Newton's method has the last word either way, since it ends with the Hessian and makes sure of the mode. */
function minimise({ objective, start }: Search, settings: Settings): CurvedMinimum {
  if (settings.method === "newton") return newton(objective, start, settings);
  const rough = lbfgs(objective, start, settings);
  if (rough.outcome === "unbounded") return rough;
  const maxIterations = Math.min(settings.maxIterations, MOST_NEWTON_ITERATIONS);
  const fine = newton(objective, rough, { ...settings, maxIterations });
  const { levelFrom } = rough.outcome === "converged" ? rough : fine;
  return { ...fine, iterations: rough.iterations + fine.iterations, levelFrom };
}

/** Whether the density falls, and not absurdly far, a standard deviation away along each column of the factor. */
function isPlausible({ objective }: Search, { x, value }: Minimum, factor: Float64Array): boolean {
  return x.every((_, column) => {
    const axis = x.map((_, row) => factor[row * x.length + column]);
    const falls = [1, -1].map((sign) => Math.abs(iterateAt(objective, along(x, sign, axis)).value - value));
    const fall = Math.min(...falls);
    return fall > PLAUSIBLE_FALL.least && (fall < PLAUSIBLE_FALL.most || fall === Infinity);
  });
}

function approximate(search: Search, minimum: CurvedMinimum): Laplace {
  const mode = search.modeAt(minimum);
  const { dim } = search.objective;
  const precisionFactor = minimum.factor as Float64Array;
  const identity = new Float64Array(dim * dim);
  let logEvidence = mode.logDensity + 0.5 * dim * log(2 * Math.PI);
  for (let at = 0; at < dim * dim; at += dim + 1) {
    identity[at] = 1;
    logEvidence -= log(precisionFactor[at]);
  }
  const inverse = symmetrise(solveFactored(precisionFactor, identity, dim), dim);
  const factor = cholesky(inverse, dim);
  if (factor === undefined || !isPlausible(search, minimum, factor)) {
    const mend = "The peak is flat-topped or a ridge: give the parameters along it proper priors, or use sample";
    throw search.error("the Hessian is not negative definite beyond rounding at", minimum.x, mend);
  }
  const row = (_: unknown, i: number): readonly number[] =>
    Object.freeze(Array.from(inverse.subarray(i * dim, (i + 1) * dim)));
  const covariance = Object.freeze(Array.from({ length: dim }, row));
  const metric = metricOf({ form: "dense", covariance, factor: Object.freeze(Array.from(factor)) });
  return Object.freeze({ kind: "laplace", ...mode, mean: mode.position.slice(), covariance, metric, logEvidence });
}

/**
 * The Laplace approximation at the mode that `findMode` seeks: on the unconstrained scale, Jacobian included. It takes up
 * to 2000 coordinates. A model's Hessian is exact; that of a `density`, or of a model with a `customFunction`, comes from
 * central differences of the gradient. `independence` takes the result, and `preconditioned` its `mean` and `metric`.
 */
export function laplace(target: Target, options: ModeOptions = {}): Laplace {
  const settings = settingsOf("laplace", target, options);
  checkHessianFits("laplace", target, "Use findMode for the mode alone, or sample");
  return withWorkspace((workspace) => {
    const search = new Search("laplace", workspace, target, settings);
    return approximate(search, minimise(search, settings));
  });
}
