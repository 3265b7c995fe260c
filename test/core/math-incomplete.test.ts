import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { scalarCore } from "../../src/core/math.js";

interface Fixtures {
  gamma: [a: number, x: number, lower: number[], upper: number[]][];
  /** The derivatives are in the order of ORDERS. */
  beta: [a: number, b: number, x: number, derivatives: number[]][];
}

const fixtures: Fixtures = JSON.parse(
  readFileSync(new URL("./fixtures/math-incomplete.json", import.meta.url), "utf8"),
);
const { logGammaLowerScalar: lower, logGammaUpperScalar: upper, logBetaLowerScalar: beta } = scalarCore();
const ORDERS = [0, 1, 2, 3, 4].flatMap((m) => [0, 1, 2, 3, 4].slice(0, 5 - m).map((n) => [m, n]));
const nan = Number.NaN;

/**
 * The relative error that rounding explains. The logarithm of a tail gathers about a hundred roundings, is as
 * sensitive to x as √shape, and passes its own size on to its complement. Each derivative cancels about a digit more.
 */
function tolerance(order: number, shape: number, logarithm: number): number {
  const depth = logarithm === 0 ? 0 : Math.max(0, -Math.log(-logarithm));
  return Number.EPSILON * (100 + 8 * Math.sqrt(shape * (1 + depth)) + 4 * depth) * 10 ** order;
}

function expectClose(actual: number, expected: number, relative: number, label: string): void {
  expect(Math.abs(actual - expected), label).toBeLessThanOrEqual(relative * Math.abs(expected) + 1e-300);
}

test.each([0, 1, 2, 3, 4])("derivative %i of the log incomplete gamma agrees with mpmath", (n) => {
  for (const [a, x, lowers, uppers] of fixtures.gamma) {
    expectClose(lower(n, a, x), lowers[n], tolerance(n, a, lowers[0]), `P(${a}, ${x})`);
    expectClose(upper(n, a, x), uppers[n], tolerance(n, a, uppers[0]), `Q(${a}, ${x})`);
  }
});

test.each(ORDERS)("derivative (%i, %i) of the log incomplete beta agrees with mpmath", (m, n) => {
  const index = ORDERS.findIndex(([i, j]) => i === m && j === n);
  for (const [a, b, x, derivatives] of fixtures.beta) {
    const [expected, relative] = [derivatives[index], tolerance(m + n, Math.max(a, b), derivatives[0])];
    // log I(a, b) is nearly linear in a when b is 1 or a is tiny: such derivatives are accurate beside its slope.
    const slope = m > 1 ? Math.abs(derivatives[5]) / Math.max(1, a) ** (m + n - 1) / Math.max(1, b) ** n : 0;
    // For small b, log I is log b plus a smooth part. Terms in 1 / bⁿ then cancel in the mixed derivatives.
    const cancelled = m > 0 && n > 0 && b < 1 ? Math.abs(derivatives[index - n]) / b ** n : 0;
    const bound = relative * (Math.abs(expected) + slope) + 100 * Number.EPSILON * cancelled;
    const error = Math.abs(beta(m, n, a, b, x) - expected);
    expect(error, `I(${a}, ${b}, ${x})`).toBeLessThanOrEqual(bound + 1e-300);
  }
});

const between = (low: number, high: number): fc.Arbitrary<number> =>
  fc.noBias(fc.integer({ min: 0, max: 2 ** 30 })).map((k) => low + ((high - low) * k) / 2 ** 30);
const shape = between(-3, 7).map((power) => 10 ** power);

test("P and Q sum to 1, and the steps of Q in a are in the ratio x / (a + 1)", () => {
  const property = fc.property(shape, between(-4, 4), (rough, z) => {
    const a = rough + 2 - 2;
    const x = (a + 1) * Math.exp(z / Math.sqrt(a + 1));
    const [q0, q1, q2] = [0, 1, 2].map((k) => Math.exp(upper(0, a + k, x)));
    const bound = tolerance(0, a, 0) * (2 + x / (a + 1));
    expect(Math.abs(Math.exp(lower(0, a, x)) + q0 - 1)).toBeLessThan(bound);
    expect(Math.abs(q2 - q1 - ((q1 - q0) * x) / (a + 1))).toBeLessThan(bound);
  });
  fc.assert(property, { numRuns: 500 });
});

test("I(a, b) = x·I(a − 1, b) + (1 − x)·I(a, b − 1)", () => {
  const property = fc.property(shape, shape, between(-4, 4), (roughA, roughB, z) => {
    const [a, b] = [roughA + 1, roughB + 1];
    const x = 1 / (1 + (b / a) * Math.exp(z * Math.sqrt(1 / a + 1 / b)));
    const at = (first: number, second: number): number => Math.exp(beta(0, 0, first, second, x));
    expect(Math.abs(at(a, b) - x * at(a - 1, b) - (1 - x) * at(a, b - 1))).toBeLessThan(
      tolerance(0, Math.min(a, b), 0),
    );
  });
  fc.assert(property, { numRuns: 500 });
});

test("values are never NaN or above 0, and gamma's slopes have the right sign, over 200 decades", () => {
  const extreme = between(-100, 100).map((power) => 10 ** power);
  const property = fc.property(extreme, extreme, extreme, (a, b, x) => {
    const unit = x < 1 ? x : 1 - 1 / (1 + x ** 0.15);
    const falling = [lower(0, a, x), upper(0, a, x), lower(1, a, x), -upper(1, a, x), beta(0, 0, a, b, unit)];
    return falling.every((value) => value <= 0);
  });
  fc.assert(property, { numRuns: 2000 });
});

test("huge shapes at their mean end, with the right value or with NaN", () => {
  // Q(a, a) = ½ − 1 / (3√(2πa)) + O(a^−1.5).
  const expected = Math.log(0.5 - 1 / (3 * Math.sqrt(2 * Math.PI * 1e12)));
  expectClose(upper(0, 1e12, 1e12), expected, tolerance(0, 1e12, 0), "Q");
  expectClose(beta(0, 0, 1e12, 1e12, 0.5), -Math.LN2, tolerance(0, 1e12, 0), "I");
  expect([upper(0, 1e30, 1e30), beta(0, 0, 1e30, 1e30, 0.5)]).toEqual([nan, nan]);
});

test("the limits at the ends of the support", () => {
  const ends = (n: number): number[] => [
    ...[0, Infinity].flatMap((x) => [lower(n, 2, x), upper(n, 2, x)]),
    ...[0, 1].map((x) => beta(n, 0, 2, 3, x)),
  ];
  expect(ends(0)).toEqual([-Infinity, 0, 0, -Infinity, -Infinity, 0]);
  expect(ends(1)).toEqual([0, 0, 0, 0, 0, 0]);
});

test("NaN outside the domain and beyond the fourth order", () => {
  const results = [
    ...[0, -1, Infinity, nan].flatMap((a) => [
      lower(0, a, 1),
      upper(1, a, 1),
      beta(0, 0, a, 1, 0.5),
      beta(0, 1, 1, a, 0.5),
    ]),
    ...[-1, nan].flatMap((x) => [lower(0, 1, x), upper(0, 1, x), beta(0, 0, 1, 1, x)]),
    ...[beta(0, 0, 1, 1, 1.5), lower(5, 1, 1), upper(-1, 1, 1), beta(3, 2, 1, 1, 0.5), beta(-1, 1, 1, 1, 0.5)],
  ];
  expect(results).toEqual(results.map(() => nan));
});
