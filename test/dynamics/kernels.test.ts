import { describe, expect, expectTypeOf, it } from "vitest";
import { mhCorrect, unadjusted } from "../../src/kernels/combinators/correction.js";
import {
  baoab,
  denseMetric,
  diagonalMetric,
  drift,
  fourthOrder,
  hmc,
  type Integrator,
  kick,
  leapfrog,
  lowRankMetric,
  mala,
  nuts,
  obabo,
  persistentHmc,
  positionLeapfrog,
  randomWalk,
  refresh,
  splitting,
  symplecticEuler,
  threeStage,
  trajectory,
} from "../../src/kernels/dynamics/public.js";
import type { AnyKernel, Kernel } from "../../src/kernels/kernel.js";
import { density } from "../../src/model/density.js";
import { expectMean, LOG_GAMMA, logGamma, orthonormal, run, standardNormal } from "./support.js";

const squares = (kernel: AnyKernel, draws: number): number[] =>
  run(kernel, standardNormal(1), { draws }).draws.map(([x]) => x * x);

describe("a skewed target keeps its moments, at large steps and with masses other than 1", () => {
  const scales = [1, 2, 0.5];
  const diagonal = diagonalMetric([0.4, 5, 0.2]);
  const dense = denseMetric([
    [1, 0.5, 0],
    [0.5, 2, -0.3],
    [0, -0.3, 0.4],
  ]);
  const lowRank = lowRankMetric({ variances: [0.4, 2, 0.2], directions: orthonormal(1, 1, 3), eigenvalues: [3] });
  it.each<AnyKernel>([
    nuts({ stepSize: 0.7, metric: diagonal }),
    nuts({ stepSize: 0.4, metric: dense }),
    nuts({ stepSize: 0.6, metric: lowRank, integrator: positionLeapfrog() }),
    nuts({ stepSize: 1.5, metric: diagonal, integrator: threeStage() }),
    hmc({ stepSize: 0.45, steps: 4, jitter: 0.5, metric: dense }),
    hmc({ stepSize: 0.4, duration: 2.5, metric: lowRank, integrator: fourthOrder() }),
    mala({ stepSize: 1, metric: diagonal }),
    persistentHmc({ stepSize: 0.9, metric: diagonal }),
    persistentHmc({ stepSize: 0.7, steps: 2, persistence: 1, integrator: baoab({ friction: 0.3 }), metric: lowRank }),
    randomWalk({ scale: 1.2, metric: diagonal }),
    nuts(),
    hmc(),
    mala({ metric: "dense" }),
    randomWalk(),
  ])("%s", (kernel) => {
    const { draws } = run(kernel, logGamma(scales), {
      init: [0, 0, 0],
      warmup: 500,
      draws: kernel.kind === "leaf" ? 8000 : 20000,
    });
    scales.forEach((scale, i) => {
      const centred = draws.map((x) => x[i] / scale - LOG_GAMMA.mean);
      expectMean(centred, 0, 0.04);
      expectMean(
        centred.map((x) => x * x),
        LOG_GAMMA.variance,
        0.06,
      );
    });
  });
});

it("HMC with inverse mass 0.1 and 100 steps of 0.01 has variance 1", () => {
  expectMean(squares(hmc({ stepSize: 0.01, steps: 100, metric: diagonalMetric([0.1]) }), 12000), 1, 0.08);
});

it.each([0.8, 0.1])("one OBABO step is accepted at the rate 1 − (2/π)·atan(h³/8), keeping %f of the momentum", (a) => {
  const h = 1.2;
  const integrator = obabo({ friction: -Math.log(a) / h });
  const kernel = mhCorrect(trajectory({ integrator, stepSize: h, steps: 1, persistence: 1 }));
  const { records, draws } = run(kernel, standardNormal(1), { draws: 40000 });
  expectMean(
    records.map((record) => record.acceptProbability),
    1 - (2 / Math.PI) * Math.atan(h ** 3 / 8),
    0.003,
  );
  expectMean(
    draws.map(([x]) => x * x),
    1,
    0.03,
  );
});

it("unadjusted OBABO has the variance 1 / (1 − h²/4), and unadjusted BAOAB has 1", () => {
  const options = { stepSize: 1.2, steps: 1, persistence: 1 };
  expectMean(squares(unadjusted(trajectory({ ...options, integrator: obabo() })), 30000), 1.5625, 0.03);
  expectMean(squares(unadjusted(trajectory({ ...options, integrator: baoab() })), 30000), 1, 0.02);
});

it("a rejection flips a persistent momentum, so a chain in a box turns back at the wall", () => {
  const box = density({ dim: 1, logDensity: ([x]) => (Math.abs(x) < 1 ? 0 : -Infinity), gradient() {} });
  const kernel = persistentHmc({ stepSize: 0.2, persistence: 1 - 1e-12 });
  const { draws, records } = run(kernel, box, { draws: 400, init: [0] });
  const wall = records.findIndex(({ accepted }) => !accepted);
  expect(wall).toBeGreaterThan(1);
  expect(draws[wall + 1][0]).toBeCloseTo(draws[wall - 2][0], 4);
});

