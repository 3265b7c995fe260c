import { describe, expect, it } from "vitest";
import { NumericalError } from "../../src/core/errors.js";
import { withWorkspace } from "../../src/core/pool.js";
import { Chain } from "../../src/kernels/chain.js";
import { mixture } from "../../src/kernels/combinators/mixture.js";
import { repeat } from "../../src/kernels/combinators/sequence.js";
import { diagonalMetric, hmc, mala, nuts, persistentHmc, randomWalk } from "../../src/kernels/dynamics/public.js";
import type { AnyKernel } from "../../src/kernels/kernel.js";
import { loadSpace } from "../../src/kernels/load-space.js";
import { density } from "../../src/model/density.js";
import { expectMean, logGamma, mean, product, range, run, standardNormal, tunedOptions, withChain } from "./support.js";

const KERNELS: readonly AnyKernel[] = [nuts(), hmc(), mala(), randomWalk()];
const stepOf = (kernel: AnyKernel): number => tunedOptions(kernel).stepSize ?? tunedOptions(kernel).scale;
const codes = ({ warnings }: { warnings: readonly { code: string }[] }): string[] => warnings.map(({ code }) => code);
const zero = (): number => 0;
const skewed = logGamma([1, 30, 0.5]);
const init = [0, 0, 0];

describe.each(KERNELS)("%s", (kernel) => {
  it.each([0, 1, 2, 19, 20, 149, 150])("tunes for exactly %i transitions, and then moves", (warmup) => {
    const { records, tuned, warnings } = run(kernel, standardNormal(4), { warmup, draws: 200 });
    expect(new Set(records.map(({ stepSize }) => stepSize))).toEqual(new Set([stepOf(tuned)]));
    expect(records.filter(({ accepted }) => accepted).length).toBeGreaterThan(5);
    expect(warnings).toEqual([]);
  });

  it("says that a flat target may be improper", () => {
    const flat = () => run(kernel, product(2, zero, zero), { warmup: 1000 });
    expect(flat).toThrow(NumericalError);
    expect(flat).toThrow(/may be improper/);
  });

  it.each([-Infinity, Number.NaN])("reports a collapsed step, finite and positive, when all moves meet %f", (off) => {
    const result = run(
      kernel,
      product(1, (x) => (x === 0 ? 0 : off), zero),
      { warmup: 2001, init: [0] },
    );
    expect(stepOf(result.tuned)).toBeGreaterThan(0);
    expect(codes(result)).toEqual(["collapsed-step"]);
  });

  it("reports a step that is too short to change the position", () => {
    const spike = product(1, (x) => (x === 1 ? 0 : -Infinity), zero);
    expect(codes(run(kernel, spike, { warmup: 100, init: [1] }))).toEqual(["collapsed-step"]);
  });

  it("draws rightly where the gradient is zero", () => {
    const box = product(2, (x) => (Math.abs(x) < 1e-3 ? 0 : -Infinity), zero);
    const result = run(kernel, box, { warmup: 500, draws: 4000, init: [0, 0] });
    expectMean(
      result.draws.map(([x]) => (1000 * x) ** 2),
      1 / 3,
      0.025,
    );
    expect(result.warnings).toEqual([]);
  });

  it("draws rightly where the gradient is constant", () => {
    const exponential = product(
      2,
      (x) => (x > 0 ? -x / 50 : -Infinity),
      () => -1 / 50,
    );
    const result = run(kernel, exponential, { warmup: 500, draws: 32_000, init: [1, 1] });
    expectMean(
      result.draws.map(([x]) => x / 50),
      1,
      0.08,
    );
    expect(result.warnings).toEqual([]);
  });

  it("draws rightly where the gradient is sometimes not finite", () => {
    const patchy = product(
      2,
      (x) => -0.5 * x * x,
      (x) => (Math.floor(1e6 * x) % 20 === 1 ? Number.NaN : -x),
    );
    const { draws } = run(kernel, patchy, { warmup: 500, draws: 6000, init: [0, 0] });
    expectMean(
      draws.map(([x]) => x * x),
      1,
      0.06,
    );
  });
});

