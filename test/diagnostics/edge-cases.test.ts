import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DataError, LimitError, OptionError } from "../../src/core/errors.js";
import { ebfmi, essBulk, essMean, essTail, mcseMean, mcseSd, quantile, rhat } from "../../src/diagnostics/public.js";
import { summarise, whyUndefined } from "../../src/diagnostics/summary.js";

const FIGURES = [rhat, essBulk, essTail, essMean, mcseMean, mcseSd];

/** Independent uniform draws on (−½, ½), from Park and Miller's generator. */
function uniformChains(chains: number, length: number): number[][] {
  let state = 12345;
  const next = (): number => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647 - 0.5;
  };
  return Array.from({ length: chains }, () => Array.from({ length }, next));
}

function expectUndefined(chains: number[][], code: string): void {
  for (const figure of FIGURES) expect(figure(chains), figure.name).toBeNaN();
  expect(summarise(chains)).toMatchObject({ rhat: NaN, essBulk: NaN, essTail: NaN, mcse: NaN });
  expect(whyUndefined(chains)?.code).toBe(code);
}

describe("diagnostics that cannot be had are NaN, with a reason", () => {
  test.each([0, 0.1, -1e300, 5e-324])("2000 draws all equal to %d", (value) => {
    const chains = [0, 1].map(() => new Array(1000).fill(value));
    expectUndefined(chains, "constant");
    expect(summarise(chains)).toMatchObject({ mean: value, sd: 0, q5: value, q50: value, q95: value });
  });

  test.each([NaN, Infinity, -Infinity])("a draw of %d, even the middle one that splitting drops", (value) => {
    for (const place of [0, 50, 100]) {
      const chains = uniformChains(2, 101);
      chains[1][place] = value;
      expectUndefined(chains, "not-finite");
    }
  });

  test.each([0, 1, 2, 3])("chains of %d draws", (length) => {
    for (const chains of [1, 2, 4, 9]) expectUndefined(uniformChains(chains, length), "too-few-draws");
  });

  test("short chains still have a mean, a standard deviation and quantiles", () => {
    expect(summarise([[1], [2], [3]])).toMatchObject({ mean: 2, sd: 1, q50: 2 });
    expect(summarise([[7]])).toMatchObject({ mean: 7, sd: NaN, q5: 7 });
  });

  test("a binary variable has no tail figure, for a reason of its own", () => {
    const chains = uniformChains(4, 500).map((chain) => chain.map((draw) => Number(draw > 0.2)));
    expect(essTail(chains)).toBeNaN();
    expect(rhat(chains)).toBeLessThan(1.01);
    expect(whyUndefined(chains)?.code).toBe("tied");
  });
});

describe("chains that have not converged", () => {
  test("one stuck chain beside three that mix fails R-hat, wherever it is stuck", () => {
    const mixing = uniformChains(3, 1000);
    expect(rhat(mixing)).toBeLessThan(1.01);
    for (let step = -30; step <= 30; step++) {
      expect(rhat([...mixing, new Array(1000).fill(step / 50)])).toBeGreaterThan(1.01);
    }
  });

  test("chains each stuck at its own value have next to no effective draws", () => {
    const stuck = (values: number[]): number[][] => values.map((value) => new Array(1000).fill(value));
    expect(rhat(stuck([0.1, 0.2, 0.7]))).toBe(Infinity);
    expect(essBulk(stuck([0.1, 0.2, 0.7]))).toBeLessThan(4);
    expect(essBulk(stuck([0, 1]))).toBeLessThan(3);
    expect(whyUndefined(stuck([0, 1]))?.code).toBe("tied");
  });
});

test("the ESS of alternating and other periodic chains is above 0 and at most N·log₁₀N", () => {
  const check = (pattern: number[], length: number): void => {
    const chain = Array.from({ length }, (_, t) => pattern[t % pattern.length]);
    const count = 4 * Math.floor(length / 2);
    for (const figure of [essBulk, essMean]) {
      expect(figure([chain, chain])).toBeGreaterThan(0);
      expect(figure([chain, chain])).toBeLessThanOrEqual(count * Math.log10(count) * (1 + 1e-14));
    }
  };
  check([0, 1], 1000);
  const patterns = fc.uniqueArray(fc.integer({ min: -5, max: 5 }), { minLength: 2, maxLength: 5 });
  fc.assert(fc.property(patterns, fc.integer({ min: 6, max: 400 }), check));
});

