import {
  bernoulli,
  categorical,
  DataError,
  data,
  LimitError,
  ModelError,
  missing,
  multiNormal,
  normal,
  OptionError,
  poissonLog,
  uniform,
} from "ergodica";
import { bindFilter, branching, kalmanFilter, particleFilter, smoothPaths, stateSpaceModel } from "ergodica/smc";
import { describe, expect, it } from "vitest";

const SERIES = [0.5, -0.3, 1.2, 2.0, 0.7];
const SYSTEM = {
  transition: 0.9,
  transitionCovariance: 1,
  observation: 1,
  observationCovariance: 0.25,
  initial: { mean: 0, covariance: 1 },
};
const PLAIN = {
  parameters: { slope: 0.9 },
  initial: () => normal(0, 1),
  transition: (last, { parameters }) => normal(last.mul(parameters.slope), 1),
  observation: (state) => normal(state, 0.5),
};
const ADAPTED = stateSpaceModel({
  ...PLAIN,
  initialProposal: (seen) => normal(seen.mul(0.8), Math.sqrt(0.2)),
  proposal: (last, seen) => normal(last.mul(0.18).add(seen.mul(0.8)), Math.sqrt(0.2)),
  lookAhead: (last, seen) => normal(last.mul(0.9), Math.sqrt(1.25)).logDensity(seen),
});

/** Within five standard errors of importance sampling at the smallest effective size, doubled for the steps before. */
function expectMoments(filtered, name, means, variances) {
  const least = Math.min(...filtered.ess) / 2;
  for (const [i, mean] of means.entries()) {
    expect(Math.abs(filtered.mean(name)[i] - mean)).toBeLessThan(5 * Math.sqrt(variances[i] / least));
    expect(Math.abs(filtered.variance(name)[i] / variances[i] - 1)).toBeLessThan(5 * Math.sqrt(2 / least));
  }
  return 5 * Math.sqrt(filtered.ess.length / least);
}