it("warns of a target that is flat, or rises for ever, in one direction", () => {
  const ridge = product(
    2,
    (x, i) => (i === 0 ? -0.5 * x * x : 0),
    (x, i) => (i === 0 ? -x : 0),
  );
  expect(codes(run(nuts({ maxDepth: 6 }), ridge, { warmup: 400 }))).toContain("improper-target");
  expect(
    codes(
      run(
        nuts(),
        product(
          1,
          (x) => x,
          () => 1,
        ),
        { warmup: 1000 },
      ),
    ),
  ).toContain("improper-target");
});

it.each([
  [0, 1e10],
  [0, 1e-10],
  [1e6, 1e-3],
])("finds a normal of mean %f and scale %f", (centre, scale) => {
  const normal = product(
    2,
    (x) => -0.5 * ((x - centre) / scale) ** 2,
    (x) => (centre - x) / scale ** 2,
  );
  const { draws, warmupGradients } = run(nuts(), normal, { warmup: 500, draws: 2000 });
  expectMean(
    draws.map(([x]) => ((x - centre) / scale) ** 2),
    1,
    0.07,
  );
  expect(warmupGradients).toBeLessThan(500 * 7);
});

it.each([1, 1e-6])("tunes as well from the mode of a normal of scale %f as from elsewhere", (scale) => {
  const normal = product(
    4,
    (x) => -0.5 * (x / scale) ** 2,
    (x) => -x / scale ** 2,
  );
  const stepFrom = (z: number): number =>
    stepOf(run(nuts(), normal, { warmup: 100, init: range(4, () => z * scale) }).tuned);
  expect(stepFrom(1e-14) / stepFrom(1)).toBeGreaterThan(0.5);
});

it("keeps what is given, and tunes what is left out", () => {
  const tuned = (kernel: AnyKernel) => tunedOptions(run(kernel, skewed, { warmup: 200, init }).tuned);
  const metric = diagonalMetric([1, 2, 3]);
  expect(tuned(nuts({ stepSize: 0.3 }))).toMatchObject({ stepSize: 0.3, metric: { form: "unit" } });
  expect(tuned(randomWalk({ scale: 0.3 }))).toMatchObject({ scale: 0.3, metric: { form: "unit" } });
  expect(tuned(nuts({ metric })).metric).toBe(metric);
  expect(tuned(mala({ metric: "unit" })).metric.form).toBe("unit");
  expect(tuned(nuts({ stepSize: 0.3, metric: "dense" }))).toMatchObject({ stepSize: 0.3, metric: { form: "dense" } });
  expect(tuned(hmc({ duration: 2 })).duration).toBe(2);
});

it.each<[AnyKernel, number]>([
  [nuts(), 0.8],
  [nuts({ targetAcceptance: 0.95 }), 0.95],
  [hmc({ steps: 5 }), 0.8],
  [mala(), 0.574],
  [persistentHmc(), 0.9],
])("%s ends near an acceptance rate of %f", (kernel, wanted) => {
  const rates = range(8, (seed) => run(kernel, standardNormal(12), { warmup: 500, draws: 200, seed })).map(
    ({ records }) => mean(records.map(({ acceptProbability }) => acceptProbability)),
  );
  // Eight chains each tune on 75 moves or more, whose rates spread by at most 0.4: a standard error of 0.02.
  expect(Math.abs(mean(rates) - wanted)).toBeLessThan(0.06);
});

it("takes shorter steps where trajectories turn unstable, unless the acceptance rate was chosen", () => {
  const banana = density({
    dim: 2,
    logDensity: ([a, b]) => -0.5 * a * a - 2 * (b - a * a) ** 2,
    gradient([a, b], out) {
      out.set([-a + 8 * a * (b - a * a), -4 * (b - a * a)]);
    },
  });
  const divergences = (kernel: AnyKernel): number =>
    range(8, (seed) => run(kernel, banana, { warmup: 1000, draws: 500, seed }).records)
      .flat()
      .filter(({ divergent }) => divergent).length;
  expect(divergences(nuts())).toBeLessThan(divergences(nuts({ targetAcceptance: 0.8 })) / 2);
});

