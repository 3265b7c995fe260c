import { describe, expect, it } from "vitest";
import { bernoulliLogit, data, model, normal, randomKey, withRng } from "../../src/index.js";
import {
  emulateMetric,
  expectationPropagation,
  gaussianGeodesic,
  growthBudget,
  particleBudget,
  pathSampling,
  planPath,
  smc,
  weightTailTest,
} from "../../src/smc/index.js";
import { nextLongestStep } from "../../src/smc/sampler/moves/tuners.js";

const close = (values, digits) => values.map((value) => expect.closeTo(value, digits));

describe("geodesics", () => {
  it("join scalars, in either direction and from a law to itself", () => {
    const path = gaussianGeodesic({ mean: 0, variance: 1 }, { mean: 5, variance: 3 });
    expect([path.length, ...Object.values(path.at(0.5))]).toEqual(close([3.171866, 1.830127, 4.632686], 5));
    expect(gaussianGeodesic({ mean: 0, variance: 1 }, { mean: -5, variance: 3 }).at(1).mean).toBeCloseTo(-5, 12);
    expect(gaussianGeodesic({ mean: 2, variance: 4 }, { mean: 2, variance: 4 }).at(0.3)).toEqual({
      mean: 2,
      variance: 4,
    });
  });

  it("find the same by shooting", () => {
    const path = gaussianGeodesic({ mean: [0], covariance: [[1]] }, { mean: [5], covariance: [[3]] });
    const { mean, covariance } = path.at(0.5);
    expect([path.length, mean[0], covariance[0][0]]).toEqual(close([3.171866, 1.830127, 4.632686], 5));
  });

  it("join vectors symmetrically", () => {
    const a = {
      mean: [1, -1],
      covariance: [
        [2, 0.5],
        [0.5, 1],
      ],
    };
    const b = {
      mean: [4, 3],
      covariance: [
        [0.3, -0.2],
        [-0.2, 3],
      ],
    };
    const flat = ({ mean, covariance }) => [...mean, ...covariance.flat()];
    const [there, back] = [gaussianGeodesic(a, b), gaussianGeodesic(b, a)];
    expect(flat(there.at(1))).toEqual(close(flat(b), 5));
    expect([there.length, ...flat(there.at(0.3))]).toEqual(close([back.length, ...flat(back.at(0.7))], 5));
    expect(() => gaussianGeodesic(a, { mean: [0], covariance: [[1]] })).toThrow(/to is no normal law of 2/);
  });
});

describe("budgets", () => {
  it("follow the theorems", () => {
    expect(particleBudget({ stages: 10, ess: 0.5, tolerance: 0.1 })).toMatchObject({ particles: 1016, runs: 1 });
    expect(particleBudget({ stages: 10, weightBound: 4, tolerance: 0.1, spectralGap: 0.1, confidence: 0.99 })).toEqual({
      particles: Math.ceil(8 * Math.log(88) * 144),
      runs: 37,
      moves: 68,
      lastMoves: 67,
    });
    const budget = growthBudget({ every: 10, tolerance: 0.1, ess: 0.5, candidates: 20, least: 0.1 });
    expect([1, 2].map((epoch) => budget(epoch).particles)).toEqual([31561, 3636]);
    expect(() => particleBudget({ stages: 10, tolerance: 0.1 })).toThrow(/no bound covers/);
  });
});

describe("the pilot's regression", () => {
  it("finds the step for 90% acceptance, whatever a few errors are", () => {
    const sizes = Array.from({ length: 101 }, (_, i) => (0.2 * (i + 1)) / 101);
    const errors = Float64Array.from(sizes, (size, i) => (i % 25 === 3 ? 1e6 : 2 * size * size));
    expect(nextLongestStep(sizes, errors, -Math.log(0.9), 0.2)).toBeCloseTo(0.229522, 5);
  });
});

