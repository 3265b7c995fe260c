// What a model of the noise is for: a compensated step has the variance of an exact one, and a penalised swap the right odds.
import { exp } from "../../../src/core/math.js";
import { identity, replicaExchange } from "../../../src/index.js";
import { bindPart } from "../../../src/kernels/catalogue.js";
import type { SwapJudge } from "../../../src/kernels/combinators/swap-rule.js";
import { type LikelihoodEstimator, type Noise, noisySwap, sgld } from "../../../src/sgmcmc/index.js";
import { momentsOf, sloping, stepFrom, withChain } from "./estimates.js";

/** Evenly spaced about 1, with the sum 100 and the variance 0.3333. */
const SLOPES = Array.from({ length: 100 }, (_, i) => (i + 0.5) / 50);

/**
 * Batches of 40 give a variance of 50.5, which is a third of the step's noise at ε = 0.026. A model learnt from 100 sample
 * variances of 10 is off by 5% of that, and the measured variance by √(2/count); 5 of each are allowed.
 */
export function compensatedVariance(noise: Noise, seed: number, effort: number): boolean {
  const [stepSize, count] = [0.026, Math.max(4000, 40_000 * effort)];
  const { variance } = withChain(
    sgld({ stepSize, batchSize: 40, noise }),
    sloping(SLOPES),
    (chain) => {
      chain.start();
      return momentsOf(
        Array.from({ length: count }, (_, i) => [[stepFrom(chain, [i % 7])[0] - (i % 7)], 1 / count] as const),
      );
    },
    seed,
  );
  return Math.abs(variance[0] / stepSize - 1) < 5 * Math.hypot(0.05 / 3, Math.sqrt(2 / count));
}

/** Whether a swap's mean chance is e times that of the swap back, where the true log ratio is 1, within 5.5 standard errors. */
export function swapOdds(likelihood: LikelihoodEstimator, seed: number, effort: number): boolean {
  const count = Math.max(2000, 40_000 * effort);
  const swap = noisySwap({ likelihood });
  return withChain(
    replicaExchange(identity(), { betas: [1, 0.5], swap }),
    sloping(SLOPES),
    (chain) => {
      const { space, record } = chain;
      const context = { chain, space, record, place: "swapOdds", replicas: 2 };
      const judge = bindPart<SwapJudge>(swap, context);
      const [low, high] = [0.18, 0.2].map((x) => {
        const point = space.createPoint();
        space.write(point, [x], "swapOdds");
        return point;
      });
      const chances = Array.from(
        { length: count },
        () => [[exp(judge(low, 1, high, 0.5, 0)) - Math.E * exp(judge(high, 1, low, 0.5, 0))], 1 / count] as const,
      );
      const { mean, variance } = momentsOf(chances);
      return Math.abs(mean[0]) < 5.5 * Math.sqrt(variance[0] / count);
    },
    seed,
  );
}
