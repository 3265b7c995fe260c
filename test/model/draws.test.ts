import { describe, expect, it } from "vitest";
import { data, type Expr } from "../../src/graph/public.js";
import * as d from "../../src/model/public.js";
import { cdfBand, expectClose, expectMean, valuesOf } from "./helpers.js";

const COUNT = 20000;

/** A Gumbel distribution, from its density and one tail alone. */
const gumbel = (mu: number): d.Distribution =>
  d.defineDistribution({
    name: "gumbel",
    logDensity: (x) => x.neg().add(mu).sub(x.neg().add(mu).exp()),
    logCdf: (x) => x.neg().add(mu).exp().neg(),
  });

const continuous: [string, d.Distribution, number?][] = [
  ["normal", d.normal(-1, 2)],
  ["halfNormal", d.halfNormal(3)],
  ["logNormal", d.logNormal(0.5, 0.7)],
  ["studentT", d.studentT(2.5, 1, 3)],
  ["halfStudentT", d.halfStudentT(3, 2)],
  ["cauchy", d.cauchy(1, 0.5)],
  ["halfCauchy", d.halfCauchy(5)],
  ["exponential", d.exponential(3)],
  ["gamma", d.gamma(4, 2)],
  ["gamma of a small shape", d.gamma(0.3, 2)],
  ["invGamma", d.invGamma(3, 2)],
  ["beta", d.beta(0.7, 3)],
  ["uniform", d.uniform(-2, 5)],
  ["doubleExponential", d.doubleExponential(1, 2)],
  ["logistic", d.logistic(1, 2)],
  ["weibull", d.weibull(1.7, 3)],
  ["a mixture", d.finiteMixture([0.3, 0, 0.7], [d.normal(-2, 1), d.normal(9, 1), d.gamma(3, 1)])],
  ["a user's own", gumbel(2), 2000],
  ["a normal far in its tail", d.truncated(d.normal(0, 1), { lower: 40 }), 2000],
  ["a normal between bounds", d.truncated(d.normal(1, 2), { lower: -30, upper: -29 }), 2000],
  ["a truncated t", d.truncated(d.studentT(3, 0, 1), { lower: -1, upper: 4 }), 2000],
  ["a truncated gamma", d.truncated(d.gamma(2, 1), { upper: 1 }), 2000],
  [
    "a truncated mixture",
    d.truncated(d.finiteMixture([0.5, 0.5], [d.normal(0, 1), d.normal(3, 1)]), { lower: 0.5 }),
    2000,
  ],
];

it.each(continuous)("draws %s from its density", (_, distribution, count = COUNT) => {
  const draws = valuesOf(distribution.draw([count]), 1).sort((a, b) => a - b);
  const levels = valuesOf(distribution.logCdf(draws).exp());
  expectClose(
    levels,
    draws.map((_, i) => (i + 0.5) / count),
    0,
    cdfBand(count),
  );
  // The density integrates to that distribution function. Over a cell, the trapezoid errs by far less than this.
  const [from, to] = [Math.round(0.3 * count), Math.round(0.9 * count)];
  const heights = valuesOf(distribution.logDensity(draws).exp());
  let area = 0;
  for (let i = from; i < to; i++) area += ((heights[i] + heights[i + 1]) / 2) * (draws[i + 1] - draws[i]);
  expectClose(area, levels[to] - levels[from], 1e-4);
});

const discrete: [string, d.Distribution, number?][] = [
  ["bernoulli", d.bernoulli(0.3)],
  ["bernoulliLogit", d.bernoulliLogit(1.2)],
  ["binomial", d.binomial(12, 0.3)],
  ["binomialLogit", d.binomialLogit(90, 0.4)],
  ["poisson", d.poisson(3.5)],
  ["poissonLog", d.poissonLog(3.5)],
  ["negBinomial", d.negBinomial(2.5, 0.7)],
  ["negBinomial2", d.negBinomial2(4, 1.5)],
  ["negBinomial2Log", d.negBinomial2Log(1, 8)],
  ["categorical", d.categorical([0, 0.2, 0, 0.8, 0])],
  ["categoricalLogit", d.categoricalLogit([0.3, -1, 2])],
  ["orderedLogistic", d.orderedLogistic(0.4, [-1, 0, 2])],
  ["a zero-inflated Poisson", d.finiteMixture([0.4, 0.6], [d.poisson(0), d.poisson(5)])],
  ["a Poisson without 0", d.truncated(d.poisson(0.8), { lower: 1 }), 2000],
  ["a binomial between bounds", d.truncated(d.binomial(20, 0.5), { lower: 7.5, upper: 11.5 }), 2000],
  ["a categorical below a bound", d.truncated(d.categorical([0.1, 0.3, 0.6]), { upper: 1 }), 2000],
  ["a censored Poisson", d.censored(d.poisson(3), { lower: 1, upper: 4 })],
];

