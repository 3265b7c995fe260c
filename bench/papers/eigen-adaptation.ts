import { data, type Fit, findMode, type Kernel, type Metric, type Model, mala } from "ergodica";
import { adaptMetric, covarianceRule, eigenMala, subspaceError } from "ergodica/geometry";
import {
  dot,
  mean,
  median,
  onVector,
  orthonormalRows,
  range,
  run,
  seeded,
  summedEss,
  tunedOptions,
  variance,
} from "./support/geometry.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";

const DIM = 50;
const STEPS = Math.round(1000 * Math.sqrt(DIM));

const SCHEMES = {
  eigen: eigenMala(),
  diagonal: eigenMala({ rank: 0 }),
  "eigen, published rate": eigenMala({ rate: "plain" }),
  "eigen, the rest left at 1": eigenMala({ rest: "unit" }),
  dense: adaptMetric(mala(), covarianceRule(), { walkers: 2 }),
  none: mala({ metric: "unit" }),
};

/** Three directions of variance 100, and the rest 0.1, about (5, …, 5). */
const LEADING = seeded(1, (rng) => orthonormalRows(rng, 3, DIM, [range(DIM, () => 1 / Math.sqrt(DIM))]));
const GAUSSIAN = onVector(
  DIM,
  (x) => data(LEADING).matmul(x.sub(5)).square().sum().mul(9.99).sub(x.sub(5).square().sum().mul(10)).mul(0.5),
  (x) => ({ some: x.slice(0, 5), leading: data(LEADING).matmul(x) }),
);

function exactDraw(seed: number): { x: number[] } {
  return seeded(100 + seed, (rng) => {
    const z = range(DIM, () => rng.normal());
    const along = LEADING.map((row) => (10 - Math.sqrt(0.1)) * dot(row, z));
    return {
      x: z.map(
        (value, i) =>
          5 +
          Math.sqrt(0.1) * value +
          dot(
            along,
            LEADING.map((row) => row[i]),
          ),
      ),
    };
  });
}

function leadingVariance(fit: Fit): number {
  return mean(range(3, (j) => variance(fit.chains(`leading[${j}]`).flatMap((chain) => [...chain])))) / 100;
}

/** Learns for `STEPS` transitions, and then runs two frozen chains for as many. */
async function trial(kernel: Kernel, seed: number): Promise<{ ess: number; spread: number; error: number }> {
  const learnt = (
    await run(GAUSSIAN, kernel, { warmup: Math.round(STEPS / 0.85), draws: 1, seed, init: exactDraw(seed) })
  ).fit.kernel;
  const { fit } = await run(GAUSSIAN, learnt, {
    chains: 2,
    warmup: 0,
    draws: STEPS,
    seed,
    init: [exactDraw(seed + 20), exactDraw(seed + 40)],
  });
  const { metric } = tunedOptions<{ metric: Metric }>(learnt);
  const error =
    metric.form === "householder" && metric.directions.length === 3
      ? subspaceError(metric.directions, LEADING)
      : Number.NaN;
  return { ess: median(range(5, (j) => summedEss(fit, `some[${j}]`))), spread: leadingVariance(fit), error };
}

async function medians(kernel: Kernel, runs: number): Promise<Awaited<ReturnType<typeof trial>>> {
  const trials: Awaited<ReturnType<typeof trial>>[] = [];
  for (let seed = 1; seed <= runs; seed++) trials.push(await trial(kernel, seed));
  const of = (key: keyof (typeof trials)[number]): number => median(trials.map((each) => each[key]));
  return { ess: of("ess"), spread: of("spread"), error: of("error") };
}

async function* gaussian(quick: boolean): AsyncIterable<Finding> {
  const [eigen, diagonal] = [await medians(SCHEMES.eigen, 9), await medians(SCHEMES.diagonal, quick ? 3 : 9)];
  yield atLeast("Gaussian, eigen: ESS once frozen, median of 9 runs", eigen.ess, 1000);
  yield atLeast("  over the diagonal's", eigen.ess / diagonal.ess, 20);
  yield near("  leading variances, over the truth", eigen.spread, 1, 0.1);
  yield atMost("  subspace error", eigen.error, 1e-3);
  if (quick) return;
  for (const [name, kernel] of Object.entries(SCHEMES).slice(2))
    yield shown(`${name}: ESS`, (await medians(kernel, 3)).ess);
  for (const rank of [1, 2, 5]) yield shown(`eigen, rank ${rank}: ESS`, (await medians(eigenMala({ rank }), 3)).ess);
  const endless = eigenMala({ rate: "plain", endless: true });
  const { fit } = await run(GAUSSIAN, endless, {
    chains: 5,
    warmup: STEPS >> 1,
    draws: STEPS >> 1,
    init: range(5, exactDraw),
  });
  yield shown("Learning for ever, as published: leading variances, over the truth", leadingVariance(fit), "biased");
}

function logistic(dim: number): Model {
  const { rows, y } = seeded(dim, (rng) => {
    const [left, right] = [orthonormalRows(rng, dim, dim), orthonormalRows(rng, dim, dim)];
    const scaled = left.map((row) => row.map((value, k) => value * (k < 3 ? 1 : Math.sqrt(1000))));
    const [rows, truth] = [
      scaled.map((row) => right.map((column) => dot(row, column))),
      range(dim, () => rng.normal()),
    ];
    return { rows, y: rows.map((row) => Number(rng.bernoulli(1 / (1 + Math.exp(-dot(row, truth)))))) };
  });
  return onVector(dim, (x) => {
    const eta = data(rows).matmul(x);
    return eta
      .mul(y)
      .sub(eta.softplus())
      .sub(eta.square().mul(0.005 / dim))
      .sum();
  });
}

async function* regression(dim: number): AsyncIterable<Finding> {
  const target = logistic(dim);
  const [init, draws] = [
    findMode(target, { init: { x: range(dim, () => 0) } }).values,
    Math.round(1000 * Math.sqrt(dim)),
  ];
  for (const name of ["eigen", "dense", "diagonal", "none"] as const) {
    const { fit, seconds } = await run(target, SCHEMES[name], { warmup: draws, draws, init });
    yield shown(
      `Logistic regression in ${dim} dimensions, ${name}: ESS a second`,
      median(range(9, (j) => summedEss(fit, `x[${j}]`))) / seconds,
    );
  }
}

export default {
  title: "Hird and Livingstone, eigen-adaptive preconditioning",
  async *run(quick) {
    yield* gaussian(quick);
    if (!quick) for (const dim of [50, 150]) yield* regression(dim);
  },
} satisfies Paper;
