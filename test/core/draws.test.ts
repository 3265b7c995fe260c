import { beforeEach, describe, expect, it } from "vitest";
import { randomKey } from "../../src/core/key.js";
import { Stream } from "../../src/core/stream.js";
import { Workspace } from "../../src/core/workspace.js";
import { expectCdf, expectCounts, expectMasses, normalCdf } from "./fit.js";
import { guarded } from "./matrices.js";

const workspace = new Workspace();
const stream = new Stream(workspace);
const { core } = workspace;
const { pointer, rng } = stream;
beforeEach(() => stream.seek(randomKey(0)));

function repeat(count: number, draw: () => number): Float64Array {
  return new Float64Array(count).map(draw);
}

/** P(a, x) by its power series, given Γ(a + 1). */
function gammaCdf(a: number, gammaOfNext: number, x: number): number {
  let sum = 0;
  for (let term = 1, k = 1; sum + term > sum; term *= x / (a + k), k++) sum += term;
  return (sum * x ** a * Math.exp(-x)) / gammaOfNext;
}

/** Checks a law on the whole numbers, given the ratio of each mass to the one before. */
function expectCountLaw(
  draw: () => number,
  mean: number,
  sd: number,
  most: number,
  ratio: (k: number) => number,
): void {
  const from = Math.max(0, Math.floor(mean - 9 * sd));
  const weights = [1];
  for (let k = from + 1; k <= Math.min(most, mean + 9 * sd + 20); k++) weights.push(weights[k - from - 1] * ratio(k));
  const total = weights.reduce((a, b) => a + b);
  expectMasses(
    () => draw() - from,
    weights.map((weight) => weight / total),
    1_000_000,
  );
}

describe("continuous draws", () => {
  it("are uniform and exponential", () => {
    expectCdf(repeat(300_000, rng.uniform), (x) => x);
    expectCdf(repeat(300_000, rng.exponential), (x) => -Math.expm1(-x));
  });

  it("are normal, in cells finer than the ziggurat's layers and far into both tails", () => {
    const [batch, batches, perUnit, reach] = [10_000, 4000, 200, 7];
    const out = workspace.allocate(batch);
    const values = workspace.view(out, batch);
    const counts = new Float64Array(2 * reach * perUnit);
    const tails: number[] = [];
    for (let b = 0; b < batches; b++) {
      core.fillNormal(pointer, out, batch);
      for (let i = 0; i < batch; i++) {
        counts[Math.floor((values[i] + reach) * perUnit)]++;
        if (Math.abs(values[i]) > 3.6) tails.push(values[i]);
      }
    }
    const masses = counts.map((_, i) => normalCdf((i + 1) / perUnit - reach) - normalCdf(i / perUnit - reach));
    expectCounts(counts, masses, batch * batches);
    const beyond = normalCdf(-3.6);
    const above = tails.filter((x) => x > 0).length;
    const sides = [tails.length - above, batch * batches - tails.length, above];
    expectCounts(sides, [beyond, 1 - 2 * beyond, beyond], batch * batches);
    expectCdf(Float64Array.from(tails, Math.abs), (x) => 1 - normalCdf(-x) / beyond);
  });

  it.each([0, 1, 7, 8, 9, 1001])("fill %i values just as single draws would, from mid-buffer", (n) => {
    guarded(({ core: filling, output, read }) => {
      const other = output(filling.streamBytes() / 8);
      const { w0, w1, w2, w3 } = randomKey(0);
      filling.seekStream(other, w0, w1, w2, w3);
      filling.scriptStream(other, 0);
      expect(filling.drawUniform(other)).toBe(rng.uniform());
      const out = output(n);
      filling.fillNormal(other, out, n);
      expect(read(out, n)).toEqual(repeat(n, rng.normal));
      filling.fillUniform(other, out, n);
      expect(read(out, n)).toEqual(repeat(n, rng.uniform));
      expect(filling.drawNormal(other)).toBe(rng.normal());
    });
  });

  it.each([
    [0.5, Math.sqrt(Math.PI) / 2],
    [1, 1],
    [1.5, 0.75 * Math.sqrt(Math.PI)],
    [10, 3628800],
  ])("are gamma with shape %d", (shape, gammaOfNext) => {
    expectCdf(
      repeat(200_000, () => rng.gamma(shape)),
      (x) => gammaCdf(shape, gammaOfNext, x),
    );
  });

  it("are gamma with a tiny shape, down to where they round to 0", () => {
    const cuts = [0, 1e-300, 1e-200, 1e-100, 1e-30, 1e-5, 0.1, 1];
    const cdf = [...cuts.map((x) => gammaCdf(0.001, 0.9994237724845955, x)), 1];
    const cell = (x: number): number => cuts.findLastIndex((cut) => x >= cut);
    expectMasses(
      () => cell(rng.gamma(0.001)),
      cuts.map((_, i) => cdf[i + 1] - cdf[i]),
      400_000,
    );
    expect(rng.gamma(Number.MIN_VALUE)).toBe(0);
  });
});

