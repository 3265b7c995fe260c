import { compile, data, ModelError, missing, model, normal, randomKey, withRng } from "ergodica";
import { dsge, kalmanFilter, solveRationalExpectations } from "ergodica/smc";
import { describe, expect, it } from "vitest";
import { economy, stickyWages, TYPICAL } from "../../examples/models/sticky-wages.js";
import { simulate } from "../../src/model/simulate.js";

const waves = (length) =>
  Array.from({ length }, (_, i) => i + 1).map((t) => [
    0.01 * Math.sin(t),
    0.005 * Math.cos(t),
    0.01 * Math.sin(t / 2),
    0.005 * Math.cos(t / 3),
  ]);
const rows = (flat, width) =>
  Array.from({ length: flat.length / width }, (_, i) => [...flat.slice(i * width, (i + 1) * width)]);
const times = (a, b) => a.map((row) => b[0].map((_, j) => row.reduce((sum, x, k) => sum + x * b[k][j], 0)));
const plus = (...all) => all[0].map((row, i) => row.map((_, j) => all.reduce((sum, m) => sum + m[i][j], 0)));
const largest = (matrix) => Math.max(...matrix.flat().map(Math.abs));

function logLikelihood(series) {
  const fixed = model((m) => {
    m.param("unused", normal(0, 1));
    m.observe("y", dsge(economy(TYPICAL)), series);
  });
  return compile(fixed).logDensity([0]) + 0.5 * Math.log(2 * Math.PI);
}

/** The example's equations, multiplied out by hand. */
function matricesAt({ riskAversion: s, priceDuration, wageDuration, labourCurvature: g, smoothing: r, ...p }) {
  const slope = (duration) => ((1 - 0.99 * (1 - 1 / duration)) * (1 / duration)) / (1 - 1 / duration);
  const [kp, kw] = [(slope(priceDuration) * 0.64) / 2.8, slope(wageDuration) / (1 + 6 * g)];
  const zeros = [0, 0, 0, 0];
  const equations = {
    lead: [[-1, -1 / s, 0, 0], [0, -0.99, 0, 0], [0, -0.99, -0.99, 0], zeros],
    current: [
      [1, 0, 0, 1 / s],
      [(-kp * 0.36) / 0.64, 1, -kp, 0],
      [-kw * (s + g / 0.64), 1, 1.99 + kw, 0],
      [-(1 - r) * p.outputResponse, -(1 - r) * p.inflationResponse, 0, 1],
    ],
    lag: [zeros, zeros, [0, 0, -1, 0], [0, 0, 0, -r]],
    shocks: [[0], [0], [0], [-1]],
  };
  const taylor = p.inflationResponse + (p.outputResponse * 0.01 * (1 / kp + 1 / kw)) / (s + (g + 0.36) / 0.64);
  return { equations, taylor };
}