describe("particleFilter", () => {
  it.each([
    { method: "bootstrap" },
    { method: "guided" },
    { method: "auxiliary", resampler: branching(), resampleBelow: 1 },
    { method: "auxiliary", resampleBelow: 1, move: { lag: 3, sweeps: 3 } },
  ])("agrees with the Kalman filter across a gap: $method", async (options) => {
    const series = [...SERIES, missing, -1];
    const exact = kalmanFilter(SYSTEM, series);
    const filtered = await particleFilter(ADAPTED, series, { particles: 40_001, seed: 1, ...options });
    const slack = expectMoments(filtered, "x", exact.filtered.means, exact.filtered.covariances);
    expect(Math.abs(filtered.logEvidence - exact.logEvidence)).toBeLessThan(slack);
    expect(filtered.logIncrements[5]).toBeCloseTo(0, options.resampler ? 1 : 12);
    expect(filtered.warnings).toEqual([]);
    expect(filtered.moveAcceptance > 0.1).toBe(options.move !== undefined);
  });

  it("has equal weights when fully adapted", async () => {
    const { ess } = await particleFilter(ADAPTED, SERIES, { particles: 100, resampleBelow: 1, seed: 1 });
    for (const value of ess) expect(value).toBeCloseTo(100, 9);
  });

  it("takes records, simulators, covariates, parameters and partly missing rows", async () => {
    const cart = stateSpaceModel({
      parameters: { noise: 5 },
      inputShape: [],
      initial: () => ({ place: normal(0, 1), speed: normal(1, 1) }),
      transition({ place, speed }, { input, parameters }) {
        const push = normal(input, parameters.noise).draw();
        return { place: place.add(speed).add(push.div(2)), speed: speed.add(push) };
      },
      observation: ({ place, speed }) => normal([place, speed], 1),
    });
    const [series, inputs] = [
      [[0.2, 1], [1.5, missing], missing, [4, 0.5]],
      [9, 1, -1, 0],
    ];
    const system = {
      transition: [
        [1, 1],
        [0, 1],
      ],
      transitionCovariance: [
        [0.0625, 0.125],
        [0.125, 0.25],
      ],
      transitionOffset: [1, -1, 0, 0].map((push) => [push / 2, push]),
      observation: [
        [1, 0],
        [0, 1],
      ],
      observationCovariance: 1,
      initial: { mean: [0, 1], covariance: 1 },
    };
    const exact = kalmanFilter(system, series);
    const filtered = await particleFilter(cart, series, {
      inputs,
      parameters: { noise: 0.5 },
      particles: 30_000,
      seed: 1,
    });
    const { means, covariances } = exact.filtered;
    const slack = expectMoments(
      filtered,
      "speed",
      means.filter((_, i) => i % 2),
      covariances.filter((_, i) => i % 4 === 3),
    );
    expect(Math.abs(filtered.logEvidence - exact.logEvidence)).toBeLessThan(slack);
    await expect(particleFilter(cart, series, { inputs, move: { lag: 2 } })).rejects.toThrow(/needs its density/);
    await expect(particleFilter(cart, series)).rejects.toThrow(/needs inputs/);
    expect(() => filtered.mean("sped")).toThrow(/"speed"/);
  });

  it("follows a discrete state as the forward algorithm does", async () => {
    const [table, rates, counts] = [
      [
        [0.8, 0.1, 0.1],
        [0.2, 0.7, 0.1],
        [0, 0.5, 0.5],
      ],
      [0, 1, 2],
      [1, 3, 8, 0],
    ];
    const regimes = stateSpaceModel({
      initial: () => categorical([0.5, 0.3, 0.2]),
      transition: (last) => categorical(data(table).at(last)),
      observation: (state) => poissonLog(data(rates).at(state)),
    });
    let mass = [0.5, 0.3, 0.2];
    for (const [t, count] of counts.entries()) {
      const last = mass;
      if (t > 0) mass = last.map((_, j) => last.reduce((sum, m, i) => sum + m * table[i][j], 0));
      mass = mass.map((m, j) => (m * Math.exp(count * rates[j] - Math.exp(rates[j]))) / [1, 6, 40320, 1][t]);
    }
    const { logEvidence, ess } = await particleFilter(regimes, counts, { particles: 50_000, seed: 1 });
    expect(Math.abs(logEvidence - Math.log(mass[0] + mass[1] + mass[2]))).toBeLessThan(
      5 * Math.sqrt(8 / Math.min(...ess)),
    );
    await expect(particleFilter(regimes, [1, 2.5])).rejects.toThrow(/series\[1\] is 2.5, outside the support/);
  });

  it("reports an evidence of 0 when all die, and counts failed weights", async () => {
    const boxed = stateSpaceModel({ ...PLAIN, observation: (state) => uniform(state.sub(1), state.add(1)) });
    const dead = await particleFilter(boxed, [0, 100, 0], { seed: 1, history: true });
    expect([dead.logEvidence, dead.logIncrements[1], dead.logIncrements[2]]).toEqual([-Infinity, -Infinity, 0]);
    expect(dead.warnings).toMatchObject([
      { code: "all-particles-died", message: expect.stringContaining("observation 1") },
    ]);
    await expect(smoothPaths(dead)).rejects.toThrow(/died/);
    const filter = bindFilter(boxed, { seed: 1 });
    expect([0, 100, 0].reduce((state, y) => filter.step(state, y), filter.init()).logEvidence).toBe(-Infinity);
    const halved = stateSpaceModel({ ...PLAIN, observation: (state) => normal(state.sqrt(), 1) });
    const failing = await particleFilter(halved, SERIES, { seed: 1 });
    expect(failing.warnings.map(({ code }) => code)).toEqual(["failed-weights"]);
    expect([failing.logEvidence, ...failing.mean("x")].every(Number.isFinite)).toBe(true);
    const surprised = await particleFilter(stateSpaceModel(PLAIN), [0, 30], { seed: 1 });
    expect(surprised.warnings.map(({ code }) => code)).toEqual(["collapsed-weights"]);
  });

  it("counts a NaN state that no observation sees", async () => {
    const rooted = stateSpaceModel({ ...PLAIN, initial: () => normal(0, 1), transition: (x) => normal(x.sqrt(), 1) });
    const particles = 4000;
    const fit = await particleFilter(rooted, [missing, missing], { particles, seed: 1 });
    expect(fit.warnings.map(({ code }) => code)).toEqual(["failed-weights"]);
    // Half survive, and the root of a half-normal has mean 2^¼·Γ(¾)/√π and variance 0.122.
    expect(Math.abs(fit.mean("x")[1] - 0.82218)).toBeLessThan(4 * Math.sqrt(1.122 / (particles / 2)));
  });

  it("refuses bad input at once", async () => {
    const plain = stateSpaceModel(PLAIN);
    const pairs = stateSpaceModel({
      ...PLAIN,
      observation: (state) =>
        multiNormal(
          [state, state],
          [
            [1, 0],
            [0, 1],
          ],
        ),
    });
    await expect(particleFilter(plain, [1, null])).rejects.toThrow(/series\[1\] is null.*missing/);
    await expect(particleFilter(plain, [])).rejects.toThrow(DataError);
    await expect(particleFilter(pairs, [[1, missing]])).rejects.toThrow(/whole outcome/);
    await expect(particleFilter(plain, SERIES, { method: "guided" })).rejects.toThrow(/no proposal/);
    await expect(particleFilter(plain, SERIES, { parameters: { slop: 1 } })).rejects.toThrow(/"slope"/);
    await expect(particleFilter(plain, Array(100).fill(0), { particles: 1e7, history: true })).rejects.toThrow(
      LimitError,
    );
    await expect(particleFilter(plain, SERIES, { signal: AbortSignal.abort("stop") })).rejects.toBe("stop");
    await expect(smoothPaths(await particleFilter(plain, SERIES))).rejects.toThrow(/history: true/);
    expect(() => stateSpaceModel({ ...PLAIN, transition: () => normal([0, 0], 1) })).toThrow(ModelError);
    expect(() => stateSpaceModel({ ...PLAIN, transition: () => {} })).toThrow(/Return a distribution/);
    expect(() => stateSpaceModel({ ...PLAIN, observation: (x) => bernoulli(normal(x, 1).draw().logistic()) })).toThrow(
      /random/,
    );
    expect(() => bindFilter(plain).step(bindFilter(plain).init(), 1)).toThrow(OptionError);
  });
});