it("hmc() does not resonate where a fixed number of steps does", () => {
  // Ten steps of this size are exactly one orbit.
  const stepSize = 2 * Math.sin(Math.PI / 10);
  const stuck = run(hmc({ stepSize, steps: 10 }), standardNormal(1), { draws: 50, init: [2] });
  expect(stuck.draws[49][0]).toBeCloseTo(2, 8);
  expectMean(squares(hmc({ stepSize }), 4000), 1, 0.06);
});

it("spends one gradient a step, and none on a random walk", () => {
  for (const kernel of [nuts({ stepSize: 0.5 }), hmc({ stepSize: 0.5, steps: 3 }), mala({ stepSize: 2 })]) {
    const { gradients, records } = run(kernel, standardNormal(3), { draws: 50 });
    expect(gradients).toBe(records.reduce((sum, { steps }) => sum + steps, 0));
  }
  expect(run(randomWalk(), standardNormal(3), { warmup: 50, draws: 50 })).toMatchObject({
    warmupGradients: 0,
    gradients: 0,
  });
});

it("the presets are visibly corrections of their parts", () => {
  expect(mala({ stepSize: 0.5 })).toMatchObject({
    kind: "mhCorrect",
    proposal: trajectory({ stepSize: 0.5, steps: 1 }),
  });
  expect(String(hmc({ steps: 3, integrator: leapfrog() }))).toBe("hmc({ steps: 3, integrator: leapfrog() })");
  expect([nuts(), hmc(), mala(), randomWalk(), persistentHmc()].map(({ law }) => law)).toEqual([
    ...Array(4).fill("reversible"),
    "invariant",
  ]);
});

it("laws and reversibility are in the types, and checked again at run time", () => {
  expectTypeOf(mhCorrect(trajectory({ integrator: obabo() }))).toEqualTypeOf<Kernel<"reversible">>();
  expectTypeOf(mhCorrect(trajectory({ persistence: 0.5 }))).toEqualTypeOf<Kernel<"invariant">>();
  expectTypeOf(splitting([kick(0.25), kick(0.25), drift(1), kick(0.5)])).toEqualTypeOf<Integrator<true, false>>();
  expectTypeOf(splitting([kick(1), refresh(1), drift(1)])).toEqualTypeOf<Integrator<false, true>>();
  expect(unadjusted(trajectory({ integrator: symplecticEuler() })).law).toBe("approximate");
  // @ts-expect-error: it has no reverse.
  expect(() => mhCorrect(trajectory({ integrator: symplecticEuler() }))).toThrow(/reverse/);
  // @ts-expect-error: it has no reverse.
  expect(() => hmc({ integrator: symplecticEuler() })).toThrow(/reverse/);
  // @ts-expect-error: it has no reverse.
  expect(() => nuts({ integrator: splitting([kick(1), drift(1)]) })).toThrow(/not reversible/);
  // @ts-expect-error: it is noisy.
  expect(() => nuts({ integrator: obabo() })).toThrow(/adds noise/);
  expect(() => nuts({ integrator: splitting([kick(0.3), drift(1), kick(0.7)]) })).toThrow(/not reversible/);
});

it.each<[() => unknown, RegExp]>([
  [() => nuts({ stepsize: 1 } as never), /nuts: there is no option "stepsize". Write "stepSize"/],
  [() => nuts({ stepSize: 0 }), /nuts: stepSize is 0/],
  [() => nuts({ maxDepth: 31 }), /maxDepth is 31/],
  [() => nuts({ targetAcceptance: 1 }), /targetAcceptance is 1/],
  [() => nuts({ stepSize: 1, targetAcceptance: 0.9 }), /would do nothing/],
  [() => nuts({ metric: "diag" as never }), /metric is "diag". Give one of "auto"/],
  [() => nuts({ integrator: leapfrog as never }), /integrator is a function/],
  [() => nuts(null as never), /the options are null/],
  [() => hmc({ steps: 2.5 }), /hmc: steps is 2.5/],
  [() => hmc({ steps: 2, duration: 1 }), /both steps and duration/],
  [() => hmc({ jitter: 1 }), /jitter is 1/],
  [() => hmc({ persistence: 0.5 } as never), /hmc: there is no option "persistence"/],
  [() => mala({ stepSize: Number.NaN }), /mala: stepSize is NaN/],
  [() => persistentHmc({ persistence: 1 }), /no friction/],
  [() => randomWalk({ scale: Infinity }), /randomWalk: scale is Infinity/],
  [() => run(mala(), density({ dim: 1, logDensity: () => 0 }), {}), /mala: it needs a gradient/],
])("refuses bad options (%#)", (build, message) => {
  expect(build).toThrow(message);
});
