/** The place of each double in the core's `Counters`, and their number. */
export const COUNTERS = { gradients: 0, values: 1, failures: 2, length: 3 } as const;

/** What a chain has spent so far. */
export interface Counts {
  readonly gradients: number;
  /** Evaluations of the density without its gradient. */
  readonly values: number;
  /** Proposals lost to NaN or +∞. */
  readonly failures: number;
}