describe("discrete draws", () => {
  it.each([0.01, 1, 9.99, 10, 14.5, 31, 1000.5, 1e7])("are Poisson with rate %d", (rate) => {
    expectCountLaw(
      () => core.drawPoisson(pointer, rate),
      rate,
      Math.sqrt(rate),
      Infinity,
      (k) => rate / k,
    );
  });

  it.each([
    [1, 0.3],
    [19, 0.5],
    [20, 0.5],
    [45, 0.7],
    [100, 0.95],
    [1000, 0.0101],
    [1e6, 0.37],
    [1e15, 3e-15],
    [1e15, 4e-14],
  ])("are binomial with %d trials of chance %d", (n, p) => {
    const ratio = (k: number): number => (((n - k + 1) / k) * p) / (1 - p);
    expectCountLaw(() => core.drawBinomial(pointer, n, p), n * p, Math.sqrt(n * p * (1 - p)), n, ratio);
  });

  it("keep their law where it is normal to within 10⁻⁷", () => {
    const big = 4e15;
    expectCdf(
      repeat(100_000, () => (core.drawPoisson(pointer, big) - big) / Math.sqrt(big)),
      normalCdf,
    );
    expectCdf(
      repeat(100_000, () => (2 * core.drawBinomial(pointer, big, 0.5) - big) / Math.sqrt(big)),
      normalCdf,
    );
    expectCdf(
      repeat(100_000, () => (rng.gamma(1e20) - 1e20) / 1e10),
      normalCdf,
    );
  });

  it("are Bernoulli, and certain at the ends", () => {
    expectMasses(() => Number(rng.bernoulli(0.2)), [0.8, 0.2], 200_000);
    expect([NaN, -1, 0, 1, 2].map((p) => core.drawBernoulli(pointer, p))).toEqual([0, 0, 0, 1, 1]);
  });

  it.each([1, 4e307, Number.MIN_VALUE])("are categorical with weights in units of %d", (unit) => {
    const shares = [0, 1, 0, 4, 2, 3, 0];
    const weights = shares.map((share) => share * unit);
    const draws = repeat(100_000, () => rng.categorical(weights));
    expect(draws.every((index) => shares[index] > 0)).toBe(true);
    expectMasses(
      (i) => draws[i],
      shares.map((share) => share / 10),
      draws.length,
    );
  });

  it("are categorical over a long list", () => {
    const weights = Array.from({ length: 150 }, (_, i) => i % 3);
    expectMasses(
      () => rng.categorical(weights),
      weights.map((weight) => weight / 150),
      30_000,
    );
  });

  it("are whole numbers without bias, however large the range", () => {
    expectMasses(() => rng.integer(5), new Array(5).fill(0.2), 200_000);
    expectMasses(() => Math.floor(rng.integer(3 * 2 ** 51) / 2 ** 51), new Array(3).fill(1 / 3), 100_000);
    expectMasses(() => rng.integer(3 * 2 ** 51) % 3, new Array(3).fill(1 / 3), 100_000);
    expect(rng.integer(1)).toBe(0);
  });
});

describe("edge cases", () => {
  /** Makes every one of the next few 64-bit words all zeros or all ones. */
  function forceBits(word: 0 | -1): void {
    stream.seek(randomKey(0));
    rng.uniform();
    workspace.i32.fill(word, pointer / 4, pointer / 4 + 16);
  }

  it("stay in range at the smallest and largest uniform", () => {
    const tenths = [0, ...new Array(10).fill(0.1), 0];
    forceBits(-1);
    expect([rng.uniform(), rng.categorical(tenths), rng.categorical([3, 0])]).toEqual([1 - 2 ** -53, 10, 0]);
    expect(core.drawBinomial(pointer, 3, 0.4)).toBe(3);
    expect(core.drawPoisson(pointer, 9.9)).toBeLessThan(50);
    forceBits(0);
    expect([rng.uniform(), rng.categorical(tenths)]).toEqual([2 ** -53, 1]);
  });

  it("give the one value of a degenerate law", () => {
    expect([core.drawPoisson(pointer, 0), core.drawPoisson(pointer, 1e300), rng.gamma(1e300)]).toEqual([
      0, 1e300, 1e300,
    ]);
    expect([0, 1].map((p) => core.drawBinomial(pointer, 7, p))).toEqual([0, 7]);
    expect(core.drawBinomial(pointer, 0, 0.4)).toBe(0);
  });

  it.each([NaN, -1, Infinity, -Infinity])("refuse a parameter of %d", (bad) => {
    expect(core.drawGamma(pointer, bad)).toBeNaN();
    expect(core.drawPoisson(pointer, bad)).toBeNaN();
    expect(core.drawBinomial(pointer, bad, 0.5)).toBeNaN();
    expect(core.drawBinomial(pointer, 50, bad)).toBeNaN();
    expect(core.drawInteger(pointer, bad)).toBeNaN();
    expect(core.drawCategorical(pointer, workspace.store([2, bad]), 2)).toBe(-1);
  });

  it("refuse empty ranges and fractional counts", () => {
    expect([core.drawGamma(pointer, 0), core.drawBinomial(pointer, 2.5, 0.5), core.drawInteger(pointer, 0)]).toEqual([
      NaN,
      NaN,
      NaN,
    ]);
    expect([0, 2].map((n) => core.drawCategorical(pointer, workspace.allocate(2), n))).toEqual([-1, -1]);
  });
});
