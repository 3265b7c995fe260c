import { checkOptions, FUNCTION, NAME, oneOf, refuseArguments, required } from "../../core/options.js";
import type { Rng } from "../../core/stream.js";
import type { Context } from "../context.js";
import { checkNumber } from "../custom/results.js";
import { describe } from "../description.js";
import type { SwapRule } from "../kernel.js";
import type { Part } from "../part.js";
import type { Point } from "../space.js";

/** A bound swap rule: the log acceptance ratio for exchanging two replicas' states. */
export interface SwapJudge {
  /** `rung` is that of the cold one. */
  (cold: Point, coldBeta: number, hot: Point, hotBeta: number, rung: number): number;
  /** Set by a rule that estimates the likelihood, which then is never computed for a swap. */
  readonly estimates?: boolean;
}

/** One side of a swap. */
export interface Replica<State> {
  readonly state: State;
  readonly beta: number;
  readonly logLikelihood: number;
}

export interface SwapRuleDefinition<L extends "invariant" | "approximate", State> {
  readonly name: string;
  /** "invariant" if swaps under this rule keep the replicas' joint distribution. */
  readonly law: L;
  /** The swap happens with probability min(1, e^logRatio). */
  logRatio(cold: Replica<State>, hot: Replica<State>, rng: Rng): number;
}

/** Where a swap rule is being bound. */
export interface SwapContext extends Context {
  readonly replicas: number;
}

export const METROPOLIS_SWAP: Part<object, SwapJudge> = {
  entry: "ergodica",
  name: "metropolisSwap",
  bind:
    (_, { space }) =>
    (cold, coldBeta, hot, hotBeta) =>
      (coldBeta - hotBeta) * (space.logLikelihood(hot) - space.logLikelihood(cold)),
};

export const DEFINED_SWAP: Part<SwapRuleDefinition<"invariant" | "approximate", unknown>, SwapJudge> = {
  entry: "ergodica",
  name: "defineSwapRule",
  bind(definition, { space, chain, place }) {
    const replica = (point: Point, beta: number): Replica<unknown> =>
      Object.freeze({ state: space.read(point), beta, logLikelihood: space.logLikelihood(point) });
    return (cold, coldBeta, hot, hotBeta) =>
      checkNumber(
        place,
        "logRatio",
        definition.logRatio(replica(cold, coldBeta), replica(hot, hotBeta), chain.stream.rng),
      );
  },
};

/** The exact rule, and the default: log ratio = (β_cold − β_hot) × (log likelihood of hot − that of cold). */
export function metropolisSwap(...none: readonly never[]): SwapRule<"invariant", unknown> {
  refuseArguments("metropolisSwap", none);
  const { entry, name } = METROPOLIS_SWAP;
  return describe(name, [], { kind: "swapRule", entry, name, options: Object.freeze({}), law: "invariant" });
}

/** Your own rule for `replicaExchange`'s swaps. */
export function defineSwapRule<const L extends "invariant" | "approximate", State = Float64Array>(
  definition: SwapRuleDefinition<L, State>,
): SwapRule<L, State> {
  const { entry, name } = DEFINED_SWAP;
  checkOptions(name, definition, ["name", "law", "logRatio"]);
  const options = Object.freeze({
    name: required(name, "name", definition.name, NAME),
    law: required(name, "law", definition.law, oneOf(["invariant", "approximate"])),
    logRatio: required(name, "logRatio", definition.logRatio, FUNCTION),
  });
  return describe(name, [options], { kind: "swapRule", entry, name, options, law: definition.law });
}
