import {
  barker,
  bernoulli,
  beta,
  bind,
  compile,
  cycle,
  denseMetric,
  density,
  diagonalMetric,
  discreteSweep,
  ellipticalSlice,
  exponential,
  flat,
  gamma,
  independence,
  type Kernel,
  KernelError,
  laplace,
  lowRankMetric,
  model,
  normal,
  OptionError,
  onParameters,
  pcn,
  poisson,
  preconditioned,
  randomKey,
  replicaExchange,
  sample,
  slice,
  splitKey,
  tempered,
} from "ergodica";
import { describe, expect, expectTypeOf, it } from "vitest";
import { holdsFunction, revive } from "../../src/kernels/description.js";
import { chained, curve, expectMean, expectShareBelow } from "./support.js";

// Skewed, bounded and correlated. With the likelihood to the power β: rate ~ gamma(1 + 2β, 1 + β), p ~ beta(2, 1), and
// next ~ normal(p, 0.5).
const skewed = model((m) => {
  const rate = m.param("rate", exponential(1));
  const p = m.param("p", beta(2, 1));
  m.param("next", normal(p, 0.5));
  m.observe("y", poisson(rate), 2);
});

const reference = {
  mean: [0.2, 1, 0.5],
  metric: denseMetric([
    [1.5, 0.3, 0],
    [0.3, 4, 0.4],
    [0, 0.4, 0.7],
  ]),
};
const RUN = { seed: 1, workers: 0, warmup: 500, draws: 8000 } as const;

/** Each kernel, given the reference that suits the coordinates it will see. */
const KERNELS: Record<string, (near: Partial<typeof reference>) => Kernel<"reversible">> = {
  slice: () => slice(),
  barker: () => barker(),
  pcn: (near) => pcn(near),
  ellipticalSlice: (near) => ellipticalSlice(near),
  independence: (near) => independence(near, { degreesOfFreedom: 3 }),
};

async function expectSkewed(kernel: Kernel, power: number = 1, warmup: number = RUN.warmup): Promise<void> {
  const fit = await sample(skewed, { ...RUN, kernel, warmup });
  const [rate, p, next] = [fit.chains("rate"), fit.chains("p"), fit.chains("next")];
  const [shape, inverseScale] = [1 + 2 * power, 1 + power];
  expectMean(rate, (x) => x, shape / inverseScale, 0.03);
  expectMean(rate, (x) => (x - shape / inverseScale) ** 2, shape / inverseScale ** 2, 0.05);
  for (const share of [0.1, 0.5, 0.9]) expectShareBelow(p, Math.sqrt(share), share);
  expectMean(next, (x, c, i) => (x - p[c][i]) ** 2, 0.25, 0.015);
  expectMean(next, (x, c, i) => (x - 2 / 3) * (p[c][i] - 2 / 3), 1 / 18, 0.005);
}

describe.each(Object.entries(KERNELS))("%s", (_name, make) => {
  const kernel = make(reference);

  it("draws from a skewed, bounded, correlated posterior", () => expectSkewed(kernel));
  it("is right when tempered", () => expectSkewed(tempered(kernel, 0.3), 0.3));
  it("is right when preconditioned", () => expectSkewed(preconditioned(make({}), reference)));
  it("is right while the temperatures of a ladder move", () => expectSkewed(replicaExchange(kernel, { replicas: 3 })));

  it("is right on some of the parameters", () => {
    const parts = [
      onParameters(["next", "rate"], make({})),
      onParameters(["p"], make({ metric: diagonalMetric([4]) })),
    ];
    return expectSkewed(cycle(parts));
  });

  it.each([0, 1, 2, 19, 20])("is right after a warm-up of %i", async (warmup) => {
    const fit = await sample(skewed, { ...RUN, kernel, warmup, draws: 4000 });
    const settled = fit.chains("rate").map((chain) => chain.subarray(200));
    expectMean(settled, (x) => x, 1.5, 0.1);
  });

  it("gives the draws of sample when driven by hand, and the same moves once tuned", async () => {
    const [warmup, draws] = [60, 10];
    const fit = await sample(skewed, { kernel, seed: 5, chains: 1, warmup, draws, workers: 0 });
    const sampler = bind(kernel, skewed, { warmup });
    const key = (t: number) => splitKey(splitKey(randomKey(5), 0), t);
    const { constrain } = compile(skewed);
    let state = sampler.init(key(0));
    for (let t = 1; t <= warmup; t++) state = sampler.step(key(t), state).state;
    const frozen = bind(fit.kernel, skewed, { warmup: 50 });
    let twin = frozen.init(key(0), constrain(state.position));
    for (let t = 1; t <= draws; t++) {
      state = sampler.step(key(warmup + t), state).state;
      twin = frozen.step(key(warmup + t), twin).state;
      expect(state.position[2]).toBe(fit.draws("next")[t - 1]);
      // The twin's start has been through the transforms and back.
      expect(twin.position[2]).toBeCloseTo(state.position[2], 9);
    }
    expect(fit.kernel.law).toBe("reversible");
  });

  it("is frozen plain data that can travel", () => {
    expect(Object.isFrozen(kernel) && !holdsFunction(kernel)).toBe(true);
    expect(String(revive(structuredClone(kernel)))).toBe(String(kernel));
  });

  it("refuses a discrete parameter", () => {
    expect(() =>
      bind(
        make({}),
        model((m) => void m.param("k", poisson(2))),
      ),
    ).toThrow(/discrete parameter "k"/);
  });
});

