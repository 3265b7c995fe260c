// Normalising and resampling, for weights that the caller keeps.
import { DataError, describeValue, NumericalError } from "../../core/errors.js";
import { KEY, type Key } from "../../core/key.js";
import { checkOptions, optional, required, wholeNumber } from "../../core/options.js";
import { withWorkspace } from "../../core/pool.js";
import { Stream } from "../../core/stream.js";
import type { Workspace } from "../../core/workspace.js";
import { MOST_PARTICLES } from "./options.js";
import { Population } from "./population.js";
import { RESAMPLER, type Resampler, stratified } from "./resamplers.js";

export interface NormalisedWeights {
  /** They sum to 1. */
  readonly weights: Float64Array;
  /** The log of the sum of the weights that were given. */
  readonly logTotal: number;
  /** The effective sample size, 1 / Σ W². */
  readonly ess: number;
  /** How many log weights were NaN or +∞. Each counts as a weight of 0. */
  readonly failures: number;
}

export function checkLogWeights(where: string, logWeights: ArrayLike<number>): void {
  const mend = "Give an array of one or more numbers";
  if (!(Array.isArray(logWeights) || ArrayBuffer.isView(logWeights)) || !(logWeights.length > 0)) {
    throw new DataError(where, `logWeights is ${describeValue(logWeights)}`, mend);
  }
  for (let i = 0; i < logWeights.length; i++) {
    if (typeof logWeights[i] === "number") continue;
    throw new DataError(where, `logWeights[${i}] is ${describeValue(logWeights[i])}`, mend);
  }
}

function populationOf(where: string, workspace: Workspace, logWeights: ArrayLike<number>): Population {
  checkLogWeights(where, logWeights);
  const population = new Population(workspace, 0);
  population.append(logWeights.length, (_, logMasses) => workspace.write(logMasses, logWeights));
  if (!population.died) return population;
  throw new NumericalError(where, "all particles died, as every weight is 0 or NaN", "Give a finite log weight");
}

/** Scales weights, given as logs of any size, to sum to 1. It is an error if all are 0. */
export function normaliseWeights(logWeights: ArrayLike<number>): NormalisedWeights {
  return withWorkspace((workspace) => {
    const { weights, size, logEvidence, ess, failures } = populationOf("normaliseWeights", workspace, logWeights);
    return Object.freeze({ weights: workspace.read(weights, size), logTotal: logEvidence, ess, failures });
  });
}

export interface ResampleOptions {
  /** Default `stratified()`. */
  readonly resampler?: Resampler;
  /** How many to draw, from 1 to 10⁷. By default as many as there are weights. */
  readonly count?: number;
}

/** Draws indices, in rising order, in proportion to weights that are given as logs. */
export function resample(key: Key, logWeights: ArrayLike<number>, options: ResampleOptions = {}): Int32Array {
  const where = "resample";
  required(where, "key", key, KEY);
  checkOptions(where, options, ["resampler", "count"]);
  const resampler = optional(where, "resampler", options.resampler, RESAMPLER) ?? stratified();
  const count = optional(where, "count", options.count, wholeNumber(1, MOST_PARTICLES));
  return withWorkspace((workspace) => {
    const population = populationOf(where, workspace, logWeights);
    const stream = new Stream(workspace);
    stream.seek(key);
    population.resample(resampler, stream, count);
    return workspace.i32.slice(population.ancestors >>> 2, (population.ancestors >>> 2) + population.size);
  });
}