describe("bindFilter", () => {
  it("gives the bits of the whole run, and leaves old states valid", async () => {
    const options = { particles: 700, seed: 3, move: { lag: 2 }, resampleBelow: 0.9, method: "bootstrap" };
    const whole = await particleFilter(ADAPTED, SERIES, options);
    const filter = bindFilter(ADAPTED, options);
    const states = [filter.init()];
    for (const seen of SERIES) {
      filter.step(states.at(-1), 99);
      states.push(filter.step(states.at(-1), seen));
    }
    expect(states[5].logEvidence).toBe(whole.logEvidence);
    expect(states.slice(1).map((state) => state.mean("x")[0])).toEqual([...whole.mean("x")]);
    expect(states[5].particles.values("x")).toEqual(whole.particles.values("x"));
  });
});

describe("smoothPaths", () => {
  it("agrees with the Kalman smoother", async () => {
    const system = { ...SYSTEM, observationCovariance: 4 };
    const blurred = stateSpaceModel({ ...PLAIN, observation: (state) => normal(state, 2) });
    const { means, covariances } = kalmanFilter(system, SERIES).smoothed;
    const filtered = await particleFilter(blurred, SERIES, { particles: 3000, seed: 1, history: true });
    const paths = await smoothPaths(filtered, { paths: 2000, seed: 1 });
    for (const [t, mean] of paths.mean("x").entries()) {
      const spread = paths.draws("x").reduce((sum, x, i) => sum + (i % 5 === t ? (x - mean) ** 2 / 2000 : 0), 0);
      // The paths' own error, with that of about 1500 effective particles.
      expect(Math.abs(mean - means[t])).toBeLessThan(4 * Math.sqrt(covariances[t] / 850));
      expect(Math.abs(spread / covariances[t] - 1)).toBeLessThan(4 * Math.sqrt(2 / 850));
    }
  });
});
