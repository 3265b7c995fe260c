import {
  compile,
  DataError,
  exponential,
  finiteMixture,
  flat,
  ModelError,
  missing,
  model,
  NumericalError,
  normal,
  randomWalk,
  sample,
  uniform,
} from "ergodica";
import { bindKalman, kalmanFilter, linearGaussian } from "ergodica/smc";
import { describe, expect, it } from "vitest";
import { logDeterminant, solve } from "../../src/core/linalg.js";

const SCALAR = {
  transition: 0.9,
  transitionCovariance: 1,
  observation: 1,
  observationCovariance: 0.25,
  initial: { mean: 0, covariance: 1 },
};
const SERIES = [0.5, -0.3, 1.2, 2.0, 0.7];

const times = (a, b) => a.map((row) => b[0].map((_, j) => row.reduce((sum, x, k) => sum + x * b[k][j], 0)));
const turned = (a) => a[0].map((_, j) => a.map((row) => row[j]));
const dot = (a, b) => a.reduce((sum, x, i) => sum + x * b[i], 0);

/** The evidence and the states' posterior, from the joint Gaussian of everything. */
function dense(system, views, series) {
  const { transition, transitionCovariance, transitionOffset, observationCovariance, observationOffset, initial } =
    system;
  const [means, spreads] = [[initial.mean], [initial.covariance]];
  for (let t = 1; t < series.length; t++) {
    means.push(transition.map((row, i) => dot(row, means[t - 1]) + transitionOffset[i]));
    const moved = times(times(transition, spreads[t - 1]), turned(transition));
    spreads.push(moved.map((row, i) => row.map((x, j) => x + transitionCovariance[i][j])));
  }
  const between = (s, t) =>
    s === t ? spreads[t] : s > t ? times(transition, between(s - 1, t)) : turned(between(t, s));
  const seen = series.flatMap((row, t) =>
    row.flatMap((y, j) => (y === missing ? [] : [{ t, j, y, view: views[t][j] }])),
  );
  const cross = (t, b) => between(t, b.t).map((row) => dot(row, b.view));
  const joint = seen.flatMap((a) =>
    seen.map((b) => dot(a.view, cross(a.t, b)) + (a.t === b.t ? observationCovariance[a.j][b.j] : 0)),
  );
  const errors = seen.map(({ t, j, y, view }) => y - dot(view, means[t]) - observationOffset[j]);
  const weights = solve(joint, errors, seen.length);
  const links = series.map((_, t) => turned(seen.map((b) => cross(t, b))));
  return {
    logEvidence:
      -0.5 * (dot(errors, weights) + logDeterminant(joint, seen.length) + seen.length * Math.log(2 * Math.PI)),
    means: links.flatMap((link, t) => link.map((row, i) => means[t][i] + dot(row, weights))),
    covariances: links.flatMap((link, t) =>
      link.flatMap((a, i) => link.map((b, j) => spreads[t][i][j] - dot(a, solve(joint, b, seen.length)))),
    ),
  };
}

