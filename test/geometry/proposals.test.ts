import * as e from "ergodica";
import {
  fisherMetric,
  gaussianMala,
  hessianMetric,
  householderMetric,
  langevinMixture,
  langevinStep,
  matrixMetric,
  momentStep,
  mongeMetric,
  positionMala,
  pullbackMetric,
  softAbs,
} from "ergodica/geometry";
import { describe, expect, it } from "vitest";
import {
  banana,
  bananaMatrix,
  expectClose,
  funnel,
  funnelMap,
  inverse,
  matrixOf,
  momentsOf,
  range,
  scripted,
  smallFunnel,
  times,
  unnormalised,
} from "./support.js";

const proposed = (options, target, x) => momentsOf(e.unadjusted(langevinStep(options)), target, x);

/** What a drift adds to the simplified one. Invariance holds whatever it is, so it is measured directly. */
function extraDrift(metric, target, x, drift = "position") {
  const [full, plain] = [drift, "simplified"].map(
    (each) => proposed({ metric, drift: each, stepSize: 0.1 }, target, x).mean,
  );
  return full.map((value, i) => (value - plain[i]) * 200);
}

describe("the drift", () => {
  it("on the banana", () => {
    const metric = matrixMetric(bananaMatrix);
    expectClose(extraDrift(metric, banana, [0.5, 0.7]), [0.86159009, -2.5648176]);
    expectClose(proposed({ metric, stepSize: 0.1 }, banana, [0.5, 0.7]).mean, [0.50431637, 0.6871877]);
  });

  it.each([hessianMetric(), fisherMetric()])("on binomial models, with %s", (metric) => {
    const one = e.model((m) => m.observe("z", e.binomialLogit(10, m.param("x", e.normal(0, 1))), 7));
    const { mean, covariance } = proposed({ metric, stepSize: Math.SQRT1_2 }, one, [0.5]);
    expectClose([mean, ...covariance], [0.53337397, 0.14925208]);
    const two = e.model((m) =>
      m.observe(
        "z",
        e.binomialLogit(
          10,
          m.param(
            "x",
            e.multiNormal(0, [
              [1, 0.5],
              [0.5, 1],
            ]),
          ),
        ),
        [7, 2],
      ),
    );
    for (const drift of ["position", "manifold"])
      expectClose(extraDrift(metric, two, [0.5, -1], drift), [0.02943095, -0.08068135]);
  });

  it.each([
    [softAbs({ sharpness: 1e6 }), smallFunnel, [1, 0.5]],
    // Here the Hessian has a repeated eigenvalue.
    [softAbs(), funnel(3), [0.4, 1, -0.5, 0.3]],
    [fisherMetric(), funnel(3), [0.4, 1, -0.5, 0.3]],
    [mongeMetric({ strength: 0.7, base: "unit" }), smallFunnel, [1, 0.5]],
    [pullbackMetric(funnelMap), smallFunnel, [1, 0.5]],
  ])("with %s is the divergence of the covariance, by differences", (metric, target, x) => {
    const covariance = (j, h) => inverse(matrixOf(metric, target, x.with(j, x[j] + h)));
    const slopes = x.map((_, j) => {
      const [above, below] = [covariance(j, 1e-4), covariance(j, -1e-4)];
      return above.map((row, a) => row.map((value, b) => (value - below[a][b]) / 2e-4));
    });
    const divergence = x.map((_, i) => slopes.reduce((sum, slope, j) => sum + slope[i][j], 0));
    expectClose(extraDrift(metric, target, x), divergence, 2e-4);
    const g = matrixOf(metric, target, x);
    const logDetSlope = slopes.map((slope) => -slope.flat().reduce((sum, value, k) => sum + value * g.flat()[k], 0));
    const manifold = times(inverse(g), logDetSlope).map((value, i) => value + 2 * divergence[i]);
    expectClose(extraDrift(metric, target, x, "manifold"), manifold, 4e-4);
  });

  it("is right past one block of the matrix inverse", () => {
    const size = 37;
    const precision = range(size, (i) => range(size, (j) => 0.6 ** Math.abs(i - j)));
    const target = unnormalised(size, (x) => x.dot(x.matmul(precision)).mul(-0.5).sub(x.exp().sum()));
    const x = range(size, (i) => Math.sin(i));
    const covariance = inverse(precision.map((row, i) => row.with(i, row[i] + Math.exp(x[i]))));
    const mean = (drift) =>
      scripted(e.unadjusted(langevinStep({ metric: hessianMetric(), drift, stepSize: 1 })), target)(x).position;
    const plain = mean("simplified");
    expectClose(
      mean("position").map((value, i) => 2 * (value - plain[i])),
      times(
        covariance,
        x.map((value, j) => -Math.exp(value) * covariance[j][j]),
      ),
      1e-12,
    );
  });
});

