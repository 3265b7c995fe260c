import {
  diagonalMetric,
  flat,
  halfNormal,
  mhCorrect,
  model,
  normal,
  onParameters,
  preconditioned,
  replicaExchange,
  sample,
  uniform,
  where,
} from "ergodica";
import * as sg from "ergodica/sgmcmc";
import { describe, expect, it } from "vitest";
import { stationaryVariance } from "../../proofs/suite/discretised.js";
import { AT, agree, enumerated, regression, sloping, withChain } from "../../proofs/suite/sgmcmc/estimates.js";

const { amagold, ewsg, ggmc, noisyGradient, psgld, sghmc, sgld } = sg;
const STANDARD = model((m) => void m.param("x", normal(0, 1)));
const potential = (energy) => model((m) => m.factor(energy(m.param("x", flat())).neg()));
const RUN = { chains: 1, warmup: 0, draws: 40, seed: 3, init: { beta: AT } };
const path = async (kernel, options = {}) => [
  ...(await sample(regression(), { ...RUN, kernel, ...options })).draws("beta"),
];

/** The positions and records of some transitions, with these normal draws in turn and every test passed. */
function scripted(kernel, target, x, normals, transitions = 1) {
  return withChain(kernel, target, (chain) => {
    const left = [...normals];
    chain.stream.script({ normal: () => left.shift() ?? 0, uniform: () => 0.5, bernoulli: () => true });
    chain.space.write(chain.point, [x], "test");
    chain.start();
    return Array.from({ length: transitions }, () => {
      chain.record.clear();
      chain.step();
      return { x: chain.space.read(chain.point)[0], logAccept: Math.log(chain.record.snapshot().acceptProbability) };
    });
  });
}

describe("steps worked by hand", () => {
  it("sgld on a standard normal at 0.01", () => {
    expect(stationaryVariance(sgld({ stepSize: 0.01 }))).toBeCloseTo(1.002506, 6);
  });

  it("amagold on the double well, with mass 2", () => {
    const well = potential((x) => x.add(4).mul(x.add(1)).mul(x.sub(1)).mul(x.sub(3)).div(14));
    const kernel = amagold({ stepSize: 0.25, friction: 0.5, steps: 3, metric: diagonalMetric([0.5]) });
    const [{ x, logAccept }] = scripted(kernel, well, 1, [
      0.5 / Math.SQRT2,
      ...[0.3, -0.2, 0.1].map((noise) => noise * Math.SQRT2),
    ]);
    expect(agree([x, logAccept], [1.3904864152, -0.0001675213])).toBe(true);
  });

  it("ggmc on a quartic, with mass 2", () => {
    const kernel = ggmc({ stepSize: 0.5, friction: -2 * Math.log(0.64), steps: 1, metric: diagonalMetric([0.5]) });
    const [{ x, logAccept }] = scripted(
      kernel,
      potential((x) => x.square().square().div(4)),
      1,
      [0.5 / Math.SQRT2, 0.3, -0.7],
    );
    expect(agree([x, logAccept], [1.1011396103, -0.0116847024])).toBe(true);
  });

  it("ggmc with infinite friction is MALA", () => {
    const [{ x, logAccept }] = scripted(ggmc({ stepSize: 1, friction: Infinity, steps: 1 }), STANDARD, 0.2, [9, 0.9]);
    expect(agree([x, logAccept], [1, -0.12])).toBe(true);
  });

  it("psgld, with and without its drift term", () => {
    expect(scripted(psgld({ stepSize: 0.01 }), STANDARD, 1, [0.5])[0].x).toBeCloseTo(1.1081109774, 9);
    expect(scripted(psgld({ stepSize: 0.01, curvature: true }), STANDARD, 1, [0.5])[0].x).toBeCloseTo(
      1.1081109774 - 0.005 * 9.9980003,
      8,
    );
  });

  it("psgld builds its preconditioner from the rows' mean gradient alone", () => {
    const target = model((m) => m.observe("y", normal(m.param("x", normal(5, 1)), 1), [1, 3]));
    const scale = 1 / (1e-5 + Math.sqrt(0.01 * 4));
    const drift = (curvature) =>
      scripted(psgld({ stepSize: 0.01, batchSize: 2, curvature }), target, 0, [])[0].x / 0.005;
    expect(agree([drift(false), drift(true)], [9 * scale, 9 * scale + (0.01 * scale * scale * 2) / 0.2])).toBe(true);
  });

  it("reflection turns the position and the momentum", () => {
    for (const kernel of [
      sghmc({ stepSize: 1, friction: 0, reflect: true }),
      sg.sgrhmc({ stepSize: 1e-9, inverseMetric: () => 1, reflect: true }),
    ]) {
      const unit = kernel.options.stepSize;
      expect(
        agree(
          scripted(kernel, sloping([0]), unit, [-3], 2).map(({ x }) => x / unit),
          [2, 5],
          1e-6,
        ),
      ).toBe(true);
    }
  });
});

