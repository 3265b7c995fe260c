import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { data, type Expr, type Operand, stack } from "../../src/graph/public.js";
import * as library from "../../src/model/public.js";
import {
  bernoulli,
  binomial,
  categorical,
  categoricalLogit,
  type Distribution,
  dirichlet,
  lkjCholesky,
  model,
  multiNormal,
  multiNormalCholesky,
  multinomial,
  multinomialLogit,
  multiStudentT,
  multiStudentTCholesky,
  normal,
  orderedLogistic,
  poisson,
} from "../../src/model/public.js";
import { expectClose, expectGradientMatches, logDensityOf, mean, traced, valuesOf } from "./helpers.js";

const METHODS = ["logDensity", "logCdf", "logSurvival"] as const;

/** Each method's entry holds its value, then its derivative in each entry of the point. */
interface Row extends Partial<Record<(typeof METHODS)[number], number[]>> {
  readonly family: string;
  readonly point: number[];
}

const { rows, joint } = JSON.parse(readFileSync(new URL("./fixtures/distributions.json", import.meta.url), "utf8"));
const familyNamed = (name: string) => Reflect.get(library, name) as (...args: Operand[]) => Distribution;
const logistic = (x: number): number => 1 / (1 + Math.exp(-x));

describe.each([...new Set((rows as Row[]).map(({ family }) => family))])("%s", (name) => {
  const cases = (rows as Row[]).filter(({ family }) => family === name);
  const wholes: number[] = Reflect.get(cases[0], "whole");

  it.each(METHODS)("has mpmath's %s and derivatives", (method) => {
    const { logDensity, gradient } = traced(cases[0].point.length, (...all) => {
      const [x, ...args] = all.map((value, i) => (wholes.includes(i) ? value.stopGradient() : value));
      return familyNamed(name)(...args)[method](x);
    });
    for (const { point, [method]: expected } of cases) {
      if (expected === undefined) continue;
      // Differences of lgammas of a few hundred leave absolute errors of some 1e-13.
      expectClose(logDensity(point), expected[0], 1e-11, 1e-12);
      expectClose(gradient(point), expected.slice(1), 1e-8, 1e-11);
    }
  });

  it("gives the same density for plain numbers, for arrays and as an observation", () => {
    const expected = cases.map(({ logDensity }) => logDensity?.[0] ?? Number.NaN);
    const [x, ...args] = cases[0].point.map((_, i) => cases.map(({ point }) => point[i]));
    const each = cases.map(({ point }) => familyNamed(name)(...point.slice(1)).logDensity(point[0]));
    expectClose(valuesOf(stack(each)), expected, 1e-11);
    expectClose(valuesOf(familyNamed(name)(...args).logDensity(x)), expected, 1e-11);
    const observed = model((m) => m.observe("y", familyNamed(name)(...args), x));
    expectClose(logDensityOf(observed), mean(expected) * expected.length, 1e-11);
  });

  it("has no mass at or beyond the infinities", () => {
    const distribution = familyNamed(name)(...cases[0].point.slice(1));
    const ends = [-Infinity, Infinity];
    expectClose(valuesOf(stack([distribution.logCdf(ends), distribution.logSurvival(ends)])), [
      -Infinity,
      0,
      0,
      -Infinity,
    ]);
  });
});