describe("slice", () => {
  it("learns scales a million apart and a correlation of 0.999", async () => {
    const scales = [1e-3, 1, 1e3];
    const fit = await sample(chained(scales, 0.999), { kernel: slice(), seed: 2 });
    for (const [i, scale] of scales.entries()) {
      expectMean(fit.chains(`x[${i}]`), (x) => x / scale, 1, 0.03);
      expectMean(fit.chains(`x[${i}]`), (x) => (x / scale - 1) ** 2, 1, 0.05);
    }
  });

  const lowRank = lowRankMetric({ variances: [1, 2, 0.5], directions: [[0.6, 0, 0.8]], eigenvalues: [5] });
  it.each([
    slice({ width: 2, metric: reference.metric }),
    slice({ width: 2, metric: lowRank }),
    slice({ width: 0.7, maxSteps: 3 }),
    slice({ maxSteps: 1 }),
    slice({ width: 1e6 }),
  ])("is right as %s", (kernel) => expectSkewed(kernel));

  it.each([
    ["hard bounds", curve((x) => (x > 0 && x < 1 ? Math.log(x) : -Infinity)), Math.sqrt],
    ["a region of NaN", curve((x) => 0 * Math.sqrt(x) - x), (share: number) => -Math.log1p(-share)],
    ["Cauchy tails", curve((x) => -Math.log1p(x * x)), (share: number) => Math.tan(Math.PI * (share - 0.5))],
  ])("is the default without a gradient, and copes with %s", async (_name, target, quantile) => {
    const fit = await sample(target, { seed: 3, draws: 4000 });
    expect(String(fit.kernel)).toMatch(/^slice/);
    for (const share of [0.02, 0.3, 0.5, 0.98]) expectShareBelow(fit.chains("x[0]"), quantile(share), share);
  });

  it("sweeps both ways, so that a pair of draws looks the same in reverse", async () => {
    const fit = await sample(chained([1, 1], 0.8), { kernel: slice({ width: 4 }), seed: 4, draws: 5000 });
    const [a, b] = [fit.chains("x[0]"), fit.chains("x[1]")];
    // A sweep in a fixed order would give ρ − ρ³ = 0.288.
    const later = a.map((chain) => chain.subarray(1));
    expectMean(later, (x, c, i) => (x - 1) * (b[c][i] - 1) - (a[c][i] - 1) * (b[c][i + 1] - 1), 0, 0.02);
  });

  it.each([0, 1000])("says that a flat target may be improper, with a warm-up of %i", async (warmup) => {
    const oneSided = density({ dim: 2, logDensity: ([x, y]) => -x * x - Math.max(0, y) });
    for (const target of [curve(() => 0), oneSided]) {
      await expect(sample(target, { seed: 1, warmup })).rejects.toThrow(/slice: .*may be improper/);
    }
  });

  it("does not take a very wide target for an improper one", async () => {
    const fit = await sample(
      curve((x) => -0.5 * (x / 1e15) ** 2),
      { seed: 1 },
    );
    expectMean(fit.chains("x[0]"), (x) => (x / 1e15) ** 2, 1, 0.05);
  });

  it("stays put on a single point", async () => {
    const spike = curve((x) => (x === 0 ? 0 : -Infinity));
    const fit = await sample(spike, { init: { x: [0] }, seed: 1, chains: 1, warmup: 0, draws: 5 });
    expect([...fit.draws("x")]).toEqual([0, 0, 0, 0, 0]);
  });

  it("keeps a width that is given", async () => {
    const fit = await sample(skewed, { kernel: slice({ width: 0.5 }), seed: 1, chains: 1, warmup: 100, draws: 5 });
    expect(String(fit.kernel)).toBe("slice({ width: 0.5, metric: unitMetric() })");
  });
});

describe("the kernels with a reference", () => {
  const gaussian = chained([2, 0.1, 30], 0.7);

  it("accept every move when it is the target", async () => {
    const { mean, metric } = laplace(gaussian);
    for (const kernel of [independence(laplace(gaussian)), pcn({ mean, metric, stepSize: 0.6 })]) {
      const fit = await sample(gaussian, { kernel, seed: 1, warmup: 0, draws: 1000 });
      expect(Math.min(...fit.stats("acceptProbability"))).toBeGreaterThan(1 - 1e-5);
      expectMean(
        fit.chains("x[2]").map((chain) => chain.subarray(50)),
        (x) => (x / 30 - 1) ** 2,
        1,
        0.08,
      );
    }
  });

  it("include a normal independence sampler", () =>
    expectSkewed(independence({ mean: [0, 1.5, 0.6], metric: diagonalMetric([1.5, 7, 0.6]) })));

  it("include pCN, which tunes its step to the target acceptance", async () => {
    const fit = await sample(chained([0.01, 0.01, 0.01], 0), { kernel: pcn({ targetAcceptance: 0.5 }), seed: 1 });
    const rates = fit.stats("acceptProbability");
    // The last 500 moves of warm-up fix each chain's rate to about 0.02.
    expect(Math.abs(rates.reduce((a, b) => a + b) / rates.length - 0.5)).toBeLessThan(0.06);
  });

  it("refuse one of the wrong size", () => {
    expect(() => bind(pcn({ mean: [0] }), gaussian)).toThrow(/pcn: mean has length 1/);
    expect(() => bind(ellipticalSlice({ metric: diagonalMetric([1]) }), gaussian)).toThrow(/has 1 coordinates/);
  });
});

