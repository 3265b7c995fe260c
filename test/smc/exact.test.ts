// Particles that list a whole space, or a fine grid, make the sampler's figures exact.
import { describe, expect, it } from "vitest";
import { densityOver, invGamma, model, normal } from "../../src/index.js";
import { adaptiveTempering, dataTempering, smc, throughTargets } from "../../src/smc/index.js";

const STILL = { moves: 0, resampleBelow: 0, seed: 1 };

function listed(logDensity: (index: number) => number) {
  let next = 0;
  return densityOver({ logDensity, drawPrior: () => next++ });
}

async function distance(particles, from, to) {
  const { stages } = await smc(listed(to), { ...STILL, particles, path: throughTargets([listed(from)]) });
  return 1 / stages[1].relativeEss;
}

it("the ladder of a mean-field Ising model doubles the L² distance at each step", async () => {
  const ising = listed((bits) => (2 * bits.toString(2).replaceAll("0", "").length - 10) ** 2 / 10);
  const fit = await smc(ising, { ...STILL, particles: 1024, path: adaptiveTempering({ ess: 0.5 }) });
  expect(fit.stages.map(({ position }) => position)).toEqual(
    [0.3312, 0.5811, 0.8572, 1].map((beta) => expect.closeTo(beta, 3)),
  );
  expect(fit.logEvidence).toBeCloseTo(4.094523, 5);
});

it("a stage reports the L² distance between two normals", async () => {
  const at = (i) => (i - 200) / 20;
  const found = await distance(
    400,
    (i) => -(at(i) ** 2) / 2,
    (i) => -((at(i) - 1) ** 2),
  );
  expect(found).toBeCloseTo(2.24905, 5);
});

describe("a normal–inverse-gamma regression", () => {
  const x = [1, 2, -1, 0.5, 1.5, 3];
  const y = [1.2, 1.9, -0.7, 0.1, 2, 1.5];

  it("has the L² distance of its last row", async () => {
    const given = (rows) => (i) => {
      const [slope, logVariance] = [(i % 150) / 15 - 4, Math.floor(i / 150) / 8 - 3];
      const squares = x.slice(0, rows).reduce((sum, each, k) => sum + (y[k] - slope * each) ** 2, slope ** 2);
      return -(4.5 + rows / 2) * logVariance - (4 + squares / 2) * Math.exp(-logVariance);
    };
    expect(await distance(150 * 64, given(5), given(6))).toBeCloseTo(1.662909, 4);
  });

  it("has its evidence by data tempering", async () => {
    const target = model((m) => {
      const scale = m.param("variance", invGamma(4, 4)).sqrt();
      m.observe("y", normal(m.param("slope", normal(0, scale)).mul(x), scale), y);
    });
    const fit = await smc(target, { path: dataTempering(), particles: 2000, seed: 1 });
    expect(Math.abs(fit.logEvidence + 8.119709)).toBeLessThan(Math.min(0.2, 4 * fit.logEvidenceError));
  });
});