describe("the Kalman filter", () => {
  it("gives the known values, whole and as a fold", () => {
    const whole = kalmanFilter(SCALAR, SERIES);
    const filter = bindKalman(SCALAR);
    const folded = SERIES.reduce(filter.step, filter.init());
    for (const value of [whole.logEvidence, folded.logEvidence]) expect(value).toBeCloseTo(-7.0674120523, 9);
    for (const value of [whole.filtered.means[4], folded.mean[0]]) expect(value).toBeCloseTo(0.8622472974, 9);
    for (const value of [whole.filtered.covariances[4], folded.covariance[0]])
      expect(value).toBeCloseTo(0.2058854825, 9);
    expect(kalmanFilter(SCALAR, []).logEvidence).toBe(0);
  });

  it("matches the joint Gaussian with gaps, singular noise and a view that changes", () => {
    const series = [
      [0.3, 1],
      [missing, 2],
      [missing, missing],
      [1.5, missing],
      [-1, 0.2],
    ];
    const views = series.map((_, t) => [
      [1, 0.1 * t, 0],
      [0.5, -1, 2],
    ]);
    const system = {
      transition: [
        [0.9, 1, 0],
        [0, 0.7, 0.2],
        [1, 0, 0],
      ],
      transitionCovariance: [
        [1, 0.5, 0],
        [0.5, 0.25, 0],
        [0, 0, 0],
      ],
      transitionOffset: [0.1, 0, -0.2],
      observation: views,
      observationCovariance: [
        [0.3, 0.2],
        [0.2, 0.5],
      ],
      observationOffset: [1, -1],
      initial: {
        mean: [1, 0, 2],
        covariance: [
          [2, 0, 0],
          [0, 1, 0.3],
          [0, 0.3, 1],
        ],
      },
    };
    const exact = dense(system, views, series);
    const found = kalmanFilter(system, series.with(2, missing));
    expect(found.logEvidence).toBeCloseTo(exact.logEvidence, 10);
    for (const name of ["means", "covariances"])
      for (const [i, value] of exact[name].entries()) expect(found.smoothed[name][i]).toBeCloseTo(value, 10);
    const term = model((m) => {
      m.param("unused", flat());
      m.observe("y", linearGaussian(system), series);
    });
    expect(compile(term).logDensity([0])).toBeCloseTo(exact.logEvidence, 10);
  });

  it.each([1e2, 1e6, 1e10])("smooths a trend to full precision from a first variance of %d", (vague) => {
    const series = SERIES.with(1, missing);
    const size = 2 * series.length;
    // The path's posterior by least squares, which a vague start does no harm. A term is [variance, target, coefficients].
    const terms = series.flatMap((y, t) => {
      const [level, slope] = [2 * t, 2 * t + 1];
      const moves = [
        t === 0 ? [vague, 3, { 0: 1 }] : [0.01, 0, { [level]: 1, [level - 2]: -1, [slope - 2]: -1 }],
        t === 0 ? [vague, 0, { 1: 1 }] : [0.001, 0, { [slope]: 1, [slope - 2]: -1 }],
      ];
      return y === missing ? moves : [...moves, [0.02, y, { [level]: 1 }]];
    });
    const indices = [...Array(size).keys()];
    const total = (i, other) => terms.reduce((sum, term) => sum + ((term[2][i] ?? 0) * other(term)) / term[0], 0);
    const precision = indices.flatMap((i) => indices.map((j) => total(i, ([, , row]) => row[j] ?? 0)));
    const solved = (entry) => solve(precision, indices.map(entry), size);
    const trend = {
      transition: [
        [1, 1],
        [0, 1],
      ],
      transitionCovariance: [0.01, 0.001],
      observation: [1, 0],
      observationCovariance: 0.02,
      initial: { mean: [3, 0], covariance: vague },
    };
    const { means, covariances } = kalmanFilter(trend, series).smoothed;
    for (const [i, mean] of solved((i) => total(i, ([, target]) => target)).entries()) {
      expect(means[i]).toBeCloseTo(mean, 10);
      const column = solved((j) => Number(i === j));
      for (const j of [0, 1]) expect(covariances[2 * i + j]).toBeCloseTo(column[i - (i % 2) + j], 10);
    }
  });

  it("starts from the stationary law, and is differentiable", () => {
    const target = compile(
      model((m) => {
        const [transition, noise] = [m.param("rho", uniform(-1, 1)), m.param("noise", exponential(1))];
        const system = { transition, transitionOffset: 0.3, transitionCovariance: 1, observation: 1 };
        m.observe("y", linearGaussian({ ...system, observationCovariance: noise }), SERIES.with(1, missing));
      }),
    );
    const exact = ([a, b]) => {
      const [rho, noise] = [Math.tanh(a / 2), Math.exp(b)];
      const initial = { mean: [0.3 / (1 - rho)], covariance: [[1 / (1 - rho * rho)]] };
      const system = { transition: [[rho]], transitionOffset: [0.3], transitionCovariance: [[1]], initial };
      const seen = { observationCovariance: [[noise]], observationOffset: [0] };
      const series = SERIES.with(1, missing).map((y) => [y]);
      return (
        dense({ ...system, ...seen }, Array(5).fill([[1]]), series).logEvidence +
        Math.log((1 - rho * rho) / 4) +
        b -
        noise
      );
    };
    const x = [1.5, -0.7];
    expect(target.logDensity(x)).toBeCloseTo(exact(x), 10);
    for (const [i, slope] of target.gradient(x).entries())
      expect(slope).toBeCloseTo((exact(x.with(i, x[i] + 1e-5)) - exact(x.with(i, x[i] - 1e-5))) / 2e-5, 7);
  });

  it("refuses a start whose rounding would swamp fixed noise", () => {
    const vague = { ...SCALAR, initial: { mean: 0, covariance: 1e18 } };
    expect(() => linearGaussian(vague)).toThrow(/linearGaussian.*swamp/);
    expect(() => model((m) => void linearGaussian({ ...vague, transition: m.param("rho", flat()) }))).toThrow(/swamp/);
  });

  it("fails where parameters make the start too vague, and the failures are counted", async () => {
    const posterior = model((m) => {
      const noise = m.param("logNoise", normal(0, 1)).exp();
      const system = { transition: 1, transitionCovariance: noise, observation: 1, observationCovariance: noise };
      m.observe("y", linearGaussian({ ...system, initial: { mean: 0, covariance: 1e13 } }), [0, 1]);
    });
    const target = compile(posterior);
    expect(target.logDensity([-0.1])).toBeNaN();
    // The level is all but flat, and the difference has three times the noise's variance. Three digits are left.
    const logNormal = (x, variance) => -0.5 * (Math.log(2 * Math.PI * variance) + (x * x) / variance);
    expect(target.logDensity([2])).toBeCloseTo(logNormal(2, 1) + logNormal(0, 1e13) + logNormal(1, 3 * Math.exp(2)), 3);
    const options = { kernel: randomWalk(), init: { logNoise: 1 }, chains: 1, workers: 0, draws: 200, seed: 1 };
    expect((await sample(posterior, options)).warnings.map(({ code }) => code)).toContain("numerical-failures");
  });

  it("imputes a gap with the whole series as its likelihood", () => {
    const target = compile(model((m) => void m.impute("y", linearGaussian(SCALAR), SERIES.with(2, missing))));
    expect(target.logDensity([1.2])).toBeCloseTo(-7.0674120523, 9);
  });

  it("names bad input", () => {
    expect(() => kalmanFilter({ ...SCALAR, transition: 1, initial: undefined }, SERIES)).toThrow(/no stationary law/);
    expect(() => linearGaussian({ ...SCALAR, transition: 1.1, initial: undefined })).toThrow(/no stationary law/);
    expect(() => kalmanFilter({ ...SCALAR, observationCovariance: -1 }, SERIES)).toThrow(DataError);
    expect(() => kalmanFilter({ ...SCALAR, observation: [1, 2] }, SERIES)).toThrow(ModelError);
    expect(() => kalmanFilter(SCALAR, [1, Number.NaN])).toThrow(/series\[1\] is NaN.*missing/);
    expect(() => kalmanFilter(SCALAR, [[1, 2]])).toThrow(/one observation has/);
    expect(() => kalmanFilter({ ...SCALAR, initial: { mean: 0, covariance: 1e18 } }, SERIES)).toThrow(/swamp/);
    expect(() => finiteMixture([1], [linearGaussian(SCALAR)])).toThrow(/whole series/);
    const exact = { ...SCALAR, transitionCovariance: 0, observationCovariance: 0 };
    expect(() => kalmanFilter(exact, SERIES)).toThrow(NumericalError);
    const crossed = {
      transition: [
        [0.5, 0],
        [0, 0.5],
      ],
      observation: [1, 0],
      transitionCovariance: [
        [1, 2],
        [2, 1],
      ],
    };
    expect(() => kalmanFilter(crossed, SERIES)).toThrow(/variance below 0/);
  });
});
