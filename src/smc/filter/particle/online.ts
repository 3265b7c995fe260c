import { OptionError } from "../../../core/errors.js";
import { randomKey } from "../../../core/key.js";
import { checkOptions } from "../../../core/options.js";
import { resident } from "../../../core/pool.js";
import type { Values } from "../../../graph/data.js";
import type { Warning } from "../../../kernels/context.js";
import type { Observed } from "../../../model/observation.js";
import type { SavedPopulation } from "../../loop/population.js";
import { variableNamed } from "../state.js";
import { type Cloud, cloudOf, filterWarnings, NO_TROUBLES, noteStep, type Troubles } from "./cloud.js";
import type { FilterOptions } from "./filter.js";
import { singleFrame } from "./frames.js";
import { readParameters, type StateSpaceModel, tracedOf } from "./model.js";
import { FilterRun } from "./run.js";
import { filterSettings, METHOD_OPTIONS } from "./settings.js";

export type BindFilterOptions<Parameter extends string = string> = Omit<
  FilterOptions<Parameter>,
  "inputs" | "history" | "signal"
>;

/** What a filter knows after some observations. Before the first it has no particles, and its moments are NaN. */
export interface FilterState<Name extends string = string> {
  /** How many observations have been taken. */
  readonly time: number;
  readonly logEvidence: number;
  readonly ess: number;
  readonly particles: Cloud<Name>;
  readonly warnings: readonly Warning[];
  mean(name: Name): Float64Array;
  variance(name: Name): Float64Array;
}

/** A filter that takes observations one at a time. A state is never changed, so it can be kept or stepped twice. */
export interface BoundFilter<Name extends string = string> {
  readonly seed: number;
  init(): FilterState<Name>;
  /** Stepping with `missing` forecasts. `input` is needed if the model has an `inputShape`. */
  step(state: FilterState<Name>, observation: Observed, input?: Values): FilterState<Name>;
}

interface Saved {
  readonly time: number;
  readonly population: SavedPopulation;
  readonly rows: Float64Array;
  readonly moments: Float64Array;
  /** Those that moves may still need, the latest first. */
  readonly frames: readonly Float64Array[];
  readonly troubles: Troubles;
}

const WHERE = "bindFilter";

/** `particleFilter` for observations that come one at a time. With the same seed it gives the same numbers. */
export function bindFilter<Name extends string, Parameter extends string>(
  model: StateSpaceModel<Name, Parameter>,
  options: BindFilterOptions<NoInfer<Parameter>> = {},
): BoundFilter<Name> {
  const traced = tracedOf(WHERE, model);
  checkOptions(WHERE, options, [...METHOD_OPTIONS, "seed", "parameters"]);
  const settings = filterSettings(WHERE, traced, options);
  const parameters = readParameters(WHERE, traced, options.parameters);
  const key = randomKey(settings.seed);
  const loaded = resident((workspace) => new FilterRun(workspace, traced, settings));
  const saves = new WeakMap<object, Saved>();
  const { width } = traced.state;

  function stateOf(saved: Saved): FilterState<Name> {
    const moment = (where: string, name: string, skip: number): Float64Array => {
      const { offset, size } = variableNamed(where, traced.state, name);
      return saved.moments.slice(skip + offset, skip + offset + size);
    };
    const state = Object.freeze<FilterState<Name>>({
      time: saved.time,
      logEvidence: saved.population.logEvidence,
      ess: saved.population.ess,
      particles: cloudOf(traced.state, saved.population.weights, saved.rows),
      warnings: filterWarnings(saved.troubles),
      mean: (name) => moment("mean", name, 0),
      variance: (name) => moment("variance", name, width),
    });
    saves.set(state, saved);
    return state;
  }

  function advance(saved: Saved, frame: Float64Array): Saved {
    const { time } = saved;
    if (saved.troubles.diedAt !== undefined) return { ...saved, time: time + 1 };
    const frames = [frame, ...saved.frames.slice(0, settings.lag)];
    return loaded((run, workspace) => {
      const { population, store, loop } = run;
      run.feed = { length: time + 1, frame: (at) => frames[time - at] };
      workspace.write(run.parameters, parameters);
      if (time === 0) loop.start(key);
      else {
        population.restore(saved.population);
        workspace.write(store.rows, saved.rows);
        loop.resume(key, time - 1);
        loop.step();
      }
      const rows = workspace.read(store.rows, population.size * store.width);
      const troubles = noteStep(saved.troubles, time, population);
      return { time: time + 1, population: population.save(), rows, moments: run.summary().slice(), frames, troubles };
    });
  }

  const none = new Float64Array(0);
  const population = { weights: none, logWeights: none, ess: 0, logEvidence: 0, failures: 0 };
  const moments = new Float64Array(2 * width).fill(Number.NaN);
  return Object.freeze<BoundFilter<Name>>({
    seed: settings.seed,
    init: () => stateOf({ time: 0, population, rows: none, moments, frames: [], troubles: NO_TROUBLES }),
    step(state, observation, input) {
      const saved = saves.get(state);
      if (!saved)
        throw new OptionError(WHERE, "the state is not one of this filter's", "Pass what init or step returned");
      return stateOf(advance(saved, singleFrame(WHERE, traced, saved.time, observation, input)));
    },
  });
}
