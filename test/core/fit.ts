// Goodness of fit. Each check fails a right sampler with probability of about 10⁻⁶ at most.
import { expect } from "vitest";

const LOG_ODDS = Math.log(1e6);

/** The bound of Dvoretzky, Kiefer and Wolfowitz, with Massart's constant. */
export function expectCdf(draws: Float64Array, cdf: (x: number) => number): void {
  const sorted = draws.toSorted();
  const n = sorted.length;
  let distance = 0;
  for (let i = 0; i < n; i++) {
    const p = cdf(sorted[i]);
    distance = Math.max(distance, p - i / n, (i + 1) / n - p);
  }
  expect(distance).toBeLessThan(Math.sqrt((LOG_ODDS + Math.LN2) / (2 * n)));
}

/** Pearson's test, with cells merged until each expects 50, against the χ² tail bound of Laurent and Massart (2000). */
export function expectCounts(counts: ArrayLike<number>, masses: ArrayLike<number>, total: number): void {
  const cells = [{ seen: 0, expected: 0 }];
  let left = total;
  for (let i = 0; i < masses.length; i++) {
    if (cells[cells.length - 1].expected >= 50 && left >= 50) cells.push({ seen: 0, expected: 0 });
    cells[cells.length - 1].seen += counts[i];
    cells[cells.length - 1].expected += total * masses[i];
    left -= total * masses[i];
  }
  expect(cells.reduce((sum, cell) => sum + cell.seen, 0)).toBe(total);
  const statistic = cells.reduce((sum, { seen, expected }) => sum + (seen - expected) ** 2 / expected, 0);
  const freedom = cells.length - 1;
  expect(freedom).toBeGreaterThan(0);
  expect(statistic).toBeLessThan(freedom + 2 * Math.sqrt(freedom * LOG_ODDS) + 2 * LOG_ODDS);
}

/** `draw` should give i with probability masses[i]. */
export function expectMasses(draw: (i: number) => number, masses: ArrayLike<number>, total: number): void {
  const counts = new Float64Array(masses.length);
  for (let i = 0; i < total; i++) counts[draw(i)]++;
  expectCounts(counts, masses, total);
}

/** Φ(x) = ½ + φ(x)·(x + x³/3 + x⁵/(3·5) + …), to about 10⁻¹⁵. */
export function normalCdf(x: number): number {
  let sum = 0;
  for (let term = x, k = 3; sum + term !== sum && !Number.isNaN(sum); term *= (x * x) / k, k += 2) sum += term;
  return 0.5 + (sum * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
}
