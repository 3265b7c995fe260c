import type { Findings } from "../kernels/context.js";
import type { AnyKernel } from "../kernels/kernel.js";
import type { Variable } from "../model/loaded.js";
import { STAT_NAMES, type StatName } from "./stats.js";

/** All that one chain left. Its tables have a row for each draw, and may have spare rows after an abort. */
export interface ChainOutcome extends Findings {
  readonly values: Float64Array;
  readonly stats: Float64Array;
  readonly states: readonly unknown[];
  /** As warm-up froze it. */
  readonly kernel: AnyKernel;
  readonly gradients: number;
}

/** All that a run left, which a fit presents. */
export interface Outcome {
  readonly seed: number;
  /** As it was given. */
  readonly kernel: AnyKernel;
  readonly variables: readonly Variable[];
  readonly keepsStates: boolean;
  /** In each chain. */
  readonly draws: number;
  readonly plannedDraws: number;
  readonly chains: readonly ChainOutcome[];
}

/** Copies some adjacent columns of every chain's table, laid out chain, draw, column. */
function columns(outcome: Outcome, table: "values" | "stats", first: number, count: number): Float64Array {
  const { chains, draws } = outcome;
  const width = chains[0][table].length / outcome.plannedDraws;
  const out = new Float64Array(chains.length * draws * count);
  let at = 0;
  for (const chain of chains) {
    const rows = chain[table];
    for (let start = first; start < draws * width; start += width) {
      for (let i = 0; i < count; i++) out[at++] = rows[start + i];
    }
  }
  return out;
}

export function valueColumns(outcome: Outcome, first: number, count: number): Float64Array {
  return columns(outcome, "values", first, count);
}

export function statColumn(outcome: Outcome, name: StatName): Float64Array {
  return columns(outcome, "stats", STAT_NAMES.indexOf(name), 1);
}

/** One column, cut into its chains. */
export function byChain({ chains, draws }: Outcome, column: Float64Array): Float64Array[] {
  return chains.map((_, i) => column.subarray(i * draws, (i + 1) * draws));
}

/** The name of each column of values, such as "theta[0]" or "L[1,0]". */
export function columnNames(variables: readonly Variable[]): string[] {
  return variables.flatMap(({ name, shape, size }) =>
    Array.from({ length: size }, (_, flat) => {
      const index: number[] = [];
      for (let axis = shape.length - 1, rest = flat; axis >= 0; rest = Math.floor(rest / shape[axis--])) {
        index.unshift(rest % shape[axis]);
      }
      return shape.length === 0 ? name : `${name}[${index.join(",")}]`;
    }),
  );
}
