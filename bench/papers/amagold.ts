import { bind, compile, type Kernel, randomKey, sample } from "ergodica";
import { amagold, average, fromLearningRate, noisyGradient, sghmc } from "ergodica/sgmcmc";
import { logisticRegression, network, smallStart } from "../../examples/stochastic-gradients/models.js";
import { pendigits, small } from "./support/labelled.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import {
  binned,
  divergence,
  drawsOf,
  mean,
  meanNear,
  ONE_CHAIN,
  potential,
  run,
  squares,
  testError,
  zeros,
} from "./support/stochastic.js";

const WELL = potential((x) => x.add(4).mul(x.add(1)).mul(x.sub(1)).mul(x.sub(3)).div(14));
const NOISY = { steps: 10, friction: 0.5, estimator: noisyGradient({ variance: 1 }) };
const BLOCKS = 400_000;

function distance(x: Float64Array): number {
  return divergence(
    binned(x, (at) => ((at + 4) * (at + 1) * (at - 1) * (at - 3)) / 14, [-5, 4, 90]),
    true,
  );
}

async function* headline(): AsyncIterable<Finding> {
  for (const persistent of [false, true]) {
    const name = `Fig. 1, step 0.25, ${persistent ? "skew-reversible" : "reversible"}`;
    const fit = await run(WELL, amagold({ ...NOISY, stepSize: 0.25, persistent }), BLOCKS);
    yield near(`${name}: acceptance`, mean(fit.stats("acceptProbability")), 0.725, 0.01);
    yield atMost(`${name}: symmetric KL`, distance(fit.draws("x")), 3e-3);
  }
  yield atLeast(
    "Fig. 1, step 0.25, SGHMC: symmetric KL",
    distance(await drawsOf(WELL, sghmc({ ...NOISY, stepSize: 0.25, refresh: true }), BLOCKS)),
    4e-2,
  );
}

async function* otherSteps(): AsyncIterable<Finding> {
  for (const [stepSize, acceptance] of [
    [0.05, 0.947],
    [0.15, 0.832],
  ]) {
    const fit = await run(WELL, amagold({ ...NOISY, stepSize }), BLOCKS);
    yield near(`Fig. 1, step ${stepSize}: acceptance`, mean(fit.stats("acceptProbability")), acceptance, 0.01);
    yield meanNear(
      `Fig. 1, step ${stepSize}: P(x < 0)`,
      fit.draws("x").map((x) => Number(x < 0)),
      0.87122,
    );
  }
  const tuned = await sample(WELL, { ...ONE_CHAIN, kernel: amagold(NOISY), warmup: 40_000, draws: 1 });
  // Acceptance falls by 1.1 for each unit of step, so this is 0.01 of it.
  yield near("Fig. 1c, the step tuned to 85%", tuned.stats("stepSize")[0], 0.135, 0.009);
  const banana = potential(
    (z) => z.at(0).sub(z.at(1).square().div(4)).square().div(2).add(z.at(1).square().div(8)),
    [2],
  );
  const firstOf = async (kernel: Kernel): Promise<Float64Array> =>
    (await drawsOf(banana, kernel, BLOCKS, [0, 0])).filter((_, i) => i % 2 === 0);
  yield meanNear(
    "Fig. 2 stand-in (banana), AMAGOLD: variance",
    squares(await firstOf(amagold({ ...NOISY, stepSize: 0.25 })), 1),
    3,
  );
  yield shown(
    "Fig. 2 stand-in, SGHMC: variance",
    mean(squares(await firstOf(sghmc({ ...NOISY, stepSize: 0.25 })), 1)),
    "above 3",
  );
}

async function* regressions(): AsyncIterable<Finding> {
  for (const [name, batchSize, stepSize] of [
    ["australian", 32, 0.002],
    ["heart", 16, 0.005],
  ] as const) {
    const rows = small(name);
    const target = logisticRegression(rows, rows.features.slice(0, 1), 1);
    const options = { ...ONE_CHAIN, init: zeros("weights", rows.features[0].length) };
    const exact = (await average(target, { ...options, draws: 20_000 })).variance("weights");
    const inflation = async (kernel: Kernel): Promise<number> =>
      mean(
        (await average(target, { ...options, kernel, warmup: 5000, draws: 100_000 }))
          .variance("weights")
          .map((value, j) => value / exact[j]),
      );
    const shared = { stepSize, batchSize, steps: 10, friction: 0.5 };
    const [corrected, plain] = [
      await inflation(amagold({ ...shared, persistent: true })),
      await inflation(sghmc(shared)),
    ];
    yield shown(`Fig. 4, ${name}: SGHMC's variance over the true one`, plain);
    yield atMost(
      `Fig. 4, ${name}: AMAGOLD's error in that, against SGHMC's`,
      Math.abs(corrected - 1),
      Math.abs(plain - 1),
    );
  }
}

async function* lowFriction(): AsyncIterable<Finding> {
  const [train, test] = pendigits();
  const target = network(train, test.features, 20, 1);
  const steps = (momentum: number, learningRate: number) => ({
    ...fromLearningRate("amagold", { learningRate, momentum, rows: train.labels.length }),
    batchSize: 250,
    steps: 10,
  });
  // The chains start where an optimiser ends, so one that never moved would predict well too: see its acceptance.
  const optimiser = bind(sghmc({ ...steps(0.9, 0.1), steps: 1000, temperature: 0 }), target);
  const { state } = optimiser.step(
    randomKey(1),
    optimiser.init(randomKey(0), smallStart({ hidden: [17, 20], output: [20, 10] })),
  );
  const run = { warmup: 300, draws: 20, init: compile(target).constrain(state.position) };
  for (const momentum of [0.98, 1 - 1e-5]) {
    const name = `Table 2 stand-in (pen digits), momentum ${momentum}`;
    yield shown(
      `${name}, SGHMC: test error, %`,
      await testError(target, test, { ...run, kernel: sghmc(steps(momentum, 0.001)) }),
    );
    const kernel = amagold({ ...steps(momentum, 0.001), persistent: true });
    yield shown(`${name}, AMAGOLD: test error, %`, await testError(target, test, { ...run, warmup: 50, kernel }));
    yield shown(
      "  its acceptance",
      mean((await sample(target, { ...ONE_CHAIN, ...run, warmup: 50, kernel })).stats("acceptProbability")),
    );
  }
}

export default {
  title: "Zhang, Cooper and De Sa (2020), AMAGOLD",
  async *run(quick) {
    yield* headline();
    if (!quick) for (const part of [otherSteps, regressions, lowFriction]) yield* part();
  },
} satisfies Paper;
