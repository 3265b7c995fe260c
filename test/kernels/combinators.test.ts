import {
  compile,
  cycle,
  defineKernel,
  denseMetric,
  diagonalMetric,
  flat,
  gibbs,
  hmc,
  mala,
  mixture,
  model,
  normal,
  nuts,
  onParameters,
  palindrome,
  preconditioned,
  randomWalk,
  repeat,
  sample,
  tempered,
  uniform,
} from "ergodica";
import { describe, expect, it } from "vitest";
import { expectMean } from "../run/expect.js";
import { conjugate, skewed, standardNormal } from "../run/targets.js";

const run = (target, kernel, draws = 4000) => sample(target, { kernel, draws, seed: 1, workers: 0 });
const once = { chains: 1, warmup: 0, draws: 1, seed: 1 };
const spy = (act) =>
  defineKernel({
    name: "spy",
    law: "reversible",
    step(x, _, target) {
      act(x, target);
      return x;
    },
  });
const drawB = gibbs(["b"], ({ a }, rng) => ({ b: a[0] + 0.5 * rng.normal() }));
const shape = denseMetric([
  [1, 1, 0],
  [1, 1.25, 0],
  [0, 0, 0.4],
]);

describe("composed kernels", () => {
  // Each puts a kernel that caches the gradient after one that moves the point some other way.
  it.each([
    cycle([onParameters(["a"], mala()), onParameters(["s", "b"], nuts())]),
    cycle([drawB, mala(), randomWalk()]),
    mixture([
      [1, repeat(randomWalk(), 2)],
      [2, hmc()],
    ]),
    palindrome([mala(), preconditioned(mala({ stepSize: 1 }), { metric: shape, mean: [1, 1, 0] })]),
    cycle([
      onParameters(["b", "s"], onParameters(["s"], mala())),
      onParameters(["a", "b"], preconditioned(nuts(), { metric: diagonalMetric([4, 0.25]) })),
    ]),
  ])("%s keeps a skewed, correlated target", async (kernel) => {
    const fit = await run(skewed, kernel);
    expectMean(fit.chains("a"), 1, 0.06);
    expectMean(fit.chains("b"), 1.25, 0.1, (b) => (b - 1) ** 2);
    expectMean(fit.chains("s"), 1.5, 0.03);
  });

  it("run in the order written", async () => {
    const order = [];
    const [a, b, c] = ["a", "b", "c"].map((name) => spy(() => order.push(name)));
    await sample(skewed, {
      ...once,
      kernel: cycle([
        palindrome([a, b, c]),
        repeat(c, 2),
        mixture([
          [0, a],
          [1, b],
        ]),
      ]),
    });
    expect(order.join("")).toBe("abcbaccb");
  });

  it("tune each part on its own, and give back a kernel that tunes nothing", async () => {
    const wide = model((m) => {
      m.param("small", normal(0, 0.01));
      m.param("large", normal(0, 100));
    });
    const parts = ["small", "large"].map((name) => [1, onParameters([name], randomWalk({ metric: "unit" }))]);
    const { kernel } = await run(wide, mixture(parts), 10);
    const [small, large] = kernel.kernels.map((part) => part.kernel.proposal.options.scale);
    expect(large / small).toBeGreaterThan(2e3);
    expect(large / small).toBeLessThan(5e4);
    expect(String((await run(wide, kernel, 10)).kernel)).toBe(String(kernel));
  });
});

describe("the target that a part sees", () => {
  it("is the named coordinates, in the order named, with the others held", async () => {
    const whole = compile(skewed);
    const seen = [];
    const kernel = onParameters(
      ["s", "a"],
      spy((x, target) => seen.push([...x], target.logDensity([1, 2]), [...target.gradient([1, 2])])),
    );
    await sample(skewed, { ...once, kernel, init: { a: 0.5, b: 3, s: 1 } });
    const gradient = whole.gradient([2, 3, 1]);
    expect(seen).toEqual([[0, 0.5], expect.closeTo(whole.logDensity([2, 3, 1]), 12), [gradient[2], gradient[0]]]);
  });

  it("can be single entries of a vector", async () => {
    const fit = await sample(standardNormal(3), {
      ...once,
      draws: 50,
      kernel: onParameters(["x[1]"], mala()),
      init: { x: [5, 0, 7] },
    });
    expect(["x[0]", "x[1]", "x[2]"].map((name) => new Set(fit.chains(name)[0]).size > 1)).toEqual([false, true, false]);
  });

  it("is whitened under preconditioning", async () => {
    const seen = [];
    const look = spy((z, target) => seen.push([...z], [...target.gradient([1, 1])]));
    const kernel = preconditioned(look, { metric: diagonalMetric([4, 9]), mean: [1, -1] });
    await sample(standardNormal(2), { ...once, kernel, init: { x: [5, 2] } });
    // z = (1, 1) is x = (3, 2), where the gradient is −x; the scales are 2 and 3.
    expect(seen).toEqual([
      [2, 1],
      [-6, -6],
    ]);
  });
});

describe("tempered", () => {
  it.each([0, 0.25, 1])("raises a model's likelihood alone to the power %d", async (beta) => {
    const fit = await run(conjugate, tempered(nuts(), beta));
    const precision = 0.25 + beta;
    const mean = (3 * beta) / precision;
    expectMean(fit.chains("mu"), mean, 0.05);
    expectMean(fit.chains("mu"), 1, 0.03, (mu) => precision * (mu - mean) ** 2);
  });

  it("raises the whole of a bare density, and multiplies", async () => {
    const fit = await run(standardNormal(1), tempered(tempered(mala(), 0.5), 0.5));
    expectMean(fit.chains("x[0]"), 4, 0.15, (x) => x * x);
  });
});

describe("gibbs", () => {
  it("keeps the value of a parameter whose bounds depend on the one drawn", async () => {
    // The density is flat on 0 < low < high < 1, so high given low is uniform on (low, 1).
    const nested = model((m) => {
      m.param("low", flat(), { lower: 0, upper: m.param("high", uniform(0, 1)) });
    });
    const high = gibbs(["high"], ({ low }, rng) => ({ high: low[0] + (1 - low[0]) * rng.uniform() }));
    const low = gibbs(["low"], ({ high }, rng) => ({ low: high[0] * rng.uniform() }));
    const fit = await run(nested, cycle([high, low]), 2000);
    expectMean(fit.chains("high"), 2 / 3, 0.005);
    expectMean(fit.chains("low"), 1 / 3, 0.005);
  });

  it("is given the temperature", async () => {
    const draw = (_, rng, beta) => ({ mu: (3 * beta) / (0.25 + beta) + rng.normal() / Math.sqrt(0.25 + beta) });
    const fit = await run(conjugate, tempered(gibbs(["mu"], draw, { usesBeta: true }), 0.25), 1000);
    expectMean(fit.chains("mu"), 1.5, 0.03);
  });
});
