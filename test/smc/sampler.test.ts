import { describe, expect, it } from "vitest";
import {
  bernoulli,
  density,
  densityOver,
  flat,
  gibbs,
  laplace,
  mala,
  mixture,
  model,
  normal,
  nuts,
  randomWalk,
  replicaExchange,
  slice,
  tempered,
  trajectory,
  unadjusted,
  uniform,
  where,
} from "../../src/index.js";
import {
  adaptiveTempering,
  dataTempering,
  fixedLadder,
  powerLadder,
  smc,
  smcStages,
  throughTargets,
} from "../../src/smc/index.js";
import { normalMeans } from "./conjugate.js";

const { target, logEvidence, evidences, means, variance } = normalMeans(2, 12);
const codes = (fit) => fit.warnings.map(({ code }) => code);

function expectEvidence(fit, truth) {
  expect(fit.logEvidenceError).toBeLessThan(0.2);
  expect(Math.abs(fit.logEvidence - truth)).toBeLessThan(4 * fit.logEvidenceError + 1e-6);
}

describe("smc", () => {
  it.each([
    ["the defaults", {}],
    [
      "a mixture of kernels",
      {
        kernel: mixture([
          [1, nuts()],
          [1, slice()],
        ]),
        particles: 400,
      },
    ],
    ["a kernel for each stage", { kernel: ({ metric }) => randomWalk({ metric }) }],
    ["a Laplace start", { start: laplace(target) }],
    ["a Student t start", { start: { degreesOfFreedom: 3 }, kernel: mala() }],
    ["data tempering", { path: dataTempering() }],
    ["waste-free chains", { wasteFree: 20, particles: 3000 }],
    ["a growing population", { growth: { every: 4 }, particles: 400 }],
    ["no resampling", { path: powerLadder(40, 4), resampleBelow: 0, moves: 2, warmup: 40 }],
  ])("finds the evidence and the posterior with %s", async (_, options) => {
    const fit = await smc(target, { seed: 1, ...options });
    expectEvidence(fit, logEvidence);
    expect(fit.warnings).toEqual([]);
    expect(fit.draws("x")).toHaveLength(2 * fit.drawCount);
    fit.summary().forEach(({ mean, sd, mcse, ess }, j) => {
      expect(Math.abs(mean - means[j])).toBeLessThan(4 * mcse);
      expect(Math.abs(sd ** 2 / variance - 1)).toBeLessThan(4 * Math.sqrt(2 / Math.min(ess, fit.drawCount / 2)));
    });
  });

  it("gives the evidence of each prefix of the data, and tempers in a row that is too much", async () => {
    const fit = await smc(target, { path: dataTempering(), seed: 2 });
    expect(fit.stages[0].position).toBeLessThan(1);
    const whole = fit.stages.filter(({ position }) => Number.isInteger(position));
    expect(whole.length).toBeGreaterThan(2);
    for (const stage of whole) {
      expect(Math.abs(stage.logEvidence - evidences[stage.position])).toBeLessThan(4 * fit.logEvidenceError);
    }
    expect(codes(await smc(target, { path: dataTempering({ hybrid: false }), seed: 2 }))).toContain("forced-step");
  });

  it("gives the same bits when stepped, and a stage's particles only while it lasts", async () => {
    const options = { particles: 100, seed: 0 };
    const stages = smcStages(target, options);
    const first = stages.next().value;
    expect(first.weighted().values("x")).toHaveLength(200);
    let next = stages.next();
    expect(() => first.weighted()).toThrow(/that stage is over/);
    while (!next.done) next = stages.next();
    expect(next.value.draws("x")).toEqual((await smc(target, options)).draws("x"));
  });

  it("replays on fresh particles, even under its own seed", async () => {
    const fit = await smc(target, { particles: 100, seed: 3 });
    const again = await fit.replay({ seed: 3 });
    expect(again.stages.map(({ position }) => position)).toEqual(fit.stages.map(({ position }) => position));
    expect(again.stages[0].logEvidence).not.toBe(fit.stages[0].logEvidence);
  });

  it("stops when aborted", async () => {
    const controller = new AbortController();
    const onStage = ({ stage }) => stage === 2 && controller.abort(new Error("enough"));
    await expect(smc(target, { signal: controller.signal, onStage })).rejects.toThrow("enough");
  });

  it("samples discrete parameters and plain densities", async () => {
    const coin = model((m) => {
      m.observe("y", normal(m.param("on", bernoulli(0.3)).add(m.param("x", normal(0, 1))), 1), 2);
    });
    const exact = Math.log((0.3 * Math.exp(-1 / 4) + 0.7 * Math.exp(-1)) / Math.sqrt(4 * Math.PI));
    expectEvidence(await smc(coin, { seed: 1 }), exact);
    const peak = density({ dim: 1, logDensity: ([x]) => -Math.abs(x - 3) });
    expectEvidence(await smc(peak, { start: { degreesOfFreedom: 2 }, seed: 1 }), Math.log(2));
  });

  it("shifts the evidence, and nothing else, with a constant in the likelihood", async () => {
    const shifted = (constant) =>
      densityOver({ logDensity: (x: number) => constant - x, drawPrior: (rng) => rng.exponential() });
    const [plain, raised] = await Promise.all([0, 1000].map((c) => smc(shifted(c), { moves: 0, seed: 1 })));
    expect(raised.logEvidence - plain.logEvidence).toBeCloseTo(1000, 6);
    expect(raised.states()).toEqual(plain.states());
  });
});