describe("independence from the prior", () => {
  it("is right, tempered too", async () => {
    await expectSkewed(independence("prior"));
    await expectSkewed(tempered(independence("prior"), 0.3), 0.3);
  });

  it("moves discrete parameters", async () => {
    const coin = model((m) => m.observe("y", bernoulli(m.param("z", bernoulli(0.3)).mul(0.7).add(0.1)), 1));
    const fit = await sample(coin, { ...RUN, kernel: independence("prior") });
    expectMean(fit.chains("z"), (z) => z, 0.24 / 0.31, 0.01);
  });

  it("needs a proper prior of all the parameters", () => {
    const improper = model((m) => m.observe("y", normal(m.param("mu", flat()), 1), 0));
    expect(() => bind(independence("prior"), improper)).toThrow(KernelError);
    expect(() => bind(onParameters(["p"], independence("prior")), skewed)).toThrow(/no prior here/);
  });
});

describe("barker", () => {
  it("comes in from far out in a light tail with a fixed step", async () => {
    const quartic = curve(
      (x) => -(x ** 4),
      (x) => -4 * x ** 3,
    );
    const fit = await sample(quartic, { kernel: barker({ stepSize: 1 }), init: { x: [100] }, seed: 1, draws: 3000 });
    expectMean(fit.chains("x[0]"), (x) => x ** 4, 0.25, 0.02);
  });

  it("rejects moves past a hard bound", async () => {
    const fit = await sample(
      curve(
        (x) => Math.log(x) - x,
        (x) => 1 / x - 1,
      ),
      { kernel: barker(), seed: 1, draws: 5000 },
    );
    expectMean(fit.chains("x[0]"), (x) => x, 2, 0.05);
  });

  it("needs a gradient", () => {
    expect(() =>
      bind(
        barker(),
        curve((x) => -x * x),
      ),
    ).toThrow(/needs a gradient/);
    expect(() =>
      bind(
        barker(),
        model((m) => void m.param("x", gamma(2, 1))),
      ),
    ).not.toThrow();
  });
});

describe("descriptions", () => {
  it("carry their law in their type, and print as they were built", () => {
    const kernels = [slice(), discreteSweep(), barker(), pcn({ stepSize: 1 }), ellipticalSlice({ mean: [1] })];
    expectTypeOf(kernels).toEqualTypeOf<Kernel<"reversible">[]>();
    expect([...kernels, independence("prior"), independence({}, { degreesOfFreedom: 4 })].join(" ")).toBe(
      'slice() discreteSweep() barker() pcn({ stepSize: 1 }) ellipticalSlice({ mean: [1] }) independence("prior") independence({}, { degreesOfFreedom: 4 })',
    );
  });

  it("copy the mean", () => {
    const mean = Float32Array.of(1, 2);
    const kernel = pcn({ mean });
    mean[0] = 9;
    expect(String(kernel)).toBe("pcn({ mean: [1, 2] })");
  });

  it.each<[() => unknown, RegExp]>([
    [() => slice({ width: 0 }), /slice: width is 0/],
    [() => slice({ maxSteps: 2.5 }), /maxSteps is 2.5/],
    [() => slice({ widht: 1 } as never), /Write "width"/],
    [() => slice({ metric: "full" as never }), /metric is "full"/],
    [() => discreteSweep({ names: [] } as never), /no option "names"/],
    [() => barker({ stepSize: Number.NaN }), /barker: stepSize is NaN/],
    [() => pcn({ stepSize: 1.5 }), /at most 1/],
    [() => pcn({ stepSize: 0.5, targetAcceptance: 0.3 }), /Leave one of them out/],
    [() => pcn({ metric: "auto" as never }), /pcn: metric is "auto"/],
    [() => ellipticalSlice({ mean: [0, Infinity] }), /mean\[1\] is Infinity/],
    [() => independence(undefined as never), /result of laplace/],
    [() => independence({ covariance: [[1]] } as never), /no option "covariance"/],
    [() => independence({}, { degreesOfFreedom: 0 }), /degreesOfFreedom is 0/],
    [() => independence("prior" as never, { degreesOfFreedom: 4 }), /no option "degreesOfFreedom"/],
  ])("refuse a bad option: %#", (build, message) => {
    expect(build).toThrow(OptionError);
    expect(build).toThrow(message);
  });
});
