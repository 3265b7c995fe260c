import type { Fit } from "ergodica";

/** After warm-up, over all chains. */
export function countDivergences(fit: Fit): number {
  return fit.stats("divergent").reduce((count, divergent) => count + divergent, 0);
}