it("leaves a minor mode early in warm-up", () => {
  // The mode at 0 is 8 above the smooth passes at ±2π, and those beyond are 25 above them.
  const beyond = (x: number): number => Math.abs(x) - 2 * Math.PI;
  const modes = product(
    1,
    (x) => (beyond(x) < 0 ? 4 * Math.cos(x / 2) : -4 + beyond(x) ** 2 / 2 - beyond(x) ** 4 / 400),
    (x) => (beyond(x) < 0 ? -2 * Math.sin(x / 2) : Math.sign(x) * (beyond(x) - beyond(x) ** 3 / 100)),
  );
  const escaped = (kernel: AnyKernel): number =>
    range(100, (seed) => run(kernel, modes, { warmup: 1000, draws: 1, seed, init: [0] }).draws[0][0]).filter(
      (x) => beyond(x) > 0,
    ).length;
  // A given step turns the heat off. Two equal rates would differ by 3 standard errors, at most 21 in 100, but rarely.
  expect(escaped(nuts()) - escaped(nuts({ stepSize: 0.5 }))).toBeGreaterThan(21);
});

it("leaves a tail in which the gradient is wrong", () => {
  const unreliable = product(
    2,
    (x) => -5000 * x * x,
    (x) => (Math.abs(x) > 0.5 ? 1e4 * x : -1e4 * x),
  );
  const { draws } = run(nuts(), unreliable, { warmup: 1000, draws: 1000, init: [1.8, -1.8] });
  expectMean(
    draws.map(([x]) => 1e4 * x * x),
    1,
    0.1,
  );
});

it("tunes a kernel that is stepped seldom or often", () => {
  const seldom = run(
    mixture([
      [0.1, nuts()],
      [0.9, randomWalk()],
    ]),
    skewed,
    { warmup: 1000, init },
  ).tuned;
  const often = run(repeat(nuts(), 20), skewed, { warmup: 50, init }).tuned;
  for (const kernel of [seldom.kind === "mixture" && seldom.kernels[0], often.kind === "repeat" && often.kernel]) {
    const { gradients } = run(kernel as AnyKernel, skewed, { draws: 300, init });
    // Under the unit metric the widest coordinate takes over a hundred steps.
    expect(gradients / 300).toBeLessThan(15);
  }
});

it.each([
  nuts({ metric: "dense" }),
  nuts({ metric: "lowRank" }),
  hmc(),
  hmc({ steps: 3 }),
  randomWalk({ metric: "dense" }),
])("%s, once tuned, moves to the same bits when it is bound again", (kernel) => {
  const next = (chain: Chain, from: readonly number[]): unknown => {
    chain.space.write(chain.point, from, "test");
    chain.stream.seek({ w0: 1, w1: 2, w2: 3, w3: 4 } as never);
    for (let i = 0; i < 20; i++) chain.step();
    return chain.space.read(chain.point);
  };
  const leaning = density({
    dim: 3,
    logDensity: ([a, b, c]) => -0.5 * (a * a + 100 * (a - b) ** 2 + c * c),
    gradient([a, b, c], out) {
      out.set([-a - 100 * (a - b), 100 * (a - b), -c]);
    },
  });
  withChain(kernel, leaning, { warmup: 200 }, (chain) => {
    while (chain.iteration < 200) chain.step();
    expect(withChain(chain.tuned(), leaning, {}, (again) => next(again, init))).toEqual(next(chain, init));
  });
});

it("needs memory linear in the dimension, however long warm-up is", () => {
  const bytes = (dim: number, warmup: number): number =>
    withWorkspace((workspace) => {
      const before = workspace.mark().top;
      new Chain(workspace, nuts(), loadSpace(workspace, standardNormal(dim)), { warmup });
      return workspace.mark().top - before;
    });
  const large = bytes(100_000, 2000);
  expect(bytes(100_000, 200_000)).toBe(large);
  expect(large).toBeLessThan(10.1 * bytes(10_000, 2000));
  expect(large / 8 / 100_000).toBeLessThan(250);
  withChain(nuts(), standardNormal(300), { warmup: 300 }, (chain) => {
    const { top } = chain.workspace.mark();
    while (chain.iteration < 300) chain.step();
    expect(chain.workspace.mark().top).toBe(top);
  });
});

it("refuses at once a dense metric that cannot fit", () => {
  expect(() => run(nuts({ metric: "dense" }), standardNormal(100_000), { warmup: 100 })).toThrow(
    /"dense" metric .* 2 GiB/,
  );
});
