// What the reproductions of the stochastic-gradient papers share.
import { type Expr, type Fit, flat, type Kernel, type Model, model, sample } from "ergodica";
import { type AverageOptions, average } from "ergodica/sgmcmc";
import { errorRate, type Labelled } from "../../../examples/stochastic-gradients/models.js";
import { list } from "../../../examples/stochastic-gradients/simulated.js";
import { type Finding, near } from "./paper.js";

export const ONE_CHAIN = { chains: 1, seed: 1, workers: 0 } as const;

/** The density exp(−energy), all of it likelihood. An array of energies has a row for each. */
export function potential(energy: (x: Expr) => Expr, shape: readonly number[] = []): Model<"x"> {
  return model((m) => {
    const x = m.param("x", flat(), { shape });
    m.factor(energy(x).neg());
    return { x };
  });
}

export function run(
  target: Model<"x">,
  kernel: Kernel,
  draws: number,
  start: number | readonly number[] = 0,
): Promise<Fit<"x">> {
  return sample(target, { ...ONE_CHAIN, kernel, draws, warmup: Math.ceil(draws / 50), init: { x: start } });
}

export async function drawsOf(...args: Parameters<typeof run>): Promise<Float64Array> {
  return (await run(...args)).draws("x");
}

export function mean(values: Float64Array | readonly number[]): number {
  let sum = 0;
  for (const value of values) sum += value;
  return sum / values.length;
}

export function squares(values: Float64Array, centre: number = 0): Float64Array {
  return values.map((value) => (value - centre) ** 2);
}

export function variance(values: Float64Array): number {
  return mean(squares(values, mean(values)));
}

const BATCHES = 50;

/** A series' mean must lie within 5 standard errors, by batch means, and any `slack` that the expected value itself has. */
export function meanNear(name: string, series: Float64Array, expected: number, slack: number = 0): Finding {
  const length = Math.floor(series.length / BATCHES);
  const means = Float64Array.from(list(BATCHES, (i) => mean(series.subarray(i * length, (i + 1) * length))));
  return near(name, mean(series), expected, 5 * Math.sqrt(variance(means) / (BATCHES - 1)) + slack);
}

/** For each equal bin of a range: its chance under exp(−energy), by the midpoint rule, and its share of the draws. */
export function binned(
  draws: Float64Array,
  energy: (x: number) => number,
  [from, to, bins]: readonly [number, number, number],
): (readonly [truth: number, share: number])[] {
  const width = (to - from) / bins;
  const masses = list(bins, (bin) => mean(list(40, (i) => Math.exp(-energy(from + width * (bin + (i + 0.5) / 40))))));
  const inside = draws.filter((x) => x >= from && x < to);
  const counts = new Float64Array(bins);
  for (const x of inside) counts[Math.floor((x - from) / width)]++;
  return masses.map((mass, bin) => [mass / (bins * mean(masses)), counts[bin] / inside.length]);
}

type Bins = ReturnType<typeof binned>;

export function totalVariation(bins: Bins): number {
  return bins.reduce((sum, [truth, share]) => sum + Math.abs(truth - share) / 2, 0);
}

/** KL(truth ‖ draws), with the other direction added if `symmetric`. Bins with no draw are left out. */
export function divergence(bins: Bins, symmetric: boolean = false): number {
  return bins.reduce(
    (sum, [truth, share]) => sum + (share > 0 ? (truth - (symmetric ? share : 0)) * Math.log(truth / share) : 0),
    0,
  );
}

/** The percentage of held-out rows that the averaged predictions get wrong. */
export async function testError(
  target: Model<"chance" | "weights">,
  test: Labelled,
  options: AverageOptions,
): Promise<number> {
  return 100 * errorRate((await average(target, { ...ONE_CHAIN, ...options })).mean("chance"), test.labels);
}

/** Three binomial standard errors of a test error, both in percent. */
export function errorMargin(percent: number, { labels }: Labelled): number {
  return 3 * Math.sqrt((percent * (100 - percent)) / labels.length);
}

export function zeros(name: string, length: number): Record<string, Float64Array> {
  return { [name]: new Float64Array(length) };
}
