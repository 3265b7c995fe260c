import { type Density, density, mcseMean } from "ergodica";
import { expect } from "vitest";

/** The mean of f over the chains lies within 4.5 standard errors of the truth, and that error is small enough to tell. */
export function expectMean(
  chains: readonly Float64Array[],
  f: (x: number, chain: number, draw: number) => number,
  truth: number,
  largestError: number,
): void {
  const values = chains.map((chain, c) => chain.map((x, i) => f(x, c, i)));
  const mean = values.reduce((sum, chain) => sum + chain.reduce((a, b) => a + b) / chain.length, 0) / values.length;
  const error = mcseMean(values);
  expect(error).toBeLessThan(largestError);
  expect(Math.abs(mean - truth)).toBeLessThan(4.5 * error);
}

/** A quantile, tested through the share of draws below it. */
export function expectShareBelow(chains: readonly Float64Array[], quantile: number, share: number): void {
  expectMean(chains, (x) => Number(x < quantile), share, 0.02);
}

/** A normal whose coordinate i has mean and sd `scales[i]`, with correlation rho^|i − j|. It peaks at 0. */
export function chained(scales: readonly number[], rho: number): Density {
  const z = (x: Float64Array, i: number): number => x[i] / scales[i] - 1;
  const innovation = (x: Float64Array, i: number): number => (i === 0 ? z(x, 0) : z(x, i) - rho * z(x, i - 1));
  const variance = (i: number): number => (i === 0 ? 1 : 1 - rho * rho);
  return density({
    dim: scales.length,
    logDensity: (x) => x.reduce((sum, _, i) => sum - (0.5 * innovation(x, i) ** 2) / variance(i), 0),
    gradient(x, out) {
      for (let i = 0; i < x.length; i++) {
        const pull = innovation(x, i) / variance(i);
        out[i] -= pull / scales[i];
        if (i > 0) out[i - 1] += (rho * pull) / scales[i - 1];
      }
    },
  });
}

export function curve(logDensity: (x: number) => number, slope?: (x: number) => number): Density {
  return density({
    dim: 1,
    logDensity: (x) => logDensity(x[0]),
    gradient: slope && ((x, out) => void out.fill(slope(x[0]))),
  });
}
