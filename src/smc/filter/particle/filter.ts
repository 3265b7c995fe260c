import { LimitError } from "../../../core/errors.js";
import { randomKey } from "../../../core/key.js";
import { BOOLEAN, checkOptions, optional } from "../../../core/options.js";
import { MEMORY_LIMIT } from "../../../core/workspace.js";
import type { Values } from "../../../graph/data.js";
import type { Warning } from "../../../kernels/context.js";
import type { Observed } from "../../../model/observation.js";
import { drive } from "../../loop/drive.js";
import type { LoopOptions } from "../../loop/options.js";
import { columnsOf, variableNamed } from "../state.js";
import { type Cloud, cloudOf, filterWarnings, NO_TROUBLES, noteStep } from "./cloud.js";
import { type Feed, seriesFeed } from "./frames.js";
import { readParameters, type StateSpaceModel, type Traced, tracedOf } from "./model.js";
import { FilterRun } from "./run.js";
import { type FilterMethod, filterSettings, METHOD_OPTIONS } from "./settings.js";

export interface FilterOptions<Parameter extends string = string> extends FilterMethod, LoopOptions {
  /** Values in place of the model's own. */
  readonly parameters?: Readonly<Partial<Record<Parameter, Values>>>;
  /** Covariates, one entry for each observation. */
  readonly inputs?: Values;
  /** Keeps the particles of every time, which `smoothPaths` needs. Default false. */
  readonly history?: boolean;
}

export interface FilterResult<Name extends string = string> {
  /** The log of an unbiased estimate of the series' density. It is −∞ if the particles died out. */
  readonly logEvidence: number;
  /** The log density of each observation given those before it. They sum to `logEvidence`. */
  readonly logIncrements: Float64Array;
  /** The effective sample size at each time. */
  readonly ess: Float64Array;
  /** How often the particles were resampled. */
  readonly resamplings: number;
  /** The share of moves that were accepted, if there were any. */
  readonly moveAcceptance: number | undefined;
  /** The particles at the last observation. */
  readonly particles: Cloud<Name>;
  /** The particles at each time, if they were asked for. */
  readonly history: readonly Cloud<Name>[] | undefined;
  readonly warnings: readonly Warning[];
  readonly seed: number;
  /** A part's mean given the observations so far, laid out time, then its shape. It is NaN once all have died. */
  mean(name: Name): Float64Array;
  variance(name: Name): Float64Array;
}

/** What smoothing needs of a run. */
export interface History {
  readonly traced: Traced;
  readonly feed: Feed;
  readonly parameters: Float64Array;
  readonly steps: readonly { readonly weights: Float64Array; readonly rows: Float64Array }[];
}

const histories = new WeakMap<object, History>();

export function historyOf(result: unknown): History | undefined {
  return histories.get(result as object);
}

const WHERE = "particleFilter";

function checkHistoryFits(bytes: number): void {
  if (bytes < MEMORY_LIMIT) return;
  const problem = `the history would take ${(bytes / 2 ** 30).toPrecision(3)} GiB, and the limit is 2 GiB`;
  throw new LimitError(WHERE, problem, "Use fewer particles, or leave history out");
}

/**
 * Filters a series, whose first axis is time, and estimates its evidence. An observation that is `missing` is skipped.
 * Unless `history` is asked for, only a few numbers are kept for each time.
 */
export async function particleFilter<Name extends string, Parameter extends string>(
  model: StateSpaceModel<Name, Parameter>,
  series: Observed,
  options: FilterOptions<NoInfer<Parameter>> = {},
): Promise<FilterResult<Name>> {
  const traced = tracedOf(WHERE, model);
  checkOptions(WHERE, options, [...METHOD_OPTIONS, "seed", "signal", "parameters", "inputs", "history"]);
  const settings = filterSettings(WHERE, traced, options);
  const parameters = readParameters(WHERE, traced, options.parameters);
  const feed = seriesFeed(WHERE, traced, series, options.inputs);
  const keeps = optional(WHERE, "history", options.history, BOOLEAN) ?? false;
  const { state } = traced;
  const { width } = state;
  if (keeps) checkHistoryFits(8 * feed.length * settings.particles * (width + 2));

  return drive(settings.signal, function* (workspace) {
    const run = new FilterRun(workspace, traced, settings);
    const { population, store, loop, moves } = run;
    const [logIncrements, ess] = [new Float64Array(feed.length), new Float64Array(feed.length)];
    const moments = new Float64Array(2 * width * feed.length).fill(Number.NaN);
    const present = (): History["steps"][number] => {
      const rows = workspace.view(store.rows, population.size * store.width);
      const own = columnsOf(rows, store.width, { name: "", shape: [width], offset: 0, size: width });
      return { weights: workspace.read(population.weights, population.size), rows: own };
    };
    const steps: History["steps"][number][] = [];
    let [troubles, resamplings, before] = [NO_TROUBLES, 0, 0];
    run.feed = feed;
    workspace.write(run.parameters, parameters);
    loop.start(randomKey(settings.seed));
    for (let time = 0; ; time++) {
      logIncrements[time] = population.logEvidence - before;
      before = population.logEvidence;
      ess[time] = population.ess;
      moments.set(run.summary(), 2 * width * time);
      troubles = noteStep(troubles, time, population);
      if (keeps) steps.push(present());
      if (loop.done) break;
      yield;
      resamplings += Number(loop.step().resampled);
    }
    const moment = (where: string, name: string, skip: number): Float64Array => {
      const variable = variableNamed(where, state, name);
      return columnsOf(moments, 2 * width, { ...variable, offset: variable.offset + skip });
    };
    const last = present();
    const result = Object.freeze<FilterResult<Name>>({
      logEvidence: population.logEvidence,
      logIncrements,
      ess,
      resamplings,
      moveAcceptance: moves.tried > 0 ? moves.accepted / moves.tried : undefined,
      particles: cloudOf(state, last.weights, last.rows),
      history: keeps ? Object.freeze(steps.map(({ weights, rows }) => cloudOf(state, weights, rows))) : undefined,
      warnings: filterWarnings(troubles),
      seed: settings.seed,
      mean: (name) => moment("mean", name, 0),
      variance: (name) => moment("variance", name, width),
    });
    if (keeps) histories.set(result, { traced, feed, parameters, steps });
    return result;
  });
}
