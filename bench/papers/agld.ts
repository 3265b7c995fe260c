import { bernoulliLogit, data, findMode, model, normal, randomKey, sample, withRng } from "ergodica";
import {
  average,
  chunkedRows,
  cyclicBatches,
  reshuffledBatches,
  saga,
  sgld,
  svrg,
  tmu,
  uniformBatches,
} from "ergodica/sgmcmc";
import { clouds, list } from "../../examples/stochastic-gradients/simulated.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import { drawsOf, mean, ONE_CHAIN, potential, variance, zeros } from "./support/stochastic.js";

// The paper's η is half of `stepSize`.
const RANDOM = uniformBatches({ replacement: true });
const POLICIES = { "SVRG-LD": svrg(), "SAGA-LD": saga(), TMU: tmu() };

function normals(rows: number, columns: number, centre: number, scale: number, seed: number = 1): number[][] {
  return withRng(randomKey(seed), (rng) => list(rows, () => list(columns, () => centre + scale * rng.normal())));
}

async function* headline(): AsyncIterable<Finding> {
  const target = potential((x) =>
    x
      .sub(normals(500, 1, 2, 2).flat())
      .square()
      .div(2),
  );
  const batch = { stepSize: 0.2 / 500, batchSize: 10, design: RANDOM };
  for (const [name, estimator] of Object.entries(POLICIES)) {
    yield near(
      `${name}: variance over the posterior's`,
      500 * variance(await drawsOf(target, sgld({ ...batch, estimator }), 200_000, 2)),
      1.053,
      0.05 * 1.053,
    );
  }
  yield atLeast(
    "SGLD: variance over the posterior's",
    500 * variance(await drawsOf(target, sgld(batch), 200_000, 2)),
    8,
  );
}

/** From the exact recursion of the second moments. Three million steps give them to 0.16%. */
const NINE = [
  [0.200511, 0.198815, 0.176055],
  [0.22476, 0.184546, 0.162681],
  [0.202908, 0.194338, 0.17341],
];

async function* nineSamplers(): AsyncIterable<Finding> {
  const target = potential((x) => x.sub([-1, 0, 3]).square().mul([0.5, 1, 1.5]));
  for (const [i, [policy, estimator]] of Object.entries(POLICIES).entries()) {
    for (const [j, design] of [RANDOM, reshuffledBatches(), cyclicBatches()].entries()) {
      const kernel = sgld({ stepSize: 0.1, batchSize: 1, steps: 3, design, estimator });
      const [found] = (await average(target, { ...ONE_CHAIN, kernel, draws: 1e6 })).variance("x");
      yield near(`Three rows, ${policy}, ${design.order} order: variance`, found, NINE[i][j], 0.01 * NINE[i][j]);
    }
  }
}

async function* quadratic(): AsyncIterable<Finding> {
  const [centres, curvatures] = [normals(200, 4, 2, 2), [0.5, 2, 10, 40]];
  const target = potential(
    (x) =>
      x
        .sub(centres)
        .square()
        .mul(curvatures)
        .div(2 * 200),
    [4],
  );
  for (const [name, estimator] of Object.entries(POLICIES)) {
    for (const design of [RANDOM, reshuffledBatches(), cyclicBatches()]) {
      const kernel = sgld({ stepSize: 0.01, batchSize: 10, steps: 600, design, estimator });
      const ends = await average(target, {
        ...ONE_CHAIN,
        kernel,
        chains: 200,
        warmup: 0,
        draws: 1,
        init: zeros("x", 4),
      });
      // Between normals whose axes agree.
      const gaps = curvatures.flatMap((curvature, j) => [
        ends.mean("x")[j] - mean(centres.map((row) => row[j])),
        Math.sqrt(ends.variance("x")[j]) - curvature ** -0.5,
      ]);
      yield shown(
        `Quadratic, ${name}, ${design.order} order, ${(ends.cost.gradients / 200).toFixed(0)} passes: W₂`,
        Math.hypot(...gaps),
      );
    }
  }
}

