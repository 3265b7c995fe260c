import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { OptionError } from "../../src/core/errors.js";
import { cholesky, logDeterminant, solve, symmetricEigen } from "../../src/core/linalg.js";
import {
  expectNear,
  gram,
  guarded,
  identity,
  largest,
  matrixOf,
  noise,
  product,
  rounding,
  size,
  transpose,
  withUpper,
} from "./matrices.js";

function positiveDefinite(n: number, seed: number): Float64Array {
  return gram(noise((n + 2) * n, seed), n + 2, n);
}

function hilbert(m: number, n: number): Float64Array {
  return matrixOf(m, n, (i, j) => 1 / (i + j + 1));
}

/** A solver is judged by its residual, which does not depend on the conditioning. */
function expectSolved(a: Float64Array, x: Float64Array, b: Float64Array, n: number, k: number): void {
  expect(largest(x)).toBeLessThan(Infinity);
  expectNear(product(a, x, n, n, k), b, rounding(n, n * largest(a) * largest(x)));
}

describe("Cholesky", () => {
  it("rebuilds the matrix from its lower triangle alone, in place or not", () => {
    const property = fc.property(size(120), fc.integer(), fc.boolean(), (n, seed, inPlace) =>
      guarded(({ core, input, output, read }) => {
        const a = positiveDefinite(n, seed);
        const source = (inPlace ? output : input)(withUpper(a, n, NaN));
        const out = inPlace ? source : output(n * n);
        expect(core.cholesky(out, source, n)).toBe(1);
        const l = read(out, n * n);
        expectNear(l, withUpper(l, n, 0), 0);
        expect(l.every((value, at) => at % (n + 1) !== 0 || value > 0)).toBe(true);
        expectNear(product(l, transpose(l, n, n), n, n, n), a, rounding(n, largest(a)));
      }),
    );
    fc.assert(property, { examples: [[270, 1, true]] });
  });

  it("fails, and leaves only NaN, wherever a bad entry is", () => {
    const bad = fc.constantFrom(NaN, Infinity, -Infinity, -1e6);
    const property = fc.property(fc.integer({ min: 1, max: 40 }), fc.nat(), fc.nat(), bad, (n, i, j, value) =>
      guarded(({ core, output, read }) => {
        const a = positiveDefinite(n, 1);
        a[(i % n) * n + (j % ((i % n) + 1))] = value;
        const out = output(a);
        expect(core.cholesky(out, out, n)).toBe(0);
        expect(read(out, n * n).every(Number.isNaN)).toBe(true);
      }),
    );
    fc.assert(property);
  });
});

describe("solves", () => {
  const columns = fc.oneof(fc.constant(1), size(30));

  it("invert a lower triangle or its transpose", () => {
    const property = fc.property(size(90), columns, fc.nat(1), fc.integer(), (n, k, transposed, seed) =>
      guarded(({ core, input, output, read }) => {
        const l = withUpper(noise(n * n, seed), n, 0).map((value, at) => (at % (n + 1) === 0 ? value + 3 : value));
        const b = noise(n * k, seed + 2);
        const x = output(b);
        core.solveLower(x, input(withUpper(l, n, NaN)), n, k, transposed);
        expectSolved(transposed ? transpose(l, n, n) : l, read(x, n * k), b, n, k);
      }),
    );
    fc.assert(property, { numRuns: 200 });
  });

  it("invert a general matrix or its transpose, even with zeros on the diagonal", () => {
    const property = fc.property(size(90), columns, fc.nat(1), fc.integer(), (n, k, transposed, seed) =>
      guarded(({ core, input, output, read }) => {
        const a = noise(n * n, seed).map((value, at) => (n > 1 && at % (n + 1) === 0 ? 0 : value));
        const b = noise(n * k, seed + 2);
        const [lu, pivots, x] = [output(n * n), output(Math.ceil(n / 2)), output(b)];
        expect(core.luFactor(lu, pivots, input(a), n)).toBe(1);
        expect(largest(withUpper(read(lu, n * n), n, 0).filter((_, at) => at % (n + 1) !== 0))).toBeLessThanOrEqual(1);
        core.luSolve(x, lu, pivots, n, k, transposed);
        expectSolved(transposed ? transpose(a, n, n) : a, read(x, n * k), b, n, k);
      }),
    );
    fc.assert(property, { numRuns: 200 });
  });
});