describe("categories", () => {
  const p = [0.2, 0, 0.8];

  it("scores a category by its probability, with one table or one for each row", () => {
    expectClose(valuesOf(categorical(p).logDensity([2, 0, 1, 3, -1, 0.5]).exp()), [0.8, 0.2, 0, 0, 0, 0]);
    expectClose(
      valuesOf(
        categorical([p, [0.1, 0.6, 0.3]])
          .logDensity([
            [2, 1],
            [0, 2],
          ])
          .exp(),
      ),
      [0.8, 0.6, 0.2, 0.3],
    );
    expectClose(
      valuesOf(
        categoricalLogit([1000, 1000 + Math.log(3)])
          .logDensity([0, 1])
          .exp(),
      ),
      [0.25, 0.75],
    );
    expectClose(valuesOf(categorical(p).logCdf([-1, 0, 1.5, 2, 7]).exp()), [0, 0.2, 0.2, 1, 1]);
    expectClose(valuesOf(categorical(p).logSurvival([-1, 0, 1.5, 2, 7]).exp()), [1, 0.8, 0.8, 0, 0]);
  });

  it.each([3, 20])("differentiates rows of %d probabilities, some of them 0", (count) => {
    const rest = Array(count - 2).fill(0);
    const { logDensity, gradient } = traced(1, (q) => {
      const first = [q, data(1).sub(q), ...rest];
      return categorical([first, [...first].reverse()]).logDensity([1, count - 2]);
    });
    expectClose([logDensity([0]), ...gradient([0]), logDensity([0.5])], [0, -2, -2 * Math.LN2]);
  });

  it("gives ordered categories the gaps between logistic curves", () => {
    const cuts = [-1, 0.5, 2];
    const below = [0, ...cuts.map((cut) => logistic(cut - 0.3)), 1];
    const categories = [0, 1, 2, 3];
    expectClose(
      valuesOf(orderedLogistic(0.3, cuts).logDensity(categories).exp()),
      categories.map((k) => below[k + 1] - below[k]),
    );
    expectClose(valuesOf(orderedLogistic(0.3, cuts).logCdf(categories).exp()), below.slice(1));
    expectClose(valuesOf(orderedLogistic(800, cuts).logDensity(1)), 0.5 - 800 + Math.log(-Math.expm1(-1.5)));
    const fitted = model((m) => {
      const cutpoints = m.param("c", normal(0, 3), { shape: [3], constraint: "ordered" });
      m.observe("y", orderedLogistic(m.param("b", normal(0, 1)).mul([1, -2, 0.5, 3, 1]), cutpoints), [0, 1, 2, 3, 3]);
    });
    expectGradientMatches(fitted, [-0.4, 0.2, -0.1, 0.7]);
  });

  it("has scipy's multinomial", () => {
    const counts = [
      [2, 0, 7],
      [3, 3, 3],
    ];
    expectClose(valuesOf(multinomial([0.2, 0.3, 0.5]).logDensity(counts)), joint.multinomial);
    expectClose(valuesOf(multinomialLogit([2, 3, 5].map(Math.log), 9).logDensity(counts)), joint.multinomial);
    expectClose(
      valuesOf(
        multinomial([0.25, 0, 0.75], 2)
          .logDensity([
            [1, 0, 1],
            [1, 0, 2],
          ])
          .exp(),
      ),
      [0.375, 0],
    );
  });
});

describe("vectors and matrices", () => {
  const { mean: mu, covariance, factor, points } = joint;

  it("has scipy's multivariate normal and t, with one matrix or one for each row", () => {
    expectClose(valuesOf(multiNormal(mu, covariance).logDensity(points)), joint.multiNormal);
    expectClose(valuesOf(multiNormal([mu, mu], [covariance, covariance]).logDensity(points)), joint.multiNormal);
    expectClose(valuesOf(multiNormalCholesky(mu, factor).logDensity(points[0])), joint.multiNormal[0]);
    expectClose(valuesOf(multiStudentT(4.5, mu, covariance).logDensity(points)), joint.multiStudentT);
    expectClose(
      valuesOf(multiStudentTCholesky([4.5, 4.5], mu, [factor, factor]).logDensity(points)),
      joint.multiStudentT,
    );
  });

  it("has scipy's Dirichlet", () => {
    const scores = dirichlet([0.5, 2, 7]).logDensity([
      [0.2, 0.3, 0.5],
      [0.2, 0.3, 0.6],
    ]);
    expectClose(valuesOf(scores), [joint.dirichlet, -Infinity]);
  });

  it("makes LKJ(1) uniform over correlation matrices, whose volumes are 2 and π²/2", () => {
    expectClose(
      valuesOf(
        lkjCholesky(2, 1).logDensity([
          [1, 0],
          [0.6, 0.8],
        ]),
      ),
      -Math.log(2),
    );
    // The map from the factor to the matrix has the Jacobian L₂₂.
    const three = [
      [1, 0, 0],
      [0.6, 0.8, 0],
      [2 / 7, 3 / 7, 6 / 7],
    ];
    expectClose(valuesOf(lkjCholesky(3, 1).logDensity(three)), Math.log(0.8 / (Math.PI ** 2 / 2)));
    // With two rows the correlation is a beta on (−1, 1): 15/16·(1 − r²)² at eta = 3.
    expectClose(
      valuesOf(
        lkjCholesky(2, 3).logDensity([
          [1, 0],
          [0.6, 0.8],
        ]),
      ),
      Math.log((15 / 16) * 0.64 ** 2),
    );
  });

  it("differentiates through all of them", () => {
    const target = model((m) => {
      const centre = m.param("mu", multiNormal(0, covariance));
      const correlation = m.param("L", lkjCholesky(3, m.param("eta", library.gamma(2, 1))));
      const scaled = m.param("s", library.halfNormal(1), { shape: [3, 1] }).mul(correlation);
      const shares = m.param("p", dirichlet(centre.exp()));
      m.observe("a", multiNormalCholesky(centre, scaled), points);
      m.observe("b", multiStudentT(shares.at(0).mul(20), centre, scaled.matmul(scaled.transpose())), points);
      m.observe("c", multinomial(shares), [
        [2, 0, 7],
        [1, 1, 0],
      ]);
      m.observe("d", categorical(shares), [0, 2, 2]);
      m.observe("e", categoricalLogit(scaled), [0, 2, 1]);
    });
    expectGradientMatches(target, [0.1, -0.3, 0.4, 0.2, 0.5, -0.6, 0.3, 0.1, -0.2, 0.6, -0.4, 0.9]);
  });
});

