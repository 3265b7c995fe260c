import { expect } from "vitest";
import { randomKey } from "../../src/core/key.js";
import { withWorkspace } from "../../src/core/pool.js";
import { withRng } from "../../src/core/stream.js";
import { mcseMean } from "../../src/diagnostics/public.js";
import { Chain } from "../../src/kernels/chain.js";
import type { Warning } from "../../src/kernels/context.js";
import type { Metric } from "../../src/kernels/dynamics/public.js";
import type { AnyKernel } from "../../src/kernels/kernel.js";
import { loadSpace } from "../../src/kernels/load-space.js";
import type { Transition } from "../../src/kernels/record.js";
import { startChain } from "../../src/kernels/start.js";
import { type Density, density } from "../../src/model/density.js";
import type { Target } from "../../src/model/target.js";

export type Matrix = readonly (readonly number[])[];

export const range = <T>(n: number, at: (i: number) => T): T[] => Array.from({ length: n }, (_, i) => at(i));
export const dot = (a: ArrayLike<number>, b: ArrayLike<number>): number =>
  Array.from(a).reduce((sum, x, i) => sum + x * b[i], 0);
export const times = (matrix: Matrix, x: ArrayLike<number>): number[] => matrix.map((row) => dot(row, x));
export const mean = (values: readonly number[]): number => values.reduce((sum, x) => sum + x, 0) / values.length;
export const normals = (seed: number, n: number): number[] => withRng(randomKey(seed), (rng) => range(n, rng.normal));

export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance: number): void {
  expect(actual.length).toBe(expected.length);
  expect(Math.max(...Array.from(actual, (x, i) => Math.abs(x - expected[i])))).toBeLessThan(tolerance);
}

/** Within 4.5 Monte Carlo errors, which chance breaks 7 times in a million; and that error is small enough to matter. */
export function expectMean(values: readonly number[], truth: number, largestError: number): void {
  const error = mcseMean([values]);
  expect(error).toBeLessThan(largestError);
  expect(Math.abs(mean(values) - truth)).toBeLessThan(4.5 * error);
}

/** Orthonormal rows, by Gram–Schmidt. */
export function orthonormal(seed: number, count: number, dim: number): number[][] {
  const rows: number[][] = [];
  for (let j = 0; j < count; j++) {
    let row = normals(1000 * seed + j, dim);
    for (const other of [...rows, ...rows]) {
      const along = dot(row, other);
      row = row.map((x, i) => x - along * other[i]);
    }
    const length = Math.sqrt(dot(row, row));
    rows.push(row.map((x) => x / length));
  }
  return rows;
}

/** The matrix that a metric describes. */
export function covarianceOf(metric: Metric, dim: number): Matrix {
  if (metric.form === "dense") return metric.covariance;
  const scale = (i: number): number => (metric.form === "unit" ? 1 : Math.sqrt(metric.variances[i]));
  const stretch = (i: number, j: number): number =>
    metric.form === "lowRank"
      ? metric.directions.reduce((s, u, k) => s + (metric.eigenvalues[k] - 1) * u[i] * u[j], 0)
      : 0;
  return range(dim, (i) => range(dim, (j) => scale(i) * scale(j) * (Number(i === j) + stretch(i, j))));
}

/** Independent coordinates, each with this log density and slope. */
export function product(
  dim: number,
  logDensity: (x: number, i: number) => number,
  slope: (x: number, i: number) => number,
): Density {
  return density({
    dim,
    logDensity: (x) => x.reduce((sum, value, i) => sum + logDensity(value, i), 0),
    gradient(x, out) {
      for (let i = 0; i < dim; i++) out[i] = slope(x[i], i);
    },
  });
}

export const standardNormal = (dim: number): Density =>
  product(
    dim,
    (x) => -0.5 * x * x,
    (x) => -x,
  );

/** Each x / scale is the log of a Gamma(2) variable, which is skewed. */
export const logGamma = (scales: readonly number[]): Density =>
  product(
    scales.length,
    (x, i) => (2 * x) / scales[i] - Math.exp(x / scales[i]),
    (x, i) => (2 - Math.exp(x / scales[i])) / scales[i],
  );

/** ψ(2) and ψ′(2). */
export const LOG_GAMMA = { mean: 1 - 0.5772156649015329, variance: Math.PI ** 2 / 6 - 1 };

export interface RunOptions {
  readonly warmup?: number;
  readonly draws?: number;
  readonly seed?: number;
  readonly init?: readonly number[];
}

export interface Run {
  readonly draws: Float64Array[];
  readonly records: Transition[];
  readonly tuned: AnyKernel;
  readonly warnings: Warning[];
  readonly warmupGradients: number;
  readonly gradients: number;
}

export function withChain<T>(kernel: AnyKernel, target: Target, options: RunOptions, work: (chain: Chain) => T): T {
  return withWorkspace((workspace) => {
    const chain = new Chain(workspace, kernel, loadSpace(workspace, target), { warmup: options.warmup });
    startChain(chain, randomKey(options.seed ?? 1), "test", options.init && { x: options.init });
    return work(chain);
  });
}

export function run(kernel: AnyKernel, target: Target, options: RunOptions): Run {
  return withChain(kernel, target, options, (chain) => {
    while (chain.iteration < chain.warmup) chain.step();
    const warmupGradients = chain.counts().gradients;
    const records: Transition[] = [];
    const draws = range(options.draws ?? 0, () => {
      chain.record.clear();
      chain.step();
      records.push(chain.record.snapshot());
      return chain.space.read(chain.point) as Float64Array;
    });
    const gradients = chain.counts().gradients - warmupGradients;
    return { draws, records, tuned: chain.tuned(), warnings: chain.findings().warnings, warmupGradients, gradients };
  });
}

/** The values that a tuned leaf or corrected proposal holds. */
export function tunedOptions(kernel: AnyKernel): { metric: Metric; stepSize: number; scale: number; duration: number } {
  if (kernel.kind !== "leaf" && kernel.kind !== "mhCorrect") throw new Error(`${kernel} has no options`);
  return (kernel.kind === "leaf" ? kernel.options : kernel.proposal.options) as ReturnType<typeof tunedOptions>;
}
