import * as e from "ergodica";
import {
  blockMasses,
  fisherMetric,
  gaussianMala,
  hessianMetric,
  hierarchicalNuts,
  lagrangianNuts,
  langevinStep,
  matrixMetric,
  mongeMetric,
  positionMala,
  pullbackMetric,
  riemannianHmc,
  simplifiedMala,
  softAbs,
} from "ergodica/geometry";
import { describe, expect, it } from "vitest";
import {
  banana,
  bananaMatrix,
  expectClose,
  funnel,
  inverse,
  matrixOf,
  momentsOf,
  range,
  smallFunnel,
  unnormalised,
} from "./support.js";

const once = { chains: 1, warmup: 0, draws: 1, seed: 1, workers: 0 };
const viaProposal = (metric, target, x, wrap = (k) => k) =>
  inverse(momentsOf(wrap(e.unadjusted(langevinStep({ metric, drift: "none", stepSize: 1 }))), target, x).covariance);

it("SoftAbs takes the Hessian's eigenvalues to their absolute values", () => {
  const expected = [
    [0.6939554, -0.5041675],
    [-0.5041675, 0.5342307],
  ];
  expectClose(matrixOf(softAbs({ sharpness: 1e6 }), smallFunnel, [1, 0.5]), expected);
});

it("a pullback of Rosenbrock's map has the determinant 4b", () => {
  const metric = pullbackMetric((x) =>
    e.stack([x.at(0).sub(1).mul(Math.SQRT2), x.at(1).sub(x.at(0).square()).mul(Math.sqrt(200))]),
  );
  const [[a, b], [c, d]] = matrixOf(metric, banana, [0.7, -0.2]);
  expect(a * d - b * c).toBeCloseTo(400, 5);
});

