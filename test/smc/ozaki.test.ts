import { describe, expect, it } from "vitest";
import { withWorkspace } from "../../src/core/pool.js";
import { softAbs } from "../../src/geometry/index.js";
import { compile, denseMetric, grad, mhCorrect, model, multiNormal, normal, ode, sample } from "../../src/index.js";
import { ozakiStep } from "../../src/smc/index.js";
import { LinearDiffusion } from "../../src/smc/sampler/moves/linearised.js";

describe("the Ozaki proposal", () => {
  it("is always accepted on a normal target", async () => {
    const target = model((m) => ({
      x: m.param(
        "x",
        multiNormal(
          [3, -1],
          [
            [2, 0.9],
            [0.9, 0.5],
          ],
        ),
      ),
    }));
    const kernel = mhCorrect(
      ozakiStep({
        stepSize: 2,
        metric: denseMetric([
          [1, -0.3],
          [-0.3, 4],
        ]),
      }),
    );
    const fit = await sample(target, { kernel, chains: 1, warmup: 0, draws: 200, seed: 1, workers: 0 });
    expect(Math.min(...fit.stats("acceptProbability"))).toBeGreaterThan(1 - 1e-6);
    expect(() => ozakiStep({ metric: softAbs() })).toThrow(/fisherMetric/);
  });

  it("integrates a singular drift: Brownian motion and its integral", () => {
    withWorkspace((workspace) => {
      const law = new LinearDiffusion(workspace, 2);
      workspace.write(law.drift, [0, 2]);
      workspace.write(law.jacobian, [0, 1, 0, 0]);
      workspace.write(law.diffusion, [0, 0, 0, 1]);
      expect(law.solve(3)).toBe(true);
      const found = [...workspace.read(law.mean, 2), ...workspace.read(law.factor, 4)];
      expect(found).toEqual([9, 6, 3, 0, 1.5, Math.sqrt(0.75)].map((value) => expect.closeTo(value, 12)));
    });
  });
});

describe("the sensitivities that metrics on an ODE need", () => {
  it("are right to second order for FitzHugh–Nagumo", () => {
    const voltage = ([a, b, c]) =>
      ode((_, [v, r]) => [c.mul(v.sub(v.pow(3).div(3)).add(r)), a.sub(v).sub(b.mul(r)).div(c)], {
        init: [-1, 1],
        times: [10],
        relativeTolerance: 1e-10,
        absoluteTolerance: 1e-10,
      }).at(0, 0);
    const centre = [0.2, 0.2, 3];
    const slopeOf = (f) => compile(model((m) => m.factor(f(m.param("p", normal(centre, 1)))))).gradient(centre);
    expect([...slopeOf(voltage)]).toEqual([-3.14899, -1.58484, -3.81822].map((value) => expect.closeTo(value, 4)));
    expect(slopeOf((p) => grad(voltage)(p).at(2))[2]).toBeCloseTo(-32.2705, 3);
  });
});