it("with a constant metric it is preconditioned MALA, in proposal and in acceptance", () => {
  const metric = e.denseMetric([
    [0.04, 0.01],
    [0.01, 0.02],
  ]);
  const [ours, plain] = [positionMala, e.mala].map((kernel) =>
    scripted(kernel({ metric, stepSize: 0.9 }), banana)([0.5, 0.7], [1.3, 0.4]),
  );
  expect(plain.acceptProbability).toBeLessThan(0.9);
  expectClose([...ours.position, ours.acceptProbability], [...plain.position, plain.acceptProbability], 1e-12);
});

it("a Langevin mixture is a plain mixture", () => {
  const weights = (langevinShare) => langevinMixture({ metric: softAbs(), maxSteps: 4, langevinShare }).weights;
  expectClose(weights(0.1), [0.1, 0.3, 0.3, 0.3], 1e-15);
  expectClose(weights(0), [0.25, 0.25, 0.25, 0.25], 1e-15);
  expect(weights(1)).toEqual([1]);
});

describe("the moments of the diffusion", () => {
  const published = { stepSize: Math.sqrt(0.2), steps: 50 };
  const moments = (options, target, x) => momentsOf(e.unadjusted(momentStep(options)), target, x);
  const twisted = unnormalised(3, (x) =>
    e
      .stack([x.at(0).div(10), x.at(1).add(x.at(0).square().mul(0.1)).sub(10), x.at(2)])
      .square()
      .sum()
      .mul(-0.5),
  );

  it("on a banana", () => {
    const { mean, covariance: p } = moments({ ...published, mean: "euler" }, twisted, [5, 7, 1]);
    expectClose(mean, [5.1119181, 7.3612153, 0.9 ** 50]);
    expectClose([p[0][0], p[0][1], p[1][1], p[2][2]], [5.0781629, -4.7156303, 5.3317396, 1 - Math.exp(-10)]);
    expectClose(moments({ ...published, mean: "euler" }, twisted, [30, -79.5, 0]).mean, [19.1, -40.5, 0], 0.05);
    expectClose(moments(published, twisted, [30, -79.5, 1]).mean, [29.87, -79.27, Math.exp(-5)], 0.005);
  });

  const gaussian = e.model(
    (m) =>
      void m.param(
        "x",
        e.multiNormal(
          [1, -1, 0],
          [
            [2, 0.9, 0],
            [0.9, 1, 0.2],
            [0, 0.2, 0.1],
          ],
        ),
      ),
  );
  const options = {
    stepSize: 0.8,
    steps: 3,
    metric: e.denseMetric([
      [1, -0.3, 0],
      [-0.3, 0.5, 0],
      [0, 0, 2],
    ]),
  };

  it("are exact on a normal target, unless the mean takes Euler steps", () => {
    const chances = (mean) =>
      [
        [1, 1, -2],
        [-2, 0.3, 1],
        [0.1, 0.2, 0.3],
      ].map((noise) => scripted(gaussianMala({ ...options, mean }), gaussian)([2, 0, 0.5], noise).acceptProbability);
    expectClose(chances("exponential"), [1, 1, 1], 1e-11);
    expect(Math.min(...chances("euler"))).toBeLessThan(0.9);
  });

  it("are the same there by sigma points and series as by the Hessian and eigenvectors", () => {
    const [a, b] = ["taylor", "sigmaPoints"].map((expectation) =>
      moments({ ...options, expectation, startVariance: 0.01 }, gaussian, [2, 0, 0.5]),
    );
    expectClose([a.mean, ...a.covariance], [b.mean, ...b.covariance], 1e-11);
  });
});

it("a Householder metric is the same in mala, inside preconditioned and as two explicit Gaussians", () => {
  const metric = householderMetric({ directions: [[0.6, -0.8]], variances: [0.05, 0.01] });
  const kernels = [
    e.mala({ metric, stepSize: 0.9 }),
    e.preconditioned(e.mala({ stepSize: 0.9 }), { metric }),
    positionMala({ metric, stepSize: 0.9 }),
  ];
  const [first, ...others] = kernels
    .map((kernel) => scripted(kernel, banana)([0.5, 0.7], [0.4, 1.7]))
    .map((move) => [...move.position, move.acceptProbability]);
  expect(first[2]).toBeLessThan(0.99);
  for (const other of others) expectClose(other, first, 1e-12);
});

it("far out on a Poisson posterior, MALA freezes and position-dependent MALA does not", () => {
  const target = e.model((m) => m.observe("z", e.poissonLog(m.param("x", e.normal(0, 1))), 3));
  const meanAcceptance = (kernel, x) => {
    const move = scripted(kernel, target);
    return range(81, (i) => (i - 40) / 10).reduce(
      (sum, z) => sum + (move([x], [z]).acceptProbability * Math.exp((-z * z) / 2)) / Math.sqrt(200 * Math.PI),
      0,
    );
  };
  const stepSize = Math.SQRT1_2;
  // The Metropolis–Hastings ratio written out in Python, and summed over the same grid.
  expectClose(
    [3, 5].map((x) => meanAcceptance(e.mala({ stepSize }), x)),
    [0.20171505968801692, 0],
    1e-12,
  );
  expect(meanAcceptance(positionMala({ metric: hessianMetric(), stepSize }), 5)).toBeGreaterThan(0.5);
});