describe("the Fisher metric", () => {
  const rows = [
    [1, 0.5],
    [1, -1],
    [1, 2],
  ];
  const regression = e.model((m) => {
    const b = m.param("b", e.normal(0, 10), { shape: [2] });
    m.observe("y", e.bernoulliLogit(e.data(rows).matmul(b)), [1, 0, 0]);
  });

  it.each([1, 0.3])("of a logistic regression at β = %d is β·XᵀΛX + I/100, as its Hessian is", (beta) => {
    const weights = rows.map(([, x]) => 1 / (2 + 2 * Math.cosh(0.2 - 0.4 * x)));
    const expected = range(2, (i) =>
      range(2, (j) => rows.reduce((sum, row, n) => sum + beta * weights[n] * row[i] * row[j], i === j ? 0.01 : 0)),
    );
    for (const metric of [fisherMetric(), hessianMetric()]) {
      expectClose(
        viaProposal(metric, regression, [0.2, -0.4], (k) => (beta === 1 ? k : e.tempered(k, beta))),
        expected,
        1e-10,
      );
    }
  });

  it("of a funnel is its expected curvature", () => {
    const low = Math.exp(-0.5);
    expectClose(matrixOf(fisherMetric(), funnel(2), [0.5, 1, -2]), [
      [1 + 1 / 9, 0, 0],
      [0, low, 0],
      [0, 0, low],
    ]);
  });

  // Outcomes and their weights: the trapezoid rule after a change of variable, or a plain sum.
  const line = range(4001, (i) => (i - 2000) / 200).map((t) => [
    Math.sinh(Math.sinh(t / 2.5)) + 0.3,
    (Math.cosh(Math.sinh(t / 2.5)) * Math.cosh(t / 2.5)) / 500,
  ]);
  const ray = range(801, (i) => (i - 500) / 12).map((t) => [Math.exp(t), Math.exp(t) / 12]);
  const unit = range(601, (i) => 1 / (1 + Math.exp((300 - i) / 10))).map((p) => [p, (p * (1 - p)) / 10]);
  const counts = (n) => range(n, (k) => [k, 1]);
  it.each([
    ["normal", (a, b) => e.normal(a, b.exp()), line],
    ["studentT", (a, b) => e.studentT(a.add(b).exp().mul(3), a, b.exp()), line],
    ["cauchy", (a, b) => e.cauchy(a, b.exp()), line],
    ["logistic", (a, b) => e.logistic(a, b.exp()), line],
    ["logNormal", (a, b) => e.logNormal(a, b.exp()), ray],
    ["halfNormal", (a, b) => e.halfNormal(a.sub(b).exp()), ray],
    ["halfCauchy", (a, b) => e.halfCauchy(a.sub(b).exp()), ray],
    ["exponential", (a, b) => e.exponential(a.sub(b).exp()), ray],
    ["gamma", (a, b) => e.gamma(a.exp(), b.exp()), ray],
    ["invGamma", (a, b) => e.invGamma(a.exp(), b.exp()), ray],
    ["beta", (a, b) => e.beta(a.exp(), b.exp()), unit],
    ["bernoulli", (a, b) => e.bernoulli(a.sub(b).normalCdf()), counts(2)],
    ["binomial", (a, b) => e.binomial(7, a.sub(b).normalCdf()), counts(8)],
    ["binomialLogit", (a, b) => e.binomialLogit(7, a.mul(b)), counts(8)],
    ["poisson", (a, b) => e.poisson(a.square().add(b.exp())), counts(40)],
    ["poissonLog", (a, b) => e.poissonLog(a.mul(b)), counts(40)],
    ["categorical", (a, b) => e.categorical(e.stack([a, b, 0]).softmax()), counts(3)],
    ["categoricalLogit", (a, b) => e.categoricalLogit(e.stack([a, b, 0])), counts(3)],
  ])("of %s is the curvature of its expected log density", (family, build, nodes) => {
    const target = e.model((m) => {
      const x = m.param("x", e.normal(0, 1), { shape: [2] });
      m.observe("y", build(x.at(0), x.at(1)), family === "beta" ? 0.5 : 1);
    });
    const [at, ys, weights] = [[0.3, -0.2], nodes.map(([y]) => y), nodes.map(([, w]) => w)];
    // Minus the Hessian, at the truth, of the expected log density.
    const expected = unnormalised(2, (x) => {
      const mass = build(e.data(at[0]), e.data(at[1])).logDensity(ys).exp().mul(weights);
      return mass.mulOrZero(build(x.at(0), x.at(1)).logDensity(ys)).sum();
    });
    const { gradient } = e.compile(expected);
    const slope = (j, h) => gradient(at.map((v, i) => v + (i === j ? h : 0)));
    const hessian = range(2, (j) => range(2, (i) => Number(i === j) - (slope(j, 1e-4)[i] - slope(j, -1e-4)[i]) / 2e-4));
    expectClose(viaProposal(fisherMetric(), target, at), hessian, 1e-5);
  });

  it.each(["multiNormal", "multiNormalCholesky"])("of %s agrees with that of its conditionals", (family) => {
    const build = (joint) =>
      e.model((m) => {
        const [mu, s, r] = ["mu", "s", "r"].map((name) => m.param(name, e.normal(0, 1)));
        const factor = e.stack([e.stack([s.exp(), 0]), e.stack([r, 1])]);
        const matrix = family === "multiNormal" ? factor.matmul(factor.transpose()) : factor;
        if (joint)
          m.observe("y", (family === "multiNormal" ? e.multiNormal : e.multiNormalCholesky)(e.stack([mu, 0]), matrix), [
            [0, 0],
            [0, 0],
          ]);
        else {
          // The form is quadratic in the first outcome, so two at one standard deviation from its mean average it.
          const first = mu.add(s.exp().mul([1, -1])).stopGradient();
          m.observe("a", e.normal(mu, s.exp()), [0, 0]);
          m.observe("b", e.normal(first.sub(mu).mul(r).div(s.exp()), 1), [0, 0]);
        }
      });
    const at = [0.3, -0.2, 0.6];
    expectClose(viaProposal(fisherMetric(), build(true), at), viaProposal(fisherMetric(), build(false), at), 1e-9);
  });
});

it("under onParameters a metric is the block of the coordinates that move", () => {
  const kernel = e.onParameters(
    ["x[1]"],
    e.unadjusted(langevinStep({ metric: fisherMetric(), drift: "none", stepSize: 1 })),
  );
  expect(momentsOf(kernel, funnel(2), [0.5, 1, -2]).covariance[2][2]).toBeCloseTo(Math.exp(0.5), 12);
  const named = matrixMetric((_, { parameters }) => parameters.v.exp().reshape([1, 1]));
  const own = e.onParameters(["x[1]"], e.unadjusted(langevinStep({ metric: named, drift: "none", stepSize: 1 })));
  expect(momentsOf(own, funnel(2), [0.5, 1, -2]).covariance[2][2]).toBeCloseTo(Math.exp(-0.5), 12);
});

