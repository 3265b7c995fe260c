import { OptionError } from "../../core/errors.js";
import { exp } from "../../core/math.js";
import { checkOptions, FINITE, OPEN_UNIT, optional, POSITIVE, required, wholeNumber } from "../../core/options.js";
import type { Warning } from "../../kernels/context.js";
import { describe } from "../../kernels/description.js";
import { isModel, type Model } from "../../model/model.js";
import { targetLayout } from "../../model/target.js";
import { LOOP_OPTIONS } from "../loop/options.js";
import type { SmcFit } from "../sampler/fit.js";
import { automaticTuning, type PopulationTuner } from "../sampler/moves/tuning.js";
import { defineWeightedMove, WEIGHTED_MOVE, type WeightedMove } from "../sampler/moves/weighted.js";
import type { SmcOptions } from "../sampler/options.js";
import { pathOf } from "../sampler/paths/path.js";
import { smc } from "../sampler/smc.js";
import { gatedLaw, gatedModel, type ScoredLaw, WHERE } from "./gates.js";
import { readLevels } from "./levels.js";
import { type DensityRequest, PathSampler, TailDensity } from "./observers.js";
import { atLevels, atQuantiles, evenlySharper, gatedRoute, type Schedule } from "./route.js";

const SHARED = [...LOOP_OPTIONS, "kernel", "moves", "warmup", "weightedMove", "wasteFree", "onStage"] as const;

/** Besides its own, it takes some options of `smc`. Give at most one of `keep`, `levels` and `soft`. */
export interface RareEventOptions<Name extends string = string, State = Float64Array>
  extends Omit<SmcOptions<Name, State>, "path" | "start" | "growth" | "maxStages"> {
  /** The event is that the score is this or more. */
  readonly threshold: number;
  /** Levels are found as it runs, so that about this share of the particles pass each. Default 0.5. */
  readonly keep?: number;
  /** Rising scores, fixed beforehand. */
  readonly levels?: ArrayLike<number>;
  /** Weights logistic(α × (score − threshold)), with α rising from 0 to `sharpness` in `steps` equal steps (Johansen, 2006). */
  readonly soft?: { readonly sharpness: number; readonly steps: number };
  /** Also estimates the score's density, out into the tail. */
  readonly density?: DensityRequest;
}

export interface RareEventResult<Name extends string = string, State = Float64Array> {
  /** Unbiased if the path and the moves were fixed beforehand, and otherwise consistent. */
  readonly probability: number;
  readonly logProbability: number;
  /** Its standard error as a share of it, from this one run. */
  readonly relativeError: number;
  /** With `soft`: the estimate by path sampling. It is biased, but often steadier under weighted moves. */
  readonly pathSamplingLogProbability: number | undefined;
  /** At the points asked for. It is NaN where the particles never were. */
  readonly density: Float64Array | undefined;
  /** The law given the event, with the stages of the run. `fit.replay()` gives an unbiased estimate, as its evidence. */
  readonly fit: SmcFit<Name, State>;
  readonly warnings: readonly Warning[];
  readonly seed: number;
}

type Options = RareEventOptions<string, unknown> & { readonly score?: string };

const OWN = ["threshold", "keep", "levels", "soft", "density"];
const MOST_STEPS = 1e6;

function scheduleOf({ keep, levels, soft }: Options, threshold: number): Schedule {
  if ([keep, levels, soft].filter((given) => given !== undefined).length > 1)
    throw new OptionError(WHERE, "more than one of keep, levels and soft is given", "Give one");
  if (levels !== undefined) return atLevels(readLevels(WHERE, levels, threshold));
  if (soft === undefined) return atQuantiles(threshold, optional(WHERE, "keep", keep, OPEN_UNIT) ?? 0.5);
  checkOptions(`${WHERE}: soft`, soft, ["sharpness", "steps"]);
  const sharpness = required(WHERE, "soft.sharpness", soft.sharpness, POSITIVE);
  return evenlySharper(threshold, sharpness, required(WHERE, "soft.steps", soft.steps, wholeNumber(1, MOST_STEPS)));
}

