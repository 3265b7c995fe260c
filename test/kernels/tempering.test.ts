import {
  defineSwapRule,
  density,
  finiteMixture,
  flat,
  mala,
  model,
  normal,
  nuts,
  randomWalk,
  replicaExchange,
  sample,
  tempered,
  temperedTransitions,
  uniform,
  where,
} from "ergodica";
import { describe, expect, it } from "vitest";
import { codes, expectMean } from "../run/expect.js";
import { conjugate } from "../run/targets.js";

const twoModes = (gap) => finiteMixture([0.25, 0.75], [normal(-gap / 2, 1), normal(gap / 2, 1)]);
const withPrior = (prior, gap) =>
  model((m) => {
    m.factor(twoModes(gap).logDensity(m.param("x", prior)));
  });
const bare = density({
  dim: 1,
  logDensity: ([x]) => -0.5 * (Math.abs(x) - 15) ** 2 + Math.log(x < 0 ? 0.25 : 0.75),
  gradient: ([x], out) => out.set([15 * Math.sign(x) - x]),
});
const options = { seed: 1, workers: 0 };

describe("replicaExchange", () => {
  it.each([
    ["a proper prior", withPrior(normal(0, 20), 30), "x"],
    ["a flat prior", withPrior(flat(), 30), "x"],
    ["a bare density", bare, "x[0]"],
  ])("weighs two unequal modes 30 sd apart under %s, where nuts alone warns", async (_, target, name) => {
    const fit = await sample(target, { ...options, kernel: replicaExchange(nuts(), { replicas: 10 }) });
    expectMean(fit.chains(name), 0.75, 0.03, (x) => x > 0);
    expectMean(fit.chains(name), 1, 0.06, (x) => (Math.abs(x) - 15) ** 2);
    for (const { roundTrips } of fit.exchanges) expect(roundTrips).toBeGreaterThan(10);
    const init = [-1, 1, -1, 1].map((x) => ({ x: name === "x" ? x : [x] }));
    expect(codes(await sample(target, { ...options, init }))).toContain("rhat");
  });

  it("learns a ladder on which swaps are about equally likely, and gives it back", async () => {
    const sharp = model((m) => {
      m.observe("y", normal(m.param("mu", normal(0, 100), { shape: [2] }), 0.1), [1, 2]);
    });
    const fit = await sample(sharp, {
      ...options,
      chains: 1,
      warmup: 4000,
      draws: 4000,
      kernel: replicaExchange(nuts(), { replicas: 16 }),
    });
    const [{ betas, swapRates }] = fit.exchanges;
    // The last round has about 380 sweeps, so a learnt rate is off by about 0.025, and no pair should be by 0.12.
    expect(Math.max(...swapRates) - Math.min(...swapRates)).toBeLessThan(0.24);
    expect([betas[0], betas.at(-1)]).toEqual([1, 0]);
    expect(fit.kernel.betas).toEqual(betas);
  });

  it("keeps an open ladder where a heavy-tailed density is still proper", async () => {
    const t3 = density({
      dim: 1,
      logDensity: ([x]) => -2 * Math.log1p((x * x) / 3),
      gradient: ([x], out) => out.set([(-4 * x) / (3 + x * x)]),
    });
    const fit = await sample(t3, {
      ...options,
      chains: 2,
      kernel: replicaExchange(mala(), { replicas: 4 }),
      draws: 4000,
    });
    // P(|t₃| < √3) = ½ + 1/π.
    expectMean(fit.chains("x[0]"), 0.5 + 1 / Math.PI, 0.015, (x) => Math.abs(x) < Math.sqrt(3));
  });

  const expectEvidence = (fit, exact) => {
    const each = fit.exchanges.map(({ logEvidence }) => Math.exp(logEvidence - exact));
    const mean = each.reduce((a, b) => a + b) / each.length;
    const error = Math.sqrt(each.reduce((sum, z) => sum + (z - mean) ** 2, 0) / (each.length - 1) / each.length);
    expect(error).toBeLessThan(0.02);
    // 5 standard errors is the 0.0002 point of a t with 15 degrees of freedom.
    expect(Math.abs(Math.exp(fit.logEvidence - exact) - 1)).toBeLessThan(5 * error);
  };
  const many = { ...options, chains: 16, warmup: 300 };

  it("estimates the evidence by stepping stones", async () => {
    const fit = await sample(conjugate, { ...many, kernel: replicaExchange(mala(), { replicas: 4 }) });
    expectEvidence(fit, -0.5 * Math.log(2 * Math.PI * 5) - 9 / 10);
  });

  it("does so when the likelihood is 0 on part of the prior", async () => {
    const cut = model((m) => {
      const x = m.param("x", uniform(0, 1));
      m.factor(where(x.less(0.25), x.log(), -Infinity));
    });
    const fit = await sample(cut, { ...many, kernel: replicaExchange(randomWalk(), { replicas: 3 }) });
    expectEvidence(fit, Math.log(0.25 ** 2 / 2));
    expectMean(fit.chains("x"), 1 / 6, 0.002);
  });

  it("gives no evidence without a proper prior, or for another temperature", async () => {
    const kernel = replicaExchange(mala(), { replicas: 3 });
    expect((await sample(bare, { ...options, kernel, warmup: 20, draws: 20 })).logEvidence).toBeUndefined();
    const warm = await sample(conjugate, { ...options, kernel: tempered(kernel, 0.25), draws: 4000 });
    expect(warm.logEvidence).toBeUndefined();
    expectMean(warm.chains("mu"), 1.5, 0.03);
  });

  it("nests in itself", async () => {
    const kernel = replicaExchange(replicaExchange(mala(), { replicas: 2 }), { replicas: 3 });
    const fit = await sample(conjugate, { ...options, kernel, draws: 2000 });
    expectMean(fit.chains("mu"), 2.4, 0.02);
    expectMean(fit.chains("mu"), 0.8, 0.03, (mu) => (mu - 2.4) ** 2);
  });

  it("uses the swap rule given, and warns when nothing makes a round trip", async () => {
    const betas = new Set();
    const logRatio = (cold, hot) => {
      betas.add(`${cold.beta} ${hot.beta}`);
      return -Infinity;
    };
    const swap = defineSwapRule({ name: "never", law: "invariant", logRatio });
    const fit = await sample(conjugate, {
      ...options,
      draws: 50,
      kernel: replicaExchange(mala(), { betas: [1, 0.5, 0.1], swap }),
    });
    expect([...betas].sort()).toEqual(["0.5 0.1", "1 0.5"]);
    expect(fit.exchanges[0]).toMatchObject({ swapRates: [0, 0], roundTrips: 0 });
    expect(codes(fit)).toContain("no-round-trips");
  });

  it("counts a round trip every 2n sweeps for each of n replicas when all swaps succeed", async () => {
    const swap = defineSwapRule({ name: "always", law: "approximate", logRatio: () => 0 });
    const kernel = replicaExchange(mala(), { betas: [1, 0.9, 0.8, 0.7], swap });
    const [{ roundTrips }] = (await sample(conjugate, { ...options, chains: 1, draws: 800, kernel })).exchanges;
    // Each of the 4 loses at most two trips to the start and the end.
    expect(roundTrips).toBeGreaterThanOrEqual(400 - 8);
    expect(roundTrips).toBeLessThanOrEqual(400);
  });

  it("tries a lone pair at every sweep", async () => {
    const swap = defineSwapRule({ name: "always", law: "approximate", logRatio: () => 0 });
    const kernel = replicaExchange(mala(), { betas: [1, 0.9], swap });
    const [{ roundTrips }] = (await sample(conjugate, { ...options, chains: 1, draws: 100, kernel })).exchanges;
    // A trip ends at each sweep once the first has had its three.
    expect(roundTrips).toBe(98);
  });
});

describe("temperedTransitions", () => {
  it("weighs two unequal modes", async () => {
    const fit = await sample(withPrior(flat(), 16), {
      ...options,
      kernel: temperedTransitions(randomWalk()),
      draws: 8000,
    });
    expectMean(fit.chains("x"), 0.75, 0.02, (x) => x > 0);
    expectMean(fit.chains("x"), 1, 0.05, (x) => (Math.abs(x) - 8) ** 2);
  });
});
