import { describe, expect, it } from "vitest";
import { withWorkspace } from "../../src/core/pool.js";
import { fisherMetric, langevinStep, softAbs } from "../../src/geometry/index.js";
import {
  compile,
  denseMetric,
  grad,
  mhCorrect,
  model,
  multiNormal,
  normal,
  ode,
  sample,
  tempered,
  unadjusted,
} from "../../src/index.js";
import { ozakiStep } from "../../src/smc/index.js";
import { LinearDiffusion } from "../../src/smc/sampler/moves/linearised.js";
import { expectClose, matrixOf, range, scripted, unnormalised } from "../geometry/support.js";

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

// The Metropolis test hides a wrong drift, so these look at the proposals' means.
describe("the drift on a normal sample with unknown mean and scale", () => {
  const target = model((m) => {
    const law = normal(m.param("mu", normal(50, 20)), m.param("sigma", normal(10, 2.5)));
    m.observe(
      "y",
      law,
      range(60, (i) => (i % 2 ? 40 : 60)),
    );
  });
  const meanOf = (step, options, beta, x) =>
    scripted(tempered(unadjusted(step({ metric: fisherMetric(), ...options })), beta), target)(x).position;

  it.each([
    ["langevinStep", langevinStep],
    ["ozakiStep", ozakiStep],
  ])("has the right curvature terms in %s", (_, step) => {
    const [plain, manifold, position] = ["simplified", "manifold", "position"].map(
      (drift) => meanOf(step, { drift, stepSize: 1e-3 }, 0.3, [50, 8])[1] * 1e6,
    );
    expectClose([manifold - plain, position - plain], [-0.036789, 0.134697], 2e-6);
  });

  it.each([
    [0.4, 44],
    [0.2, 176],
  ])("with no noise, closes ε² / 2 of the gap in the mean at each rung: ε = %s, %s rungs", (stepSize, rungs) => {
    const [mu] = range(rungs, (s) => 5e-4 ** (1 - s / (rungs - 1))).reduce(
      (x, beta) => meanOf(langevinStep, { drift: "manifold", stepSize }, beta, x),
      [20, 14],
    );
    expect(mu).toBeCloseTo(50 - 30 * (1 - stepSize ** 2 / 2) ** rungs, 8);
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

  it("follow an orbit of Lotka–Volterra, which keeps its first integral", () => {
    const centre = [8, 0.5, 0.2, 0.01];
    const options = { init: [15, 30], times: [10], relativeTolerance: 1e-10, absoluteTolerance: 1e-12 };
    const ofEnd = (f) =>
      compile(
        unnormalised(4, ([a, b, c, d]) =>
          f(ode((_, [x, y]) => [x.mul(a.sub(b.mul(y))), y.mul(d.mul(x).sub(c))], options).at(0), [a, b, c, d]),
        ),
      );
    const kept = ofEnd(([x, y], [a, b, c, d]) => d.mul(x).sub(c.mul(x.log())).add(b.mul(y)).sub(a.mul(y.log())));
    const found = [ofEnd(([x]) => x), ofEnd(([, y]) => y), kept].map((each) => each.logDensity(centre));
    expectClose(found, [0.02028, 24.257734, -12.601189], 2e-6);
    // The integral is that of the start, so its gradient is too.
    expectClose(kept.gradient(centre), [-Math.log(30), 30, -Math.log(15), 15], 1e-5);
  });

  it("give noise that grows with the signal its whole information", () => {
    const target = model((m) => {
      const x = m.param("x", normal(0, 1));
      m.observe("y", normal(x, x.square().mul(0.09).add(0.25).sqrt()), 1);
    });
    expectClose(matrixOf(fisherMetric(), target, [2]), [1 + 1.813491], 1e-6);
  });
});
