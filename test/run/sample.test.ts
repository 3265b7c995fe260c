import {
  bernoulli,
  density,
  flat,
  hmc,
  InitError,
  LimitError,
  mala,
  model,
  normal,
  nuts,
  OptionError,
  poisson,
  randomWalk,
  sample,
  tempered,
  trajectory,
  unadjusted,
  uniform,
} from "ergodica";
import { describe, expect, it } from "vitest";
import { codes, expectMean } from "./expect.js";
import { conjugate, skewed, standardNormal } from "./targets.js";

const short = { warmup: 50, draws: 40, seed: 1, workers: 0 };

describe("draws", () => {
  it("match a skewed, correlated posterior with the defaults, and raise no warning", async () => {
    const fit = await sample(skewed, { seed: 1 });
    expectMean(fit.chains("b"), 1, 0.05);
    expectMean(fit.chains("b"), 1.25, 0.1, (b) => (b - 1) ** 2);
    expectMean(fit.chains("s"), 1.5, 0.03);
    expect(fit.warnings).toEqual([]);
    expect(fit.cost.gradients).toBeGreaterThan(fit.stats("steps").reduce((a, b) => a + b));
  });

  it("need no gradient", async () => {
    const fit = await sample(density({ dim: 1, logDensity: ([x]) => (x > 0 ? -x : -Infinity) }), { seed: 1 });
    expect(String(fit.kernel)).toMatch(/^slice/);
    expectMean(fit.chains("x[0]"), 1, 0.05);
    expect(fit.cost.gradients).toBe(0);
  });

  it("cover discrete parameters by default", async () => {
    const switched = model((m) => {
      const on = m.param("on", bernoulli(0.3));
      m.param("n", poisson(4));
      m.observe("y", normal(m.param("mu", normal(on.mul(2), 1)), 1), 1.5);
    });
    const fit = await sample(switched, { seed: 1, draws: 4000, workers: 0 });
    // With mu summed out, y ~ N(2·on, √2).
    const odds = (0.3 / 0.7) * Math.exp((1.5 ** 2 - 0.5 ** 2) / 4);
    expectMean(fit.chains("on"), odds / (1 + odds), 0.015);
    expectMean(fit.chains("n"), 4, 0.1);
  });

  it("are laid out chain, draw, shape, and are copies", async () => {
    const grid = model((m) => {
      const x = m.param("x", normal(0, 1));
      return {
        x,
        grid: x.add([
          [10, 20, 30],
          [40, 50, 60],
        ]),
      };
    });
    const fit = await sample(grid, { ...short, chains: 2 });
    const [x, all] = [fit.draws("x"), fit.draws("grid")];
    expect(all).toEqual(Float64Array.from([...x].flatMap((value) => [10, 20, 30, 40, 50, 60].map((c) => value + c))));
    expect(fit.chains("grid[1,0]")[1]).toEqual(x.slice(40).map((value) => value + 40));
    expect(
      fit
        .summary()
        .map((row) => row.name)
        .slice(0, 3),
    ).toEqual(["x", "grid[0,0]", "grid[0,1]"]);
    all.fill(0);
    expect(fit.draws("grid")[0]).toBe(x[0] + 10);
    expect(() => fit.draws("gird")).toThrow(/Write "grid"/);
    expect(() => fit.stats("divergence")).toThrow(OptionError);
  });

  it("repeat for a seed, 0 included, and share no chain between seeds", async () => {
    const [a, again, b] = await Promise.all([0, 0, 1].map((seed) => sample(skewed, { ...short, seed, chains: 5 })));
    expect(again.draws("a")).toEqual(a.draws("a"));
    const lasts = [a, b].flatMap((fit) => fit.chains("a").map((chain) => chain.at(-1)));
    expect(new Set(lasts).size).toBe(10);
    const unseeded = await sample(skewed, { ...short, seed: undefined });
    expect((await sample(skewed, { ...short, seed: unseeded.seed })).draws("a")).toEqual(unseeded.draws("a"));
  });

  it("do not depend on how many other chains there are", async () => {
    const [one, three] = await Promise.all([1, 3].map((chains) => sample(skewed, { ...short, chains })));
    expect(three.chains("s")[0]).toEqual(one.chains("s")[0]);
  });

  it("are thinned to every thin-th transition, whose statistics add up", async () => {
    const all = await sample(skewed, { ...short, chains: 1, draws: 30 });
    const thinned = await sample(skewed, { ...short, chains: 1, draws: 10, thin: 3 });
    expect(thinned.draws("a")).toEqual(all.draws("a").filter((_, i) => i % 3 === 2));
    expect(thinned.stats("steps")[0]).toBe(
      all
        .stats("steps")
        .slice(0, 3)
        .reduce((a, b) => a + b),
    );
  });

  it.each([0, 1, 2, 19, 20, 149, 150])("follow exactly %i transitions of warm-up", async (warmup) => {
    const kernel = hmc({ stepSize: 0.1, steps: 1 });
    const fit = await sample(standardNormal(1), { kernel, warmup, draws: 3, chains: 1, seed: 1 });
    const whole = await sample(standardNormal(1), { kernel, warmup: 0, draws: warmup + 3, chains: 1, seed: 1 });
    expect(fit.draws("x")).toEqual(whole.draws("x").slice(warmup));
  });

  it("keep hostile names as text", async () => {
    const named = model((m) => {
      m.param("__proto__", normal(0, 1));
      m.param("a\u001b[2J\nb", normal(0, 1));
    });
    const fit = await sample(named, short);
    expect(fit.draws("__proto__")).toHaveLength(160);
    expect(String(fit)).toContain("a\\u001b[2J\\u000ab");
  });
});

