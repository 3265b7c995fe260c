import { mcseMean } from "ergodica";
import { expect } from "vitest";

/**
 * Holds the mean of f over a scalar's draws to its exact value, within 4.5 Monte Carlo errors (a false alarm in about
 * 100,000). `precision` caps that error, so that a chain which barely mixes cannot pass on a wide one.
 */
export function expectMean(chains, exact, precision, f = (x) => x) {
  const mapped = chains.map((chain) => Float64Array.from(chain, (x) => Number(f(x))));
  const error = mcseMean(mapped);
  const mean = mapped.reduce((sum, chain) => sum + chain.reduce((a, b) => a + b) / chain.length, 0) / mapped.length;
  expect(error).toBeLessThan(precision);
  expect(Math.abs(mean - exact), `mean ${mean}, exact ${exact}, error ${error}`).toBeLessThan(4.5 * error);
}

export const codes = (fit) => fit.warnings.map((warning) => warning.code);