describe("bad input", () => {
  const plain = e.density({
    dim: 2,
    logDensity: (x) => -(x[0] ** 2 + x[1] ** 2) / 2,
    gradient: (x, out) => out.set([-x[0], -x[1]]),
  });
  const wide = e.model((m) => void m.param("x", e.normal(0, 1), { shape: [2001] }));
  const matrix = (rows) => lagrangianNuts({ metric: matrixMetric(() => rows) });
  const blocks = (list) => hierarchicalNuts({ metric: blockMasses(list) });

  it.each([
    [
      "not symmetric",
      banana,
      () =>
        matrix([
          [2, 1],
          [0, 2],
        ]),
      /metric\[1\]\[0\] is 0.*symmetric/,
    ],
    [
      "not positive definite",
      banana,
      () =>
        matrix([
          [1, 2],
          [2, 1],
        ]),
      /positive definite.*softAbs/,
    ],
    ["of the wrong size", banana, () => matrix([[1]]), /shape \[1, 1\].*2 × 2/],
    ["with no Hessian", plain, () => lagrangianNuts({ metric: softAbs() }), /density\(\) has none.*blockMasses/],
    ["with no Hessian for the moments", plain, () => gaussianMala(), /higher derivatives/],
    ["too wide", wide, () => positionMala({ metric: fisherMetric() }), /2000 coordinates.*mongeMetric/],
    ["given to plain NUTS", banana, () => e.nuts({ metric: softAbs() as never }), /softAbs\(\).*lagrangianNuts/],
    ["missing", banana, () => lagrangianNuts({} as never), /metric is undefined.*softAbs/],
    [
      "depending on its own block",
      banana,
      () => blocks([{ parameters: ["x"], given: ["x"] }]),
      /in that block.*matrixMetric/,
    ],
    ["depending on an entry of it", banana, () => blocks([{ parameters: ["x"], given: ["x[0]"] }]), /in that block/],
    ["with overlapping blocks", banana, () => blocks([{ parameters: ["x"] }, { parameters: ["x[0]"] }]), /two blocks/],
    ["with too few coefficients", banana, () => blocks([{ parameters: ["x"], coefficients: [0] }]), /2 coefficients/],
    ["negative", banana, () => blocks([{ parameters: ["x"], mass: () => -1 }]), /not finite and positive/],
    ["not made of blocks", banana, () => hierarchicalNuts({ metric: softAbs() }), /lagrangianNuts/],
    [
      "inside preconditioned",
      banana,
      () => e.preconditioned(simplifiedMala({ metric: softAbs() }), { metric: e.unitMetric() }),
      /own coordinates/,
    ],
  ])("a metric %s", async (_, target, kernel, message) => {
    const run = async () => e.sample(target, { ...once, kernel: kernel() });
    await expect(run()).rejects.toThrow(message);
  });

  it("methods that need only a gradient take a plain density, and linear ones any dimension", async () => {
    const kernels = [
      matrix([
        [1, 0],
        [0, 1],
      ]),
      blocks([{ parameters: ["x[1]"], given: ["x[0]"] }]),
      gaussianMala({ expectation: "sigmaPoints" }),
    ];
    for (const kernel of kernels) expect((await e.sample(plain, { ...once, kernel })).drawCount).toBe(1);
    expect(
      (await e.sample(wide, { ...once, kernel: lagrangianNuts({ metric: mongeMetric(), maxDepth: 3 }) })).drawCount,
    ).toBe(1);
  });

  it("later failures are counted and warned of", async () => {
    const codes = async (kernel) =>
      (await e.sample(banana, { ...once, draws: 300, init: { x: [1, 0] }, kernel })).warnings.map(({ code }) => code);
    const sometimes = matrixMetric((x) => e.stack([25, x.at(1).square().neg().add(0.25)]).diag());
    expect(await codes(simplifiedMala({ metric: sometimes, stepSize: 0.2 }))).toContain("indefinite-metric");
    expect(await codes(riemannianHmc({ metric: matrixMetric(bananaMatrix), stepSize: 0.3, steps: 3 }))).toContain(
      "solver-failures",
    );
  });
});
