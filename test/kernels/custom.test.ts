import {
  bind,
  cycle,
  defineInvolution,
  defineKernel,
  defineProposal,
  defineSteps,
  density,
  densityOver,
  mhCorrect,
  mixture,
  randomKey,
  randomWalk,
  replicaExchange,
  sample,
  temperedTransitions,
} from "ergodica";
import { describe, expect, it } from "vitest";
import { codes, expectMean } from "../run/expect.js";
import { standardNormal } from "../run/targets.js";

const gamma3 = density({
  dim: 1,
  logDensity: ([x]) => (x > 0 ? 2 * Math.log(x) - x : -Infinity),
  gradient: ([x], out) => out.set([2 / x - 1]),
});
const run = (target, kernel, more = {}) => sample(target, { kernel, seed: 1, warmup: 200, draws: 4000, ...more });

describe("a user's proposal", () => {
  const langevinDensity = (from, to, target) => -0.5 * (to[0] - from[0] - 0.5 * target.gradient(from)[0]) ** 2;

  it("has its Hastings term the right way up", () => {
    // From 0.2 back to 1 the term is +0.36 and the densities give −0.48.
    const kernel = mhCorrect(defineProposal({ draw: () => [1], logDensity: langevinDensity }));
    const sampler = bind(kernel, standardNormal(1));
    const { record } = sampler.step(randomKey(1), sampler.init(randomKey(0), { x: [0.2] }));
    expect(Math.log(record.acceptProbability)).toBeCloseTo(-0.12, 12);
  });

  const leapfrog = (persistent) =>
    defineSteps({
      steps: 3,
      momentum: { draw: (_, rng) => rng.normal(), logDensity: (p) => -0.5 * p * p, flip: (p) => -p, persistent },
      step([x], p, rng, target) {
        const noise = 0.6 * rng.normal();
        const start = 0.8 * p + noise;
        const middle = x + 0.4 * start;
        const kicked = start + 0.8 * (middle > 0 ? target.gradient([middle])[0] : 0);
        const end = 0.8 * kicked + 0.6 * rng.normal();
        // Each partial refresh is reversible for the momentum's law, which gives its ratio.
        const logRatio = 0.5 * (start * start - p * p + end * end - kicked * kicked);
        return { state: [middle + 0.4 * kicked], momentum: end, logRatio };
      },
    });

  it.each([
    [
      "with a density, even if it writes over its argument",
      defineProposal({
        draw: (x, rng) => x.fill(x[0] * Math.exp(rng.normal())),
        logDensity: ([from], [to]) => -0.5 * Math.log(to / from) ** 2 - Math.log(to),
      }),
    ],
    [
      "as an involution with a Jacobian",
      defineInvolution({
        auxiliary: { draw: (_, rng) => rng.normal() + 0.3, logDensity: (v) => -0.5 * (v - 0.3) ** 2 },
        apply: ([x], v) => ({ state: [x * Math.exp(v)], auxiliary: -v, logJacobian: v }),
      }),
    ],
    ["as a run of steps", leapfrog(false)],
    ["as a run of steps with a persistent momentum", leapfrog(true)],
  ])("keeps a gamma target %s", async (_, proposal) => {
    const fit = await run(gamma3, mhCorrect(proposal));
    expectMean(fit.chains("x[0]"), 3, 0.06);
    expectMean(fit.chains("x[0]"), 3, 0.2, (x) => (x - 3) ** 2);
  });

  it("is a counted rejection when it gives NaN", async () => {
    const draw = ([x], rng) => [rng.bernoulli(0.25) ? NaN : x + rng.normal()];
    const fit = await run(standardNormal(1), mhCorrect(defineProposal({ draw, symmetric: true })), { chains: 1 });
    expectMean([fit.stats("failures")], 0.25, 0.01);
    expect(codes(fit)).toContain("numerical-failures");
  });
});

describe("the full form of a user's kernel", () => {
  it("tunes in warm-up only, and gives back what it learnt", async () => {
    const kernel = defineKernel({
      name: "counter",
      law: "approximate",
      tuning: { initial: 0, update: (total, { acceptProbability, count }) => total + acceptProbability * count },
      transition: ({ tuning }) => ({ state: [tuning], acceptProbability: 0.5 }),
    });
    const fit = await run(standardNormal(1), kernel, { warmup: 4, draws: 3, chains: 2 });
    expect([...fit.draws("x")]).toEqual(Array(6).fill(5));
    expect([...(await run(standardNormal(1), fit.kernel, { draws: 1, chains: 1 })).draws("x")]).toEqual([5]);
  });

  const remembering = (independent, seen) =>
    defineKernel({
      name: "remembering",
      law: "reversible",
      auxiliary: { draw: ([x]) => x, independent },
      transition({ state, auxiliary }) {
        seen.push(state[0] === auxiliary);
        return { state, auxiliary };
      },
    });

  it("draws an auxiliary afresh after a sibling has moved, unless it is independent", async () => {
    for (const independent of [false, true]) {
      const seen = [];
      await run(standardNormal(1), cycle([randomWalk(), remembering(independent, seen)]), { draws: 20, chains: 1 });
      expect(seen.every(Boolean)).toBe(!independent);
    }
  });

  it("cannot carry one through tempered transitions", async () => {
    await expect(run(standardNormal(1), temperedTransitions(remembering(true, [])))).rejects.toThrow(
      /carries an auxiliary/,
    );
  });
});

describe("states of other types", () => {
  const n = 8;
  const bonds = (spins) => spins.reduce((sum, spin, i) => sum + spin * spins[(i + 1) % n], 0);
  const ring = densityOver({
    logDensity: (spins) => 1.2 * bonds(spins),
    drawPrior: (rng) => Int8Array.from({ length: n }, () => (rng.bernoulli(0.5) ? 1 : -1)),
    report: (spins) => ({ bonds: bonds(spins), spins }),
  });
  const flip = mhCorrect(
    defineProposal({
      symmetric: true,
      draw(spins, rng) {
        spins[rng.integer(n)] *= -1;
        return spins;
      },
    }),
  );

  it("include spins, under replica exchange", async () => {
    const fit = await run(ring, replicaExchange(flip, { replicas: 5 }), { warmup: 1000, draws: 8000 });
    // From the ring's transfer matrix, whose eigenvalues are 2 cosh and 2 sinh of the coupling.
    const t = Math.tanh(1.2);
    expectMean(fit.chains("bonds"), (n * (t + t ** (n - 1))) / (1 + t ** n), 0.06);
    expectMean(fit.chains("spins[0]"), 0, 0.04);
  });

  it("include paths of any length, which the fit keeps", async () => {
    // Each of the 2^k paths of length k has weight 4^−k, so the length is geometric with mean 1.
    const paths = densityOver({ logDensity: (path) => -path.length * Math.log(4) });
    const resize = defineProposal({
      draw: (path, rng) => (rng.bernoulli(0.5) ? [...path, rng.integer(2)] : path.slice(0, -1)),
      logDensity: (from, to) => Math.log(to.length > from.length ? 0.25 : 0.5),
    });
    const fit = await run(paths, mixture([[1, mhCorrect(resize)]]), { init: { state: [] }, draws: 8000 });
    expectMean(
      fit.states().map((chain) => chain.map((path) => path.length)),
      1,
      0.08,
    );
    await expect(run(paths, mhCorrect(resize))).rejects.toThrow(/no state to start from/);
  });

  it("refuse kernels of real vectors, and have no default", async () => {
    await expect(run(ring, randomWalk())).rejects.toThrow(/moves real vectors/);
    await expect(sample(ring)).rejects.toThrow(/no default kernel/);
  });
});
