// What the reproductions of the geometric and preconditioned samplers share.
import {
  bernoulliLogit,
  data,
  type Expr,
  type Fit,
  flat,
  type Kernel,
  type Model,
  model,
  normal,
  type Rng,
  randomKey,
  type SampleOptions,
  sample,
  withRng,
} from "ergodica";
import { pointsOf } from "ergodica/geometry";
import { readTable } from "./csv.js";

export function range<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, i) => make(i));
}

export function mean(values: ArrayLike<number>): number {
  return Float64Array.from(values).reduce((sum, value) => sum + value, 0) / values.length;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function variance(values: ArrayLike<number>): number {
  const centre = mean(values);
  return mean(Float64Array.from(values, (value) => (value - centre) ** 2));
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  return Array.from(a).reduce((sum, value, i) => sum + value * b[i], 0);
}

export function seeded<T>(seed: number, draw: (rng: Rng) => T): T {
  return withRng(randomKey(seed), draw);
}

/** The autocorrelation of one chain, as a function of the lag. */
export function autocorrelation(chain: ArrayLike<number>): (lag: number) => number {
  const centre = mean(chain);
  const centred = Float64Array.from(chain, (value) => value - centre);
  function covariance(lag: number): number {
    let sum = 0;
    for (let i = lag; i < centred.length; i++) sum += centred[i] * centred[i - lag];
    return sum;
  }
  const whole = covariance(0);
  return (lag) => covariance(lag) / whole;
}

/** Geyer's (1992) estimate for one chain that is not split, as the papers compute it. 0 for a chain that never moved. */
export function chainEss(chain: ArrayLike<number>): number {
  const at = autocorrelation(chain);
  let [time, last] = [-1, Infinity];
  for (let lag = 0; lag + 1 < chain.length; lag += 2) {
    last = Math.min(last, at(lag) + at(lag + 1));
    if (!(last > 0)) break;
    time += 2 * last;
  }
  return Number.isNaN(last) ? 0 : chain.length / Math.max(time, 0.1);
}

export function summedEss(fit: Fit, name: string): number {
  return fit.chains(name).reduce((sum, chain) => sum + chainEss(chain), 0);
}

/** The least bulk ESS among the entries of a variable, or of all. */
export function leastEss(fit: Fit, name?: string): number {
  const rows = fit.summary().filter((row) => name === undefined || row.name.split("[")[0] === name);
  return Math.min(...rows.map(({ essBulk }) => essBulk));
}

export interface Run {
  readonly fit: Fit;
  /** Of this process's CPU, with warm-up and compilation. */
  readonly seconds: number;
}

/** One chain on the calling thread, with seed 1, unless the options differ. */
export async function run(target: Model, kernel: Kernel, options: Omit<SampleOptions, "kernel"> = {}): Promise<Run> {
  const before = process.cpuUsage();
  const fit = await sample(target, { chains: 1, seed: 1, workers: 0, ...options, kernel });
  const { user, system } = process.cpuUsage(before);
  return { fit, seconds: (user + system) / 1e6 };
}

export function thinned(fit: Fit, count: number): Float64Array[] {
  const points = pointsOf(fit).flat();
  return range(count, (i) => points[Math.floor((i * points.length) / count)]);
}

/** A log density of one vector, called x. */
export function onVector(
  dim: number,
  logDensity: (x: Expr) => Expr,
  report?: (x: Expr) => Record<string, Expr>,
): Model {
  return model((m) => {
    const x = m.param("x", flat(), { shape: [dim] });
    m.factor(logDensity(x));
    return report?.(x);
  });
}

/** Neal's (2003) funnel, centred: v, and `size` more coordinates of variance eᵛ. */
export function funnel(size: number): Model {
  return model((m) => void m.param("x", normal(0, m.param("v", normal(0, 3)).mul(0.5).exp()), { shape: [size] }));
}

export function funnelDraws(size: number, count: number, seed: number): number[][] {
  return seeded(seed, (rng) =>
    range(count, () => 3 * rng.normal()).map((v) => [v, ...range(size, () => Math.exp(v / 2) * rng.normal())]),
  );
}

export interface Design {
  readonly rows: readonly (readonly number[])[];
  readonly y: readonly number[];
}

/** A Statlog set's features, standardised and after an intercept, with its labels. */
export function statlog(name: "australian" | "german" | "heart"): Design {
  const cells = readTable(`${name}.csv`, "the UCI Machine Learning Repository").rows.map((row) => row.map(Number));
  const columns = range(cells[0].length - 1, (j) => cells.map((row) => row[j]));
  const scalings = columns.map((column) => [mean(column), Math.sqrt(variance(column))]);
  return {
    rows: cells.map((row) => [1, ...scalings.map(([centre, sd], j) => (row[j] - centre) / sd)]),
    y: cells.map((row) => row[columns.length]),
  };
}

export function logisticRegression({ rows, y }: Design, priorSd: number): Model {
  return model((m) =>
    m.observe(
      "y",
      bernoulliLogit(data(rows).matmul(m.param("beta", normal(0, priorSd), { shape: [rows[0].length] }))),
      y,
    ),
  );
}

/** Orthonormal rows, uniformly at random after any that are given. */
export function orthonormalRows(rng: Rng, count: number, dim: number, given: readonly number[][] = []): number[][] {
  const rows = [...given];
  while (rows.length < count) {
    const rest = rows.reduce(
      (v, row) => {
        const along = dot(v, row);
        return v.map((value, i) => value - along * row[i]);
      },
      range(dim, () => rng.normal()),
    );
    const length = Math.hypot(...rest);
    rows.push(rest.map((value) => value / length));
  }
  return rows;
}

/** The options of the part that a tuned kernel runs. */
export function tunedOptions<Options>(kernel: Kernel): Options {
  const part = "proposal" in kernel ? kernel.proposal : kernel;
  if ("options" in part) return part.options as Options;
  throw new Error(`${kernel} is no single part.`);
}
