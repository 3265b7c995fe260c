// Weighted particles as a user keeps them, and what to warn of.
import type { Warning } from "../../../kernels/context.js";
import { columnsOf, type Layout, variableNamed } from "../state.js";

/** Weighted particles. */
export interface Cloud<Name extends string = string> {
  /** They sum to 1, or are all 0 if the particles died out. */
  readonly weights: Float64Array;
  /** A part of the state, laid out particle, then the part's shape. */
  values(name: Name): Float64Array;
}

export function cloudOf(layout: Layout, weights: Float64Array, rows: Float64Array): Cloud {
  const width = rows.length / weights.length || layout.width;
  return Object.freeze({
    weights: weights.slice(),
    values: (name: string) => columnsOf(rows, width, variableNamed("values", layout, name)),
  });
}

/** What has gone amiss so far. */
export interface Troubles {
  readonly diedAt: number | undefined;
  /** How many times few particles held all the weight, and the first of them. */
  readonly collapses: number;
  readonly firstCollapse: number;
  readonly failures: number;
}

export const NO_TROUBLES: Troubles = { diedAt: undefined, collapses: 0, firstCollapse: 0, failures: 0 };

/** Below this effective sample size, and a tenth of the particles, a step's estimates mean little. */
const FEW = 5;

export function hasCollapsed(ess: number, size: number): boolean {
  return ess < Math.min(FEW, size / 10);
}

export function noteStep(
  troubles: Troubles,
  time: number,
  { died, ess, size, failures }: { died: boolean; ess: number; size: number; failures: number },
): Troubles {
  if (died) return { ...troubles, failures, diedAt: troubles.diedAt ?? time };
  if (!hasCollapsed(ess, size)) return failures === troubles.failures ? troubles : { ...troubles, failures };
  const firstCollapse = troubles.collapses === 0 ? time : troubles.firstCollapse;
  return { ...troubles, failures, collapses: troubles.collapses + 1, firstCollapse };
}

export function failureWarnings(failures: number): Warning[] {
  const message = `${failures} weights were NaN or +∞ and were set to 0. Check that every argument of a distribution stays in range.`;
  return failures > 0 ? [{ code: "failed-weights", message }] : [];
}

export function filterWarnings({ diedAt, collapses, firstCollapse, failures }: Troubles): readonly Warning[] {
  const warnings = failureWarnings(failures);
  if (diedAt !== undefined) {
    const message = `All particles died at observation ${diedAt}, so the estimate of the evidence is 0. Check that observation, or use more particles or a proposal.`;
    warnings.push({ code: "all-particles-died", message });
  }
  if (collapses > 0) {
    const message = `Fewer than ${FEW} particles held the weight at ${collapses} of the observations, first at ${firstCollapse}. Use more particles, a proposal, or an observation law with heavier tails.`;
    warnings.push({ code: "collapsed-weights", message });
  }
  return Object.freeze(warnings);
}
