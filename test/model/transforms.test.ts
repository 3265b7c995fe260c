import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  compile,
  dirichlet,
  flat,
  lkjCholesky,
  type ModelBuilder,
  model,
  normal,
  type ParamOptions,
} from "../../src/model/public.js";
import { differences, expectClose, expectGradientMatches, normalLogPdf } from "./helpers.js";

function logAbsDeterminant(matrix: number[][]): number {
  const rows = matrix.map((row) => [...row]);
  let total = 0;
  for (let k = 0; k < rows.length; k++) {
    const rest = rows.splice(k).sort((a, b) => Math.abs(b[k]) - Math.abs(a[k]));
    const [pivot, ...others] = rest;
    total += Math.log(Math.abs(pivot[k]));
    rows.push(pivot, ...others.map((row) => row.map((entry, j) => entry - (row[k] / pivot[k]) * pivot[j])));
  }
  return total;
}

const increases = (x: number[]): boolean => x.every((value, i) => i === 0 || value > x[i - 1]);
const sumsToOne = (x: number[]): boolean => Math.abs(x.reduce((a, b) => a + b) - 1) < 1e-14 && x.every((p) => p > 0);
const rowsOf = (x: number[], width: number): number[][] =>
  Array.from({ length: x.length / width }, (_, i) => x.slice(i * width, (i + 1) * width));
const isFactor = (x: number[], n: number): boolean =>
  rowsOf(x, n).every((row, i) => row[i % n] > 0 && row.slice((i % n) + 1).every((entry) => entry === 0));
const below = (at: number, n: number): boolean => at % n < Math.floor(at / n) % n;

interface Case {
  readonly options: ParamOptions;
  holds(x: number[]): boolean;
  /** Which entries determine the rest. */
  isFree?(at: number): boolean;
}

const cases: Record<string, Case> = {
  "a lower bound": { options: { shape: [2], lower: -3 }, holds: (x) => x.every((v) => v > -3) },
  "an upper bound": { options: { upper: [1, -4] }, holds: ([a, b]) => a < 1 && b < -4 },
  "two bounds": {
    options: { shape: [2, 2], lower: [1, 2], upper: 7 },
    holds: (x) => x.every((v, i) => v > 1 + (i % 2) && v < 7),
  },
  "bounds that some entries lack": {
    options: { lower: [0, -Infinity, 1, -Infinity], upper: [2, 5, Infinity, Infinity] },
    holds: ([a, b, c]) => a > 0 && a < 2 && b < 5 && c > 1,
  },
  "ordered rows": { options: { shape: [2, 3], constraint: "ordered" }, holds: (x) => rowsOf(x, 3).every(increases) },
  "positive ordered": { options: { shape: [3], constraint: "positiveOrdered" }, holds: (x) => increases([0, ...x]) },
  "ordered below a bound": {
    options: { shape: [3], constraint: "ordered", upper: 2 },
    holds: (x) => increases([...x, 2]),
  },
  "ordered between bounds": {
    options: { shape: [3], constraint: "ordered", lower: -1, upper: 2 },
    holds: (x) => increases([-1, ...x, 2]),
  },
  "simplex rows": {
    options: { shape: [2, 4], constraint: "simplex" },
    holds: (x) => rowsOf(x, 4).every(sumsToOne),
    isFree: (at) => at % 4 < 3,
  },
  "correlation factors": {
    options: { shape: [2, 4, 4], constraint: "choleskyCorrelation" },
    holds: (x) => isFactor(x, 4) && rowsOf(x, 4).every((row) => Math.abs(Math.hypot(...row) - 1) < 1e-14),
    isFree: (at) => below(at, 4),
  },
  "covariance factors": {
    options: { shape: [2, 3, 3], constraint: "choleskyCovariance" },
    holds: (x) => isFactor(x, 3),
    isFree: (at) => below(at, 3) || (at % 9) % 4 === 0,
  },
};

const declaring = (declare: (m: ModelBuilder) => unknown) => model((m) => void declare(m));

