import { findMode, flat, type Kernel, model, normal, randomKey, sample, withRng } from "ergodica";
import { average, ewsg, psgld, sghmc, sgld } from "ergodica/sgmcmc";
import { logisticRegression, network, smallStart } from "../../examples/stochastic-gradients/models.js";
import { list } from "../../examples/stochastic-gradients/simulated.js";
import { firefly } from "./support/firefly.js";
import { covertype, pendigits, small } from "./support/labelled.js";
import { atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import { errorMargin, mean, meanNear, ONE_CHAIN, potential, testError, variance, zeros } from "./support/stochastic.js";

/** Fifty points on a spiral, spread as a standard normal is. */
const SPIRAL = list(50, (i) =>
  [Math.cos, Math.sin].map((part) => Math.sqrt(-2 * Math.log((i + 0.5) / 50)) * part(i * Math.PI * (3 - Math.sqrt(5)))),
);
const BASE = { stepSize: 0.05, friction: 10, batchSize: 1 };
const EXPECTED = [
  [0, 9.98832],
  [1, 6.9],
  [9, 4.05],
  [19, 3.4],
];

/** The chain's variance over the posterior's. */
async function inflation(
  kernel: Kernel,
  run: { chains?: number; warmup?: number; draws: number },
  centres: number[][] = SPIRAL,
): Promise<number> {
  const target = potential((x) => x.sub(centres).square().div(2), [2]);
  return (
    centres.length * mean((await average(target, { ...ONE_CHAIN, ...run, kernel, init: { x: [0, 0] } })).variance("x"))
  );
}

function within7(name: string, measured: number, expected: number): Finding {
  return near(name, measured, expected, 0.07 * expected);
}

async function* variations(): AsyncIterable<Finding> {
  for (const [proposals, expected] of EXPECTED) {
    const kernel = ewsg({ ...BASE, proposals, steps: 1500 / (proposals + 1) });
    yield within7(
      `${proposals} proposals, after 30 passes`,
      await inflation(kernel, { chains: 4000, warmup: 0, draws: 1 }),
      expected,
    );
  }
  const ratios = [];
  for (let seed = 0; seed < 6; seed++) {
    const centres = withRng(randomKey(seed), (rng) => list(50, () => list(2, rng.normal)));
    ratios.push(
      (await inflation(ewsg(BASE), { draws: 100_000 }, centres)) /
        (await inflation(ewsg({ ...BASE, proposals: 0 }), { draws: 100_000 }, centres)),
    );
  }
  yield atMost("Six random data sets: the worst variance, over uniform batches'", Math.max(...ratios), 0.85);
  for (const [offset, expected] of [
    ["friction", 11.7],
    ["ones", 19.2],
    ["zero", 19.4],
    ["stop", 23.3],
  ] as const) {
    yield within7(
      `Fig. 1b, step 0.07, offset "${offset}"`,
      await inflation(ewsg({ ...BASE, stepSize: 0.07, offset }), { draws: 300_000 }),
      expected,
    );
  }
  for (const [proposals, expected] of [
    [0, 1.01],
    [1, 0.73],
  ]) {
    const kernel = ewsg({ ...BASE, stepSize: 0.005, proposals, calibrateEvery: 50, steps: 10 });
    yield within7(
      `Adapted friction, step 0.005, ${proposals} proposals`,
      await inflation(kernel, { draws: 80_000 }),
      expected,
    );
  }
}

async function* misspecified(): AsyncIterable<Finding> {
  const y = withRng(randomKey(1), (rng) => list(100_000, () => Math.exp(rng.normal())));
  const target = model((m) => m.observe("y", normal(m.param("mu", flat()), m.param("logScale", flat()).exp()), y));
  const kernel = ewsg({ stepSize: 1e-4, friction: 300, batchSize: 10_900 });
  const averages = await average(target, {
    ...ONE_CHAIN,
    kernel,
    warmup: 1000,
    draws: 4000,
    init: { mu: 1.5, logScale: 0.7 },
  });
  const deviation = Math.sqrt(variance(Float64Array.from(y)) / y.length);
  yield shown(
    "App. G.1: the mean's distance from the exact one, in posterior deviations",
    (averages.mean("mu")[0] - mean(y)) / deviation,
    "about 0",
  );
}

async function* regressions(): AsyncIterable<Finding> {
  const [train, test] = covertype();
  const target = logisticRegression(train, test.features, Math.sqrt(10));
  const init = zeros("weights", train.features[0].length);
  const exact = await testError(target, test, {
    kernel: sghmc({ stepSize: 0.005, friction: 10, steps: 10 }),
    warmup: 100,
    draws: 100,
    init,
  });
  yield shown("Table 1 stand-in (a sample of Covertype), whole gradients: test error, %", exact, "24.7 on all rows");
  const batch = { batchSize: 50, steps: 20 };
  const kernels = {
    EWSG: ewsg({ ...batch, stepSize: 3e-3, friction: 50, steps: 10 }),
    SGHMC: sghmc({ ...batch, stepSize: 1e-3, friction: 50, order: "simultaneous" }),
    SGLD: sgld({ ...batch, stepSize: 4e-5 }),
    pSGLD: psgld({ ...batch, stepSize: 1e-6, floor: 1e-3 }),
  };
  for (const [name, kernel] of Object.entries(kernels)) {
    yield near(
      `  ${name}, after 20 passes`,
      await testError(target, test, { kernel, warmup: 80, draws: 100, init }),
      exact,
      errorMargin(exact, test),
    );
  }
  for (const name of ["pima", "parkinsons"] as const) {
    const rows = small(name);
    const own = logisticRegression(rows, rows.features.slice(0, 1), 1);
    const options = { ...ONE_CHAIN, init: zeros("weights", rows.features[0].length), warmup: 200, draws: 2000 };
    const reference = await average(own, { ...options, draws: 10_000 });
    const [centre, truth] = [reference.mean("weights"), reference.variance("weights")];
    const walk = firefly(rows, findMode(own).values.weights, 0.05);
    const walked = (await sample(own, { ...options, kernel: walk, warmup: 2000, draws: 40_000 })).draws("weights");
    // The reference's variances have errors of their own, of about √(2/10,000).
    yield meanNear(
      `App. F, ${name}, the Firefly baseline: variance over the true one`,
      walked.map((value, i) => (value - centre[i % centre.length]) ** 2 / truth[i % centre.length]),
      1,
      0.015,
    );
    for (const adapts of [false, true]) {
      const kernel = ewsg({
        stepSize: 0.002,
        friction: 10,
        batchSize: 8,
        steps: 10,
        ...(adapts && { calibrateEvery: 100 }),
      });
      const found = (await average(own, { ...options, kernel })).variance("weights");
      yield shown(
        `App. F, ${name}, ${adapts ? "adapted" : "fixed"} friction: variance over the true one`,
        mean(found.map((value, j) => value / truth[j])),
      );
    }
  }
}

async function* networks(): AsyncIterable<Finding> {
  const [train, test] = pendigits();
  const target = network(train, test.features, 30, 1);
  const run = { warmup: 50, draws: 50, init: smallStart({ hidden: [17, 30], output: [30, 10] }) };
  const shared = { stepSize: 0.003, friction: 20, batchSize: 100 };
  const kernels = { EWSG: ewsg({ ...shared, steps: 20 }), SGHMC: sghmc({ ...shared, steps: 40 }) };
  for (const [name, kernel] of Object.entries(kernels)) {
    yield shown(
      `Table 2 stand-in (pen digits), ${name}, after 53 passes: test error, %`,
      await testError(target, test, { ...run, kernel }),
    );
  }
}

export default {
  title: "Li, Wang, Zha and Tao (2021), exponentially weighted stochastic gradients",
  async *run(quick) {
    for (const [proposals, expected] of EXPECTED) {
      yield within7(
        `${proposals} proposals: variance over the posterior's`,
        await inflation(ewsg({ ...BASE, proposals }), { draws: 150_000 }),
        expected,
      );
    }
    if (!quick) for (const part of [variations, misspecified, regressions, networks]) yield* part();
  },
} satisfies Paper;
