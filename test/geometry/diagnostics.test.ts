import * as e from "ergodica";
import {
  conditionBound,
  conditioning,
  covarianceMetric,
  designMetric,
  hmcCondition,
  householderMetric,
  informationMetric,
  jumpDistance,
  multivariateEss,
  multivariateRhat,
  pointsOf,
  precisionMetric,
  projectedKs,
  randomWalkGap,
  squaredMmd,
  subspaceError,
  wasserstein,
} from "ergodica/geometry";
import { describe, expect, it } from "vitest";
import { dot, expectClose, funnel, inverse, range, unnormalised } from "./support.js";

const normals = (seed, count, dim) =>
  e.withRng(e.randomKey(seed), (rng) => range(count, () => range(dim, () => rng.normal())));
const X = range(4, (i) => [1, i]);
const gram = (weights) =>
  range(2, (i) => range(2, (j) => X.reduce((sum, row, n) => sum + weights[n] * row[i] * row[j], 0)));

describe("conditioning", () => {
  it("warns of a diagonal that does harm", () => {
    const upper = [
      [21.548973, 5.678587, 18.667787, 4.463119, 6.8553],
      [2.028958, 4.863393, 1.208146, 2.109502],
      [16.261735, 3.926604, 5.726388],
      [1.405213, 1.409477],
      [2.905902],
    ];
    const sigma = range(5, (i) => range(5, (j) => upper[Math.min(i, j)][Math.abs(i - j)]));
    const metrics = { diagonal: e.diagonalMetric(upper.map((row) => row[0])), dense: e.denseMetric(sigma) };
    const found = conditioning(
      e.model((m) => void m.param("x", e.multiNormal(0, sigma))),
      [[0, 0, 0, 0, 0]],
      metrics,
    );
    expectClose(
      [found.unit, found.metrics.diagonal, found.metrics.dense].map(({ condition }) => condition),
      [4447.485, 8053.966, 1],
      1e-3,
    );
    expect(found.warnings).toEqual([
      { code: "worse-conditioning", message: expect.stringMatching(/"diagonal" raises.*4447 to 8054/) },
    ]);
    expectClose(
      [undefined, metrics.diagonal, metrics.dense].map((each) => hmcCondition(metrics.dense, each)),
      [66.7135, 89.7445, 5 ** 0.25],
      1e-4,
    );
  });

  it("takes its extremes from different points, for a model or a plain function", () => {
    const traced = unnormalised(2, (x) => x.cos().mul(1.5).sub(x.square().mul(1.25)).sum());
    const { logDensity, gradient } = e.compile(traced);
    const plain = e.density({ dim: 2, logDensity, gradient: (x, out) => out.set(gradient(x)) });
    for (const target of [traced, plain]) {
      const found = conditioning(
        target,
        [
          [0, 0],
          [Math.PI, Math.PI],
        ],
        { squeezed: e.diagonalMetric([1, 0.25]) },
      );
      expectClose([found.unit.condition, found.metrics.squeezed.condition], [4, 16], 1e-6);
    }
  });

  it("judges the additive and the design preconditioners", () => {
    const hyperbolic = unnormalised(2, (b) =>
      e.data(X).matmul(b).square().sum().mul(-0.5).sub(b.square().add(1).sqrt().sum()),
    );
    const additive = conditioning(
      hyperbolic,
      [
        [0, 0],
        [1e4, 1e4],
      ],
      { metric: precisionMetric(gram([1, 1, 1, 1])) },
    );
    expectClose([additive.unit.condition, additive.metrics.metric.condition], [14.969737, 1.840512], 1e-5);
    const weights = [1, 4, 9, 16];
    const binomial = unnormalised(2, (b) => {
      const eta = e.data(X).matmul(b);
      return eta
        .neg()
        .softplus()
        .add(eta.square().mul(0.01 / 8))
        .dot(weights)
        .neg();
    });
    const { unit, metrics } = conditioning(
      binomial,
      [
        [0, 0],
        [100, 0],
      ],
      { plain: designMetric(X), weighted: designMetric(X, { weights }) },
    );
    expectClose([unit.condition, metrics.plain.condition, metrics.weighted.condition], [7256.91, 594.175, 101], 0.005);
  });

  it("finds the extremes of a wide spectrum, and what exact directions do to it", () => {
    const dim = 301;
    const variances = range(dim, (i) => (i < 3 ? 100 : 0.1));
    const directions = range(3, (j) => range(dim, (i) => Number(i === 2 - j)));
    const metrics = {
      all: householderMetric({ directions, variances }),
      leading: householderMetric({ directions, variances: variances.map((v) => Math.max(1, v)) }),
    };
    const found = conditioning(
      unnormalised(dim, (x) => x.square().div(variances).sum().mul(-0.5)),
      [range(dim, () => 0)],
      metrics,
    );
    expectClose(
      [found.unit.condition, found.metrics.leading.condition, found.metrics.all.condition],
      [1000, 10, 1],
      1e-6,
    );
  });

  it("says when a target is not log-concave", () => {
    const { unit, warnings } = conditioning(funnel(2), [[0, 2, 2]]);
    expect([unit.condition, warnings[0].code]).toEqual([Infinity, "not-log-concave"]);
  });

  it("has bounds", () => {
    expect(conditionBound({ error: 0.2, spread: 5 })).toBeCloseTo(1.5, 14);
    expect(conditionBound({ error: 2, spread: 5 })).toBe(33);
    expectClose(
      Object.values(randomWalkGap({ dim: 10, condition: 5, stepVariance: 0.5, variation: 1 })),
      [1.972e-6 / Math.E, 0.015],
      1e-15,
    );
  });
});