describe("QR", () => {
  function expectFactorised(a: Float64Array, m: number, n: number, scale = 1): void {
    guarded(({ core, input, output, read }) => {
      const source = input(a.map((value) => value * scale));
      const [pq, pr, alone] = [output(m * n), output(n * n), output(n * n)];
      core.qrFactor(pq, pr, source, m, n, output((m + 1) * n));
      core.gramFactor(alone, source, m, n, output((m + 1) * n));
      expectNear(read(alone, n * n), read(pr, n * n), 0);
      const [q, r] = [read(pq, m * n), read(pr, n * n).map((value) => value / scale)];
      expectNear(r, transpose(withUpper(transpose(r, n, n), n, 0), n, n), 0);
      expect(r.every((value, at) => at % (n + 1) !== 0 || value >= 0)).toBe(true);
      expectNear(
        gram(q, m, n),
        matrixOf(n, n, (i, j) => Number(i === j && i < m)),
        rounding(m + n, 1),
      );
      expectNear(product(q, r, m, n, n), a, rounding(m + n, Math.sqrt(m) * largest(a)));
      expectNear(gram(r, n, n), gram(a, m, n), rounding(m + n, m * largest(a) ** 2));
    });
  }

  it("factorises tall, wide and empty matrices of any rank", () => {
    const property = fc.property(size(200), size(40), size(40), fc.integer(), (m, n, rank, seed) =>
      expectFactorised(product(noise(m * rank, seed), noise(rank * n, seed + 2), m, rank, n), m, n),
    );
    fc.assert(property, { numRuns: 150 });
  });

  it.each([1, 2 ** -900, 2 ** 900])("factorises ill-conditioned and constant matrices scaled by %d", (scale) => {
    expectFactorised(hilbert(40, 25), 40, 25, scale);
    expectFactorised(new Float64Array(60 * 50).fill(0.1), 60, 50, scale);
  });

  it("keeps what forming aᵀa would lose (Läuchli's matrix)", () => {
    guarded(({ core, input, output, read }) => {
      const r = output(4);
      core.gramFactor(r, input([1, 1, 1e-10, 0, 0, 1e-10]), 3, 2, output(8));
      expect(read(r, 4)[3] / 1e-10).toBeCloseTo(Math.SQRT2, 13);
    });
  });
});

