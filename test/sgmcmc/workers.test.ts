// Workers run the built package.
import { expect, it } from "vitest";
import { cycle, data, model, normal, poisson, sample } from "../../dist/index.js";
import * as sg from "../../dist/sgmcmc.js";
import { COUNTS, FEATURES } from "../../proofs/suite/sgmcmc/estimates.js";

const target = model((m) =>
  m.observe(
    "y",
    poisson(
      data(FEATURES)
        .matmul(m.param("beta", normal(0, 1), { shape: [3] }))
        .exp(),
    ),
    COUNTS,
  ),
);
const RUN = { warmup: 30, draws: 100, seed: 3, init: { beta: [0, 0, 0] } };

it("kernels that remember much give the same bits on workers", async () => {
  const kernel = cycle([
    sg.psgld({
      stepSize: sg.polynomialDecay({ initial: 0.001 }),
      batchSize: 2,
      design: sg.reshuffledBatches(),
      estimator: sg.tmu(),
    }),
    sg.sgnht({ stepSize: 0.01, batchSize: 3, noise: sg.kernelRidgeVariance({ points: 5 }), clampNoise: true }),
    sg.ggmc({
      batchSize: 2,
      persistent: true,
      design: sg.stratifiedBatches({ clusters: 2 }),
      estimator: sg.controlVariate(),
    }),
  ]);
  const [here, there] = [
    await sample(target, { ...RUN, kernel, chains: 2, workers: 0 }),
    await sample(target, { ...RUN, kernel, chains: 2, workers: 2 }),
  ];
  expect(there.draws("beta")).toEqual(here.draws("beta"));
});

it("a chain that blows up on a worker keeps its draws", async () => {
  const standard = model((m) => void m.param("x", normal(0, 1)));
  const run = (workers) =>
    sample(standard, { kernel: sg.sgld({ stepSize: 10 }), chains: 1, warmup: 10, seed: 1, workers }).catch(
      (thrown) => thrown,
    );
  const [here, there] = [await run(0), await run(1)];
  expect(there.name).toBe("NumericalError");
  expect(there.fit.draws("x")).toEqual(here.fit.draws("x"));
});
