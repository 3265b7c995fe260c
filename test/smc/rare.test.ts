import { bernoulli, exponential, flat, LimitError, model, normal, pcn, uniform } from "ergodica";
import { bitGibbsMove, blockRefresh, crossEntropy, hittingProbability, rareEvent } from "ergodica/smc";
import { describe, expect, it } from "vitest";
import { normalCdf, normalLogCdf } from "../../src/core/math.js";

const WALK = model((m) => ({ end: m.param("steps", normal(0, 1), { shape: [15] }).sum() }));
const SD = Math.sqrt(15);

function expectWithinError(result, logProbability, largest) {
  expect(result.relativeError).toBeLessThan(largest);
  expect(Math.abs(result.logProbability - logProbability)).toBeLessThan(4 * result.relativeError);
  expect(result.warnings).toEqual([]);
}

describe("rareEvent", () => {
  it("needs no tuning, samples the event and follows the density into the tail", async () => {
    const points = [0, 5, 10, 14, 40];
    const result = await rareEvent(WALK, { score: "end", threshold: 15, density: { points, window: 1 }, seed: 1 });
    expectWithinError(result, normalLogCdf(-15 / SD), 0.2);
    expect(Math.min(...result.fit.draws("end"))).toBeGreaterThanOrEqual(15);
    for (const [i, point] of points.slice(0, 4).entries()) {
      const exact = normalCdf((0.5 - point) / SD) - normalCdf((-0.5 - point) / SD);
      // At least 100 particles fall in each window, and the mass has the run's own error.
      expect(Math.abs(Math.log(result.density[i] / exact))).toBeLessThan(4 * Math.hypot(0.1, result.relativeError));
    }
    expect(result.density[4]).toBeNaN();
  });

  it("is not misled by a heavy tail or by ties", async () => {
    const heavy = model((m) => ({ loss: m.param("size", exponential(1)).exp() }));
    expectWithinError(
      await rareEvent(heavy, { score: "loss", threshold: Math.exp(12), particles: 400, seed: 1 }),
      -12,
      0.35,
    );
    const coins = model((m) => ({ heads: m.param("coins", bernoulli(0.5), { shape: [12] }).sum() }));
    expectWithinError(
      await rareEvent(coins, { score: "heads", threshold: 11, particles: 400, seed: 1 }),
      Math.log(13 / 4096),
      0.3,
    );
  });

  it("gives both estimates under soft weights, whose last mass is known", async () => {
    const options = {
      soft: { sharpness: 2, steps: 100 },
      kernel: pcn({ stepSize: 0.6 }),
      moves: 1,
      warmup: 0,
      particles: 500,
    };
    const density = { points: [2, 6], window: 1, from: "last" };
    const result = await rareEvent(WALK, { score: "end", threshold: 5, ...options, density, seed: 1 });
    expectWithinError(result, -2.3192, 0.1);
    expect(Math.abs(result.fit.stages[99].logEvidence + 2.2601)).toBeLessThan(4 * result.relativeError);
    expect(Math.abs(result.pathSamplingLogProbability + 2.3192)).toBeLessThan(4 * result.relativeError);
    expect(result.density[0]).toBeNaN();
    expect(Math.abs(result.density[1] / (normalCdf(6.5 / SD) - normalCdf(5.5 / SD)) - 1)).toBeLessThan(0.4);
  });

  it("counts, on states of any type, and can replay its levels", async () => {
    const coin = (rng) => Number(rng.bernoulli(0.5));
    const subsets = {
      draw: (rng) => Array.from({ length: 20 }, () => coin(rng)),
      score: (bits) => -bits.reduce((sum, bit, i) => sum + bit * (i + 1), 0),
      refresh: blockRefresh(coin, { single: 0.8 }),
    };
    const result = await rareEvent(subsets, { threshold: -10, particles: 400, moves: 12, seed: 1 });
    expectWithinError(result, Math.log(43 / 2 ** 20), 0.4);
    const again = await result.fit.replay({ seed: 2 });
    expect(Math.abs(again.logEvidence - Math.log(43 / 2 ** 20))).toBeLessThan(4 * again.logEvidenceError);
  });

  it("gives 0 for what cannot happen, and 1 for what must", async () => {
    const bounded = model((m) => ({ u: m.param("u", uniform(0, 1)) }));
    const never = await rareEvent(bounded, { score: "u", threshold: 2, particles: 50, seed: 1 });
    expect([never.probability, never.warnings.length > 0]).toEqual([0, true]);
    expect((await rareEvent(bounded, { score: "u", threshold: -1, particles: 50, seed: 1 })).probability).toBeCloseTo(
      1,
      12,
    );
  });

  it("names bad input", async () => {
    await expect(rareEvent(WALK, { score: "and", threshold: 1 })).rejects.toThrow(/"end"/);
    await expect(rareEvent(WALK, { score: "end" })).rejects.toThrow(/threshold/);
    await expect(rareEvent(WALK, { score: "end", threshold: 1, levels: [0.5, 0.2] })).rejects.toThrow(/levels\[1\]/);
    await expect(
      rareEvent(
        model((m) => ({ x: m.param("x", flat()) })),
        { score: "x", threshold: 1 },
      ),
    ).rejects.toThrow(/proper prior/);
    await expect(rareEvent({ draw: () => 0, score: (x) => x }, { threshold: 1 })).rejects.toThrow(/refresh/);
    const unscored = rareEvent({ draw: () => [0], score: ([x]) => x }, { threshold: 1, weightedMove: bitGibbsMove() });
    await expect(unscored).rejects.toThrow(/logDensity/);
  });
});