describe("kernels that coincide", () => {
  const batch = { stepSize: 0.01, batchSize: 2 };

  it("sghmc, in an optimiser's terms, is the recursion on a velocity", () => {
    const noises = [0, 0.3, -1.2, 0.8, 0.1];
    let [x, v] = [1, 0];
    const expected = noises.slice(1).map((noise) => {
      x += v;
      v = 0.9 * v - 0.04 * x + Math.sqrt(2 * 0.1 * 0.04) * noise;
      return x;
    });
    const kernel = sghmc(sg.fromLearningRate("sghmc", { learningRate: 4, rows: 100, momentum: 0.9 }));
    expect(
      agree(
        scripted(kernel, STANDARD, 1, noises, 4).map((each) => each.x),
        expected,
      ),
    ).toBe(true);
  });

  it.each([
    ["ewsg with no proposals", ewsg({ ...batch, proposals: 0 }), sghmc({ ...batch, order: "simultaneous" })],
    ["overdamped ewsg with no proposals", ewsg({ ...batch, proposals: 0, overdamped: true }), sgld(batch)],
    [
      "psgld with a fixed unit preconditioner",
      psgld({ ...batch, decay: 1, floor: 0.5, initialSquare: 0.25 }),
      sgld(batch),
    ],
    [
      "tmu that never refreshes",
      sgld({ ...batch, estimator: sg.tmu({ period: 1e9 }) }),
      sgld({ ...batch, estimator: sg.saga() }),
    ],
    ...[sg.svrg, sg.tmu].map((policy) => [
      `${policy.name} that always refreshes`,
      sgld({ ...batch, design: sg.cyclicBatches(), estimator: policy({ period: 1 }) }),
      sgld({ stepSize: 0.01 }),
    ]),
    ["a batch of all the rows", sgld({ stepSize: 0.01, batchSize: 5 }), sgld({ stepSize: 0.01 })],
    ["one cluster", sgld({ ...batch, design: sg.stratifiedBatches({ clusters: 1 }) }), sgld(batch)],
    ["sgrhmc with a unit metric", sg.sgrhmc({ ...batch, inverseMetric: () => 1 }), sghmc(batch)],
    [
      "a dense friction that is diagonal",
      sghmc({
        ...batch,
        friction: [
          [1, 0, 0],
          [0, 2, 0],
          [0, 0, 3],
        ],
      }),
      sghmc({ ...batch, friction: [1, 2, 3] }),
    ],
  ])("%s", async (_, first, second) => {
    expect(agree(await path(first), await path(second))).toBe(true);
  });
});

describe("designs", () => {
  const values = [0, 1, 2, 5, 10, 12, 14, 20, 24];
  const varianceOf = (options) => enumerated(options, sloping(values), [0]).variance[0];

  it("k-means and Neyman's shares give the variance without replacement", () => {
    const clusters = sg.kMeans([...values.slice(0, 4), ...values.slice(4).map((value) => value + 100)], {
      clusters: 2,
    });
    const order = clusters.labels[0] === 0 ? [0, 1] : [1, 0];
    expect(
      agree(
        order.map((i) => clusters.spreads[i]),
        [3.5, 27.2],
      ),
    ).toBe(true);
    expect(order.map((i) => sg.neymanAllocation(clusters, 4)[i])).toEqual([1, 3]);
    const partition = clusters.labels;
    expect(varianceOf({ batchSize: 4, design: sg.stratifiedBatches({ partition }) })).toBeCloseTo(169.3333, 3);
    expect(
      varianceOf({ batchSize: 4, design: sg.stratifiedBatches({ partition, allocation: "proportional" }) }),
    ).toBeCloseTo(273.6667, 3);
    expect(varianceOf({ batchSize: 4 })).toBeCloseTo(823.4375, 6);
  });

  it("weights by the gradient leave no variance when all rows agree in sign", () => {
    expect(varianceOf({ batchSize: 1, design: sg.gradientBatches() })).toBeCloseTo(0, 9);
  });

  it("shares fill the batch and stay within each cluster, whatever the spreads", () => {
    const sizes = [1, 7, 2, 30];
    for (const spreads of [
      [0, 0, 0, 0],
      [9, 0, 1e9, 1e-9],
    ]) {
      for (let batchSize = 4; batchSize <= 40; batchSize++) {
        const shares = sg.neymanAllocation({ sizes, spreads }, batchSize);
        expect(shares.reduce((a, b) => a + b)).toBe(batchSize);
        expect(shares.every((share, i) => share >= 1 && share <= sizes[i])).toBe(true);
      }
    }
    expect(sg.kMeans([3, 3, 3], { clusters: 2 }).sizes).toEqual([3]);
  });
});

