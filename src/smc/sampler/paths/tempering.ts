import { describeValue, OptionError } from "../../../core/errors.js";
import { exp, pow } from "../../../core/math.js";
import {
  CLOSED_UNIT,
  checkOptions,
  FINITE,
  OPEN_UNIT,
  optional,
  POSITIVE,
  required,
  wholeNumber,
} from "../../../core/options.js";
import { frozenOptions, preset } from "../../../kernels/description.js";
import type { Population } from "../../loop/population.js";
import { type Path, pathOf, type Route } from "./path.js";
import { centre, furthest, keepsEss, stalled, VANISHING, weightedMoments } from "./search.js";

export interface AdaptiveTemperingOptions {
  /** Each step is the longest that leaves this share of the effective sample size: above 0 and below 1. Default 0.8. */
  readonly ess?: number;
  /**
   * In place of `ess`, and better for path sampling: the bound on step² × (old + new variance of the log likelihood) / 4.
   * Above 0; Marion (2018) uses 0.1.
   */
  readonly variance?: number;
  /** Choose among so many evenly spaced steps, and fail if none passes. By default any step may be taken. */
  readonly candidates?: number;
  /**
   * Also ask that the mean squared weight be at least `least`, with each weight scaled by a known bound on the log
   * likelihood. This guards against a sample that has missed the largest weights.
   */
  readonly certified?: { readonly logBound: number; readonly least: number };
}

function temperingPath(name: string, args: readonly unknown[], adaptive: boolean, next: Route["next"]): Path {
  return pathOf(name, args, adaptive, (target, start) => ({
    end: 1,
    tempers: true,
    place: (beta) => ({ target, beta, start }),
    next,
  }));
}

function keepsVariance(population: Population, bound: number): (step: number) => boolean {
  const { workspace, increments, size } = population;
  const varianceAt = (step: number): number => {
    const { values } = population.tryReweight(increments, step);
    return weightedMoments(workspace.view(increments, size), workspace.view(values, size)).variance;
  };
  const old = varianceAt(VANISHING);
  return (step) => (step * step * (old + varianceAt(step))) / 4 <= bound;
}

function furthestCandidate(position: number, count: number, passes: (step: number) => boolean): number {
  let [low, high] = [0, count + 1];
  while (high - low > 1) {
    const middle = (low + high) >>> 1;
    if (passes(((1 - position) * middle) / count)) low = middle;
    else high = middle;
  }
  if (low === 0) throw stalled(position, `none of the ${count} candidate steps passes`);
  return low === count ? 1 : position + ((1 - position) * low) / count;
}

/** prior × likelihood^β, with each β chosen from the particles. The default path. */
export function adaptiveTempering(options: AdaptiveTemperingOptions = {}): Path {
  const where = "adaptiveTempering";
  checkOptions(where, options, ["ess", "variance", "candidates", "certified"]);
  const ess = optional(where, "ess", options.ess, OPEN_UNIT);
  const variance = optional(where, "variance", options.variance, POSITIVE);
  const candidates = optional(where, "candidates", options.candidates, wholeNumber(1, 2 ** 30));
  if (ess !== undefined && variance !== undefined) {
    throw new OptionError(where, "both ess and variance are given", "Leave one of them out");
  }
  if (options.certified !== undefined) checkOptions(`${where}: certified`, options.certified, ["logBound", "least"]);
  const certified = options.certified && {
    logBound: required(where, "certified.logBound", options.certified.logBound, FINITE),
    least: required(where, "certified.least", options.certified.least, OPEN_UNIT),
  };
  return temperingPath(where, [frozenOptions(options)], true, (position, { population }) => {
    const { increments } = population;
    const shift = centre(population, increments);
    if (shift === -Infinity) return { position: 1 };
    const keeps =
      variance === undefined ? keepsEss(population, increments, ess ?? 0.8) : keepsVariance(population, variance);
    const isCertain = (step: number): boolean =>
      certified === undefined ||
      exp(population.tryReweight(increments, 2 * step).logTotal + 2 * step * (shift - certified.logBound)) >=
        certified.least;
    const passes = (step: number): boolean => keeps(step) && isCertain(step);
    return { position: candidates ? furthestCandidate(position, candidates, passes) : furthest(position, 1, passes) };
  });
}

/** prior × likelihood^β for these rising values of β, which end at 1. A first value of 0 may be left out. */
export function fixedLadder(betas: ArrayLike<number>): Path {
  const where = "fixedLadder";
  const mend = "Give rising values that end at 1, such as [0.01, 0.1, 1]";
  if (!Array.isArray(betas) && !ArrayBuffer.isView(betas)) {
    throw new OptionError(where, `betas is ${describeValue(betas)}`, mend);
  }
  const rungs = Object.freeze(Array.from(betas, (beta, i) => required(where, `betas[${i}]`, beta, CLOSED_UNIT)));
  const fall = rungs.findIndex((beta, i) => i > 0 && beta <= rungs[i - 1]);
  if (fall >= 0) throw new OptionError(where, `betas[${fall}] is no greater than the one before`, mend);
  if (rungs.at(-1) !== 1) throw new OptionError(where, `the last of betas is ${rungs.at(-1)}`, mend);
  return temperingPath(where, [rungs], false, (position) => ({
    position: rungs.find((beta) => beta > position) as number,
  }));
}

const STEPS = wholeNumber(1, 1_000_000);

/** The ladder (s / steps)^power. The default power, 1, is even; 2 to 5 crowd the rungs near 0, where they are needed. */
export function powerLadder(steps: number, power: number = 1): Path {
  required("powerLadder", "steps", steps, STEPS);
  required("powerLadder", "power", power, POSITIVE);
  const rungs = Array.from({ length: steps }, (_, s) => pow((s + 1) / steps, power));
  return preset("powerLadder", [steps, power], fixedLadder([...new Set(rungs)]));
}

/** A ladder of `steps` rungs in a constant ratio, from `first` (above 0 and below 1) to 1. */
export function geometricLadder(steps: number, first: number): Path {
  required("geometricLadder", "steps", steps, wholeNumber(2, 1_000_000));
  required("geometricLadder", "first", first, OPEN_UNIT);
  const rungs = Array.from({ length: steps }, (_, s) => pow(first, 1 - s / (steps - 1)));
  return preset("geometricLadder", [steps, first], fixedLadder([...new Set(rungs)]));
}