it.each(discrete)("draws %s from its mass function", (_, distribution, count = COUNT) => {
  const values = Array.from({ length: 160 }, (_, k) => k);
  const draws = valuesOf(distribution.draw([count]), 2);
  const masses = valuesOf(distribution.logDensity(values).exp());
  let running = 0;
  const levels = masses.map((mass) => {
    running += mass;
    return running;
  });
  expectClose(running, 1, 1e-11);
  expectClose(valuesOf(distribution.logCdf(values).exp()), levels, 1e-11);
  expectClose(
    valuesOf(distribution.logSurvival(values).exp()),
    levels.map((level) => 1 - level),
    1e-11,
  );
  expect(draws.filter((draw) => !(masses[draw] > 0))).toEqual([]);
  expectClose(
    values.map((k) => draws.filter((draw) => draw <= k).length / count),
    levels,
    0,
    cdfBand(count),
  );
});

describe("draws of arrays", () => {
  const columns = (draws: Expr): number[][] => {
    const values = valuesOf(draws, 3);
    const width = values.length / COUNT;
    return Array.from({ length: width }, (_, k) => values.filter((_, i) => i % width === k));
  };
  const covariance = [
    [2, -0.9],
    [-0.9, 1],
  ];

  it("gives each entry its own arguments", () => {
    const [a, b] = columns(
      d
        .categorical([
          [0.9, 0.1],
          [0.2, 0.8],
        ])
        .draw([COUNT, 2]),
    );
    expectMean(a, 0.1);
    expectMean(b, 0.8);
    expectMean(
      a.map((value, i) => value * b[i]),
      0.08,
    );
  });

  it.each([
    ["multiNormal", d.multiNormal([1, -2], covariance), 1],
    ["multiNormal with a batch of matrices", d.multiNormal([1, -2], [covariance]), 1],
    ["multiStudentT", d.multiStudentTCholesky(10, [1, -2], data(covariance).cholesky()), 10 / 8],
  ])("gives %s its mean and covariance", (_, distribution, inflation) => {
    const centred = columns(distribution.draw([COUNT, 2]).sub([1, -2]));
    for (const i of [0, 1]) {
      expectMean(centred[i], 0);
      for (const j of [0, 1])
        expectMean(
          centred[i].map((value, n) => value * centred[j][n]),
          inflation * covariance[i][j],
        );
    }
  });

  it("gives a Dirichlet its beta marginals", () => {
    const alpha = [0.4, 2, 3.6];
    columns(d.dirichlet(alpha).draw([COUNT, 3])).forEach((column, k) => {
      const levels = valuesOf(
        d
          .beta(alpha[k], 6 - alpha[k])
          .logCdf(column.sort((a, b) => a - b))
          .exp(),
      );
      expectClose(
        levels,
        column.map((_, i) => (i + 0.5) / COUNT),
        0,
        cdfBand(COUNT),
      );
    });
  });

  it("gives a multinomial its total, means and covariance", () => {
    const [a, none, b, c] = columns(d.multinomial([0.2, 0, 0.3, 0.5], 10).draw([COUNT, 4]));
    expect(a.every((value, i) => value + b[i] + c[i] === 10 && none[i] === 0)).toBe(true);
    expectMean(a, 2);
    expectMean(b, 3);
    expectMean(
      a.map((value, i) => (value - 2) * (b[i] - 3)),
      -10 * 0.2 * 0.3,
    );
  });

  it("gives every LKJ correlation the variance 1 / (2·eta + K − 1)", () => {
    const factors = d.lkjCholesky(4, 1.5).draw([COUNT, 4, 4]);
    columns(factors.matmul(factors.transpose([0, 2, 1]))).forEach((column, at) => {
      expectMean(
        column.map((r) => r * r),
        at % 5 === 0 ? 1 : 1 / 6,
      );
      expectMean(column, at % 5 === 0 ? 1 : 0);
    });
  });

  it("piles a censored normal's tails on its bounds", () => {
    const [draws] = columns(d.censored(d.normal(0, 1), { lower: 0, upper: 1 }).draw([COUNT]));
    expectMean(
      draws.map((draw) => Number(draw === 0)),
      0.5,
    );
    expectMean(
      draws.map((draw) => Number(draw === 1)),
      0.15865525393145707,
    );
  });
});
