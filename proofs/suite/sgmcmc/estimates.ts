// A gradient's estimate, read off a step of SGLD that has no noise.
import { randomKey } from "../../../src/core/key.js";
import { exp } from "../../../src/core/math.js";
import { withWorkspace } from "../../../src/core/pool.js";
import { data, flat, type Kernel, type Model, model, normal, poisson } from "../../../src/index.js";
import { Chain } from "../../../src/kernels/chain.js";
import { loadSpace } from "../../../src/kernels/load-space.js";
import { type GradientOptions, sgld } from "../../../src/sgmcmc/index.js";
import { branches } from "../../finite/branches.js";

export const FEATURES: readonly (readonly number[])[] = [
  [1, 0.5, -1],
  [1, -1.5, 0.25],
  [1, 2, 0.1],
  [1, 0, 1],
  [1, -0.3, -2],
];
export const COUNTS: readonly number[] = [0, 3, 1, 7, 2];
export const AT: readonly number[] = [0.3, -0.2, 0.4];

/** A Poisson regression on some of the rows. Their curvatures differ, and the prior is not flat. */
export function regression(rows: readonly number[] = [0, 1, 2, 3, 4]): Model {
  return model((m) => {
    const beta = m.param("beta", normal(1, 2), { shape: [3] });
    if (rows.length > 0)
      m.observe(
        "y",
        poisson(
          data(rows.map((i) => FEATURES[i]))
            .matmul(beta)
            .exp(),
        ),
        rows.map((i) => COUNTS[i]),
      );
  });
}

export function rowGradient(row: number, x: ArrayLike<number>): number[] {
  const rate = exp(FEATURES[row].reduce((sum, feature, j) => sum + feature * x[j], 0));
  return FEATURES[row].map((feature) => feature * (COUNTS[row] - rate));
}

/** Of the whole regression at `AT`, in closed form. */
export const GRADIENT: readonly number[] = AT.map((x, j) =>
  COUNTS.reduce((sum, _, row) => sum + rowGradient(row, AT)[j], (1 - x) / 4),
);

/** A likelihood whose rows have these constant gradients. */
export function sloping(slopes: readonly number[]): Model {
  return model((m) => m.factor(m.param("x", flat()).mul(slopes)));
}

export function withChain<T>(kernel: Kernel, target: Model, work: (chain: Chain) => T, seed: number = 0): T {
  return withWorkspace((workspace) => {
    const chain = new Chain(workspace, kernel, loadSpace(workspace, target));
    chain.stream.seek(randomKey(seed));
    return work(chain);
  });
}

export function stepFrom(chain: Chain, x: readonly number[]): Float64Array {
  chain.space.write(chain.point, x, "stepFrom");
  chain.step();
  return chain.space.read(chain.point) as Float64Array;
}

export function probe(options: GradientOptions): Kernel {
  return sgld({ ...options, stepSize: 2, temperature: 0 });
}

/** Starts a chain, and fills whatever its estimator remembers with gradients from other places. */
export function wander(chain: Chain, at: readonly number[], steps: number): void {
  chain.space.write(chain.point, at, "wander");
  chain.start();
  for (let i = 1; i <= steps; i++)
    stepFrom(
      chain,
      at.map((x, j) => x + 0.1 * ((i + 2 * j) % 5) - 0.25),
    );
}

export function estimateAt(chain: Chain, at: readonly number[]): number[] {
  return Array.from(stepFrom(chain, at), (x, j) => x - at[j]);
}

export interface Moments {
  readonly mean: readonly number[];
  readonly variance: readonly number[];
}

export function momentsOf(outcomes: Iterable<readonly [readonly number[], number]>): Moments {
  const all = [...outcomes];
  const expected = (f: (value: number, j: number) => number): number[] =>
    all[0][0].map((_, j) => all.reduce((sum, [values, chance]) => sum + chance * f(values[j], j), 0));
  const mean = expected((value) => value);
  return { mean, variance: expected((value, j) => (value - mean[j]) ** 2) };
}

/** The exact moments of the mean of `steps` estimates, over every way that their batches can fall. */
export function enumerated(
  options: GradientOptions,
  target: Model = regression(),
  at: readonly number[] = AT,
  { history = 0, steps = 1 }: { history?: number; steps?: number } = {},
): Moments {
  return withChain(probe(options), target, (chain) => {
    wander(chain, at, history);
    const saved = chain.save();
    const run = (): readonly number[] => {
      chain.load(saved);
      return momentsOf(Array.from({ length: steps }, () => [estimateAt(chain, at), 1 / steps] as const)).mean;
    };
    return momentsOf(branches("enumerated", chain.stream, run));
  });
}

export function agree(found: ArrayLike<number>, expected: readonly number[], tolerance: number = 1e-9): boolean {
  return (
    found.length === expected.length &&
    expected.every((value, j) => Math.abs(found[j] - value) <= tolerance * (1 + Math.abs(value)))
  );
}

/** For estimates that cannot be listed: whether their mean is within 5.5 standard errors, which fails once in 10⁷. */
export function isUnbiasedBySampling(options: GradientOptions, target: Model, seed: number, count: number): boolean {
  const { mean, variance } = withChain(
    probe(options),
    target,
    (chain) => {
      wander(chain, AT, 3);
      const saved = chain.save();
      return momentsOf(
        Array.from({ length: count }, () => {
          chain.load(saved);
          return [estimateAt(chain, AT), 1 / count] as const;
        }),
      );
    },
    seed,
  );
  return mean.every((value, j) => Math.abs(value - GRADIENT[j]) <= 5.5 * Math.sqrt(variance[j] / count) + 1e-9);
}

/** The chance of each row being the one that a weighted choice moves by, for the slopes 3, 0 and −6 and steps of 0.1. */
export function choiceLaw(twoSteps: Kernel): number[] {
  const slopes = [3, 0, -6];
  return withChain(twoSteps, sloping(slopes.map((slope) => slope / 3)), (chain) => {
    const law = [0, 0, 0];
    const run = (): number => {
      chain.start();
      return stepFrom(chain, [0])[0] / 0.01;
    };
    for (const [slope, chance] of branches("choiceLaw", chain.stream, run, () => 0))
      law[slopes.findIndex((each) => Math.abs(each - slope) < 1e-9)] += chance;
    return law;
  });
}

/** That law after some Metropolis steps from a uniform start, with the weights exp(0.025·slope²). */
export function expectedChoiceLaw(proposals: number): number[] {
  const weights = [3, 0, -6].map((slope) => exp(0.025 * slope * slope));
  let law = [1 / 3, 1 / 3, 1 / 3];
  const flow = (from: number, to: number): number => (law[from] * Math.min(1, weights[to] / weights[from])) / 3;
  for (let step = 0; step < proposals; step++)
    law = law.map((chance, i) => law.reduce((sum, _, j) => sum + flow(j, i) - flow(i, j), chance));
  return law;
}
