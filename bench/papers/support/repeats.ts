export interface Spread {
  readonly mean: number;
  readonly variance: number;
  /** The standard error of the mean. */
  readonly error: number;
}

export function spreadOf(values: readonly number[]): Spread {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1);
  return { mean, variance, error: Math.sqrt(variance / values.length) };
}

/** The results of runs with the seeds from 1 to `count`, one after another. */
export async function repeated<T>(count: number, run: (seed: number) => T | Promise<T>): Promise<T[]> {
  const results = [];
  for (let seed = 1; seed <= count; seed++) results.push(await run(seed));
  return results;
}
