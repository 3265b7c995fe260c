import { type Finding, near } from "./paper.js";

/** The results of independent runs, with the seeds 1, 2, …. */
export async function repeated<T>(runs: number, run: (seed: number) => T | Promise<T>): Promise<T[]> {
  const results: T[] = [];
  for (let seed = 1; seed <= runs; seed++) results.push(await run(seed));
  return results;
}

export function range(length: number): number[] {
  return Array.from({ length }, (_, i) => i);
}

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export function mean(values: readonly number[] | Float64Array): number {
  return sum(values) / values.length;
}

export function variance(values: readonly number[] | Float64Array): number {
  const centre = mean(values);
  return sum(values.map((value) => (value - centre) ** 2)) / (values.length - 1);
}

export function rmse(values: readonly number[], truth: number): number {
  return Math.sqrt(mean(values.map((value) => (value - truth) ** 2)));
}

/** The mean of independent results, which must lie within four standard errors. */
export function meanNear(name: string, values: readonly number[], expected: number): Finding {
  return near(name, mean(values), expected, 4 * Math.sqrt(variance(values) / values.length));
}

/** Each column centred and scaled. */
export function standardised(rows: readonly (readonly number[])[]): number[][] {
  const columns = rows[0].map((_, j) => rows.map((row) => row[j]));
  const [centres, scales] = [columns.map(mean), columns.map((column) => Math.sqrt(variance(column)))];
  return rows.map((row) => row.map((value, j) => (value - centres[j]) / scales[j]));
}

export function logNormalDensity(x: number, centre: number, spread: number): number {
  return -0.5 * (Math.log(2 * Math.PI * spread) + (x - centre) ** 2 / spread);
}
