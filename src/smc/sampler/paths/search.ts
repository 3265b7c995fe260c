// How far a population can be reweighted at once.
import { NumericalError } from "../../../core/errors.js";
import { exp } from "../../../core/math.js";
import type { Pointer } from "../../../core/workspace.js";
import type { Population } from "../../loop/population.js";

/** So small an exponent changes no weight but those that it makes 0. */
export const VANISHING: number = 1e-300;
const HALVINGS = 32;

/** Subtracts the largest finite value of a living particle, so that ratios of sums keep their digits. Returns it. */
export function centre({ workspace, size, logWeights }: Population, values: Pointer): number {
  const [own, logs] = [workspace.view(values, size), workspace.view(logWeights, size)];
  let largest = -Infinity;
  for (let i = 0; i < size; i++) if (logs[i] > -Infinity && own[i] < Infinity && own[i] > largest) largest = own[i];
  if (largest > -Infinity) for (let i = 0; i < size; i++) own[i] -= largest;
  return largest;
}

/** (Σ W·w)² / Σ W·w² for w = exp(step × value): with equal weights, the share of the sample size that the step leaves. */
export function relativeEss(population: Population, values: Pointer, step: number): number {
  const once = population.tryReweight(values, step).logTotal;
  return once === -Infinity ? 0 : exp(2 * once - population.tryReweight(values, 2 * step).logTotal);
}

/** The test of a step that must leave this share. Particles whose likelihood is 0 are lost at any step, so do not count. */
export function keepsEss(population: Population, values: Pointer, share: number): (step: number) => boolean {
  const least = share * relativeEss(population, values, VANISHING);
  return (step) => relativeEss(population, values, step) >= least;
}

export function stalled(position: number, why: string): NumericalError {
  const mend =
    "The posterior may be improper. If not, check the likelihood for huge or erratic values, or give a start law that is nearer the posterior";
  return new NumericalError("smc", `the path stalled at ${position}: ${why}`, mend);
}

/** The furthest position up to `end` whose distance from `position` passes. */
export function furthest(position: number, end: number, passes: (step: number) => boolean): number {
  let [low, high] = [end - position, end - position];
  while (!passes(low)) {
    [low, high] = [low / 16, low];
    if (low < VANISHING || position + low === position) throw stalled(position, "no step is short enough");
  }
  if (low === high) return end;
  for (let i = 0; i < HALVINGS; i++) {
    const middle = (low + high) / 2;
    if (passes(middle)) low = middle;
    else high = middle;
  }
  return position + low;
}

/** The mean and variance of values under weights that sum to 1. A value of weight 0 is not read. */
export function weightedMoments(values: Float64Array, weights: Float64Array): { mean: number; variance: number } {
  let [mean, variance] = [0, 0];
  for (let i = 0; i < values.length; i++) if (weights[i] > 0) mean += weights[i] * values[i];
  for (let i = 0; i < values.length; i++) {
    if (weights[i] > 0) variance += weights[i] * (values[i] - mean) * (values[i] - mean);
  }
  return { mean, variance };
}