async function* mixture(): AsyncIterable<Finding> {
  const centres = normals(500, 10, 2, 1);
  const target = potential(
    (x) => data(centres).matmul(x).logAddExp(data(centres).matmul(x).neg()).neg().add(x.dot(x).div(2)).div(500),
    [10],
  );
  const centre = list(10, (j) => mean(centres.map((row) => row[j])));
  for (const [name, estimator] of Object.entries(POLICIES)) {
    const kernel = sgld({ stepSize: 0.1, batchSize: 10, steps: 5, design: RANDOM, estimator });
    const averages = await average(target, { ...ONE_CHAIN, kernel, draws: 40_000, init: { x: centre } });
    yield near(`Mixture, ${name}: variance within a mode`, mean(averages.variance("x")), 1 / 0.975, 0.03 / 0.975);
    // A mean of 200,000 steps that forget at the rate 0.05 has a standard error of 0.014.
    yield atMost(
      `Mixture, ${name}: worst error of the mode's mean`,
      Math.max(...averages.mean("x").map((value, j) => Math.abs(value - centre[j]))),
      0.07,
    );
  }
}

async function* ridge(): AsyncIterable<Finding> {
  const [x, noise] = [normals(5000, 20, 0, 1), normals(5000, 1, 0, 1, 2)];
  const y = x.map((row, i) => row[0] - row[1] + noise[i][0]);
  const target = model((m) =>
    m.observe("y", normal(data(x).matmul(m.param("w", normal(0, 1), { shape: [20] })), 1), y),
  );
  const exact = findMode(target).values.w;
  for (const [name, estimator] of Object.entries({
    SGLD: undefined,
    "SVRG-LD+": svrg({ anchorSize: 1000 }),
    ...POLICIES,
  })) {
    const kernel = sgld({
      stepSize: 1e-5,
      batchSize: 10,
      steps: 1500,
      design: RANDOM,
      ...(estimator && { estimator }),
    });
    const averages = await average(target, {
      ...ONE_CHAIN,
      kernel,
      chains: 30,
      warmup: 0,
      draws: 1,
      init: zeros("w", 20),
    });
    const gaps = averages.mean("w").map((value, j) => (value - exact[j]) ** 2);
    yield shown(
      `Ridge stand-in, ${name}, ${(averages.cost.gradients / 30).toFixed(1)} passes: squared error over the posterior's`,
      5000 * (mean(gaps) + mean(averages.variance("w"))),
      "1 if exact",
    );
  }
}

async function* outOfMemory(): AsyncIterable<Finding> {
  const [{ features, labels }] = clouds([4000], 2, 5);
  const chunk = (i: number) => ({
    x: features.slice(200 * i, 200 * i + 200) as number[][],
    y: labels.slice(200 * i, 200 * i + 200),
  });
  const target = model((m) =>
    m.observe(
      "y",
      bernoulliLogit(m.data("x", chunk(0).x).matmul(m.param("w", normal(0, 1), { shape: [5] }))),
      chunk(0).y,
    ),
  );
  const loads: number[] = [];
  for (const design of [RANDOM, cyclicBatches()]) {
    let count = 0;
    const load = (i: number) => {
      count++;
      return chunk(i);
    };
    const kernel = sgld({
      stepSize: 1e-5,
      batchSize: 20,
      design,
      estimator: tmu(),
      source: chunkedRows({ rows: 4000, load, cache: 4 }),
    });
    await sample(target, { ...ONE_CHAIN, kernel, warmup: 0, draws: 400 });
    loads.push(count);
  }
  yield atMost(
    "Out-of-memory stand-in: chunks read in cyclic order, against a tenth of random's",
    loads[1],
    loads[0] / 10,
  );
}

export default {
  title: "Zhang, Xie, Shen, Zhao, Zhou and Qian (2019), aggregated gradient Langevin dynamics",
  async *run(quick) {
    yield* headline();
    if (!quick) for (const part of [nineSamplers, quadratic, mixture, ridge, outOfMemory]) yield* part();
  },
} satisfies Paper;
