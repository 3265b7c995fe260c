import { NumericalError } from "../../core/errors.js";
import { checkOptions, optional, POSITIVE, wholeNumber } from "../../core/options.js";
import { Tuner } from "../adaptation/tuner.js";
import type { Context, Mover } from "../context.js";
import type { Kernel } from "../kernel.js";
import { METRIC_CHOICE, type MetricChoice } from "../metrics/metric.js";
import { type LeafPart, leaf } from "../part.js";
import { continuousSpace } from "../vector-space.js";

/** The options of `slice`. */
export interface SliceOptions {
  /** The length of the first interval, in the metric's standard deviations. Above 0; left out, it is tuned in warm-up. */
  readonly width?: number;
  /**
   * The covariance whose factor gives the directions, or the form of one to learn in warm-up. The default is "auto", or
   * "unit" when the width is given.
   */
  readonly metric?: MetricChoice;
  /** The most widths that an interval may grow to, from 1 to 1,000,000. Default 1000. */
  readonly maxSteps?: number;
}

const DEFAULT_MAX_STEPS = 1000;
/** On a normal, evaluations are fewest near 4 standard deviations, where an interval is widened a little less often than shrunk. */
const WIDTH_PLAN = { targetAcceptance: 0.45, first: 4 } as const;

// Indices in `Slice` of assembly/sampling/basic/slice.ts.
const WIDENING = 0;
const ENDLESS = 1;

function endlessSlice(place: string): NumericalError {
  const problem = "the density does not fall off along one direction, so the target may be improper";
  const mend = "Check that the density can be normalised: a flat prior needs data that pin its parameter down";
  return new NumericalError(place, problem, mend);
}

function bindSlice({ width, metric, maxSteps }: SliceOptions, context: Context): Mover {
  const { chain, record } = context;
  const { workspace, stream } = chain;
  const { core } = workspace;
  const space = continuousSpace(context);
  space.requireValue();
  const tuner = new Tuner(context, space, { step: width ?? WIDTH_PLAN, metric, gradients: false });
  const sweep = workspace.allocateBytes(core.sliceBytes());
  const [trial, direction, axis] = [space.createPoint(), workspace.allocate(space.dim), workspace.allocate(space.dim)];
  const limit = maxSteps ?? DEFAULT_MAX_STEPS;
  core.initSlice(sweep, space.pointer, tuner.metric, stream.pointer, trial, direction, axis, limit);
  return {
    start: (point) => tuner.start(point),
    step(point) {
      record.stepSize = tuner.stepSize;
      record.noteMove(1, core.sliceSweep(sweep, point, record.stepSize) !== 0);
      if (workspace.f64[(sweep >>> 3) + ENDLESS] !== 0) throw endlessSlice(context.place);
      // Like an acceptance rate, the share of widenings falls from 1 to 0 as the step grows.
      tuner.observe(point, workspace.f64[(sweep >>> 3) + WIDENING]);
    },
    tuned: () => slice({ width: tuner.stepSize, metric: tuner.tunedMetric(), maxSteps }),
  };
}

export const SLICE: LeafPart<SliceOptions> = { entry: "ergodica", name: "slice", bind: bindSlice };

/**
 * The slice sampler of Neal (2003), with stepping out and shrinkage. It needs no gradient. A transition updates each of
 * the metric's directions once, at about five evaluations of the density each. If the metric is not diagonal, one
 * transition in four follows the coordinate axes instead, which heavy tails need.
 */
export function slice(options: SliceOptions = {}): Kernel<"reversible"> {
  checkOptions("slice", options, ["width", "metric", "maxSteps"]);
  optional("slice", "width", options.width, POSITIVE);
  optional("slice", "metric", options.metric, METRIC_CHOICE);
  optional("slice", "maxSteps", options.maxSteps, wholeNumber(1, 1e6));
  return leaf(SLICE, options, "reversible");
}
