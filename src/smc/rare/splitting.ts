// Multilevel splitting as problems for the loop.
import { LimitError } from "../../core/errors.js";
import type { Stream } from "../../core/stream.js";
import type { FeynmanKac } from "../loop/loop.js";
import { MOST_PARTICLES } from "../loop/options.js";
import type { Population } from "../loop/population.js";
import { defineResampler, type Resampler } from "../loop/resamplers.js";
import type { StateStore } from "../loop/store.js";
import { type Link, linksOf, peakOf, type Walker, WHERE } from "./paths.js";

export interface Splitting<State> {
  readonly population: Population;
  readonly store: StateStore<Link<State>>;
  readonly walker: Walker<State>;
  readonly stream: Stream;
  /** The levels passed so far. */
  readonly levels: number[];
}

/** How many paths are simulated between chances to pause. */
const BATCH = 256;
const MOST_ADAPTIVE_LEVELS = 100_000;

function* replaceLiving<State>(
  { population, store }: Splitting<State>,
  next: (path: Link<State>, index: number) => Link<State>,
): Generator<void, void> {
  for (let i = 0; i < population.size; i++) {
    if (population.workspace.f64[(population.logWeights >>> 3) + i] > -Infinity)
      store.states[i] = next(store.states[i], i);
    if (i % BATCH === BATCH - 1) yield;
  }
}

function keepOnly<State>(
  { population, store }: Splitting<State>,
  lives: (path: Link<State>, index: number) => boolean,
): void {
  const increments = population.workspace.view(population.increments, population.size);
  for (let i = 0; i < increments.length; i++) increments[i] = lives(store.states[i], i) ? 0 : -Infinity;
  population.reweight();
}

export interface FixedPlan {
  /** Rising, and ending at the threshold. */
  readonly levels: readonly number[];
  /** For fixed splitting: the copies of each path that reaches each level but the last. */
  readonly children: readonly number[] | undefined;
  readonly moves: number;
  resample(): void;
}

export function fixedLevels<State>(
  run: Splitting<State>,
  { levels, children, moves, resample }: FixedPlan,
): FeynmanKac {
  const { population, walker } = run;
  return {
    start: () => replaceLiving(run, (_, i) => walker.begin(i)),
    done: () => run.levels.length === levels.length,
    *reweight(stage) {
      const level = levels[stage - 1];
      yield* replaceLiving(run, (path) => walker.extend(path, level));
      keepOnly(run, ({ stopped }) => !stopped);
      run.levels.push(level);
    },
    resample(stage) {
      if (stage === levels.length) return false;
      if (children === undefined) resample();
      else if (population.ess * children[stage - 1] <= MOST_PARTICLES) population.split(children[stage - 1]);
      else
        throw new LimitError(
          WHERE,
          `the paths number over ${MOST_PARTICLES} at level ${levels[stage - 1]}`,
          "Give fewer children",
        );
      return true;
    },
    *move(stage) {
      for (let i = 0; i < moves; i++) yield* replaceLiving(run, (path) => walker.regrow(path, levels[stage - 1]));
    },
  };
}

/** Every survivor stays, and each of the dead is replaced by a copy of a random one. */
const REPLACING: Resampler = defineResampler({
  name: "replacing",
  ancestors(weights, count, rng) {
    const living = [...weights.keys()].filter((i) => weights[i] > 0);
    return Array.from({ length: count }, (_, i) => living[i < living.length ? i : rng.integer(living.length)]);
  },
});

/**
 * Adaptive multilevel splitting as Bréhier, Gazeau, Goudenège, Lelièvre and Rousset (2016) give it. Every path tied at
 * the level is killed, and a copy branches at its first state strictly above it, which keeps it unbiased.
 */
export function adaptiveLevels<State>(run: Splitting<State>, threshold: number, keep: number): FeynmanKac {
  const { population, store, walker, levels } = run;
  const isDone = (): boolean => levels.at(-1) === threshold;
  return {
    start: () => replaceLiving(run, (_, i) => walker.extend(walker.begin(i), threshold)),
    done: isDone,
    reweight(stage) {
      if (stage > MOST_ADAPTIVE_LEVELS) {
        const problem = `after ${MOST_ADAPTIVE_LEVELS} levels the paths have reached only ${levels.at(-1)}`;
        throw new LimitError(WHERE, problem, "Check that the score can reach the threshold, or lower keep");
      }
      const peaks = Float64Array.from(store.states, peakOf);
      const killed = Math.max(1, Math.round(peaks.length * (1 - keep)));
      const level = Math.min(threshold, peaks.toSorted()[killed - 1]);
      levels.push(level);
      keepOnly(run, (_, i) => peaks[i] > level || peaks[i] >= threshold);
    },
    resample() {
      if (!isDone()) population.resample(REPLACING, run.stream);
      return !isDone();
    },
    move(_, resampled) {
      if (!resampled) return;
      const level = levels.at(-1) as number;
      const parents = population.workspace.i32.slice(
        population.ancestors >>> 2,
        (population.ancestors >>> 2) + population.size,
      );
      return replaceLiving(run, (path, i) =>
        parents[i] === parents[i - 1]
          ? walker.extend(linksOf(path).find(({ score }) => score > level) as Link<State>, threshold)
          : path,
      );
    },
  };
}
