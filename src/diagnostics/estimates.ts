import { CLOSED_UNIT, required } from "../core/options.js";
import { type Chains, checkChains } from "./chains.js";
import { type Draws, withDraws } from "./draws.js";
import { effectiveSize } from "./series.js";
import { meanWithError, rankRhat, tailSize } from "./summary.js";

function estimate(where: string, chains: Chains, figure: (draws: Draws) => number): number {
  return withDraws(where, checkChains(where, chains), figure) ?? NaN;
}

/**
 * Rank-normalised split R-hat (Vehtari and others, 2021): the greater of the figures for location and for spread.
 * Trust the draws only when it is under 1.01. It is NaN when a draw is not finite, when all draws are equally far from
 * their median, or with fewer than 4 draws a chain, so write a check as `rhat(chains) < 1.01`, which NaN fails.
 */
export function rhat(chains: Chains): number {
  return estimate("rhat", chains, (draws) => rankRhat(draws, draws.ranks()));
}

/**
 * The effective sample size for the centre of the distribution, from ranks. Aim for 100 a chain. For N draws it is above
 * 0 and at most N·log₁₀N; it is NaN when a draw is not finite, when all are equal, or with fewer than 6 draws a chain.
 */
export function essBulk(chains: Chains): number {
  return estimate("essBulk", chains, (draws) => effectiveSize(draws.ranks()));
}

/**
 * The lesser of the effective sample sizes for the 5% and 95% quantiles. It is NaN where `essBulk` is, and also when
 * the top 5% of the draws are all equal.
 */
export function essTail(chains: Chains): number {
  return estimate("essTail", chains, tailSize);
}

/** The effective sample size for the mean, which needs a finite variance. It is NaN where `essBulk` is. */
export function essMean(chains: Chains): number {
  return estimate("essMean", chains, (draws) => effectiveSize(draws.moments().deviations));
}

/** The Monte Carlo standard error of the mean of all draws. It is NaN where `essBulk` is. */
export function mcseMean(chains: Chains): number {
  return estimate("mcseMean", chains, (draws) => meanWithError(draws).mcse);
}

/**
 * The Monte Carlo standard error of the standard deviation of all draws, which needs a finite fourth moment but not
 * normality. It is NaN where `essBulk` is, and when all draws are equally far from their mean.
 */
export function mcseSd(chains: Chains): number {
  return estimate("mcseSd", chains, (draws) => {
    const { scale, mean, variance, series } = draws.squares();
    // The delta method takes the error of the variance to that of its root.
    return (scale * Math.sqrt(variance / effectiveSize(series) / mean)) / 2;
  });
}

/**
 * The quantile of all draws at a probability from 0 to 1, interpolated linearly as R and NumPy do by default. It is NaN
 * when a draw is not finite, or there are none.
 */
export function quantile(chains: Chains, probability: number): number {
  required("quantile", "probability", probability, CLOSED_UNIT);
  return estimate("quantile", chains, (draws) => draws.quantile(probability));
}

function missingInformation(energies: ArrayLike<number>): number {
  let offsets = 0;
  for (let i = 1; i < energies.length; i++) offsets += energies[i] - energies[0];
  const mean = Number(energies[0]) + offsets / energies.length;
  let [jumps, squares] = [0, 0];
  for (let i = 0; i < energies.length; i++) {
    const jump = i === 0 ? 0 : energies[i] - energies[i - 1];
    jumps += jump * jump;
    squares += (energies[i] - mean) * (energies[i] - mean);
  }
  return jumps / squares;
}

/**
 * The estimated Bayesian fraction of missing information (Betancourt, 2016) of each chain, given each chain's energies.
 * Under 0.3, refreshing the momentum explores the energy too slowly. It is NaN for a chain whose energies are all
 * equal, or not all finite.
 */
export function ebfmi(energies: Chains): number[] {
  return checkChains("ebfmi", energies).map(missingInformation);
}
