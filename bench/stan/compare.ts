// From the runs of one posterior to the figures that the tables show.
import { type Gap, gaps, pool, widest } from "../agreement.js";
import type { Measurement } from "./measurement.js";

/** Medians over the seeds, except the divergences, which are the mean. */
export interface Side {
  readonly seeds: number;
  readonly seconds: number;
  readonly essPerSecond: number;
  readonly essPerThousandSteps: number;
  readonly secondsPerStep: number;
  readonly divergences: number;
}

export interface Runs {
  readonly ours: readonly Measurement[];
  readonly diagonal: readonly Measurement[];
  /** Empty where a dense metric is not tried. */
  readonly dense: readonly Measurement[];
}

export interface Comparison {
  readonly ours: Side;
  readonly stanDefault: Side;
  readonly stanBest: Side;
  readonly bestMetric: "diag_e" | "dense_e";
  readonly gap: Gap;
  /** The widest gap that chance would explain. */
  readonly allowedGap: number;
}

/** How often two right samplers may be said to disagree on one posterior. */
const FALSE_ALARMS = 1e-3;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

function summariseSide(runs: readonly Measurement[], names: readonly string[]): Side {
  const leastEss = (run: Measurement): number => Math.min(...names.map((name) => run.variables[name].ess));
  return {
    seeds: runs.length,
    seconds: median(runs.map((run) => run.seconds)),
    essPerSecond: median(runs.map((run) => leastEss(run) / run.seconds)),
    essPerThousandSteps: median(runs.map((run) => (1000 * leastEss(run)) / run.steps)),
    secondsPerStep: median(runs.map((run) => run.seconds / run.steps)),
    divergences: runs.reduce((sum, run) => sum + run.divergences, 0) / runs.length,
  };
}

/** Both sides are judged on the variables that our model reports. */
export function compare({ ours, diagonal, dense }: Runs): Comparison {
  const names = Object.keys(ours[0].variables);
  const unknown = names.find((name) => !Object.hasOwn(diagonal[0].variables, name));
  if (unknown !== undefined) throw new Error(`The Stan program has no variable ${unknown}.`);

  const stanDefault = summariseSide(diagonal, names);
  const stanDense = dense.length > 0 ? summariseSide(dense, names) : stanDefault;
  const denseWins = stanDense.essPerSecond > stanDefault.essPerSecond;
  const pooled = (runs: readonly Measurement[], name: string) => pool(runs.map((run) => run.variables[name]));
  const all = names.flatMap((name) => gaps(name, pooled(ours, name), pooled(denseWins ? dense : diagonal, name)));
  return {
    ours: summariseSide(ours, names),
    stanDefault,
    stanBest: denseWins ? stanDense : stanDefault,
    bestMetric: denseWins ? "dense_e" : "diag_e",
    gap: widest(all),
    // A union bound over the gaps, with P(|Z| > z) ≤ exp(−z²/2).
    allowedGap: Math.sqrt(2 * Math.log(all.length / FALSE_ALARMS)),
  };
}
