// Weighted moves whose best backward kernels are short sums (Johansen, 2006), and a refresh for sequences.
import { describeValue, KernelError } from "../../core/errors.js";
import { exp, log } from "../../core/math.js";
import {
  BOOLEAN,
  CLOSED_UNIT,
  checkOptions,
  FUNCTION,
  oneOf,
  optional,
  required,
  wholeNumber,
} from "../../core/options.js";
import type { Rng } from "../../core/stream.js";
import { isList } from "../../graph/data.js";
import { frozenOptions, preset } from "../../kernels/description.js";
import { logAdd } from "../filter/log-add.js";
import { type Bridge, defineWeightedMove, type Weighted, type WeightedMove } from "../sampler/moves/weighted.js";

export interface GridMoveOptions<State> {
  /** The state so many steps along a line, as a new value. Shifts must add up, and keep volume. */
  shift(state: State, steps: number): State;
  /** The most steps either way, from 1 to 1000. Default 12. */
  readonly reach?: number;
}

/** Jumps to a nearby point of a grid, in proportion to the next target. It moves along one line, so give a kernel too. */
export function gridMove<State = Float64Array>(options: GridMoveOptions<State>): WeightedMove<State> {
  const name = "gridMove";
  checkOptions(name, options, ["shift", "reach"]);
  const shift = required(name, "shift", options.shift, FUNCTION) as GridMoveOptions<State>["shift"];
  const reach = optional(name, "reach", options.reach, wholeNumber(1, 1000)) ?? 12;
  const width = 2 * reach + 1;
  function move(x: State, rng: Rng, { from, to }: Bridge<State>): Weighted<State> {
    const states: State[] = [];
    const logs: number[] = [];
    for (let i = 0; i < width; i++) {
      states.push(shift(x, i - reach));
      logs.push(to(states[i]));
    }
    const largest = Math.max(...logs);
    if (largest === -Infinity) return { state: x, logWeight: -Infinity };
    const chosen = rng.categorical(logs.map((value) => exp(value - largest)));
    const stateAt = (i: number): State => (i >= 0 && i < width ? states[i] : shift(x, i - reach));
    const massAt = (i: number): number => exp((i >= 0 && i < width ? logs[i] : to(stateAt(i))) - logs[chosen]);
    // The window of each source holds the new state, with some points to its left and the rest to its right.
    const lefts = [1];
    const rights = [0];
    const sources = [from(stateAt(chosen - reach))];
    for (let i = 1; i < width; i++) {
      lefts.push(lefts[i - 1] + massAt(chosen - i));
      rights.push(rights[i - 1] + massAt(chosen + i));
      sources.push(from(stateAt(chosen - reach + i)));
    }
    const heaviest = Math.max(...sources);
    let arriving = 0;
    for (let i = 0; i < width; i++) arriving += exp(sources[i] - heaviest) / (lefts[width - 1 - i] + rights[i]);
    return { state: states[chosen], logWeight: logs[chosen] - heaviest - log(arriving) };
  }
  return preset(name, [frozenOptions(options)], defineWeightedMove({ name, move }));
}

export interface BitGibbsOptions {
  /** Whether the bit is chosen at random, or in turn by the stage. Default "random". */
  readonly scan?: "random" | "fixed";
  /** The chance of moving at all. Otherwise the particle is reweighted where it stands. Default 1. */
  readonly probability?: number;
}

/** An array that can be changed in place. */
export type Entries<Entry = number> = { readonly length: number; [index: number]: Entry };

/** Redraws one entry of an array of zeros and ones from the next target. */
export function bitGibbsMove<State extends Entries = Float64Array>(options: BitGibbsOptions = {}): WeightedMove<State> {
  const name = "bitGibbsMove";
  checkOptions(name, options, ["scan", "probability"]);
  const isFixed = optional(name, "scan", options.scan, oneOf(["random", "fixed"])) === "fixed";
  const probability = optional(name, "probability", options.probability, CLOSED_UNIT) ?? 1;
  function move(bits: State, rng: Rng, { from, to, stage }: Bridge<State>): Weighted<State> {
    if (!rng.bernoulli(probability)) return { state: bits, logWeight: to(bits) - from(bits) };
    if (!isList(bits))
      throw new KernelError(name, `the state is ${describeValue(bits)}`, "Use an array of zeros and ones");
    const flip = (site: number): void => {
      const entries: Entries = bits;
      if (entries[site] !== 0 && entries[site] !== 1)
        throw new KernelError(
          name,
          `entry ${site} is ${describeValue(entries[site])}`,
          "Use an array of zeros and ones",
        );
      entries[site] = 1 - entries[site];
    };
    const chosen = isFixed ? stage % bits.length : rng.integer(bits.length);
    const kept = to(bits);
    flip(chosen);
    const flipped = to(bits);
    if (Math.max(kept, flipped) === -Infinity) return { state: bits, logWeight: -Infinity };
    const stays = rng.bernoulli(exp(kept - logAdd(kept, flipped)));
    if (stays) flip(chosen);
    const [old, next] = [from(bits), stays ? kept : flipped];
    let sum = -Infinity;
    for (let site = isFixed ? chosen : 0; site < (isFixed ? chosen + 1 : bits.length); site++) {
      flip(site);
      sum = logAdd(sum, logAdd(old, from(bits)) - logAdd(next, to(bits)));
      flip(site);
    }
    return { state: bits, logWeight: (isFixed ? 0 : log(bits.length)) - sum };
  }
  return preset(name, [frozenOptions(options)], defineWeightedMove({ name, move }));
}

export interface BlockRefreshOptions {
  /** Whether a block may wrap round the end. Default false. */
  readonly cyclic?: boolean;
  /** The chance that the block is one entry. Default 0. */
  readonly single?: number;
}

/** A `refresh` for an array of independent entries: those between two random indices are drawn again. */
export function blockRefresh<Entry>(
  draw: (rng: Rng, index: number) => Entry,
  options: BlockRefreshOptions = {},
): <State extends Entries<Entry>>(state: State, rng: Rng) => State {
  const name = "blockRefresh";
  required(name, "draw", draw, FUNCTION);
  checkOptions(name, options, ["cyclic", "single"]);
  const cyclic = optional(name, "cyclic", options.cyclic, BOOLEAN) ?? false;
  const single = optional(name, "single", options.single, CLOSED_UNIT) ?? 0;
  return (state, rng) => {
    const entries: Entries<Entry> = state;
    const { length } = entries;
    const one = rng.integer(length);
    const other = rng.bernoulli(single) ? one : rng.integer(length);
    const [first, last] = other >= one ? [one, other] : cyclic ? [one, other + length] : [other, one];
    for (let i = first; i <= last; i++) entries[i % length] = draw(rng, i % length);
    return state;
  };
}
