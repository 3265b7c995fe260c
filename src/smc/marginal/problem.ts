import type { Rng } from "../../core/stream.js";

/** One copy of the latent variables. */
export interface Copy<Latent> {
  readonly latent: Latent;
  /**
   * 1 for a whole copy. Only the last may have less, and it is yours to say what that means: the first `share` of the
   * observations, or the joint density to that power. A schedule of whole numbers never asks.
   */
  readonly share: number;
}

interface Problem<Parameters, Name extends string> {
  drawPrior(rng: Rng): Parameters;
  /** With it the estimate is the posterior mode, and without it the likelihood's. It may lack its constant. */
  logPrior?(parameters: Parameters): number;
  /** The numbers to average over the particles. Sort anything whose labels can switch. */
  report(parameters: Parameters): Readonly<Record<Name, number | ArrayLike<number>>>;
}

/** A problem whose latent variables can be summed out and drawn exactly. None of its functions may change an argument. */
export interface TractableProblem<Parameters, Latent, Name extends string> extends Problem<Parameters, Name> {
  /** The log of a copy's joint density, summed over its latent variables. At a share of 1 it is the log likelihood. */
  logMarginal(parameters: Parameters, share: number): number;
  /** A copy, given the data and the parameters. Its sufficient statistics are enough. */
  drawLatent(parameters: Parameters, share: number, rng: Rng): Latent;
  /** The parameters given all the copies, under the prior to the power `priorPower`. */
  drawParameters(copies: readonly Copy<Latent>[], priorPower: number, rng: Rng): Parameters;
}

export interface Replicated<Parameters, Latent> {
  readonly parameters: Parameters;
  readonly copies: readonly Copy<Latent>[];
}

/** A problem whose particles must carry their copies. None of its functions may change an argument. */
export interface IntractableProblem<Parameters, Latent, Name extends string> extends Problem<Parameters, Name> {
  /**
   * Grows a copy, or makes one, to a larger share. The weight is the new joint density, over the old one and over the
   * density of whatever was drawn.
   */
  extend(
    parameters: Parameters,
    copy: Copy<Latent> | undefined,
    share: number,
    rng: Rng,
  ): { readonly latent: Latent; readonly logWeight: number };
  /** Any step that keeps prior^`priorPower` × the copies' joint densities. The shares must not change. */
  move(state: Replicated<Parameters, Latent>, priorPower: number, rng: Rng): Replicated<Parameters, Latent>;
}