describe("solveRationalExpectations", () => {
  it("gives the known decision rules of the sticky-wage model", () => {
    const { lagged, impact } = solveRationalExpectations(economy(TYPICAL));
    const expected = [
      [0, 0, -0.009431, -0.416917, 0.026549, 0.09757, -0.514713, -0.001904],
      [0, 0, 0.058401, -0.111875, -0.152615, 0.008245, -0.138117, 0.01606],
      [0, 0, 0.79434, -0.291396, -0.088856, 0.007534, -0.359748, -0.015465],
      [0, 0, 0.013082, 0.774195, -0.03414, 0.00429, 0.955796, 0.003615],
    ];
    const found = rows(lagged, 4).map((row, i) => [...row, ...rows(impact, 4)[i]]);
    for (const [i, value] of expected.flat().entries()) expect(found.flat()[i]).toBeCloseTo(value, 6);
  });

  it("is determinate just where the generalised Taylor principle holds, and then solves the quadratic", () => {
    const counts = { determinate: 0, indeterminate: 0 };
    const draws = withRng(randomKey(1), (rng) =>
      Array.from({ length: 2000 }, () => ({
        riskAversion: 1.25 * rng.gamma(2),
        priceDuration: 1 + rng.gamma(2),
        wageDuration: 1 + rng.gamma(3),
        labourCurvature: Math.abs(1 + 0.5 * rng.normal()),
        smoothing: rng.uniform(),
        outputResponse: Math.abs(0.125 + 0.125 * rng.normal()),
        inflationResponse: Math.abs(1 + 0.3 * rng.normal()),
      })),
    );
    for (const draw of draws) {
      const { equations, taylor } = matricesAt(draw);
      const solution = solveRationalExpectations(equations);
      expect(solution.status).toBe(taylor > 1 ? "determinate" : "indeterminate");
      counts[solution.status]++;
      if (solution.status !== "determinate") continue;
      const p = rows(solution.lagged, 4);
      const residual = plus(times(equations.lead, times(p, p)), times(equations.current, p), equations.lag);
      expect(largest(residual)).toBeLessThan(1e-12 * Math.max(1, largest(equations.current)));
    }
    expect(Math.min(counts.determinate, counts.indeterminate)).toBeGreaterThan(500);
  });

  it("finds 96.1% of the prior determinate, and not all of what the Taylor principle allows", () => {
    const draws = withRng(randomKey(2), (rng) =>
      Array.from({ length: 2000 }, () => ({
        riskAversion: 1.25 * rng.gamma(2),
        priceDuration: 1 + rng.gamma(2),
        wageDuration: 1 + rng.gamma(3),
        labourCurvature: 1 + 0.5 * rng.normal(),
        smoothing: rng.uniform(),
        outputResponse: 0.125 + 0.125 * rng.normal(),
        inflationResponse: 1.5 + 0.25 * rng.normal(),
      })),
    );
    const cases = draws.filter(({ labourCurvature }) => labourCurvature > 0).map(matricesAt);
    const failed = cases.filter(({ equations }) => solveRationalExpectations(equations).status !== "determinate");
    expect(Math.abs(failed.length / cases.length - 0.039)).toBeLessThan(4 * Math.sqrt((0.039 * 0.961) / cases.length));
    expect(failed.some(({ taylor }) => taylor > 1)).toBe(true);
  });

  it.each([
    [0.5, 0.7, "indeterminate"],
    [1.5, 2, "explosive"],
    [0.5, 1, "singular"],
    [0.5, -1, "singular"],
    [0.999, 1.001, "determinate"],
  ])("tells roots of %d and %d as %s", (a, b, status) => {
    const solution = solveRationalExpectations({ lead: [[1]], current: [[-a - b]], lag: [[a * b]], shocks: [[1]] });
    expect(solution.status).toBe(status);
    if (status === "determinate") expect(solution.lagged[0]).toBeCloseTo(a, 9);
  });

  it("takes equations with no current term, and shocks that feed one another", () => {
    // E x₊ = y₋ and y = 3·E x₊ − x, whose roots solve z² − 3z + 1 = 0.
    const mixed = {
      lead: [
        [1, 0],
        [-3, 0],
      ],
      current: [
        [0, 0],
        [1, 1],
      ],
      lag: [
        [0, -1],
        [0, 0],
      ],
      shocks: [
        [1, 0],
        [0.5, 1],
      ],
      persistence: [
        [0.5, 0.2],
        [-0.1, 0.8],
      ],
    };
    const solution = solveRationalExpectations(mixed);
    const [p, q] = [rows(solution.lagged, 2), rows(solution.impact, 2)];
    expect(p[0][0] + p[1][1]).toBeCloseTo((3 - Math.sqrt(5)) / 2, 12);
    const pivot = plus(times(mixed.lead, p), mixed.current);
    const residual = plus(times(pivot, q), times(times(mixed.lead, q), mixed.persistence), mixed.shocks);
    expect(largest(residual)).toBeLessThan(1e-13);
    expect(solveRationalExpectations({ ...mixed, persistence: [50, 0] }).status).toBe("explosive");
  });
});