describe("hard weights", () => {
  const listed = (values) => {
    let next = 0;
    return densityOver({ logDensity: (i: number) => values[i], drawPrior: () => next++ });
  };
  const run = (values, options = {}) =>
    smc(listed(values), { particles: values.length, moves: 0, seed: 1, ...options });

  it("solves for the temperature", async () => {
    const { stages } = await run([0, -1, -2, -1000], { path: adaptiveTempering({ ess: 2.5 / 4 }) });
    expect(stages[0].position).toBeCloseTo(0.5696181, 7);
    const coarse = await run([0, -1, -2, -1000], { path: adaptiveTempering({ ess: 2.5 / 4, candidates: 10 }) });
    expect(coarse.stages[0].position).toBe(0.5);
  });

  it("counts NaN, and reports death as an evidence of 0", async () => {
    const fit = await run([0, NaN, 0, 0]);
    expect([fit.logEvidence, codes(fit)]).toEqual([expect.closeTo(Math.log(0.75), 12), ["failed-weights"]]);
    const dead = await run([-Infinity, -Infinity]);
    expect([dead.logEvidence, dead.drawCount, codes(dead)]).toEqual([-Infinity, 0, ["all-particles-died"]]);
    expect(String(dead)).not.toMatch(/NaN/);
    await expect(dead.replay({ seeds: 1 })).rejects.toThrow(/Write "seed"/);
  });

  it("takes a likelihood that is 0 on most of the prior", async () => {
    const cut = model((m) => {
      const x = m.param("x", uniform(0, 1));
      m.factor(where(x.less(0.2), x.mul(-10), -Infinity));
    });
    const fit = await smc(cut, { seed: 1, particles: 2000 });
    const exact = Math.log((1 - Math.exp(-2)) / 10);
    expectEvidence(fit, exact);
    expect(Math.abs(fit.pathSamplingLogEvidence - exact)).toBeLessThan(4 * fit.logEvidenceError);
  });

  it("warns when a target reaches beyond the one before", async () => {
    const within = model((m) => {
      m.factor(where(m.param("x", normal(0, 1)).abs().less(m.data("width", 1)), 0, -Infinity));
    });
    const through = (width) => smc(within, { path: throughTargets([within.with({ width })]), particles: 200, seed: 1 });
    expect([codes(await through(0.5)), codes(await through(2))]).toEqual([["wider-support"], []]);
  });

  it("warns when it cannot tell its own error", async () => {
    const fit = await run([-1]);
    expect([fit.logEvidenceError, codes(fit)]).toEqual([Infinity, ["noisy-evidence"]]);
  });

  it("names a stall and a path that never ends", async () => {
    const strict = adaptiveTempering({ candidates: 4, certified: { logBound: 100, least: 0.5 } });
    await expect(run([0, -1], { path: strict })).rejects.toThrow(/the path stalled at 0: none of the 4/);
    await expect(
      run([0, -1], { path: adaptiveTempering({ certified: { logBound: 1e308, least: 0.5 } }) }),
    ).rejects.toThrow(/no step is short enough/);
    await expect(smc(target, { maxStages: 2 })).rejects.toThrow(/after 2 stages the path has reached only/);
  });
});

describe("bad input", () => {
  const improper = model((m) => {
    m.observe("y", normal(m.param("x", flat()), 1), 0);
  });
  const drawX = gibbs(["x"], () => ({ x: [0, 0] }), { usesBeta: true });
  it.each([
    [improper, {}, /prior is improper.*start: laplace/],
    [model((m) => ({ x: m.param("x", flat()) })), { start: {}, particles: 100, seed: 1 }, /may be improper/],
    [target, { kernel: unadjusted(trajectory()) }, /is approximate/],
    [target, { kernel: () => unadjusted(trajectory()) }, /is approximate/],
    [target, { kernel: tempered(nuts(), 0.5) }, /another distribution/],
    [target, { kernel: replicaExchange(nuts()) }, /hot replicas/],
    [target, { kernel: drawX, path: dataTempering() }, /gibbs draw/],
    [target, { start: { mean: [0] } }, /the target has 2/],
    [target, { wasteFree: 7 }, /Use 1001 particles/],
    [target, { particle: 10 }, /Write "particles"/],
    [normalMeans(50).target, { particles: 1e7 }, /limit is 2 GiB/],
  ])("case %# is refused", async (given, options, message) => {
    await expect(smc(given, options)).rejects.toThrow(message);
  });

  it("refuses a ladder that does not reach 1", () => {
    expect(() => fixedLadder([0.1, 0.5])).toThrow(/the last of betas is 0.5/);
    expect(() => fixedLadder([0.5, 0.5, 1])).toThrow(/betas\[1\] is no greater/);
  });
});