it("preconditioners are built from draws and derivatives", () => {
  const points = [
    [1, 2],
    [3, 1],
    [2, 6],
    [6, 3],
  ];
  expectClose(
    covarianceMetric(points).covariance,
    [
      [14 / 3, -1 / 3],
      [-1 / 3, 14 / 3],
    ],
    1e-14,
  );
  expectClose(covarianceMetric(points, { form: "diagonal" }).variances, [14 / 3, 14 / 3], 1e-14);
  const cubic = unnormalised(2, (x) => x.pow(3).sum().div(-6));
  expectClose(
    informationMetric(cubic, points, { from: "hessians" }).covariance,
    [
      [1 / 3, 0],
      [0, 1 / 3],
    ],
    1e-14,
  );
  const outer = range(2, (i) => range(2, (j) => points.reduce((sum, x) => sum + (x[i] * x[j]) ** 2 / 16, 0)));
  expectClose(informationMetric(cubic, points).covariance, inverse(outer), 1e-14);
});

describe("mixing", () => {
  it("multivariate ESS is that of an autoregression", () => {
    const chain = normals(1, 40000, 2);
    for (let t = 1; t < chain.length; t++) chain[t][0] += 0.6 * chain[t - 1][0];
    // The geometric mean of n/4 and n. With 200 batches its logarithm has a standard error of 0.07.
    expect(Math.abs(Math.log(multivariateEss([chain]) / 20000))).toBeLessThan(0.28);
  });

  it("multivariate R-hat sees a direction that no coordinate shows", () => {
    const chain = (shift) =>
      [
        [1, 1],
        [-1, -1],
        [0.01, -0.01],
        [-0.01, 0.01],
      ].map(([a, b]) => [a + shift, b - shift]);
    // Across the ridge the variance is 0.0004/3 within the chains, and 0.01 between their means.
    expect(multivariateRhat([chain(0), chain(0.1)])).toBeCloseTo(Math.sqrt(0.75 + 1.5 * 75), 8);
    expect(
      multivariateRhat([
        [[1], [1]],
        [[1], [1]],
      ]),
    ).toBeNaN();
  });

  it("jumps count rejections as 0", () => {
    expect(
      jumpDistance([
        [
          [0, 0],
          [3, 4],
          [3, 4],
          [3, 5],
        ],
      ]),
    ).toEqual({ mean: 26 / 3, median: 1 });
  });

  it("a fit's draws become points", async () => {
    const fit = await e.sample(funnel(2), { chains: 2, warmup: 0, draws: 3, seed: 1, workers: 0 });
    expect([...pointsOf(fit)[1][2]]).toEqual(["v", "x[0]", "x[1]"].map((name) => fit.chains(name)[1][2]));
  });
});