describe("dsge", () => {
  it("gives the log likelihood of the dense Gaussian", () => {
    expect(logLikelihood(waves(20))).toBeCloseTo(329.530395393, 7);
  });

  it("agrees with the plain filter once its gain is frozen, and across gaps", () => {
    const { lagged, impact } = solveRationalExpectations(economy(TYPICAL));
    const diagonal = (entries) => entries.map((entry, i) => entries.map((_, j) => (i === j ? entry : 0)));
    const loading = [...rows(impact, 4), ...diagonal([1, 1, 1, 1])];
    const carried = times(loading, diagonal([0.81, 0.88, 0, 0]));
    const scaled = times(loading, diagonal([0.0254, 0.1088, 0.003, 0.2193]));
    const system = {
      transition: carried.map((row, i) => [...(rows(lagged, 4)[i] ?? [0, 0, 0, 0]), ...row]),
      transitionCovariance: scaled.map((a) => scaled.map((b) => a.reduce((sum, x, k) => sum + x * b[k], 0))),
      observation: diagonal(Array(8).fill(1)).slice(0, 4),
    };
    const series = waves(300);
    series[200][1] = missing;
    series[250] = Array(4).fill(missing);
    expect(logLikelihood(series)).toBeCloseTo(kalmanFilter(system, series).logEvidence, 7);
  });

  it("has a gradient, and no density where the model is indeterminate", () => {
    const target = compile(stickyWages(waves(20)));
    const { priceDuration, wageDuration, ...rest } = TYPICAL;
    const named = { ...rest, priceDelay: priceDuration - 1, wageDelay: wageDuration - 1 };
    const x = target.unconstrain(named);
    const gradient = target.gradient(x);
    for (let i = 0; i < 13; i++) {
      const at = (step) => target.logDensity(x.map((value, j) => value + (i === j ? step : 0)));
      expect(gradient[i]).toBeCloseTo((at(1e-5) - at(-1e-5)) / 2e-5, 4);
    }
    expect(target.logDensity(target.unconstrain({ ...named, inflationResponse: 0.5 }))).toBe(-Infinity);
  });

  it("draws series with the stationary spread", () => {
    const fixed = model((m) => m.observe("y", dsge(economy(TYPICAL)), waves(20_000)));
    const { y } = simulate(fixed, randomKey(1)).data;
    for (const [j, sd] of [0.02155, 0.007758, 0.012677, 0.007895].entries()) {
      const measured = Math.sqrt(y.reduce((sum, row) => sum + row[j] ** 2, 0) / y.length);
      // With autocorrelation up to 0.95, the estimate's relative error is at most 0.022.
      expect(Math.abs(measured / sd - 1)).toBeLessThan(0.09);
    }
  });

  it("names what is wrong with a model", () => {
    const good = economy(TYPICAL);
    expect(() => dsge(economy({ ...TYPICAL, inflationResponse: 0.5 }))).toThrow(/indeterminate/);
    expect(() => dsge({ ...good, equations: (p) => good.equations(p).slice(1) })).toThrow(/3 equations in 4/);
    expect(() => dsge({ ...good, equations: (p) => good.equations(p).map((e) => data(e).add(1)) })).toThrow(/steady/);
    expect(() => dsge({ ...good, observed: (now) => [...good.observed(now), now.demand] })).toThrow(/only 4 shocks/);
    expect(() => dsge(economy({ ...TYPICAL, technologyPersistence: 1 }))).toThrow(/technology.*stationary/);
    expect(() => dsge({ ...good, variables: ["output", "demand"] })).toThrow(/twice/);
    expect(() => solveRationalExpectations({ lead: [1], current: [[1]], lag: [[1]], shocks: [[1]] })).toThrow(
      ModelError,
    );
  });
});
