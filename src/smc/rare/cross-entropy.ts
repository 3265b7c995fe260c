import { describeValue, ModelError, NumericalError } from "../../core/errors.js";
import { randomKey } from "../../core/key.js";
import { exp } from "../../core/math.js";
import { checkOptions, FINITE, FUNCTION, OPEN_UNIT, optional, required, wholeNumber } from "../../core/options.js";
import { type Rng, Stream } from "../../core/stream.js";
import type { Warning } from "../../kernels/context.js";
import { failureWarnings } from "../filter/particle/cloud.js";
import { drive, running } from "../loop/drive.js";
import { type FeynmanKac, Loop } from "../loop/loop.js";
import { type LoopOptions, loopSettings } from "../loop/options.js";
import { Population } from "../loop/population.js";

/** A law with a score, and a family of laws to draw from in its place. Both densities must be normalised alike. */
export interface CrossEntropyProblem<State, Parameters> {
  logDensity(state: State): number;
  score(state: State): number;
  readonly family: {
    /** Those of the first round, usually the law's own. */
    readonly initial: Parameters;
    draw(parameters: Parameters, rng: Rng): State;
    logDensity(state: State, parameters: Parameters): number;
    /** The parameters of greatest likelihood for states with weights that sum to 1. */
    fit(states: readonly State[], weights: Float64Array): Parameters;
  };
}

export interface CrossEntropyOptions extends Pick<LoopOptions, "particles" | "seed" | "signal"> {
  /** The event is that the score is this or more. */
  readonly threshold: number;
  /** The share of each round's draws that the next is fitted to. Default 0.1. */
  readonly keep?: number;
  /** Needing more rounds than this is an error. Default 200. */
  readonly maxRounds?: number;
}

export interface CrossEntropyResult<Parameters> {
  /** From a fresh importance sample, so it is unbiased if the fitted law covers the whole event. */
  readonly probability: number;
  readonly logProbability: number;
  /** Its standard error as a share of it. It cannot see a part of the event that the fitted law misses. */
  readonly relativeError: number;
  /** Of the fitted law. */
  readonly parameters: Parameters;
  /** The level of each round. */
  readonly levels: readonly number[];
  readonly warnings: readonly Warning[];
  readonly seed: number;
}

const WHERE = "crossEntropy";
const BATCH = 256;
const FEW = 20;

function checkNumber(name: string, value: unknown): number {
  if (typeof value === "number" && !Number.isNaN(value)) return value;
  throw new ModelError(WHERE, `${name} returned ${describeValue(value)}`, "Return a number");
}

/** A rare event's probability by importance sampling, from a law that is fitted to ever higher scores (Rubinstein, 1999). */
export async function crossEntropy<State, Parameters>(
  problem: CrossEntropyProblem<State, Parameters>,
  options: CrossEntropyOptions,
): Promise<CrossEntropyResult<Parameters>> {
  checkOptions(WHERE, problem, ["logDensity", "score", "family"]);
  const { family } = problem;
  checkOptions(`${WHERE}: family`, family, ["initial", "draw", "logDensity", "fit"]);
  for (const name of ["logDensity", "score"] as const) required(WHERE, name, problem[name], FUNCTION);
  for (const name of ["draw", "logDensity", "fit"] as const) required(WHERE, `family.${name}`, family[name], FUNCTION);
  checkOptions(WHERE, options, ["threshold", "keep", "maxRounds", "particles", "seed", "signal"]);
  const threshold = required(WHERE, "threshold", options.threshold, FINITE);
  const keep = optional(WHERE, "keep", options.keep, OPEN_UNIT) ?? 0.1;
  const maxRounds = optional(WHERE, "maxRounds", options.maxRounds, wholeNumber(1)) ?? 200;
  const settings = loopSettings(WHERE, options, { resampleBelow: 0 });
  const { particles } = settings;

  return drive(settings.signal, function* (workspace) {
    const [stream, population] = [new Stream(workspace), new Population(workspace, particles)];
    const levels: number[] = [];
    let [parameters, isOver] = [family.initial, false];
    const rounds: FeynmanKac = {
      revives: true,
      start() {},
      done: () => isOver,
      *reweight(round) {
        isOver = levels.at(-1) === threshold;
        if (!isOver && round > maxRounds) {
          const seen = `after ${maxRounds} rounds the level is only ${levels.at(-1)}`;
          throw new NumericalError(
            WHERE,
            seen,
            "Keep the family's spread from shrinking, lower keep, or use rareEvent",
          );
        }
        const states: State[] = [];
        while (states.length < particles) if (states.push(family.draw(parameters, stream.rng)) % BATCH === 0) yield;
        const scores = Float64Array.from(states, (state) => checkNumber("score", problem.score(state)));
        const level = isOver
          ? threshold
          : Math.min(threshold, scores.toSorted()[particles - Math.ceil(keep * particles)]);
        const logWeight = (state: State): number =>
          checkNumber("logDensity", problem.logDensity(state)) -
          checkNumber("family.logDensity", family.logDensity(state, parameters));
        population.reset(particles);
        workspace.write(
          population.increments,
          scores.map((score, i) => (score >= level ? logWeight(states[i]) : -Infinity)),
        );
        population.reweight();
        if (isOver || population.died) return;
        levels.push(level);
        const weights = workspace.read(population.weights, particles);
        parameters = family.fit(
          states.filter((_, i) => weights[i] > 0),
          weights.filter((weight) => weight > 0),
        );
      },
    };
    yield* running(new Loop(rounds, population, stream, settings), randomKey(settings.seed));
    const { logEvidence, ess, failures } = population;
    const message = `The last sample has an effective size of ${ess.toFixed(1)}, so neither the estimate nor its error can be trusted. Use a wider family, more particles, or rareEvent.`;
    return Object.freeze({
      probability: exp(logEvidence),
      logProbability: logEvidence,
      relativeError: Math.sqrt(Math.max(0, 1 / ess - 1 / particles)),
      parameters,
      levels: Object.freeze(levels),
      warnings: Object.freeze([
        ...failureWarnings(failures),
        ...(ess < FEW ? [{ code: "collapsed-weights", message }] : []),
      ]),
      seed: settings.seed,
    });
  });
}
