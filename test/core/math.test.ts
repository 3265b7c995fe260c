import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as math from "../../src/core/math.js";
import { Workspace } from "../../src/core/workspace.js";

/** An argument, the double nearest to the true value, and what that double lacks in ulps. */
type Row = [x: number, nearest: number, residue: number];
const fixtures: Record<string, Row[]> = JSON.parse(
  readFileSync(new URL("./fixtures/math-elementwise.json", import.meta.url), "utf8"),
);

const ELEMENTARY = ["exp", "log", "log1p", "expm1", "softplus", "logistic", "tanh", "sin", "cos"] as const;
const SPECIAL = ["lgamma", "digamma", "normalCdf", "normalLogCdf", "normalQuantile"] as const;
type Name = (typeof ELEMENTARY)[number] | (typeof SPECIAL)[number];

const workspace = new Workspace();
const { core } = workspace;
const functions = { ...math, digamma: core.digammaScalar };
const scalar = (name: Name, x: number): number => core[`${name}Scalar`](x);

function ulp(y: number): number {
  const bits = new DataView(new Float64Array([y]).buffer);
  return 2 ** (Math.max(1, (bits.getUint32(4, true) >>> 20) & 0x7ff) - 1075);
}

function ulpsApart(actual: number, expected: number): number {
  return Object.is(actual, expected) ? 0 : Math.abs(actual - expected) / ulp(expected);
}

/** `floor` gives the size of terms that cancel, below which an error is measured absolutely. */
function expectWithin(ulps: number, f: (x: number) => number, rows: Row[], floor = (_x: number): number => 0): void {
  expect(rows.length).toBeGreaterThan(20);
  for (const [x, nearest, residue] of rows) {
    const error =
      Math.abs((f(x) - nearest) / ulp(nearest) - residue) * (ulp(nearest) / ulp(Math.max(floor(x), Math.abs(nearest))));
    expect(error, `at ${x}`).toBeLessThanOrEqual(ulps);
  }
}

const evenlyIn = (low: number, high: number): fc.Arbitrary<number> =>
  fc.noBias(fc.integer({ min: 0, max: 2 ** 52 })).map((k) => low + ((high - low) * k) / 2 ** 52);

const anyArgument = fc.oneof(
  fc.double(),
  fc.constantFrom(Number.NaN, Infinity, -Infinity, 0, -0, 1, -1, 5e-324),
  ...[0.01, 1, 8, 70, 800, 2e6].map((size) => evenlyIn(-size, size)),
  evenlyIn(0.98, 1.02),
);

describe("against mpmath", () => {
  test.each(ELEMENTARY)("%s is within 4 ulp", (name) => expectWithin(4, functions[name], fixtures[name]));

  // Each is a table value, or a logarithm and a table value, with up to three more roundings.
  test.each(SPECIAL)("%s is within 6 ulp", (name) => {
    expectWithin(6, functions[name], fixtures[name]);
  });

  test("lgamma and digamma of negative numbers are as accurate as the terms of their reflections", () => {
    expectWithin(6, math.lgamma, fixtures.lgammaNegative, () => 2);
    expectWithin(6, core.digammaScalar, fixtures.digammaNegative, (x) => 2 + Math.log(1 - x));
  });

  // The leading term takes three roundings for each of its n + 1 factors.
  test.each([1, 2, 3, 4, 5, 12])("polygamma of order %i", (n) => {
    const halfwayPole = Array.from({ length: n }, (_, k) => 2 * (k + 1)).reduce((a, b) => a * b, 2);
    const floor = (x: number): number => (x < 0 ? halfwayPole : 0);
    expectWithin(3 * (n + 1), (x) => core.polygammaScalar(n, x), fixtures[`polygamma${n}`], floor);
  });

  test("pow is within 1 ulp", () => {
    for (const [a, b, expected] of fixtures.pow) expect(ulpsApart(math.pow(a, b), expected)).toBeLessThanOrEqual(1);
  });
});

describe("against the runtime's Math", () => {
  const references: Record<(typeof ELEMENTARY)[number], (x: number) => number> = {
    exp: Math.exp,
    log: Math.log,
    log1p: Math.log1p,
    expm1: Math.expm1,
    softplus: (x) => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x))),
    logistic: (x) => Math.exp(Math.min(x, 0)) / (1 + Math.exp(-Math.abs(x))),
    tanh: Math.tanh,
    sin: Math.sin,
    cos: Math.cos,
  };

  test.each(ELEMENTARY)("%s is within 4 ulp everywhere", (name) => {
    const agrees = (x: number): boolean => ulpsApart(scalar(name, x), references[name](x)) <= 4;
    fc.assert(fc.property(anyArgument, agrees), { numRuns: 20_000 });
  });
});