describe("distances", () => {
  const distance = (a, b) => Math.hypot(...a.map((x, i) => x - b[i]));

  it("Wasserstein's is the best of all matchings", () => {
    const best = (a, b) =>
      a.length === 0 ? 0 : Math.min(...b.map((y, j) => distance(a[0], y) + best(a.slice(1), b.toSpliced(j, 1))));
    for (let seed = 0; seed < 10; seed++) {
      const [a, b] = [normals(seed, 6, 3), normals(seed + 10, 6, 3)];
      expect(wasserstein(a, b)).toBeCloseTo(best(a, b) / 6, 12);
    }
    const [a, b] = [normals(1, 300, 1), normals(2, 300, 1)];
    const [x, y] = [a, b].map((points) => Float64Array.from(points.flat()).sort());
    expect(wasserstein(a, b)).toBeCloseTo(x.reduce((sum, value, i) => sum + Math.abs(value - y[i]), 0) / 300, 12);
  });

  it("MMD is the unbiased sum, at the median distance", () => {
    const [a, b] = [normals(1, 4, 3), normals(2, 3, 3)];
    const width = [distance(b[0], b[1]), distance(b[0], b[2]), distance(b[1], b[2])].sort((p, q) => p - q)[1];
    const mean = (p, q) => {
      const terms = p.flatMap((x) =>
        q.filter((y) => y !== x).map((y) => Math.exp(-0.5 * (distance(x, y) / width) ** 2)),
      );
      return dot(
        terms,
        terms.map(() => 1 / terms.length),
      );
    };
    expect(squaredMmd(a, b)).toBeCloseTo(mean(a, a) + mean(b, b) - 2 * mean(a, b), 13);
  });

  it("the subspace error is the mean squared sine, in any basis", () => {
    const [cos, sin] = [Math.cos(0.3), Math.sin(0.3)];
    const [x, y, z] = range(3, (i) => range(3, (j) => Number(i === j)));
    expect(subspaceError([[-cos, sin, 0]], [x])).toBeCloseTo(sin ** 2, 14);
    expect(
      subspaceError(
        [
          [cos, sin, 0],
          [-sin, cos, 0],
        ],
        [x, y],
      ),
    ).toBeCloseTo(0, 14);
    expect(subspaceError([x, z], [x, y])).toBe(0.5);
  });

  it("projections give the Kolmogorov–Smirnov statistic", () => {
    expect([...projectedKs([[1], [2], [3], [4]], [[3], [5]], { projections: 3 })]).toEqual([0.5, 0.5, 0.5]);
  });
});

it.each([
  [() => wasserstein([[1], [2]], [[1]]), /Thin them/],
  [() => squaredMmd([[1], [Number.NaN]], [[1], [2]]), /draws\[1\]\[0\] is NaN/],
  [() => subspaceError([[1, 0]], [[1, 1]]), /reference\[0\].*length 1/],
  [
    () =>
      subspaceError(
        [[1, 0]],
        [
          [1, 0],
          [0, 1],
        ],
      ),
    /equally many/,
  ],
  [() => multivariateRhat([normals(1, 5, 2)]), /2 or more/],
  [() => multivariateEss([normals(1, 9, 4)]), /too few/],
  [() => covarianceMetric([[1, 2], [3]]), /points\[1\] has length 1/],
  [
    () =>
      precisionMetric([
        [1, 2],
        [2, 1],
      ]),
    /not positive definite/,
  ],
  [() => conditioning(funnel(1), [[0, 0]], e.unitMetric() as never), /Name each/],
  [() => householderMetric({ directions: [[1, 1]], variances: [1, 1] }), /length 1/],
])("bad input %#", (run, message) => expect(run).toThrow(message));
