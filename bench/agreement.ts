// Whether two sets of draws come from one posterior, as far as means and standard deviations can tell.
import { type Chains, mcseMean, mcseSd } from "ergodica";

export interface Estimate {
  readonly value: number;
  /** Its Monte Carlo standard error. */
  readonly error: number;
}

export interface Moments {
  readonly mean: Estimate;
  readonly sd: Estimate;
}

export interface Gap {
  /** Such as "sd of theta[0]". */
  readonly name: string;
  /** The distance between two estimates, in combined Monte Carlo errors. */
  readonly z: number;
}

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export function momentsOf(chains: Chains): Moments {
  const draws = chains.flatMap((chain) => Array.from(chain));
  const mean = sum(draws) / draws.length;
  const sd = Math.sqrt(sum(draws.map((draw) => (draw - mean) ** 2)) / (draws.length - 1));
  return { mean: { value: mean, error: mcseMean(chains) }, sd: { value: sd, error: mcseSd(chains) } };
}

/** The average over independent runs. */
export function pool(runs: readonly Moments[]): Moments {
  const average = (estimates: readonly Estimate[]): Estimate => ({
    value: sum(estimates.map(({ value }) => value)) / runs.length,
    error: Math.hypot(...estimates.map(({ error }) => error)) / runs.length,
  });
  return { mean: average(runs.map(({ mean }) => mean)), sd: average(runs.map(({ sd }) => sd)) };
}

/** A gap that cannot be measured, because a chain never moved say, is infinite. */
export function gaps(name: string, ours: Moments, theirs: Moments): Gap[] {
  return (["mean", "sd"] as const).map((moment) => {
    const z =
      Math.abs(ours[moment].value - theirs[moment].value) / Math.hypot(ours[moment].error, theirs[moment].error);
    return { name: `${moment} of ${name}`, z: Number.isNaN(z) ? Infinity : z };
  });
}

export function widest(all: readonly Gap[]): Gap {
  return all.reduce((worst, gap) => (gap.z > worst.z ? gap : worst));
}
