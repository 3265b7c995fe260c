// How well a constant metric suits a target (Hird and Livingstone).
import { DataError, describeValue, OptionError } from "../../core/errors.js";
import { randomKey } from "../../core/key.js";
import { exp } from "../../core/math.js";
import { checkOptions, NON_NEGATIVE, POSITIVE, type Rule, required, wholeNumber } from "../../core/options.js";
import { withWorkspace } from "../../core/pool.js";
import { withRng } from "../../core/stream.js";
import type { Pointer, Workspace } from "../../core/workspace.js";
import type { Warning } from "../../kernels/context.js";
import { storeMetric } from "../../kernels/metrics/load.js";
import { METRIC, type Metric, unitMetric } from "../../kernels/metrics/metric.js";
import type { Target } from "../../model/target.js";
import { checkSmooth, type HessianProduct, hessianProducts } from "./curvature.js";
import { type Points, tableOf } from "./points.js";

/** Up to this dimension the extreme eigenvalues are exact; beyond it they are approached from inside. */
const MOST_ITERATIONS = 150;
/** A candidate must be worse than no metric by more than rounding. */
const WORSE = 1 + 1e-6;

/** The curvature that a sampler meets under one metric. */
export interface Condition {
  /** The extreme eigenvalues of the whitened Hessian, each at whichever point gives it. */
  readonly least: number;
  readonly greatest: number;
  /** Their ratio: a lower bound on that over the whole space. Infinity where the target is not log-concave. */
  readonly condition: number;
}

/** What `conditioning` found. */
export interface Conditioning<Name extends string = string> {
  /** With no metric. */
  readonly unit: Condition;
  readonly metrics: Readonly<Record<Name, Condition>>;
  /** "not-log-concave", and "worse-conditioning" for each metric that raises the condition number. */
  readonly warnings: readonly Warning[];
}

/** The eigenvalues, ascending, of a symmetric operator's Lanczos matrix. */
function ritzValues(workspace: Workspace, dim: number, apply: HessianProduct): Float64Array {
  const { core } = workspace;
  const [steps, stride] = [Math.min(dim, MOST_ITERATIONS), 8 * (dim + (dim % 2))];
  const [basis, small, values] = [
    workspace.allocateBytes(stride * (steps + 1)),
    workspace.allocate(steps * steps),
    workspace.allocate(steps),
  ];
  function orthonormalise(count: number): boolean {
    const next = basis + stride * count;
    const before = core.vectorDot(next, next, dim);
    for (let i = 0; i < 2 * count; i++) {
      const earlier = basis + stride * (i % count);
      core.vectorAxpy(next, -core.vectorDot(earlier, next, dim), earlier, next, dim);
    }
    const after = core.vectorDot(next, next, dim);
    core.vectorScale(next, 1 / Math.sqrt(after), next, dim);
    return after > 1e-20 * before;
  }
  withRng(randomKey(0), (rng) => {
    for (let k = 0; k < steps; k++) {
      const vector = basis + stride * k;
      // A fresh direction begins the basis, and continues it once a subspace is exhausted.
      if (k === 0 || !orthonormalise(k)) {
        workspace.write(
          vector,
          Array.from({ length: dim }, () => rng.normal()),
        );
        orthonormalise(k);
      }
      apply(vector + stride, vector);
      core.matVec(small + 8 * steps * k, basis, vector + stride, k + 1, dim, stride / 8);
    }
  });
  core.symmetricEigen(values, small, small, steps, workspace.allocate(3 * steps));
  return workspace.read(values, steps);
}

function whitened(workspace: Workspace, metric: Pointer, dim: number, product: HessianProduct): HessianProduct {
  const [coloured, image] = [workspace.allocate(dim), workspace.allocate(dim)];
  return (out, vector) => {
    workspace.core.colour(metric, coloured, vector);
    product(image, coloured);
    workspace.core.colourTransposed(metric, out, image);
  };
}

function warningsOf(unit: Condition, metrics: readonly (readonly [string, Condition])[]): Warning[] {
  if (unit.least <= 0) {
    const message =
      "The target is not log-concave at these points, so no constant metric has a condition number. Try a position-dependent one, such as softAbs().";
    return [{ code: "not-log-concave", message }];
  }
  return metrics
    .filter(([, { condition }]) => condition > WORSE * unit.condition)
    .map(([name, { condition }]) => ({
      code: "worse-conditioning",
      message: `The metric ${JSON.stringify(name)} raises the condition number from ${unit.condition.toPrecision(4)} to ${condition.toPrecision(4)}. Use a dense metric, or none.`,
    }));
}

/**
 * Compares named metrics, and none, by the condition number of the target's Hessian over some points on the unconstrained
 * scale. It uses Lanczos iteration on Hessian-vector products, so a model may have any dimension.
 */
