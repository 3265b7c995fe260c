import { type Kernel, mala, mhCorrect, replicaExchange, unadjusted } from "ergodica";
import {
  amagold,
  batchLikelihood,
  controlVariate,
  cyclicBatches,
  defineGradient,
  empiricalFisher,
  ewsg,
  ggmc,
  gradientBatches,
  noisyLikelihood,
  noisySwap,
  recipe,
  saga,
  sghmc,
  sgld,
  stochasticTrajectory,
} from "ergodica/sgmcmc";

const batch = { stepSize: 0.1, batchSize: 10 };
const biased = defineGradient({ unbiased: false, estimate() {} });

export const reversible: Kernel<"reversible">[] = [
  amagold({ ...batch, estimator: controlVariate() }),
  amagold({ estimator: biased }),
  ggmc({ ...batch, design: cyclicBatches(), direction: "either" }),
  mhCorrect(stochasticTrajectory(batch)),
];
export const invariant: Kernel<"invariant">[] = [
  ggmc({ ...batch, persistent: true }),
  replicaExchange(mala(), { swap: noisySwap({ likelihood: noisyLikelihood({ variance: 1 }) }) }),
];
export const approximate: Kernel<"approximate">[] = [
  sghmc({ ...batch, design: cyclicBatches(), estimator: saga() }),
  unadjusted(stochasticTrajectory(batch)),
  replicaExchange(mala(), { swap: noisySwap({ likelihood: batchLikelihood({ batchSize: 10 }) }) }),
];

// @ts-expect-error a fixed order under a correction
amagold({ ...batch, design: cyclicBatches() });
// @ts-expect-error batches that depend on the position
ggmc({ ...batch, design: gradientBatches(), direction: "either" });
// @ts-expect-error an estimator with a memory
ggmc({ ...batch, estimator: saga() });
// @ts-expect-error a noise model of a biased estimator
sgld({ stepSize: 0.1, estimator: biased, noise: 1 });
// @ts-expect-error a noise model of batches that are not independent
sghmc({ ...batch, design: cyclicBatches(), noise: empiricalFisher() });
// @ts-expect-error choosing among batches would advance the memory
ewsg({ ...batch, estimator: saga() });
// @ts-expect-error its steps have no reverse
mhCorrect(sghmc(batch));
// @ts-expect-error a persistent momentum is not reversible
export const persistent: Kernel<"reversible"> = amagold({ persistent: true });
// @ts-expect-error no such part of the state
recipe({ stepSize: 0.1, auxiliary: { r: {} }, system: ({ p }) => ({ energy: p }) });