describe("runs", () => {
  it("count passes over the data, spare the whole density and warn of the bias", async () => {
    const fit = await sample(regression(), { ...RUN, kernel: sgld({ stepSize: 0.01, batchSize: 2 }) });
    expect(fit.cost.gradients).toBeCloseTo(16, 9);
    expect(fit.stats("logDensity").every(Number.isNaN)).toBe(true);
    expect(fit.warnings.find(({ code }) => code === "approximate").message).toMatch(/biased.*halve its step/);
  });

  it("freeze what they tune", async () => {
    const options = { ...RUN, warmup: 1000, draws: 2000 };
    const fit = await sample(regression(), { ...options, kernel: amagold({ batchSize: 3 }) });
    expect(fit.stats("acceptProbability").reduce((a, b) => a + b) / 2000).toBeCloseTo(0.85, 1);
    expect(new Set(fit.stats("stepSize"))).toEqual(new Set([fit.kernel.proposal.options.stepSize]));
    const frozen = await sample(regression(), {
      ...options,
      kernel: psgld({ stepSize: 0.01, batchSize: 3, adapt: "warmup" }),
    });
    expect(String(frozen.kernel)).toMatch(/^sgld\(.*metric: diagonalMetric/);
  });

  it("can be averaged without their draws", async () => {
    const options = {
      ...RUN,
      chains: 3,
      draws: 500,
      kernel: sgld({ stepSize: sg.blockDecay({ initial: 0.02, every: 100 }), batchSize: 2 }),
    };
    const [fit, plain, weighed] = [
      await sample(regression(), options),
      await sg.average(regression(), options),
      await sg.average(regression(), { ...options, byStep: true }),
    ];
    expect(
      agree(
        plain.mean("beta"),
        fit.summary().map(({ mean }) => mean),
      ),
    ).toBe(true);
    expect(
      agree(
        plain.variance("beta"),
        fit.summary().map(({ sd }) => (sd * sd * 1499) / 1500),
      ),
    ).toBe(true);
    const first = fit
      .chains("beta[0]")
      .flatMap((chain) => [...chain].map((x, t) => (x * 0.5 ** Math.floor(t / 100)) / (3 * 193.75)));
    expect(
      agree(
        [weighed.mean("beta")[0], sg.stepWeightedMean(fit, "beta")[0]],
        Array(2).fill(first.reduce((a, b) => a + b)),
      ),
    ).toBe(true);
    expect(plain.warnings.map(({ code }) => code)).toEqual(["approximate"]);
  });
});

describe("bad input", () => {
  const run = (kernel) => sample(STANDARD, { kernel, chains: 1, warmup: 0, draws: 2000, seed: 1 });

  it("a chain that blows up says so, and keeps every draw before that", async () => {
    const error = await run(sgld({ stepSize: 10 })).catch((thrown) => thrown);
    const [, step] = /left the finite numbers at step (\d+).*smaller stepSize/.exec(error.message);
    expect([error.name, error.fit.drawCount]).toEqual(["NumericalError", step - 1]);
  });

  it.each([
    ["a batch", (m, top) => m.observe("y", uniform(0, top), [1, 2, 3])],
    [
      "a factor",
      (m, top) => [m.observe("y", normal(top, 1), [-1, 0, 1]), m.priorFactor(where(top.greater(3), 0, -Infinity))],
    ],
  ])("a chain that settles where %s has no density says so, though its gradient is finite", async (_, finish) => {
    const target = model((m) => void finish(m, m.param("top", halfNormal(5))));
    const options = { ...RUN, draws: 2000, init: { top: 30 }, kernel: sgld({ stepSize: 0.002, batchSize: 3 }) };
    const error = await sample(target, options).catch((thrown) => thrown);
    expect(error.message).toMatch(/density is 0 or not a number.*declare any bounds/);
    expect(error.fit.drawCount).toBeGreaterThan(0);
  });

  it("reflect is refused where 0 is not the parameter's own", async () => {
    const target = model((m) => m.observe("y", normal(m.param("mu", flat()), m.param("s", halfNormal(1))), [1, 2]));
    const kernel = sgld({ stepSize: 0.001, reflect: true });
    const run = (each) => sample(target, { ...RUN, init: { mu: 0, s: 1 }, kernel: each });
    await expect(run(kernel)).rejects.toThrow(/coordinates of "s", which has constraints/);
    await expect(run(preconditioned(kernel, { metric: diagonalMetric([1, 2]) }))).rejects.toThrow(/own coordinates/);
    expect(Math.min(...(await run(onParameters(["mu"], kernel))).draws("mu"))).toBeGreaterThan(0);
  });

  it("friction below the noise estimate fails, or warns if it may be clamped", async () => {
    const hot = { stepSize: 0.1, friction: 0.1, estimator: noisyGradient({ variance: 4 }), noise: 4 };
    await expect(run(sghmc(hot))).rejects.toThrow(/friction is below the noise estimate.*more friction/);
    await expect(run(sg.sgnht(hot))).rejects.toThrow(/below the noise estimate/);
    expect((await run(sghmc({ ...hot, clampNoise: true }))).warnings.map(({ code }) => code)).toContain(
      "noise-clamped",
    );
  });

  it("what no test can correct is refused", async () => {
    expect(() => ggmc({ schedule: [1.4, 0.3] })).toThrow(/not symmetric.*direction: "either"/);
    expect(() => amagold({ batchSize: 2, design: sg.cyclicBatches() })).toThrow(/never runs backwards/);
    expect(() => amagold({ batchSize: 2, estimator: sg.saga() })).toThrow(/saga, which is stateful/);
    expect(() => mhCorrect(sghmc({ stepSize: 0.1 }))).toThrow(/is a kernel/);
    await expect(path(amagold({ batchSize: 2, steps: 3, design: sg.reshuffledBatches() }))).rejects.toThrow(
      /neither within one pass nor whole passes/,
    );
  });

  it("options that do not go together are named", async () => {
    expect(() => sgld({ batchSize: 2 })).toThrow(/stepSize is undefined/);
    expect(() => sgld({ stepSize: 1, batchsize: 2 })).toThrow(/Write "batchSize"/);
    expect(() => sgld({ stepSize: 1, estimator: sg.saga() })).toThrow(/saga needs a batchSize/);
    expect(() => sgld({ stepSize: 1, batchSize: 2, design: sg.cyclicBatches(), noise: 1 })).toThrow(
      /a noise estimate cannot use cyclicBatches/,
    );
    expect(() =>
      sghmc({
        stepSize: 1,
        friction: [
          [1, 2],
          [2, 1],
        ],
      }),
    ).toThrow(/eigenvalue -/);
    await expect(path(sghmc({ stepSize: 0.1, friction: [1, 2] }))).rejects.toThrow(/each of the 3 coordinates/);
    await expect(
      path(sgld({ stepSize: 0.1, batchSize: 2, design: sg.stratifiedBatches({ clusters: 3 }) })),
    ).rejects.toThrow(/3 clusters, and a batch of 2/);
    await expect(run(sg.recipe({ stepSize: 0.1, system: () => ({ diffusion: [["x", "y", 1]] }) }))).rejects.toThrow(
      /no part "y"/,
    );
    await expect(run(sg.sgrld({ stepSize: 0.1, inverseMetric: () => -1 }))).rejects.toThrow(/positive semidefinite/);
    const swap = sg.noisySwap({ likelihood: Array(3).fill(sg.noisyLikelihood({ variance: 1 })) });
    await expect(run(replicaExchange(sgld({ stepSize: 0.1 }), { betas: [1, 0.5], swap }))).rejects.toThrow(
      /3 likelihoods for 2 replicas/,
    );
  });
});