export function conditioning<Name extends string = never>(
  target: Target,
  points: Points,
  metrics: Readonly<Record<Name, Metric>> = {} as Record<Name, Metric>,
): Conditioning<Name> {
  const where = "conditioning";
  const dim = checkSmooth(where, target);
  const { values, count } = tableOf(where, "points", points, 1, dim);
  if (typeof metrics !== "object" || metrics === null || METRIC.allows(metrics)) {
    throw new OptionError(
      where,
      `metrics is ${METRIC.allows(metrics) ? "one metric" : describeValue(metrics)}`,
      "Name each, as in { mine: metric }",
    );
  }
  const named = Object.entries(metrics).map(([name, metric]) => [name, required(where, name, metric, METRIC)] as const);
  const [unit, ...others] = withWorkspace((workspace) => {
    const productAt = hessianProducts(where, workspace, target);
    const stored = [unitMetric(), ...named.map(([, metric]) => metric)].map((metric) =>
      storeMetric(workspace, where, metric, dim),
    );
    const ranges = stored.map(() => ({ least: Infinity, greatest: -Infinity }));
    for (let i = 0; i < count; i++) {
      const product = productAt(values.subarray(i * dim, (i + 1) * dim));
      for (const [k, range] of ranges.entries()) {
        const mark = workspace.mark();
        const spectrum = ritzValues(workspace, dim, whitened(workspace, stored[k], dim, product));
        workspace.rewind(mark);
        if (Number.isNaN(spectrum[0]))
          throw new DataError(
            where,
            `the Hessian is not finite at points[${i}]`,
            "Give points where the density is smooth",
          );
        range.least = Math.min(range.least, spectrum[0]);
        range.greatest = Math.max(range.greatest, spectrum[spectrum.length - 1]);
      }
    }
    return ranges.map(({ least, greatest }) =>
      Object.freeze({ least, greatest, condition: least > 0 ? greatest / least : Infinity }),
    );
  });
  const results = named.map(([name], k) => [name, others[k]] as const);
  const warnings = Object.freeze(warningsOf(unit, results));
  return Object.freeze({
    unit,
    metrics: Object.freeze(Object.fromEntries(results)) as Record<Name, Condition>,
    warnings,
  });
}

/** (Σᵢ (λ₁/λᵢ)²)^¼ over the eigenvalues of a dense `covariance` once `metric` has whitened it: about HMC's steps a draw. */
export function hmcCondition(covariance: Metric, metric: Metric = unitMetric()): number {
  const where = "hmcCondition";
  required(where, "metric", metric, METRIC);
  if (!METRIC.allows(covariance) || covariance.form !== "dense") {
    throw new OptionError(
      where,
      `covariance is ${describeValue(covariance)}`,
      "Give it from denseMetric or covarianceMetric",
    );
  }
  const dim = covariance.covariance.length;
  return withWorkspace((workspace) => {
    const { core } = workspace;
    const [stored, column, image] = [
      storeMetric(workspace, where, metric, dim),
      workspace.allocate(dim),
      workspace.allocate(dim),
    ];
    const [rows, gram, values] = [
      workspace.allocate(dim * dim),
      workspace.allocate(dim * dim),
      workspace.allocate(dim),
    ];
    for (let j = 0; j < dim; j++) {
      workspace.write(
        column,
        Array.from({ length: dim }, (_, i) => covariance.factor[i * dim + j]),
      );
      core.whiten(stored, image, column);
      workspace.copy(rows + 8 * dim * j, image, dim);
    }
    core.matMul(gram, rows, rows, dim, dim, dim, 1, 0);
    core.symmetricEigen(values, gram, gram, dim, workspace.allocate(3 * dim));
    const spectrum = workspace.read(values, dim);
    return Math.sqrt(
      Math.sqrt(spectrum.reduce((sum, value) => sum + (spectrum[dim - 1] / value) * (spectrum[dim - 1] / value), 0)),
    );
  });
}

function requireAll(where: string, options: object, rules: Readonly<Record<string, Rule<number>>>): void {
  checkOptions(where, options, Object.keys(rules));
  for (const [name, rule] of Object.entries(rules)) required(where, name, Reflect.get(options, name), rule);
}

/** What is known of a target's Hessian H and a precision P that is to precondition it. */
export interface HessianFacts {
  /** ‖H(x) − P‖ is everywhere at most this times P's least eigenvalue. 0 or more. */
  readonly error: number;
  /** P's greatest eigenvalue, over the least that H has anywhere. Above 0. */
  readonly spread: number;
}

/** An upper bound on the condition number that is left after preconditioning. */
export function conditionBound(facts: HessianFacts): number {
  requireAll("conditionBound", facts, { error: NON_NEGATIVE, spread: POSITIVE });
  const { error, spread } = facts;
  return (1 + error) * Math.min(1 + error * spread, error < 1 ? 1 / (1 - error) : Infinity);
}

/** What is known of a random walk on a target whose Hessian has eigenvalues from m to M. */
export interface WalkFacts {
  readonly dim: number;
  /** M/m. */
  readonly condition: number;
  /** The step's variance times M times the dimension. Above 0. */
  readonly stepVariance: number;
  /** The Hessian varies by at most this times m. 0 or more. */
  readonly variation: number;
}

/** Bounds on the spectral gap of random-walk Metropolis. The lower is that of Andrieu, Lee, Power and Wang. */
export function randomWalkGap(facts: WalkFacts): { readonly lower: number; readonly upper: number } {
  requireAll("randomWalkGap", facts, {
    dim: wholeNumber(1),
    condition: POSITIVE,
    stepVariance: POSITIVE,
    variation: NON_NEGATIVE,
  });
  const { dim, condition, stepVariance, variation } = facts;
  const unit = stepVariance / (condition * dim);
  return Object.freeze({ lower: 1.972e-4 * exp(-2 * stepVariance) * unit, upper: (0.5 + variation) * unit });
}
