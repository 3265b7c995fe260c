// Small targets that the register, the planted bugs and the tests share.
import { exp } from "../../src/core/math.js";
import {
  categorical,
  defineProposal,
  densityOver,
  gibbs,
  type Kernel,
  type Model,
  model,
  normal,
  type Observed,
  type Proposal,
  type Rng,
  type StateDensity,
} from "../../src/index.js";
import type { ExactTarget } from "../index.js";

export const OBSERVED: readonly number[] = [0.5, 1.5, 2, 0];

/** mu ~ normal(0, 2), and four observations of it with unit noise. */
export const NORMAL_MEAN: Model = model((m) => {
  m.observe("y", normal(m.param("mu", normal(0, 2)), 1), OBSERVED);
});

/** The mean and variance of mu under prior × likelihood^beta. */
export function meanPosterior(y: Observed, beta: number): readonly [mean: number, variance: number] {
  const values = y as readonly number[];
  const variance = 1 / (0.25 + beta * values.length);
  return [variance * beta * values.reduce((a, b) => a + b), variance];
}

export function drawMean(y: Observed, rng: Rng, beta: number): { readonly mu: number } {
  const [mean, variance] = meanPosterior(y, beta);
  return { mu: mean + Math.sqrt(variance) * rng.normal() };
}

export const EXACT_MEAN: ExactTarget = { target: NORMAL_MEAN, draw: (rng, beta) => drawMean(OBSERVED, rng, beta) };

export function meanGibbs(y: Observed): Kernel<"reversible"> {
  return gibbs(["mu"], (_, rng, beta) => drawMean(y, rng, beta), { usesBeta: true });
}

const SHARES = [0.2, 0.5, 0.3];

/** A discrete label z and a continuous mu ~ normal(z, 1), with 2 observed as normal(mu, 1). */
export const LABELLED: ExactTarget = {
  target: model((m) => {
    m.observe("y", normal(m.param("mu", normal(m.param("z", categorical(SHARES)), 1)), 1), 2);
  }),
  draw(rng, beta) {
    const z = rng.categorical(SHARES.map((share, k) => share * exp((-beta * (2 - k) * (2 - k)) / (2 + 2 * beta))));
    return [z, (z + 2 * beta) / (1 + beta) + rng.normal() / Math.sqrt(1 + beta)];
  },
};

export type Spins = readonly number[];

const SITES = 4;

export const ALL_SPINS: readonly Spins[] = Array.from({ length: 2 ** SITES }, (_, bits) =>
  Array.from({ length: SITES }, (_, i) => ((bits >> i) & 1 ? 1 : -1)),
);

function ringEnergy(spins: Spins): number {
  return spins.reduce((sum, spin, i) => sum + spin * (0.3 + 0.4 * spins[(i + 1) % SITES]), 0);
}

/** An Ising ring in a field. */
export const RING: StateDensity<Spins> = densityOver<Spins>({
  logDensity: ringEnergy,
  drawPrior: (rng) => ALL_SPINS[rng.integer(ALL_SPINS.length)],
});

const RING_ENERGIES = ALL_SPINS.map(ringEnergy);

export const EXACT_RING: ExactTarget<Spins> = {
  target: RING,
  draw: (rng: Rng, beta: number) => ALL_SPINS[rng.categorical(RING_ENERGIES.map((energy) => exp(beta * energy)))],
};

export function flipOne(): Proposal<"reversible", Spins> {
  return defineProposal<Spins>({
    name: "flipOne",
    symmetric: true,
    draw(spins, rng) {
      const site = rng.integer(SITES);
      return spins.with(site, -spins[site]);
    },
  });
}
