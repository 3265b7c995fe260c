import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { expectNear, guarded, matrixOf, noise, product, rounding, size, transpose } from "./matrices.js";

function padRows(a: Float64Array, rows: number, columns: number, padding: number, value: number): Float64Array {
  return matrixOf(rows, columns + padding, (i, j) => (j < columns ? a[i * columns + j] : value));
}

describe("vector passes", () => {
  it("equal plain loops at every length to 80, in place too", () => {
    for (let n = 0; n <= 80; n++) {
      guarded(({ core, input, output, read }) => {
        const [x, y] = [noise(n, 11 + n), noise(n, 977 * n)];
        const [px, py] = [input(x), input(y)];
        const passes: [(out: number, first: number) => void, (value: number, i: number) => number][] = [
          [(out, first) => core.vectorAxpy(out, 0.3, first, py, n), (value, i) => y[i] + 0.3 * value],
          [(out, first) => core.vectorAxpy(out, 0.3, py, first, n), (value, i) => value + 0.3 * y[i]],
          [(out, first) => core.vectorScale(out, -1.7, first, n), (value) => -1.7 * value],
          [(out, first) => core.vectorMultiply(out, first, py, n), (value, i) => value * y[i]],
          [(out, first) => core.vectorCopy(out, first, n), (value) => value],
          [(out) => core.vectorFill(out, 2.5, n), () => 2.5],
        ];
        for (const [pass, twin] of passes) {
          const [apart, inPlace] = [output(n), output(x)];
          pass(apart, px);
          pass(inPlace, inPlace);
          expectNear(read(apart, n), x.map(twin), 0);
          expectNear(read(inPlace, n), x.map(twin), 0);
        }
        expect(Math.abs(core.vectorDot(px, py, n) - product(x, y, 1, n, 1)[0])).toBeLessThanOrEqual(rounding(n, n));
        expect(Math.abs(core.vectorSum(px, n) - x.reduce((a, b) => a + b, 0))).toBeLessThanOrEqual(rounding(n, n));
      });
    }
  });
});

describe("matrix products", () => {
  it("multiply a vector from either side, and skip the padding of rows", () => {
    const property = fc.property(size(200), size(200), fc.nat(3), fc.integer(), (rows, columns, padding, seed) =>
      guarded(({ core, input, output, read }) => {
        const [a, x, y] = [noise(rows * columns, seed), noise(columns, seed + 2), noise(rows, seed + 4)];
        const stored = input(padRows(a, rows, columns, padding, NaN));
        const [right, left] = [output(rows), output(columns)];
        core.matVec(right, stored, input(x), rows, columns, columns + padding);
        core.matTVec(left, stored, input(y), rows, columns, columns + padding);
        expectNear(read(right, rows), product(a, x, rows, columns, 1), rounding(columns, columns));
        expectNear(read(left, columns), product(y, a, 1, rows, columns), rounding(rows, rows));
      }),
    );
    fc.assert(property, { numRuns: 400 });
  });

  it("equal the triple loop under every transposition", () => {
    const flag = fc.nat(1);
    const property = fc.property(size(110), size(300), size(40), flag, flag, (m, k, n, flipA, flipB) =>
      guarded(({ core, input, output, read }) => {
        const [a, b] = [noise(m * k, 3 + k), noise(k * n, 1001 + m)];
        const out = output(m * n);
        const [pa, pb] = [input(flipA ? transpose(a, m, k) : a), input(flipB ? transpose(b, k, n) : b)];
        core.matMul(out, pa, pb, m, k, n, flipA, flipB);
        expectNear(read(out, m * n), product(a, b, m, k, n), rounding(k, k));
      }),
    );
    fc.assert(property, { numRuns: 600, examples: [[197, 515, 9, 1, 1]] });
  });

  it("accumulate into part of a larger matrix", () => {
    const property = fc.property(size(30), size(30), size(30), (m, k, n) =>
      guarded(({ core, input, output, read }) => {
        const [a, b, c] = [noise(m * k, 5), noise(k * n, 77), noise(m * n, 901)];
        const out = output(padRows(c, m, n, 3, 7));
        const [pa, pb] = [input(padRows(a, m, k, 1, NaN)), input(padRows(b, k, n, 2, NaN))];
        core.matMulAdd(out, n + 3, -0.3, pa, k + 1, 0, pb, n + 2, 0, m, k, n);
        const expected = product(a, b, m, k, n).map((value, i) => c[i] - 0.3 * value);
        expectNear(read(out, m * (n + 3)), padRows(expected, m, n, 3, 7), rounding(k, k + 1));
      }),
    );
    fc.assert(property);
  });

  it("transpose", () => {
    const property = fc.property(size(40), size(40), (m, n) =>
      guarded(({ core, input, output, read }) => {
        const out = output(m * n);
        core.matTranspose(out, input(noise(m * n, 5)), m, n);
        expectNear(read(out, m * n), transpose(noise(m * n, 5), m, n), 0);
      }),
    );
    fc.assert(property);
  });
});
