import { OptionError } from "../../core/errors.js";
import { randomKey } from "../../core/key.js";
import { exp } from "../../core/math.js";
import {
  BOOLEAN,
  checkOptions,
  FINITE,
  FUNCTION,
  OPEN_UNIT,
  optional,
  required,
  wholeNumber,
} from "../../core/options.js";
import { Stream } from "../../core/stream.js";
import type { Warning } from "../../kernels/context.js";
import { copyState } from "../../kernels/custom/copy.js";
import { drive, running } from "../loop/drive.js";
import { Loop } from "../loop/loop.js";
import { type LoopOptions, loopSettings } from "../loop/options.js";
import { Population } from "../loop/population.js";
import { StateStore } from "../loop/store.js";
import { readLevels } from "./levels.js";
import { type HittingProblem, type Link, linksOf, Walker, WHERE } from "./paths.js";
import { adaptiveLevels, fixedLevels } from "./splitting.js";

export interface HittingOptions extends Omit<LoopOptions, "resampleBelow"> {
  /** The rare set is where the score is this or more. */
  readonly threshold: number;
  /** Rising scores up to the threshold, at each of which the paths are resampled. By default they are found as it runs. */
  readonly levels?: ArrayLike<number>;
  /** With no `levels`: about what share of the paths pass each level, above 0 and below 1. Default 0.5. */
  readonly keep?: number;
  /** With `levels`, in place of resampling: how many copies a path gets at every level below the threshold, or at each. */
  readonly children?: number | readonly number[];
  /** With `levels`: how often each path is redrawn from a random point at each level, from 0 to 1000. Default 0. */
  readonly moves?: number;
  /** Keeps every state of the paths. Default false. */
  readonly history?: boolean;
  /** A path with more steps is an error. Default 10⁶. */
  readonly maxSteps?: number;
}

export interface HittingResult<State> {
  /** Unbiased, when runs that give 0 are counted too. Average this over runs, and not its log. */
  readonly probability: number;
  readonly logProbability: number;
  /** Its standard error as a share of it, from this one run. It is rough above 0.3, and cannot show more than 1. */
  readonly relativeError: number;
  /** Each level that was tried, with the log of the chance of passing it. */
  readonly levels: readonly { readonly level: number; readonly logProbability: number }[];
  /** Equally weighted draws of the state in which the chain enters the rare set. */
  readonly ends: readonly State[];
  /** With `history`: the paths that led to those. */
  readonly paths: readonly (readonly State[])[] | undefined;
  /** How many steps were simulated. */
  readonly steps: number;
  readonly warnings: readonly Warning[];
  readonly seed: number;
}

const FUNCTIONS = ["start", "step", "score", "stops"] as const;
const OPTIONS = [
  "threshold",
  "levels",
  "keep",
  "children",
  "moves",
  "history",
  "maxSteps",
  "particles",
  "resampler",
  "seed",
  "signal",
];
/** With fewer effective founders than this, the error is too large for one run to measure. */
const FEWEST_FOUNDERS = 3;

function readChildren(given: number | readonly number[], splits: number): number[] {
  const children = Array.isArray(given)
    ? given
    : Array(splits).fill(required(WHERE, "children", given, wholeNumber(1)));
  if (children.length === splits)
    return Array.from(children, (count, i) => required(WHERE, `children[${i}]`, count, wholeNumber(1)));
  throw new OptionError(WHERE, `children has ${children.length} entries`, `Give one number, or ${splits}`);
}

function refuseUnused(options: HittingOptions): void {
  const unused = options.levels === undefined ? (["children", "moves", "resampler"] as const) : (["keep"] as const);
  const name = unused.find((each) => options[each] !== undefined);
  if (name)
    throw new OptionError(WHERE, `${name} has no use ${options.levels ? "with" : "without"} levels`, "Leave it out");
}

/** The sum of squares of the shares that the first particles have in the last (Chan and Lai, 2013). */
function concentration<State>(hits: readonly Link<State>[]): number {
  const counts = new Map<number, number>();
  for (const { founder } of hits) counts.set(founder, (counts.get(founder) ?? 0) + 1);
  return [...counts.values()].reduce((sum, count) => sum + count * count, 0) / (hits.length * hits.length);
}

function warningsOf(level: number | undefined, crowding: number): Warning[] {
  if (Number.isNaN(crowding)) {
    const message = `No path passed the level ${level}, so the estimate is 0. Use more particles, closer levels or a finer score.`;
    return [{ code: "all-particles-died", message }];
  }
  const message =
    "Nearly all the paths descend from one or two, so the error may be as large as the estimate. Use more particles.";
  return crowding > 1 / FEWEST_FOUNDERS ? [{ code: "few-ancestors", message }] : [];
}

/** The chance that a Markov chain's score reaches a threshold before the chain stops, by multilevel splitting. */
export async function hittingProbability<State>(
  problem: HittingProblem<State>,
  options: HittingOptions,
): Promise<HittingResult<State>> {
  checkOptions(WHERE, problem, FUNCTIONS);
  for (const name of FUNCTIONS) required(WHERE, name, problem[name], FUNCTION);
  checkOptions(WHERE, options, OPTIONS);
  refuseUnused(options);
  const threshold = required(WHERE, "threshold", options.threshold, FINITE);
  const settings = loopSettings(WHERE, options);
  const levels = options.levels === undefined ? undefined : readLevels(WHERE, options.levels, threshold);
  const children =
    levels && options.children !== undefined ? readChildren(options.children, levels.length - 1) : undefined;
  const keep = optional(WHERE, "keep", options.keep, OPEN_UNIT) ?? 0.5;
  const moves = optional(WHERE, "moves", options.moves, wholeNumber(0, 1000)) ?? 0;
  const history = optional(WHERE, "history", options.history, BOOLEAN) ?? false;
  const maxSteps = optional(WHERE, "maxSteps", options.maxSteps, wholeNumber(1)) ?? 1e6;
  const keeping = history || moves > 0 ? "all" : levels ? "end" : "records";

  return drive(settings.signal, function* (workspace) {
    const [stream, population] = [new Stream(workspace), new Population(workspace, settings.particles)];
    const store = population.attach(new StateStore<Link<State>>(workspace));
    const walker = new Walker(problem, stream.rng, { threshold, maxSteps, keeping });
    const run = { population, store, walker, stream, levels: [] as number[] };
    const resample = (): void => population.resample(settings.resampler, stream, settings.particles);
    const splitting = levels
      ? fixedLevels(run, { levels, children, moves, resample })
      : adaptiveLevels(run, threshold, keep);
    const passed: HittingResult<State>["levels"][number][] = [];
    yield* running(
      new Loop(splitting, population, stream, settings),
      randomKey(settings.seed),
      ({ stage, logEvidence }) =>
        passed.push(Object.freeze({ level: run.levels[stage - 1], logProbability: logEvidence })),
    );
    const weights = workspace.read(population.weights, population.size);
    const hits = store.states.filter((_, i) => weights[i] > 0);
    const crowding = concentration(hits);
    return Object.freeze({
      probability: exp(population.logEvidence),
      logProbability: population.logEvidence,
      relativeError: hits.length === 0 ? Infinity : Math.sqrt(Math.max(0, crowding - 1 / settings.particles)),
      levels: Object.freeze(passed),
      ends: hits.map(({ state }) => copyState(state)),
      paths: history ? hits.map((end) => linksOf(end).map(({ state }) => copyState(state))) : undefined,
      steps: walker.steps,
      warnings: Object.freeze(warningsOf(run.levels.at(-1), crowding)),
      seed: settings.seed,
    });
  });
}