describe("the symmetric eigenproblem", () => {
  function expectDiagonalised(a: Float64Array, n: number, scale = 1): Float64Array {
    let values: Float64Array = new Float64Array();
    guarded(({ core, input, output, read }) => {
      const [pValues, pVectors] = [output(n), output(n * n)];
      const source = input(withUpper(a, n, NaN).map((value) => value * scale));
      expect(core.symmetricEigen(pValues, pVectors, source, n, output(3 * n))).toBe(1);
      values = read(pValues, n).map((value) => value / scale);
      const vectors = read(pVectors, n * n);
      expectNear(values, values.toSorted(), 0);
      // Each vector meets about 2n rotations and n reflections.
      expectNear(gram(vectors, n, n), identity(n), rounding(3 * n, 1));
      const stretched = matrixOf(n, n, (i, j) => values[i] * vectors[i * n + j]);
      expectNear(product(vectors, a, n, n, n), stretched, rounding(3 * n, largest(values)));
    });
    return values;
  }

  it("diagonalises indefinite, low-rank and graded matrices", () => {
    const grading = fc.constantFrom(0, 0, 1, -1, 12, -12);
    const property = fc.property(size(70), size(70), grading, fc.integer(), (n, rank, decades, seed) => {
      const factor = noise(rank * n, seed);
      const signed = factor.map((value, at) => (Math.floor(at / n) % 2 === 0 ? value : -value));
      const a = product(transpose(factor, rank, n), signed, n, rank, n);
      const weight = (i: number): number => 10 ** (-Math.abs(decades) * (decades > 0 ? i : n - 1 - i));
      expectDiagonalised(
        matrixOf(n, n, (i, j) => a[i * n + j] * (weight(i) * weight(j))),
        n,
      );
    });
    fc.assert(property, { numRuns: 300, examples: [[200, 200, 0, 1]] });
  });

  it.each([1, 2 ** -1000, 2 ** 1000])("finds the known spectrum of a path graph scaled by %d", (scale) => {
    const n = 51;
    const values = expectDiagonalised(
      matrixOf(n, n, (i, j) => Number(Math.abs(i - j) === 1)),
      n,
      scale,
    );
    expectNear(
      values,
      values.map((_, i) => -2 * Math.cos(((i + 1) * Math.PI) / (n + 1))),
      rounding(n, 2),
    );
  });

  it("separates repeated and nearly repeated eigenvalues", () => {
    expectDiagonalised(identity(9), 9);
    expectDiagonalised(new Float64Array(1600).fill(1), 40);
    expectDiagonalised(hilbert(60, 60), 60);
    expectDiagonalised(
      matrixOf(21, 21, (i, j) => (i === j ? Math.abs(i - 10) : Number(Math.abs(i - j) === 1))),
      21,
    );
  });

  it.each([NaN, Infinity])("reports an entry of %d", (bad) => {
    guarded(({ core, input, output, read }) => {
      const [values, vectors] = [output([0, 0]), output([0, 0, 0, 0])];
      expect(core.symmetricEigen(values, vectors, input([1, 0, bad, 1]), 2, output(6))).toBe(0);
      expect([...read(values, 2), ...read(vectors, 4)].every(Number.isNaN)).toBe(true);
    });
  });
});

describe("linear algebra on arrays", () => {
  it("gives known answers", () => {
    expect(cholesky([4, 2, 2, 10], 2)).toEqual(Float64Array.of(2, 0, 1, 3));
    expect(solve([0, 2, 4, 1], [2, 4, 9, 6], 2)).toEqual(Float64Array.of(2, 1, 1, 2));
    expect(logDeterminant([0, 2, 4, 1], 2)).toBeCloseTo(Math.log(8), 14);
    const secondDifferences = matrixOf(40, 40, (i, j) => (i === j ? 2 : -Number(Math.abs(i - j) === 1)));
    expect(logDeterminant(secondDifferences, 40)).toBeCloseTo(Math.log(41), 12);
    const { values, vectors } = symmetricEigen([1, 2, 2, 4], 2) ?? expect.unreachable();
    expectNear(values, [0, 5], rounding(2, 5));
    expectNear(
      vectors.map(Math.abs),
      [2, 1, 1, 2].map((value) => value / Math.sqrt(5)),
      rounding(2, 1),
    );
  });

  it("reports failure", () => {
    expect(cholesky([1, 1, 1, 1], 2)).toBeUndefined();
    expect(solve([1, 2, 2, 4], [1, 1], 2)).toBeUndefined();
    expect(solve([1, NaN, 0, 1], [1, 1], 2)).toBeUndefined();
    expect(symmetricEigen([NaN], 1)).toBeUndefined();
    expect(logDeterminant([1, 2, 2, 4], 2)).toBe(-Infinity);
  });

  it("takes empty matrices and refuses sizes that do not fit", () => {
    expect(solve([], [], 0)).toHaveLength(0);
    expect(logDeterminant([], 0)).toBe(0);
    expect(() => cholesky([1, 2, 3], 2)).toThrow(OptionError);
    expect(() => solve([1, 0, 0, 1], [1, 2, 3], 2)).toThrow(OptionError);
  });
});