test.each([2 ** -900, 2 ** -70, 2 ** 900])("the figures do not depend on the units: %d", (unit) => {
  const chains = uniformChains(4, 200);
  const scaled = chains.map((chain) => chain.map((draw) => draw * unit));
  for (const figure of [rhat, essBulk, essTail, essMean]) expect(figure(scaled)).toBe(figure(chains));
  for (const figure of [mcseMean, mcseSd]) expect(figure(scaled) / unit).toBe(figure(chains));
});

test("a million independent uniform draws have the errors that theory gives", () => {
  const chains = uniformChains(4, 250_000);
  // The autocorrelation time sums a few correlations, each with an error of 0.001: 2% is several times its error.
  const expectNear = (actual: number, expected: number): void =>
    expect(Math.abs(actual / expected - 1)).toBeLessThan(0.02);
  expectNear(essBulk(chains), 1e6);
  expectNear(mcseMean(chains), Math.sqrt(1 / 12 / 1e6));
  expectNear(mcseSd(chains), Math.sqrt(1 / 60 / 1e6));
});

test("E-BFMI is each chain's squared jumps over its squared deviations", () => {
  const [rising, jumping, flat, broken] = ebfmi([
    [1, 2, 3, 4],
    [1e9, 1e9 + 2, 1e9, 1e9 + 2],
    [0.1, 0.1, 0.1, 0.1],
    [1, NaN, 2, 3],
  ]);
  expect([rising, jumping, flat, broken]).toEqual([3 / 5, 12 / 4, NaN, NaN]);
  expect(ebfmi([[]])).toEqual([NaN]);
});

describe("input", () => {
  test("typed, frozen and boolean arrays give what plain ones do, and are left alone", () => {
    const plain = uniformChains(2, 60).map((chain) => chain.map((draw) => Math.round(draw * 100)));
    const typed = plain.map((chain) => Float64Array.from(chain));
    for (const figure of FIGURES) {
      expect(figure(typed)).toBe(figure(plain));
      expect(figure([Float32Array.from(plain[0]), Int32Array.from(plain[1])])).toBe(figure(plain));
      expect(figure(Object.freeze(plain.map((chain) => Object.freeze([...chain]))))).toBe(figure(plain));
    }
    expect(typed.map((chain) => [...chain])).toEqual(plain);
    const signs = plain.map((chain) => chain.map((draw) => draw > 0));
    expect(essBulk(signs as never)).toBe(essBulk(signs.map((chain) => chain.map(Number))));
  });

  test.each([
    [undefined, /the chains are undefined/],
    [[], /one or more chains/],
    [new Float64Array(8), /Float64Array.*\[draws\]/],
    [[1, 2, 3], /chain 0 is 1.*\[draws\]/],
    [[[1, 2], "12"], /chain 1 is "12"/],
    [[[1, "2"]], /draw 1 of chain 0 is "2"/],
    [[[1, null]], /draw 1 of chain 0 is null/],
    [[new Array(3)], /draw 0 of chain 0 is undefined/],
    [[[[1, 2]]], /one variable at a time/],
    [[new BigInt64Array(4)], /BigInt64Array/],
    [[[1, 2, 3], [1]], /chain 1 has 1 draws but chain 0 has 3/],
  ])("bad chains are refused by name: %#", (chains, message) => {
    for (const figure of [...FIGURES, ebfmi]) {
      expect(() => figure(chains as never)).toThrow(DataError);
      expect(() => figure(chains as never)).toThrow(new RegExp(`^${figure.name}: .*${message.source}`));
    }
  });

  test("a quantile takes a probability from 0 to 1", () => {
    expect(
      [0, 0.25, 1].map((probability) =>
        quantile(
          [
            [4, 0],
            [2, 8],
          ],
          probability,
        ),
      ),
    ).toEqual([0, 1.5, 8]);
    for (const probability of [-0.1, 95, NaN]) expect(() => quantile([[1]], probability)).toThrow(OptionError);
  });

  test("more draws than memory holds are refused at once", () => {
    expect(() => rhat(new Array(1000).fill(new Float64Array(100_000)))).toThrow(LimitError);
  });
});