describe("starts", () => {
  const still = { kernel: randomWalk({ scale: 1e-9 }), warmup: 0, draws: 1, seed: 1 };
  const farOff = (outside) => density({ dim: 1, logDensity: ([x]) => (x < 5 ? outside : -x) });

  it("take partial values on the user's scale, or one start a chain", async () => {
    const fit = await sample(skewed, { ...still, init: { s: 7 } });
    for (const s of fit.draws("s")) expect(s).toBeCloseTo(7, 6);
    expect(new Set(fit.draws("a").map(Math.fround)).size).toBe(4);
    const each = await sample(skewed, { ...still, init: [{ a: 1 }, { a: 2 }, { a: 3 }] });
    expect([...each.draws("a").map(Math.fround)]).toEqual([1, 2, 3]);
  });

  it("make room for a value whose bounds depend on a parameter left out", async () => {
    const nested = model((m) => {
      m.param("low", flat(), { lower: 0, upper: m.param("high", uniform(0, 1)) });
    });
    const fit = await sample(nested, { ...still, init: { low: 0.7 } });
    for (const low of fit.draws("low")) expect(low).toBeCloseTo(0.7, 6);
  });

  it.each([-Infinity, NaN])("give up in bounded time where the density is %d, naming the value", async (outside) => {
    const failure = sample(farOff(outside), { seed: 1 });
    await expect(failure).rejects.toThrow(InitError);
    await expect(failure).rejects.toThrow(/100 random starts.*log density is not finite at x = \[-?[01]\.\d+\]/);
    await expect(sample(farOff(outside), { init: { x: [1] } })).rejects.toThrow(/init cannot be used.*x = \[1\]/);
    expect((await sample(farOff(outside), { ...short, init: { x: [6] } })).drawCount).toBe(40);
  });

  it("say when it is the gradient that fails", async () => {
    const kinked = model((m) => {
      m.param("fine", normal(0, 1));
      m.factor(m.param("x", normal(0, 1)).square().sqrt().neg());
    });
    await expect(sample(kinked, { init: { fine: 0, x: 0 } })).rejects.toThrow(/gradient is NaN at x = 0/);
  });

  it("refuse values that are unknown, outside the support or too few", async () => {
    await expect(sample(skewed, { init: { ss: 1 } })).rejects.toThrow(/"s"/);
    await expect(sample(skewed, { init: { s: -1 } })).rejects.toThrow(/-1/);
    await expect(sample(skewed, { init: [{ a: 0 }], chains: 2 })).rejects.toThrow(/one start for each chain/);
    await expect(sample(standardNormal(2), { init: [0, 0] })).rejects.toThrow(/by name/);
  });
});

describe("options", () => {
  it.each([
    [{ warmUp: 10 }, /Write "warmup"/],
    [{ draws: 0 }, /draws is 0/],
    [{ chains: 2.5 }, /chains is 2.5/],
    [{ seed: "1" }, /seed is "1"/],
    [{ thin: NaN }, /thin is NaN/],
    [{ kernel: nuts }, /Call it/],
    [{ kernel: trajectory() }, /mhCorrect/],
    [{ signal: new AbortController() }, /controller.signal/],
    [{ backend: "gpu" }, /"wasm"/],
  ])("refuses %o", async (options, message) => {
    await expect(sample(skewed, options)).rejects.toThrow(message);
  });

  it("refuses what is no target, draws that cannot be kept, and workers for plain functions", async () => {
    await expect(sample(() => 0)).rejects.toThrow(/the target is a function/);
    await expect(sample(model(() => {}))).rejects.toThrow(/no parameter/);
    await expect(sample(skewed, { draws: 1e9 })).rejects.toThrow(LimitError);
    await expect(sample(standardNormal(1), { workers: 2 })).rejects.toThrow(/cannot travel/);
    await expect(sample(density({ dim: 1, logDensity: () => 0 }), { kernel: nuts() })).rejects.toThrow(
      /needs a gradient/,
    );
  });

  it("lets a user's own error through, and works afterwards", async () => {
    let calls = 0;
    const mine = new RangeError("mine");
    const logDensity = ([x]) => {
      if (++calls > 500) throw mine;
      return -x * x;
    };
    await expect(sample(density({ dim: 1, logDensity }), { seed: 1 })).rejects.toBe(mine);
    expect((await sample(skewed, short)).drawCount).toBe(40);
  });
});

