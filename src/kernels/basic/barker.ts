import { Tuner } from "../adaptation/tuner.js";
import { mhCorrect } from "../combinators/correction.js";
import type { Context, Proposer } from "../context.js";
import { frozenOptions, preset } from "../description.js";
import { checkTuned, type TuningOptions } from "../dynamics/options.js";
import type { Kernel, Proposal } from "../kernel.js";
import { type ProposalPart, proposal } from "../part.js";
import type { Point } from "../space.js";
import { continuousSpace } from "../vector-space.js";

/** The options of `barker` and `barkerStep`. */
export interface BarkerOptions extends TuningOptions {
  /** The standard deviation of each whitened coordinate's jump. Above 0; left out, it is tuned in warm-up. */
  readonly stepSize?: number;
}

function bindBarkerStep(options: BarkerOptions, context: Context): Proposer {
  const { chain, record } = context;
  const { workspace } = chain;
  const space = continuousSpace(context);
  space.requireGradient(context.place);
  const [scratch, trial] = [workspace.allocate(3 * space.paddedDim), space.createPoint()];
  const draw = (from: Point, to: Point, stepSize: number): number =>
    workspace.core.barkerStep(space.pointer, tuner.metric, chain.stream.pointer, to, from, stepSize, scratch);
  const step = options.stepSize ?? {
    targetAcceptance: options.targetAcceptance ?? 0.574,
    probe: (point: Point, stepSize: number): number =>
      draw(point, trial, stepSize) + space.logDensity(trial) - space.logDensity(point),
  };
  const tuner: Tuner = new Tuner(context, space, { step, metric: options.metric, gradients: true });
  return {
    start: (point) => tuner.start(point),
    propose(from, to) {
      record.stepSize = tuner.stepSize;
      return draw(from, to, record.stepSize);
    },
    settle: (point, _accepted, acceptProbability) => tuner.observe(point, acceptProbability),
    tuned: () => barkerStep({ stepSize: tuner.stepSize, metric: tuner.tunedMetric() }),
  };
}

export const BARKER_STEP: ProposalPart<BarkerOptions> = { entry: "ergodica", name: "barkerStep", bind: bindBarkerStep };

/** The proposal in which the gradient picks the sign of each coordinate's jump. The default target acceptance is 0.574. */
export function barkerStep(options: BarkerOptions = {}): Proposal<"reversible"> {
  checkTuned("barkerStep", options, "stepSize");
  return proposal(BARKER_STEP, options, "reversible");
}

/**
 * The kernel of Livingstone and Zanella (2022): `mhCorrect(barkerStep(options))`. It costs one gradient, as `mala` does,
 * but a steep gradient never lengthens its jumps, so it suffers less from light tails and poor tuning.
 */
export function barker(options: BarkerOptions = {}): Kernel<"reversible"> {
  checkTuned("barker", options, "stepSize");
  return preset("barker", [frozenOptions(options)], mhCorrect(barkerStep(options)));
}
