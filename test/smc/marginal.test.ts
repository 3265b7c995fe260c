import { describe, expect, it } from "vitest";
import { marginalEstimate } from "../../src/smc/index.js";

// z ~ N(θ, 1) and y ~ N(z, 1), with y = 3 and a standard normal prior. The posterior mode is 1.
const logNormal = (gap, variance) => -(Math.log(2 * Math.PI * variance) + gap ** 2 / variance) / 2;
const shared = { drawPrior: (rng) => rng.normal(), logPrior: (x) => logNormal(x, 1), report: (x) => ({ x }) };
const drawLatent = (x, _, rng) => (x + 3) / 2 + rng.normal() * Math.SQRT1_2;
const drawParameters = (copies, power, rng) =>
  copies.reduce((sum, { latent }) => sum + latent, 0) / (copies.length + power) +
  rng.normal() / Math.sqrt(copies.length + power);
const summed = { ...shared, logMarginal: (x) => logNormal(3 - x, 2), drawLatent, drawParameters };
const carried = {
  ...shared,
  extend(x, _, share, rng) {
    const z = drawLatent(x, share, rng);
    return { latent: z, logWeight: logNormal(z - x, 1) + logNormal(3 - z, 1) - logNormal(z - (x + 3) / 2, 0.5) };
  },
  move({ copies }, power, rng) {
    const parameters = drawParameters(copies, power, rng);
    return { parameters, copies: copies.map(({ share }) => ({ share, latent: drawLatent(parameters, share, rng) })) };
  },
};

describe("marginalEstimate", () => {
  it.each([
    ["summed out", summed],
    ["carried", carried],
  ])("gathers at the mode when the copies are %s", async (_, problem) => {
    const { estimate, fit } = await marginalEstimate(problem, { copies: [1, 2, 3, 5, 8], particles: 500, seed: 1 });
    const [{ sd, mcse, ess }] = fit.summary();
    expect(Math.abs(estimate.x[0] - 1)).toBeLessThan(4 * mcse);
    expect(Math.abs(12 * sd ** 2 - 1)).toBeLessThan(4 * Math.sqrt(2 / Math.min(ess, 250)));
  });

  it("gives exact draws of carried copies the weights of summed ones", async () => {
    const options = { copies: [3], particles: 50, resampleBelow: 0, seed: 1 };
    const [a, b] = [await marginalEstimate(summed, options), await marginalEstimate(carried, options)];
    expect([...b.fit.weighted().weights]).toEqual([...a.fit.weighted().weights].map((w) => expect.closeTo(w, 12)));
  });

  it("has no estimate when every particle dies", async () => {
    const { estimate, best, fit } = await marginalEstimate(
      { ...summed, logMarginal: () => -Infinity },
      { copies: [1] },
    );
    expect([estimate.x[0], best, fit.logEvidence]).toEqual([NaN, undefined, -Infinity]);
  });

  it.each([
    [summed, [], /Give rising numbers/],
    [summed, [2, 2], /copies\[1\] is no greater/],
    [{ ...summed, drawLatent: undefined }, [1], /drawLatent/],
    [{ ...carried, extend: () => 0 }, [1], /extend returned 0/],
    [{ ...carried, move: () => ({ parameters: 0, copies: [] }) }, [1], /with every copy/],
  ])("refuses case %#", async (problem, copies, message) => {
    await expect(marginalEstimate(problem, { copies })).rejects.toThrow(message);
  });
});