describe("progress and abort", () => {
  it("reports a fraction that rises to 1", async () => {
    const seen = [];
    await sample(skewed, { ...short, onProgress: (progress) => seen.push(progress) });
    expect(seen.map(({ fraction }) => fraction)).toEqual(seen.map(({ fraction }) => fraction).sort((a, b) => a - b));
    expect(seen[0].phase).toBe("warmup");
    expect(seen.at(-1)).toMatchObject({ fraction: 1, phase: "sampling", draws: 160 });
  });

  it("keeps every draw made before an abort, and they are those of the full run", async () => {
    const controller = new AbortController();
    let made = 0;
    const onProgress = ({ draws }) => {
      made = draws;
      if (draws > 0) controller.abort();
    };
    const fit = await sample(skewed, { ...short, draws: 5000, signal: controller.signal, onProgress });
    expect(fit.drawCount).toBeGreaterThan(0);
    expect(fit.drawCount).toBeLessThan(5000);
    expect(4 * fit.drawCount).toBe(made);
    expect(codes(fit)).toContain("aborted");
    expect(fit.draws("a")).toEqual((await sample(skewed, { ...short, draws: fit.drawCount })).draws("a"));
  });

  it("yields to the event loop, so that a timer can abort a plain function's run", async () => {
    const fit = await sample(standardNormal(2), { warmup: 1e9, signal: AbortSignal.timeout(20) });
    expect(fit.drawCount).toBe(0);
    expect(codes(fit)).toEqual(["aborted"]);
    expect(String(fit)).toContain("NaN");
  });
});

describe("warnings", () => {
  const funnel = model((m) => {
    m.param("x", normal(0, m.param("v", normal(0, 3)).div(2).exp()), { shape: [20] });
  });

  it("name divergences and poor energy mixing in a funnel", async () => {
    const fit = await sample(funnel, { seed: 1, workers: 0, kernel: nuts({ stepSize: 0.5 }) });
    expect(codes(fit)).toEqual(expect.arrayContaining(["divergences", "low-ebfmi"]));
    expect(String(fit)).toMatch(/Warning \(divergences\): \d+ of 4000/);
  });

  it("name the tree depth, R-hat and a low ESS when steps are tiny", async () => {
    const fit = await sample(skewed, { ...short, kernel: nuts({ stepSize: 1e-4, maxDepth: 2 }) });
    expect(codes(fit)).toEqual(expect.arrayContaining(["tree-depth", "rhat", "low-ess"]));
  });

  it("name one stuck chain beside three that mix", async () => {
    const spiked = density({ dim: 1, logDensity: ([x]) => (x === 0 ? 100 : -0.5 * x * x) });
    const init = [1, 0, -1, 2].map((x) => ({ x: [x] }));
    const fit = await sample(spiked, { kernel: randomWalk({ scale: 2 }), init, seed: 1 });
    expect(codes(fit)).toEqual(expect.arrayContaining(["stuck", "rhat"]));
    expect(fit.warnings.find(({ code }) => code === "stuck").message).toMatch(/^Chain 1 never moved/);
  });

  it("give the reason for NaN diagnostics", async () => {
    const odd = model((m) => {
      const x = m.param("x", normal(0, 1));
      return { fixed: x.mul(0).add(1), broken: x.log() };
    });
    expect(codes(await sample(odd, short))).toEqual(expect.arrayContaining(["constant", "not-finite"]));
    for (const draws of [1, 2, 3]) expect(codes(await sample(skewed, { ...short, draws }))).toContain("too-few-draws");
  });

  it("count proposals lost to NaN", async () => {
    const target = density({ dim: 1, logDensity: ([x]) => Math.log(x) - x });
    const fit = await sample(target, { kernel: randomWalk({ scale: 3 }), seed: 1 });
    expect(codes(fit)).toContain("numerical-failures");
    expectMean(fit.chains("x[0]"), 2, 0.1);
  });

  it("say when the draws are not from the target", async () => {
    const biased = unadjusted(trajectory({ stepSize: 0.5, steps: 1 }));
    expect(codes(await sample(conjugate, { ...short, kernel: biased }))).toContain("approximate");
    expect(codes(await sample(conjugate, { ...short, kernel: tempered(mala(), 0.5) }))).toContain("tempered");
  });
});
