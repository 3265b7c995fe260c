// The finite-sample bounds of Marion (2018). They are for the mean of a function bounded by 1, not for the evidence.
import { OptionError } from "../../core/errors.js";
import { log, pow } from "../../core/math.js";
import { checkOptions, numberRule, OPEN_UNIT, optional, required, wholeNumber } from "../../core/options.js";

export interface BudgetOptions {
  readonly stages: number;
  /** The error allowed: above 0 and below 1. */
  readonly tolerance: number;
  /** A bound on each stage's weights, divided by their mean: 1 or more. */
  readonly weightBound?: number;
  /** In place of `weightBound`, which may be infinite: the least relative effective sample size of any stage. */
  readonly ess?: number;
  /** The least spectral gap of the kernels. With `weightBound`, it gives the number of moves. */
  readonly spectralGap?: number;
  /** The chance of being within the tolerance. Default ¾; more takes the median of several runs. */
  readonly confidence?: number;
}

export interface Budget {
  readonly particles: number;
  /** How many runs to take the median of. */
  readonly runs: number;
  /** With no spectral gap: each stage's moves must come this close to their target in total variation, from a 2-warm start. */
  readonly mixingTolerance?: number;
  /** With one: the moves at each stage, and at the last. */
  readonly moves?: number;
  readonly lastMoves?: number;
}

const SHARE = numberRule("a number above 0, and at most 1", (x) => x > 0 && x <= 1);
const BOUND = numberRule("a finite number, 1 or more", (x) => x >= 1 && x < Infinity);

/** How many particles and moves are enough, in theory. Take it as advice: the constants are loose. */
export function particleBudget(options: BudgetOptions): Budget {
  const where = "particleBudget";
  checkOptions(where, options, ["stages", "tolerance", "weightBound", "ess", "spectralGap", "confidence"]);
  const stages = required(where, "stages", options.stages, wholeNumber(1));
  const tolerance = required(where, "tolerance", options.tolerance, OPEN_UNIT);
  const bound = optional(where, "weightBound", options.weightBound, BOUND);
  const ess = optional(where, "ess", options.ess, SHARE);
  const gap = optional(where, "spectralGap", options.spectralGap, SHARE);
  const confidence = optional(where, "confidence", options.confidence, OPEN_UNIT) ?? 0.75;
  if ((bound === undefined) === (ess === undefined) || (gap !== undefined && bound === undefined)) {
    const mend = "Give weightBound, with spectralGap if it is known; or give ess alone";
    throw new OptionError(where, "no bound covers these options", mend);
  }
  const runs = confidence <= 0.75 ? 1 : Math.ceil(-8 * log(1 - confidence));
  const need = Math.max(bound === undefined ? 42 / (ess as number) : 9 * bound * bound, 1 / (tolerance * tolerance));
  if (gap === undefined || bound === undefined) {
    const particles = Math.ceil(2 * log(16 * stages) * need);
    return Object.freeze({ particles, runs, mixingTolerance: 1 / (8 * particles * stages) });
  }
  return Object.freeze({
    particles: Math.ceil(8 * log(8 * stages + 8) * need),
    runs,
    moves: Math.ceil((4 + 2 * log(bound)) / gap),
    lastMoves: Math.ceil((3 + log(bound / tolerance)) / gap),
  });
}

export interface GrowthBudgetOptions {
  /** The stages in an epoch. */
  readonly every: number;
  readonly tolerance: number;
  /** These three are as given to `adaptiveTempering`; `least` is that of `certified`. */
  readonly ess: number;
  readonly candidates: number;
  readonly least: number;
}

/** For a path of unknown length: gives the particles to add at each epoch, from 1, and how well they must mix. */
export function growthBudget(
  options: GrowthBudgetOptions,
): (epoch: number) => Required<Pick<Budget, "particles" | "mixingTolerance">> {
  const where = "growthBudget";
  checkOptions(where, options, ["every", "tolerance", "ess", "candidates", "least"]);
  const every = required(where, "every", options.every, wholeNumber(1));
  const candidates = required(where, "candidates", options.candidates, wholeNumber(1));
  const [tolerance, ess, least] = (["tolerance", "ess", "least"] as const).map((name) =>
    required(where, name, options[name], OPEN_UNIT),
  );
  const [level, forError, forStep] = [log(24 * every), 2 / (tolerance * tolerance), 1 / (least * least)];
  const added = (epoch: number): number =>
    Math.ceil(
      epoch === 1
        ? Math.max(32 * forStep * log(96 * every * candidates), (243 / ess) * level, forError * level)
        : Math.max((243 * (level + epoch)) / ess, 23 * forStep, forError),
    );
  return (epoch) => {
    const particles = added(required(where, "epoch", epoch, wholeNumber(1, 1000)));
    const total = Array.from({ length: epoch }, (_, i) => added(i + 1)).reduce((a, b) => a + b);
    return Object.freeze({
      particles,
      mixingTolerance: 1 / (24 * pow(2, epoch) * Math.max(particles * every * epoch, total)),
    });
  };
}