describe("hittingProbability", () => {
  const walk = (up) => ({
    start: () => 0,
    step: (x, rng) => x + (rng.uniform() < up ? 1 : -1),
    score: (x) => x,
    stops: (x) => x < 0,
  });
  const chance = (up, top) => (1 - (1 - up) / up) / (1 - ((1 - up) / up) ** (1 + top));
  const levels = (top) => Array.from({ length: top }, (_, i) => i + 1);

  it.each([{}, { levels: levels(10) }, { levels: levels(10), children: 4 }])(
    "nears the gambler's ruin, with a fair error: %#",
    async (options) => {
      const result = await hittingProbability(walk(0.2), { threshold: 10, particles: 4000, seed: 1, ...options });
      expect(chance(0.2, 10) / 7.1525591e-7).toBeCloseTo(1, 7);
      expectWithinError(result, Math.log(chance(0.2, 10)), 0.13);
      // The exact figure with resampling is 0.089.
      expect(result.relativeError).toBeGreaterThan(0.06);
    },
  );

  it("keeps the conditioned law of the paths under its moves", async () => {
    const { paths } = await hittingProbability(walk(0.4), {
      threshold: 4,
      levels: [2, 3],
      moves: 8,
      history: true,
      particles: 6000,
      seed: 1,
    });
    expect(paths.every((path) => path[0] === 0 && Math.min(...path) === 0 && path.indexOf(4) === path.length - 1)).toBe(
      true,
    );
    const lift = (x) => 1 - 1.5 ** (x + 1);
    for (const x of [1, 2]) {
      const steps = paths.flatMap((path) => path.flatMap((state, i) => (state === x ? [path[i + 1] - x] : [])));
      const share = steps.filter((step) => step > 0).length / steps.length;
      expect(Math.abs(share - (0.4 * lift(x + 1)) / lift(x))).toBeLessThan(4 * Math.sqrt(0.25 / (paths.length / 2)));
    }
  });

  it("takes a step that changes its state, and a start in the rare set", async () => {
    const plain = walk(0.3);
    const inPlace = {
      start: () => [0],
      step: (x, rng) => x.fill(plain.step(x[0], rng)),
      score: ([x]) => x,
      stops: ([x]) => x < 0,
    };
    const [a, b] = await Promise.all(
      [plain, inPlace].map((problem) => hittingProbability(problem, { threshold: 6, seed: 1 })),
    );
    expect(b.probability).toBe(a.probability);
    expect((await hittingProbability(plain, { threshold: 0 })).probability).toBeCloseTo(1, 12);
  });

  it("gives 0 when it dies out, and refuses a path that never ends", async () => {
    const dead = await hittingProbability(walk(0.01), { threshold: 10, levels: [], particles: 50, seed: 1 });
    expect([dead.probability, dead.ends, dead.warnings[0].code]).toEqual([0, [], "all-particles-died"]);
    await expect(
      hittingProbability({ ...walk(0), stops: () => false }, { threshold: 1, maxSteps: 1e4 }),
    ).rejects.toThrow(LimitError);
    await expect(hittingProbability({ ...walk(0), step: () => {} }, { threshold: 1 })).rejects.toThrow(
      /step returned undefined/,
    );
    await expect(hittingProbability(walk(0.5), { threshold: 1, moves: 1 })).rejects.toThrow(/without levels/);
  });
});

describe("crossEntropy", () => {
  const sum = (x) => x.reduce((a, b) => a + b);
  const logNormal = (x, mean) => -sum(x.map((value) => (value - mean) ** 2)) / 2;
  const family = {
    initial: 0,
    draw: (mean, rng) => Array.from({ length: 15 }, () => mean + rng.normal()),
    logDensity: logNormal,
    fit: (states, weights) => sum(states.map((x, i) => weights[i] * sum(x))) / 15,
  };
  const problem = { logDensity: (x) => logNormal(x, 0), score: sum, family };

  it("reaches 10⁻²³", async () => {
    expectWithinError(await crossEntropy(problem, { threshold: 10 * SD, seed: 1 }), -53.2313, 0.15);
  });

  it("says when its levels stall", async () => {
    await expect(
      crossEntropy({ ...problem, family: { ...family, fit: () => 0 } }, { threshold: 30, maxRounds: 5 }),
    ).rejects.toThrow(/after 5 rounds/);
  });
});