describe.each(Object.entries(cases))("%s", (_, { options, holds, isFree = () => true }) => {
  const target = declaring((m) => m.param("x", flat(), options));
  const { dim, logDensity, gradient, constrain, unconstrain } = compile(target);
  const points = fc.array(
    fc.integer({ min: -150, max: 150 }).map((n) => n / 100),
    { minLength: dim, maxLength: dim },
  );

  it("keeps the constraint, inverts, and has the Jacobian of finite differences", () => {
    const property = fc.property(points, (u) => {
      const { x } = constrain(u);
      expect(holds([...x])).toBe(true);
      expectClose(unconstrain({ x }), u, 1e-11);
      const jacobian = differences((at) => constrain(at).x.filter((_, i) => isFree(i)), u);
      expectClose(logDensity(u), logAbsDeterminant(jacobian), 1e-7);
    });
    fc.assert(property, { numRuns: 15 });
    expectGradientMatches(target, fc.sample(points, 1)[0]);
  });

  it("gives no NaN far out", () => {
    const far = options.constraint === "simplex" || options.constraint === "choleskyCorrelation" ? 1e10 : 700;
    const property = fc.property(
      fc.array(fc.constantFrom(-1e10, -40, 0, 40, far), { minLength: dim, maxLength: dim }),
      (u) => {
        expect([...constrain(u).x].filter(Number.isNaN)).toEqual([]);
        expect([logDensity(u), ...gradient(u)].every(Number.isFinite)).toBe(true);
      },
    );
    fc.assert(property, { numRuns: 30 });
  });
});

describe("simplexes", () => {
  it("has log x₂ = −40 at 40", () => {
    const target = model((m) => {
      const x = m.param("x", flat(), { shape: [2], constraint: "simplex" });
      m.factor(x.at(1).log());
    });
    // The Jacobian is x₁·x₂.
    expectClose(compile(target).logDensity([40]), -80);
    expectClose(Math.log(compile(target).constrain([40]).x[1]), -40);
  });

  it.each([1e10, -1e10])("keeps a Dirichlet on ten entries finite at %d", (far) => {
    const { logDensity, gradient, constrain } = compile(declaring((m) => m.param("x", dirichlet(Array(10).fill(2)))));
    const u = Array(9).fill(far);
    expectClose(
      constrain(u).x,
      Array.from({ length: 10 }, (_, i) => Number(i === (far > 0 ? 0 : 9))),
    );
    expectClose(logDensity(u) / 1e10, far > 0 ? -2 * 45 : -2 * 9, 1e-8);
    expect([...gradient(u)].every(Number.isFinite)).toBe(true);
  });

  it("is centred at the origin, at any size", () => {
    for (const size of [1, 2, 20000]) {
      const { dim, constrain, logDensity, unconstrain } = compile(
        declaring((m) => m.param("x", flat(), { shape: [size], constraint: "simplex" })),
      );
      const origin = new Float64Array(dim);
      expectClose(constrain(origin).x, Array(size).fill(1 / size), 1e-11, 0);
      expectClose(logDensity(origin), -size * Math.log(size), 1e-11);
      expectClose(unconstrain(constrain(origin)), origin, 1e-10);
    }
  });
});

it("keeps a large correlation factor's density finite where its diagonal underflows", () => {
  const { dim, logDensity, gradient } = compile(declaring((m) => m.param("L", lkjCholesky(100, 2))));
  const u = new Float64Array(dim).fill(9);
  expect(dim).toBe(4950);
  expect([logDensity(u), ...gradient(u)].every(Number.isFinite)).toBe(true);
});

it("has no coordinates for a 1 × 1 correlation factor", () => {
  const { dim, logDensity, constrain } = compile(declaring((m) => m.param("L", lkjCholesky(1, 2))));
  expectClose([dim, logDensity([]), ...constrain([]).L], [0, 0, 1]);
});

it("never rounds past an upper bound", () => {
  expect(compile(declaring((m) => m.param("x", flat(), { lower: -0.1, upper: 0.3 }))).constrain([50]).x[0]).toBe(0.3);
});

describe("priors that apply entry by entry", () => {
  it("counts the K! orders of identical ones, and no more of different ones", () => {
    const [same, different] = [0, [0, 0, 0]].map((mu) =>
      compile(declaring((m) => m.param("x", normal(mu, 1), { shape: [3], constraint: "ordered" }))),
    );
    const plain = normalLogPdf(-1) + normalLogPdf(0) + normalLogPdf(1);
    expectClose([same.logDensity([-1, 0, 0]), different.logDensity([-1, 0, 0])], [plain + Math.log(6), plain]);
  });

  it("scores only the free entries of a factor", () => {
    const { logDensity } = compile(
      declaring((m) => m.param("L", normal(1, 2), { shape: [2, 2], constraint: "choleskyCovariance" })),
    );
    expectClose(logDensity([0, 0, 0.5]), 2 * normalLogPdf(1, 1, 2) + normalLogPdf(0.5, 1, 2));
  });
});