describe("special values", () => {
  const nan = Number.NaN;
  const edges = [-Infinity, -Number.MAX_VALUE, -1, -0, 0, Number.MAX_VALUE, Infinity, nan];
  const skip = undefined;
  const expected: Record<Name, (number | undefined)[]> = {
    exp: [0, 0, skip, 1, 1, Infinity, Infinity, nan],
    log: [nan, nan, nan, -Infinity, -Infinity, skip, Infinity, nan],
    log1p: [nan, nan, -Infinity, -0, 0, skip, Infinity, nan],
    expm1: [-1, -1, skip, -0, 0, Infinity, Infinity, nan],
    softplus: [0, 0, skip, Math.LN2, Math.LN2, Number.MAX_VALUE, Infinity, nan],
    logistic: [0, 0, skip, 0.5, 0.5, 1, 1, nan],
    tanh: [-1, -1, skip, -0, 0, 1, 1, nan],
    sin: [nan, skip, skip, -0, 0, skip, nan, nan],
    cos: [nan, skip, skip, 1, 1, skip, nan, nan],
    lgamma: [Infinity, Infinity, Infinity, Infinity, Infinity, Infinity, Infinity, nan],
    digamma: [nan, nan, nan, Infinity, -Infinity, skip, Infinity, nan],
    normalCdf: [0, 0, skip, 0.5, 0.5, 1, 1, nan],
    normalLogCdf: [-Infinity, -Infinity, skip, -Math.LN2, -Math.LN2, 0, 0, nan],
    normalQuantile: [nan, nan, nan, -Infinity, -Infinity, nan, nan, nan],
  };

  test.each([...ELEMENTARY, ...SPECIAL])("%s at the edges", (name) => {
    expect(edges.map((x, i) => (expected[name][i] === skip ? skip : scalar(name, x)))).toEqual(expected[name]);
  });

  test("exact zeros and the edge of overflow", () => {
    expect([math.log(1), math.lgamma(1), math.lgamma(2), math.normalQuantile(0.5)].map(Math.abs)).toEqual([0, 0, 0, 0]);
    expect([math.normalQuantile(1), math.exp(709.7827128933841)]).toEqual([Infinity, Infinity]);
  });

  test("the normal log CDF far in its tails", () => {
    expect(ulpsApart(math.normalLogCdf(-40), -804.6084420137538)).toBeLessThanOrEqual(2);
    expect(ulpsApart(math.normalLogCdf(-9), -43.628149113332114)).toBeLessThanOrEqual(6);
  });

  test("polygamma at poles, at infinity and beyond its orders", () => {
    const at = (n: number): number[] => [0, -3, Infinity, -Infinity, nan].map((x) => core.polygammaScalar(n, x));
    expect(at(1)).toEqual([Infinity, Infinity, 0, nan, nan]);
    expect(at(2)).toEqual([-Infinity, nan, -0, nan, nan]);
    expect([-1, 171].map((n) => core.polygammaScalar(n, 1))).toEqual([nan, nan]);
    expect(core.polygammaScalar(0, 2.5)).toBe(core.digammaScalar(2.5));
  });

  test("pow has the special values of **", () => {
    const cases = [-Infinity, -2, -0.25, -0, 0, 0.25, 4, Infinity, nan];
    for (const a of cases) {
      for (const b of [-Infinity, -3, -1, 0, 0.5, 2, 3, Infinity, nan]) expect(math.pow(a, b)).toBe(a ** b);
    }
    expect([math.pow(1, nan), math.pow(-1, Infinity)]).toEqual([nan, nan]);
  });
});

describe("passes", () => {
  const source = workspace.allocate(32);
  const target = workspace.allocate(32);
  const GUARD = 12345;

  test.each([...ELEMENTARY, ...SPECIAL])("%s gives the scalar's bits in any place, and writes only there", (name) => {
    const values = fc.oneof(
      ...[anyArgument, evenlyIn(0, 1), evenlyIn(0.5, 9)].map((x) => fc.array(x, { maxLength: 13 })),
    );
    const property = fc.property(values, fc.nat(1), fc.nat(1), fc.boolean(), (xs, fromOdd, toOdd, inPlace) => {
      const from = source + 8 * (1 + fromOdd);
      const to = inPlace ? from : target + 8 * (1 + toOdd);
      workspace.view(source, 64).fill(GUARD);
      workspace.write(from, xs);
      core[`${name}Pass`](to, from, xs.length);
      expect([...workspace.view(to - 8, xs.length + 2)]).toEqual([GUARD, ...xs.map((x) => scalar(name, x)), GUARD]);
    });
    fc.assert(property, { numRuns: 500 });
  });
});
