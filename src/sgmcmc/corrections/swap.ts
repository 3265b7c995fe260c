import { KernelError, OptionError } from "../../core/errors.js";
import { log } from "../../core/math.js";
import { numberRule, oneOf, required } from "../../core/options.js";
import type { SwapContext, SwapJudge } from "../../kernels/combinators/swap-rule.js";
import { describe } from "../../kernels/description.js";
import type { SwapRule } from "../../kernels/kernel.js";
import { namePart, type Part } from "../../kernels/part.js";
import type { Point } from "../../kernels/space.js";
import { ENTRY } from "../machine.js";
import { ofKind, readOptions } from "../options.js";
import { type BoundLikelihood, bindLikelihood, type LikelihoodEstimator } from "./energy.js";

export interface NoisySwapOptions<Estimator extends LikelihoodEstimator = LikelihoodEstimator> {
  /** One for all the rungs, or a list with one for each, the cold one first. */
  readonly likelihood: Estimator | readonly Estimator[];
  /**
   * "own" (the default) scores each state by its own rung's estimator, and "colder" both by the colder rung's. "both" uses
   * each estimator on each state, weighted for the least noise: twice the cost, and the most swaps.
   */
  readonly rule?: "own" | "colder" | "both";
  /** The chance that a swap is tried: above 0, up to 1. Default 1. */
  readonly rate?: number;
}

/** An estimate of the hot state's log likelihood less the cold one's, and its variance. */
type Gap = readonly [estimate: number, variance: number];

function gapBy(first: BoundLikelihood, second: BoundLikelihood, cold: Point, hot: Point): Gap {
  const [atCold, atHot] = [first.variance(cold), second.variance(hot)];
  return [second.draw(hot, atHot) - first.draw(cold, atCold), atCold + atHot];
}

function bindSwap({ likelihood, rule = "own", rate = 1 }: NoisySwapOptions, context: SwapContext): SwapJudge {
  const { replicas, place, chain } = context;
  const listed: readonly LikelihoodEstimator[] = Array.isArray(likelihood)
    ? likelihood
    : Array(replicas).fill(likelihood);
  if (listed.length !== replicas) {
    throw new KernelError(
      place,
      `noisySwap has ${listed.length} likelihoods for ${replicas} replicas`,
      "Give one for each, or a single one for all",
    );
  }
  const rungs = listed.map((each) => bindLikelihood(context, each));
  const logRate = log(rate);
  const gapOf = (first: BoundLikelihood, second: BoundLikelihood, cold: Point, hot: Point): Gap => {
    const [gap, variance] = gapBy(first, rule === "own" ? second : first, cold, hot);
    if (rule === "colder") return [gap, variance];
    if (rule === "own") {
      // Detailed balance needs the same variance for the swap back, so the lesser is topped up with noise.
      const shortfall = first.variance(hot) + second.variance(cold) - variance;
      return shortfall > 0
        ? [gap + Math.sqrt(shortfall) * chain.stream.rng.normal(), variance + shortfall]
        : [gap, variance];
    }
    const [other, otherVariance] = gapBy(second, second, cold, hot);
    const share = variance === 0 ? 1 : otherVariance / (variance + otherVariance);
    return [share * gap + (1 - share) * other, share * variance];
  };
  const judge = (cold: Point, coldBeta: number, hot: Point, hotBeta: number, rung: number): number => {
    rungs[rung].learn(cold);
    rungs[rung + 1].learn(hot);
    const [gap, variance] = gapOf(rungs[rung], rungs[rung + 1], cold, hot);
    const step = coldBeta - hotBeta;
    return logRate + Math.min(0, step * gap - (step * step * variance) / 2);
  };
  return Object.assign(judge, { estimates: true });
}

export const NOISY_SWAP: Part<NoisySwapOptions, SwapJudge> = { entry: ENTRY, name: "noisySwap", bind: bindSwap };

const ESTIMATOR = ofKind<LikelihoodEstimator>(
  "likelihoodEstimator",
  "what batchLikelihood, noisyLikelihood or defineLikelihood returns",
);
const RATE = numberRule("a number above 0, up to 1", (x) => x > 0 && x <= 1);

function readLikelihood(where: string, name: string, value: unknown): unknown {
  if (!Array.isArray(value)) return required(where, name, value, ESTIMATOR);
  if (value.length < 2) throw new OptionError(where, `${name} lists ${value.length}`, "Give one for each rung");
  return Object.freeze(Array.from(value, (each, i) => required(where, `${name}[${i}]`, each, ESTIMATOR)));
}

/**
 * A rule for `replicaExchange` that needs only estimates of the likelihood. It takes half the log ratio's variance off it
 * (Ceperley and Dewing, 1999; Li, Lin, Zhang and Zhou, 2023), which is exact for normal noise of known variance.
 */
export function noisySwap<Estimator extends LikelihoodEstimator>(
  given: NoisySwapOptions<Estimator>,
): SwapRule<Estimator["law"], Float64Array> {
  const readers = { likelihood: readLikelihood, rule: oneOf(["own", "colder", "both"]), rate: RATE };
  const options: NoisySwapOptions = readOptions("noisySwap", given, readers, ["likelihood"]);
  const law = [options.likelihood].flat().every((each) => each.law === "invariant") ? "invariant" : "approximate";
  return describe("noisySwap", [options], { kind: "swapRule", ...namePart(NOISY_SWAP, options), law });
}