describe("the tail test", () => {
  const pareto = (shape) =>
    withRng(randomKey(1), (rng) => Array.from({ length: 10_000 }, () => shape * rng.exponential()));

  it.each([0.2, 0.5, 0.9])("recovers a shape of %s", (shape) => {
    const test = weightTailTest(pareto(shape), { share: 0.1 });
    expect(Math.abs(test.shape - shape)).toBeLessThan((4 * (1 + shape)) / Math.sqrt(1000));
    for (const statistic of [test.wald, test.score]) {
      expect(Math.abs(statistic) > 3.5 ? Math.sign(statistic) : 0).toBe(Math.sign(shape - 0.5));
    }
    expect(test.histogram.counts.reduce((a, b) => a + b) + test.largest.length).toBe(10_000);
  });

  it("refuses weights that have no tail", () => {
    expect(() => weightTailTest(Array(1000).fill(0))).toThrow(/are equal/);
    expect(() => weightTailTest([0, 1])).toThrow(/would hold 0 weights/);
  });
});

describe("expectation propagation", () => {
  it("is exact for one probit row", () => {
    const { mean, metric } = expectationPropagation({ design: [[1]], outcomes: [1], link: "probit" });
    expect([mean[0], metric.covariance[0][0]]).toEqual(close([1 / Math.sqrt(Math.PI), 1 - 1 / Math.PI], 6));
  });

  it("starts a sampler that then needs one stage", async () => {
    const design = Array.from({ length: 40 }, (_, i) => [1, Math.sin(i), Math.cos(3 * i)]);
    const outcomes = design.map(([, a, b], i) => Number(2 * a - b + Math.sin(7 * i) > 0));
    const start = expectationPropagation({ design, outcomes });
    const regression = model((m) => {
      m.observe("y", bernoulliLogit(data(design).matmul(m.param("b", normal(0, 1), { shape: [3] }))), outcomes);
    });
    const fit = await smc(regression, { start, seed: 1 });
    expect(fit.stages.map(({ relativeEss }) => relativeEss > 0.95)).toEqual([true]);
    for (const [j, row] of fit.summary().entries())
      expect(Math.abs(row.mean - start.mean[j])).toBeLessThan(4 * row.mcse);
  });
});

describe("planning", () => {
  const axes = [Array.from({ length: 101 }, (_, j) => j / 100), Array.from({ length: 42 }, (_, k) => 2 ** -k)];
  const metricFor =
    (shift) =>
    ([, heat]) => [
      [heat * shift ** 2, 0],
      [0, 0.5 / heat ** 2],
    ];
  const slopes = ([share, heat], key) =>
    withRng(key, (rng) =>
      Array.from({ length: 200 }, () => {
        const x = 10 * share + rng.normal() / Math.sqrt(heat);
        return [heat * (10 * x - 50), -((1 - share) * x * x + share * (x - 10) ** 2) / 2];
      }),
    );

  it.each([
    [10, 7.205],
    [100, 22.2082],
  ])("finds the least cost for a shift of %s", (shift, cost) => {
    const options = { axes, from: [0, 1], to: [1, 1] };
    expect(planPath(metricFor(shift), { ...options, forwardOnly: true }).cost).toBeCloseTo(cost, 3);
    expect(() => planPath(metricFor(shift), { ...options, to: [1, 0.3] })).toThrow(/to is not on the grid/);
    expect(() => planPath(() => [[-1]], { axes: [[0, 1]], from: [0], to: [1] })).toThrow(/negative variance/);
  });

  it.each(["squaredExponential", "matern"])("emulates a metric with a %s covariance", async (covariance) => {
    const metric = await emulateMetric(slopes, { axes, points: 30, covariance });
    const [[first], [, second]] = metric([0.5, 2 ** -20]);
    // The log of a sample variance of 200 squared normals has a standard error of √(14 / 200), which bounds the smoothed one's.
    expect(Math.abs(Math.log(first / (100 * 2 ** -20)))).toBeLessThan(0.27);
    expect(Math.abs(Math.log(second / 2 ** 39))).toBeLessThan(0.27);
  });

  it("gives the trapezoid rule its true variance", async () => {
    const nodes = Array.from({ length: 11 }, (_, j) => [j / 10, 1]);
    const { logRatio, error } = await pathSampling(slopes, { nodes });
    const exact = Math.sqrt((100 * (9 * 0.01 + 2 * 0.0025)) / 200);
    expect(error / exact).toBeGreaterThan(0.9);
    expect(error / exact).toBeLessThan(1.2);
    expect(Math.abs(logRatio)).toBeLessThan(4 * exact);
  });
});