/** A hard gate is a wall, which makes HMC's steps tiny and which a slice sampler only has to find. */
function wallTuner(law: Model): PopulationTuner | undefined {
  if (targetLayout(law).parameters.some(({ discrete }) => discrete !== undefined)) return undefined;
  return describe("sliceTuning", [], { kind: "populationTuner", begin: () => automaticTuning(false, 0) });
}

/** The last stage only takes the soft weights out again, as path sampling assumes. */
function untilEvent(move: WeightedMove<unknown>, steps: number): WeightedMove<unknown> {
  return defineWeightedMove({
    name: move.name,
    move: (state, rng, bridge) =>
      bridge.stage > steps
        ? { state, logWeight: bridge.to(state) - bridge.from(state) }
        : move.move(state, rng, bridge),
  });
}

/** The sampler's own advice is a start law, which a rare event cannot take. */
function reworded(warning: Warning): Warning {
  if (warning.code !== "all-particles-died") return warning;
  const message =
    "No particle reached the threshold, so the estimate is 0. Check that the score can reach it, or use more particles, closer levels or a finer score.";
  return Object.freeze({ ...warning, message });
}

/**
 * The probability that a score reaches a threshold, however small, by an SMC sampler. The law is a model's prior, with
 * one of the variables that it reports as `score`, or a law on states of any type.
 */
export function rareEvent<Name extends string>(
  law: Model<Name>,
  options: RareEventOptions<NoInfer<Name>> & { readonly score: NoInfer<Name> },
): Promise<RareEventResult<Name>>;
export function rareEvent<State>(
  law: ScoredLaw<State>,
  options: RareEventOptions<"score", NoInfer<State>>,
): Promise<RareEventResult<"score", State>>;
export async function rareEvent(law: Model | ScoredLaw<unknown>, given: object): Promise<unknown> {
  checkOptions(WHERE, given, [...OWN, ...SHARED, ...(isModel(law) ? ["score"] : [])]);
  const options = given as Options;
  const { threshold, keep: _, levels, soft, density, score, ...shared } = options;
  const gated = isModel(law) ? gatedModel(law, score as string) : gatedLaw(law);
  const schedule = scheduleOf(options, required(WHERE, "threshold", threshold, FINITE));
  const kernel = options.kernel ?? gated.kernel ?? (isModel(law) && !soft ? wallTuner(law) : undefined);
  const move = optional(WHERE, "weightedMove", options.weightedMove, WEIGHTED_MOVE);
  if (!isModel(law) && kernel === undefined && move === undefined && options.moves !== 0)
    throw new OptionError(
      WHERE,
      "nothing is given to move the states",
      "Give the law a refresh, or pass a kernel or a weightedMove",
    );
  if (!isModel(law) && law.logDensity === undefined && (options.kernel ?? move) !== undefined)
    throw new OptionError(
      WHERE,
      "a kernel or weightedMove needs the law's logDensity",
      "Give it, as () => 0 if the law is uniform",
    );
  const tail = density && new TailDensity(density, threshold);
  const integral = soft && new PathSampler(threshold);
  const event = gated.through({ level: threshold, sharpness: Infinity });
  let logLastMass = 0;
  const path = pathOf(WHERE, [], !(levels || soft), () =>
    gatedRoute(gated, event, schedule, (particles) => {
      tail?.watch(particles);
      integral?.watch(particles);
      logLastMass = particles.logMass;
    }),
  );
  const weightedMove = move && soft ? untilEvent(move, soft.steps) : move;
  // A dead particle is no use to a hard gate's next stage, so each is replaced at once.
  const resampling = soft || options.wasteFree !== undefined ? {} : { resampleBelow: options.resampleBelow ?? 1 };
  const fit = await smc(
    event as Model,
    { ...shared, ...resampling, path, kernel, weightedMove, maxStages: MOST_STEPS + 1 } as SmcOptions,
  );
  return Object.freeze<RareEventResult>({
    probability: exp(fit.logEvidence),
    logProbability: fit.logEvidence,
    relativeError: fit.logEvidenceError,
    pathSamplingLogProbability: integral && integral.logMass + fit.logEvidence - logLastMass,
    density: tail?.estimates(),
    fit,
    warnings: Object.freeze(fit.warnings.map(reworded)),
    seed: fit.seed,
  });
}
