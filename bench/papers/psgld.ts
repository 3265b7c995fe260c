import { type Kernel, sample } from "ergodica";
import { average, blockDecay, noisyGradient, psgld, sgld } from "ergodica/sgmcmc";
import {
  convolutionalNetwork,
  logisticRegression,
  network,
  smallStart,
} from "../../examples/stochastic-gradients/models.js";
import { list } from "../../examples/stochastic-gradients/simulated.js";
import { a9a, small, subset, usps } from "./support/labelled.js";
import { atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import { drawsOf, mean, meanNear, ONE_CHAIN, potential, squares, testError, zeros } from "./support/stochastic.js";

async function* headline(): AsyncIterable<Finding> {
  const truth = [0.16, 1];
  const target = potential((x) => x.square().div(truth).sum().div(2), [2]);
  const slow = { decay: 0.9999, floor: 1e-4, initialSquare: "gradient" } as const;
  const cases = [
    ["SGLD, step 0.3", sgld({ stepSize: 0.3 }), [0.3012, 1.0811]],
    ["pSGLD, decay 0.9999, step 0.3", psgld({ ...slow, stepSize: 0.3 }), [0.1929, 1.0779]],
    ["pSGLD, decay 0.99, step 0.3", psgld({ stepSize: 0.3 }), [0.196, 1.11]],
    ["SGLD, step 0.6", sgld({ stepSize: 0.6 }), [2.56, 1.1765]],
    ["pSGLD, decay 0.9999, step 0.6", psgld({ ...slow, stepSize: 0.6 }), [0.2323, 1.1617]],
    ["pSGLD, decay 0.99, step 0.6", psgld({ stepSize: 0.6 }), [0.234, 1.18]],
  ] as const;
  const errors = [];
  for (const [name, kernel, expected] of cases) {
    const found = (
      await average(target, { ...ONE_CHAIN, kernel, warmup: 100_000, draws: 1e6, init: { x: [0.4, 1] } })
    ).variance("x");
    for (const j of [0, 1]) yield near(`Fig. 1, ${name}: variance ${j + 1}`, found[j], expected[j], 0.04 * expected[j]);
    errors.push(mean(found.map((value, j) => Math.abs(value - truth[j]))));
  }
  yield atMost("Fig. 1, step 0.6: pSGLD's error over SGLD's", Math.max(errors[4], errors[5]) / errors[3], 0.2);
}

async function* lastingBias(): AsyncIterable<Finding> {
  const target = potential((x) => x.square().div(2));
  const steps = { stepSize: 0.01, steps: 20 };
  yield near(
    "N(0, 1), step 0.01, always adapting: variance",
    mean(squares(await drawsOf(target, psgld(steps), 500_000, 1))),
    1.47,
    0.05,
  );
  yield meanNear(
    "  frozen after warm-up",
    squares(await drawsOf(target, psgld({ ...steps, adapt: "warmup" }), 200_000, 1)),
    1,
    0.01,
  );
  yield meanNear(
    "  with gradient noise of deviation 10",
    squares(await drawsOf(target, psgld({ ...steps, estimator: noisyGradient({ variance: 100 }) }), 200_000, 1)),
    1.04,
    0.02,
  );
}

async function* regressions(): AsyncIterable<Finding> {
  const [train, test] = [a9a("train"), a9a("test")];
  const target = logisticRegression(train, test.features, Math.sqrt(10));
  const batch = { batchSize: 50, steps: 50 };
  // The paper's steps are learning rates of the mean loss.
  const kernels = {
    SGLD: sgld({ ...batch, stepSize: (2 * 0.05) / 32_561 }),
    pSGLD: psgld({ ...batch, stepSize: (2 * 0.005) / 32_561, floor: 1e-3 }),
  };
  for (const [name, kernel] of Object.entries(kernels)) {
    // The paper's variational methods, on the same rows, span 0.35 above it.
    yield near(
      `Table 1, a9a, ${name}: test error, %`,
      await testError(target, test, { kernel, warmup: 10, draws: 290, init: zeros("weights", 123) }),
      14.85,
      0.35,
    );
  }
  const rows = small("australian");
  for (const [name, kernel] of Object.entries({ SGLD: sgld, pSGLD: psgld })) {
    const fit = await sample(logisticRegression(rows, rows.features.slice(0, 1), 10), {
      ...ONE_CHAIN,
      kernel: kernel({ stepSize: 1e-4, batchSize: 5, steps: 10 }),
      draws: 20_000,
      init: zeros("weights", 15),
    });
    yield shown(`Fig. 2, Australian, ${name}: least ESS`, Math.min(...fit.summary().map(({ essBulk }) => essBulk)));
  }
}

async function* networks(): AsyncIterable<Finding> {
  const [train, all] = usps();
  const test = subset(
    all,
    list(1000, (i) => 2 * i),
  );
  const rows = train.labels.length;
  const models = [
    ["256-50-10", network(train, test.features, 50, 1), smallStart({ hidden: [256, 50], output: [50, 10] })],
    [
      "convolutional",
      convolutionalNetwork(train, test.features, 6),
      smallStart({ filter: [25, 6], output: [216, 10] }),
    ],
  ] as const;
  const cold = (rate: number) => ({
    stepSize: blockDecay({ initial: (2 * rate) / rows, every: 400 }),
    batchSize: 50,
    steps: 40,
    temperature: 1 / rows,
  });
  for (const [label, target, init] of models) {
    const kernels: Record<string, Kernel> = { SGLD: sgld(cold(0.2)), pSGLD: psgld({ ...cold(0.003), floor: 1e-3 }) };
    for (const [name, kernel] of Object.entries(kernels)) {
      yield shown(
        `Tables 2 and 3 stand-in (USPS, ${label}), ${name}: test error, %`,
        await testError(target, test, { kernel, warmup: 10, draws: 10, init }),
      );
    }
  }
}

export default {
  title: "Li, Chen, Carlson and Carin (2016), preconditioned SGLD",
  async *run(quick) {
    yield* headline();
    if (!quick) for (const part of [lastingBias, regressions, networks]) yield* part();
  },
} satisfies Paper;
