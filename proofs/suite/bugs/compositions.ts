// Faults in swaps, in Gibbs draws, on discrete states, and between a model and its simulator.
import { log } from "../../../src/core/math.js";
import {
  defineProposal,
  defineSwapRule,
  gamma,
  gibbs,
  type Kernel,
  mhCorrect,
  model,
  normal,
  type Observed,
  randomWalk,
  replicaExchange,
} from "../../../src/index.js";
import { calibrate, checkFiniteKernel, checkKernel } from "../../index.js";
import {
  ALL_SPINS,
  drawMean,
  EXACT_MEAN,
  EXACT_RING,
  meanPosterior,
  NORMAL_MEAN,
  OBSERVED,
  RING,
  type Spins,
} from "../examples.js";
import { kernelSpecimen, type Specimen, specimen } from "./bug.js";

const ENERGY_NOISE = 3;

/** Swaps on a noisy energy are exact with a penalty of half the log ratio's variance (Ceperley and Dewing, 1999). */
const noisySwap = kernelSpecimen(
  "replica exchange on noisy energies",
  {
    "the swap has the wrong sign": "invariance",
    "the penalty is dropped": "invariance",
    "the penalty has δ in place of δ²": "invariance",
  },
  (fault) => {
    const swap = defineSwapRule({
      name: "noisy",
      law: "invariant",
      logRatio(cold, hot, rng) {
        const delta = cold.beta - hot.beta;
        const gain = delta * (hot.logLikelihood - cold.logLikelihood + ENERGY_NOISE * rng.normal());
        const factor = fault === "the penalty has δ in place of δ²" ? delta : delta * delta;
        const penalty = fault === "the penalty is dropped" ? 0 : (factor * ENERGY_NOISE * ENERGY_NOISE) / 2;
        return (fault === "the swap has the wrong sign" ? -gain : gain) - penalty;
      },
    });
    return replicaExchange(randomWalk(), { betas: [1, 0.5], swap });
  },
);

const hotGibbs = specimen("a Gibbs draw on hot replicas", { "it ignores beta": "invariance" }, (fault, seed) => {
  const draw = gibbs(["mu"], (_, rng, beta) => drawMean(OBSERVED, rng, fault ? 1 : beta), { usesBeta: true });
  return checkKernel(replicaExchange(draw, { betas: [1, 0.3] }), { seed, targets: [EXACT_MEAN] });
});

const modelGibbs = specimen(
  "a Gibbs draw on simulated data",
  { "the variance stands for the standard deviation": "invariance" },
  (fault, seed) => {
    const kernel = ({ y }: Readonly<Record<string, Observed>>): Kernel => {
      const [mean, variance] = meanPosterior(y, 1);
      return gibbs(["mu"], (_, rng) => ({ mu: mean + (fault ? variance : Math.sqrt(variance)) * rng.normal() }));
    };
    return checkKernel(kernel, { seed, targets: [NORMAL_MEAN] });
  },
);

const calibratedGibbs = specimen("a fit by Gibbs draws", { "the data are ignored": "calibration" }, (fault, seed) =>
  calibrate(NORMAL_MEAN, { seed, kernel: ({ y }) => gibbs(["mu"], (_, rng) => drawMean(y, rng, fault ? 0 : 1)) }),
);

const simulator = specimen("a model and its simulator", { "a scale stands for a rate": "calibration" }, (fault, seed) =>
  calibrate(
    model((m) => m.observe("y", normal(0, m.param("sigma", gamma(4, fault ? 0.5 : 2))), [0, 0, 0])),
    {
      seed,
      simulate(rng) {
        const sigma = rng.gamma(4) / 2;
        return { parameters: { sigma }, data: { y: [0, 0, 0].map(() => sigma * rng.normal()) } };
      },
    },
  ),
);

/** Picks a site that is down twice as often as one that is up. */
function biasedFlip(unnormalised: boolean): Kernel<"reversible", Spins> {
  const weights = (spins: Spins): number[] => spins.map((spin) => (spin < 0 ? 2 : 1));
  return mhCorrect(
    defineProposal<Spins>({
      draw(spins, rng) {
        const site = rng.categorical(weights(spins));
        return spins.with(site, -spins[site]);
      },
      logDensity(from, to) {
        const chosen = weights(from)[from.findIndex((spin, i) => spin !== to[i])];
        return log(unnormalised ? chosen : chosen / weights(from).reduce((a, b) => a + b));
      },
    }),
  );
}

const spins = specimen("a weighted flip of spins", { "its weights are not normalised": "invariance" }, (fault, seed) =>
  checkKernel(biasedFlip(fault !== undefined), { seed, targets: [EXACT_RING] }),
);

const listedSpins = specimen("a flip on listed spins", { "a rounded temperature is used": "invariance" }, (fault) => {
  const swap = defineSwapRule<"invariant", Spins>({
    name: "rounded",
    law: "invariant",
    logRatio: (cold, hot) => (cold.beta - (fault ? 0.3333 : hot.beta)) * (hot.logLikelihood - cold.logLikelihood),
  });
  const kernel = replicaExchange(biasedFlip(false), { betas: [1, 1 / 3], swap });
  return checkFiniteKernel(kernel, { target: RING, states: ALL_SPINS });
});

export const COMPOSITION_SPECIMENS: readonly Specimen[] = [
  noisySwap,
  hotGibbs,
  modelGibbs,
  calibratedGibbs,
  simulator,
  spins,
  listedSpins,
];