describe("at the edges", () => {
  it("gives Poisson(0 | 0) the log mass 0 and the derivative −1", () => {
    const { logDensity, gradient } = traced(1, (rate) => poisson(rate).logDensity(0));
    expectClose([logDensity([0]), gradient([0])[0]], [0, -1]);
    const observed = library.compile(model((m) => m.observe("y", poisson(m.param("rate", library.flat())), [0, 0])));
    expectClose([observed.logDensity([0]), observed.gradient([0])[0]], [0, -2]);
  });

  it("allows probabilities of exactly 0 and 1", () => {
    expectClose(valuesOf(bernoulli([0, 0, 1, 1]).logDensity([0, 1, 0, 1])), [0, -Infinity, -Infinity, 0]);
    expectClose(valuesOf(binomial(3, [0, 0, 1, 1]).logDensity([0, 1, 2, 3])), [0, -Infinity, -Infinity, 0]);
    expectClose(traced(1, (p) => binomial(3, p).logDensity(0)).gradient([0]), [-3]);
  });

  it("keeps a probit's far tail", () => {
    const { logDensity, gradient } = traced(1, (z) => bernoulli(z.mul([1, -1]).normalCdf()).logDensity([1, 0]));
    expectClose([logDensity([-40]), gradient([-40])[0]], [2 * -804.6084420137538, 2 * 40.0249688472], 1e-11);
  });

  const { gamma, beta, uniform, exponential, studentT, weibull, negBinomial2, logNormal, halfCauchy, finiteMixture } =
    library;
  const outOfRange: [string, (bad: Expr) => Expr][] = [
    ["two scales", (bad) => normal(0, bad.mul([1, 2])).logDensity([0.1, 0.2])],
    ["a scale in a CDF", (bad) => normal(0, bad).logCdf(0.3)],
    ["degrees of freedom", (bad) => studentT(bad, 0, 1).logDensity(0.1)],
    ["a gamma shape", (bad) => gamma(bad, 1).logDensity(2)],
    ["a beta shape", (bad) => beta(2, bad).logDensity(0.5)],
    ["a Weibull shape", (bad) => weibull(bad, 1).logDensity(2)],
    ["a rate at a count of 0", (bad) => poisson(bad).logDensity(0)],
    ["a dispersion", (bad) => negBinomial2(1, bad).logDensity(0)],
    ["a probability below 0", (bad) => bernoulli(bad).logDensity([0, 0])],
    ["a probability above 1", (bad) => binomial(2, bad.add(2)).logDensity(2)],
    ["a number of trials", (bad) => binomial(bad.add(3), 0.5).logDensity(1)],
    ["reversed ends", (bad) => uniform(0, bad).logDensity(-0.2)],
    ["probabilities that do not sum to 1", (bad) => categorical([bad.abs(), 0.7]).logDensity(1)],
    ["a negative probability", (bad) => multinomial([bad, 1.5]).logDensity([0, 2])],
    ["cutpoints out of order", (bad) => orderedLogistic(0, [0, bad, 3]).logDensity(0)],
    ["a concentration", (bad) => dirichlet([bad, 2]).logDensity([0.5, 0.5])],
    [
      "eta",
      (bad) =>
        lkjCholesky(2, bad).logDensity([
          [1, 0],
          [0, 1],
        ]),
    ],
    [
      "an asymmetric covariance",
      (bad) =>
        multiNormal(0, [
          [1, bad],
          [0, 1],
        ]).logDensity([0, 0]),
    ],
    [
      "an indefinite covariance",
      (bad) =>
        multiNormal(0, [
          [1, 0],
          [0, bad],
        ]).logDensity([0, 0]),
    ],
    [
      "a factor that is not triangular",
      (bad) =>
        multiNormalCholesky(0, [
          [1, bad],
          [0, 1],
        ]).logDensity([0, 0]),
    ],
    [
      "a negative diagonal",
      (bad) =>
        multiNormalCholesky(0, [
          [bad, 0],
          [0, bad],
        ]).logDensity([0, 0]),
    ],
    ["one component of a mixture", (bad) => finiteMixture([0.5, 0.5], [poisson(1), poisson(bad)]).logDensity(0)],
    ["a weight", (bad) => finiteMixture([bad, data(1).sub(bad)], [normal(9, 1), normal(0, 1)]).logDensity(0)],
    ["an outcome below 0", (bad) => exponential(1).logDensity(bad).maximum(logNormal(0, 1).logDensity(bad))],
    ["an outcome in the other half", (bad) => halfCauchy(1).logDensity(bad)],
    ["an outcome that is not whole", (bad) => poisson(1).logDensity(bad.add(2))],
  ];
  it.each(outOfRange)("gives no finite density for %s, computed", (_, score) => {
    expect(String(traced(1, score).logDensity([-0.5]))).toMatch(/^(NaN|-Infinity)$/);
  });
});
