import {
  data,
  denseMetric,
  diagonalMetric,
  essMean,
  type Fit,
  findMode,
  laplace,
  type Metric,
  mala,
  model,
  multiNormal,
  randomWalk,
  unitMetric,
} from "ergodica";
import {
  conditioning,
  covarianceMetric,
  designMetric,
  informationMetric,
  pointsOf,
  precisionMetric,
} from "ergodica/geometry";
import { dot, mean, median, onVector, range, run, seeded } from "./support/geometry.js";
import { atLeast, type Finding, near, type Paper, shown } from "./support/paper.js";

const UPPER = [
  [21.548973, 5.678587, 18.667787, 4.463119, 6.8553],
  [2.028958, 4.863393, 1.208146, 2.109502],
  [16.261735, 3.926604, 5.726388],
  [1.405213, 1.409477],
  [2.905902],
];
const SIGMA = range(5, (i) => range(5, (j) => UPPER[Math.min(i, j)][Math.abs(i - j)]));

/** The median over chains, for each coordinate. A chain that never moved counts as 0. */
function essByCoordinate(fit: Fit, dim: number): number[] {
  return range(dim, (j) => median(fit.chains(`x[${j}]`).map((chain) => essMean([chain]) || 0)));
}

async function* counterproductive(chains: number): AsyncIterable<Finding> {
  const target = model((m) => void m.param("x", multiNormal(0, SIGMA)));
  const metrics = {
    none: unitMetric(),
    diagonal: diagonalMetric(UPPER.map(([first]) => first)),
    dense: denseMetric(SIGMA),
  };
  const found = conditioning(target, [[0, 0, 0, 0, 0]], metrics);
  yield near("Condition number", found.unit.condition, 4447.485, 4447.485e-6);
  yield near("  with the diagonal", found.metrics.diagonal.condition, 8053.966, 8053.966e-6);
  const starts = await run(target, randomWalk({ metric: metrics.dense, scale: 1 }), {
    warmup: 200,
    draws: chains,
    thin: 200,
  });
  const init = pointsOf(starts.fit)[0].map((x) => ({ x }));
  const ess: number[][] = [];
  for (const [k, [name, metric]] of Object.entries(metrics).entries()) {
    const { fit } = await run(target, randomWalk({ metric, scale: 2.38 / Math.sqrt(5) }), {
      chains,
      warmup: 0,
      draws: 10_000,
      init,
    });
    const expected = [0.042, 0.0046, 0.285][k];
    yield near(`Random walk, ${name}: acceptance`, mean(fit.stats("acceptProbability")), expected, 0.15 * expected);
    ess.push(essByCoordinate(fit, 5));
  }
  yield near("Dense: least ESS", Math.min(...ess[2]), 600, 150);
  yield near("  greatest", Math.max(...ess[2]), 600, 150);
  yield atLeast("  least, over the others' greatest", Math.min(...ess[2]) / Math.max(...ess[0], ...ess[1]), 20);
}

async function* hyperbolic(dim: number, count: number): AsyncIterable<Finding> {
  const weight = Math.sqrt(count) / dim;
  const prior = onVector(dim, (x) => x.square().add(1).sqrt().sum().mul(-weight));
  const [[truth]] = pointsOf((await run(prior, mala(), { warmup: 2000, draws: 1 })).fit);
  const rows = seeded(dim, (rng) => range(count, () => range(dim, () => rng.normal())));
  const y = seeded(count + 1, (rng) => rows.map((row) => dot(row, truth) + rng.normal()));
  const target = onVector(dim, (x) =>
    data(rows).matmul(x).sub(y).square().sum().mul(-0.5).sub(x.square().add(1).sqrt().sum().mul(weight)),
  );
  const init = findMode(target).values;
  const pilot = await run(target, mala({ metric: "unit" }), { draws: 10_000, init });
  const columns = range(dim, (j) => rows.map((row) => row[j]));
  const metrics = {
    none: unitMetric(),
    additive: precisionMetric(columns.map((a) => columns.map((b) => dot(a, b)))),
    covariance: covarianceMetric(pointsOf(pilot.fit)[0]),
  };
  for (const [name, metric] of Object.entries(metrics)) {
    const fixed = await run(target, mala({ metric, stepSize: dim ** (-1 / 6) }), { warmup: 0, draws: 10_000, init });
    const tuned = await run(target, mala({ metric }), { draws: 10_000, init });
    yield shown(
      `Hyperbolic prior, ${count} × ${dim}, ${name}: ESS at the fixed step`,
      median(essByCoordinate(fixed.fit, Math.min(dim, 10))),
    );
    yield shown("  at a tuned step", median(essByCoordinate(tuned.fit, Math.min(dim, 10))));
  }
}

async function* binomial(dim: number, shift: number): AsyncIterable<Finding> {
  const weights = range(5 * dim, (i) => (i + 1) ** 2);
  const { rows, shares } = seeded(dim + shift, (rng) => {
    const [rows, truth] = [weights.map(() => range(dim, () => shift + rng.normal())), range(dim, () => rng.normal())];
    const chances = rows.map((row) => 1 / (1 + Math.exp(-dot(row, truth))));
    return { rows, shares: weights.map((trials, i) => mean(range(trials, () => Number(rng.bernoulli(chances[i]))))) };
  });
  const target = onVector(dim, (x) => {
    const eta = data(rows).matmul(x);
    return eta
      .mul(shares.map((share) => 1 - share))
      .add(eta.neg().softplus())
      .add(eta.square().mul(0.01 / (10 * dim)))
      .dot(weights)
      .neg();
  });
  const mode = laplace(target, { init: { x: range(dim, () => 0) } });
  const init = mode.values;
  const pilotOf = async (metric: Metric, draws: number) =>
    pointsOf((await run(target, randomWalk({ metric }), { draws, thin: draws / 10_000, init })).fit)[0];
  const [short, long] = [await pilotOf(unitMetric(), 10_000), await pilotOf(mode.metric, 20_000)];
  const metrics = {
    design: designMetric(rows, { weights }),
    mode: mode.metric,
    "covariance, plain pilot": covarianceMetric(short),
    "covariance, preconditioned pilot": covarianceMetric(long),
    "Fisher, plain pilot": informationMetric(target, short.slice(0, 2000), { from: "hessians" }),
    "Fisher, preconditioned pilot": informationMetric(target, long),
  };
  for (const [name, metric] of Object.entries(metrics)) {
    const { fit } = await run(target, randomWalk({ metric }), { draws: 10_000, init });
    yield shown(
      `Binomial, ${dim} coordinates about ${shift}, ${name}: ESS at a tuned step`,
      median(essByCoordinate(fit, dim)),
    );
  }
}

export default {
  title: "Hird and Livingstone, linear preconditioning",
  async *run(quick) {
    yield* counterproductive(quick ? 15 : 100);
    if (quick) return;
    for (const [dim, count] of [
      [10, 50],
      [20, 400],
      [100, 100],
    ])
      yield* hyperbolic(dim, count);
    for (const [dim, shift] of [
      [5, 0],
      [10, 5],
    ])
      yield* binomial(dim, shift);
  },
} satisfies Paper;
