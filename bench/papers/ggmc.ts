import { mhCorrect, sample, unadjusted } from "ergodica";
import { cyclicBatches, fromLearningRate, ggmc, noisyGradient, stochasticTrajectory } from "ergodica/sgmcmc";
import { network, smallStart } from "../../examples/stochastic-gradients/models.js";
import { clouds } from "../../examples/stochastic-gradients/simulated.js";
import { atLeast, type Finding, near, type Paper, shown } from "./support/paper.js";
import { drawsOf, mean, meanNear, ONE_CHAIN, potential, run, squares } from "./support/stochastic.js";

/** A standard normal in two rows, which as batches give the slopes 0.4·x + 1 and 1.6·x − 1. */
const HALVES = potential((x) =>
  x
    .square()
    .mul([0.1, 0.4])
    .add(x.mul([0.5, -0.5])),
);

/** Each step keeps 0.8 of the momentum. */
function steps(stepSize: number, count: number) {
  return { stepSize, steps: count, friction: -Math.log(0.8) / stepSize, persistent: true } as const;
}

async function* headline(blocks: number): AsyncIterable<Finding> {
  // The bounds are for a million blocks.
  const widening = Math.sqrt(1e6 / blocks);
  const cases = [
    ["normal noise", stochasticTrajectory({ ...steps(0.5, 10), estimator: noisyGradient({ variance: 1 }) }), 0.509],
    ["two batches", stochasticTrajectory({ ...steps(0.5, 10), batchSize: 1, batches: "step" }), 0.438],
  ] as const;
  for (const [name, proposal, acceptance] of cases) {
    const fit = await run(HALVES, mhCorrect(proposal), blocks);
    yield near(`${name}, with the test: E x²`, mean(squares(fit.draws("x"))), 1, 0.015 * widening);
    yield near(`${name}, with the test: acceptance`, mean(fit.stats("acceptProbability")), acceptance, 0.01);
    yield atLeast(
      `${name}, only monitored: E x²`,
      mean(squares(await drawsOf(HALVES, unadjusted(proposal), blocks / 5))),
      1.5,
    );
  }
}

async function* plans(): AsyncIterable<Finding> {
  const fixed = await drawsOf(
    HALVES,
    ggmc({ ...steps(0.8, 2), batchSize: 1, batches: "step", design: cyclicBatches(), direction: "either" }),
    1e6,
  );
  yield meanNear("A fixed order, run either way: E x", fixed, 0);
  yield meanNear("A fixed order, run either way: E x²", squares(fixed), 1);
  yield meanNear(
    "Steps of 1.4 and 0.3, run either way: E x²",
    squares(await drawsOf(HALVES, ggmc({ ...steps(1, 2), schedule: [1.4, 0.3], direction: "either" }), 1e6)),
    1,
  );
  yield meanNear(
    "One exact step of 1.2: acceptance",
    (await run(HALVES, ggmc(steps(1.2, 1)), 1e6)).stats("acceptProbability"),
    1 - (2 / Math.PI) * Math.atan(1.2 ** 3 / 8),
  );
}

async function* monitored(): AsyncIterable<Finding> {
  const [train] = clouds([500], 3, 4);
  const target = network(train, train.features.slice(0, 1), 8, 1);
  const rates: number[] = [];
  for (const learningRate of [1e-1, 1e-3, 1e-6]) {
    const kernel = unadjusted(
      stochasticTrajectory({
        ...fromLearningRate("ggmc", { learningRate, momentum: 0.9, rows: 500 }),
        batchSize: 50,
        steps: 20,
        persistent: true,
      }),
    );
    const fit = await sample(target, {
      ...ONE_CHAIN,
      kernel,
      warmup: 1000,
      draws: 2000,
      init: smallStart({ hidden: [4, 8], output: [8, 3] }),
    });
    rates.push(mean(fit.stats("acceptProbability")));
    yield shown(
      `Fig. 1 stand-in (a small network), learning rate ${learningRate}: acceptance`,
      rates[rates.length - 1],
    );
  }
  yield atLeast(
    "Fig. 1 stand-in: least rise in acceptance as the rate falls",
    Math.min(rates[1] - rates[0], rates[2] - rates[1]),
    0,
  );
}

export default {
  title: "Garriga-Alonso and Fortuin (2021), exact Langevin dynamics with stochastic gradients",
  async *run(quick) {
    yield* headline(quick ? 200_000 : 1e6);
    if (!quick) for (const part of [plans, monitored]) yield* part();
  },
} satisfies Paper;
