import { match } from "ts-pattern";
import { KernelError } from "../../core/errors.js";
import { BOOLEAN, required, wholeNumber } from "../../core/options.js";
import type { Context, Mover } from "../../kernels/context.js";
import { frozenOptions, preset } from "../../kernels/description.js";
import type { AnyKernel, Kernel } from "../../kernels/kernel.js";
import type { Law } from "../../kernels/law.js";
import { readMetric } from "../../kernels/metrics/load.js";
import { type LeafPart, leaf } from "../../kernels/part.js";
import type { Point } from "../../kernels/space.js";
import { continuousSpace } from "../../kernels/vector-space.js";
import { checkAll, type Rules } from "../integrators/options.js";
import { ENTRY } from "../native.js";
import { bindBorrower, checkBorrower, withMetric } from "./borrower.js";
import { bfgsLearner, fisherLearner } from "./curvature.js";
import { type Learner, type LearningSite, pointLength } from "./learner.js";
import { METRIC_RULE, type MetricRule } from "./rules.js";
import { learningEnd, learningMemory } from "./schedule.js";
import { covarianceLearner, eigenLearner } from "./spread.js";

/** The options of `adaptMetric`. */
export interface AdaptOptions {
  /** How many walkers move in lockstep and pool what they learn, from 1 to 1000. Only the first is reported. Default 1. */
  readonly walkers?: number;
  /** Whether learning goes on after warm-up. The draws are then biased, and the law is approximate. Default false. */
  readonly endless?: boolean;
}

type Settings = AdaptOptions & { readonly kernel: AnyKernel; readonly rule: MetricRule };

export const ADAPT_RULES: Rules = { walkers: wholeNumber(1, 1000), endless: BOOLEAN };

/** The most steps of one trajectory that are learnt from, and the most doubles that they may take. */
const LONGEST_TRAIL = { points: 64, doubles: 2 ** 22 } as const;
/** The bytes before the first point of the core's `Trail`. */
const TRAIL_HEADER = 16;

function learnerFor(rule: MetricRule, site: LearningSite): Learner {
  return match(rule)
    .with({ form: "eigen" }, (options) => eigenLearner(options, site))
    .with({ form: "covariance" }, () => covarianceLearner(undefined, site))
    .with({ form: "haario" }, (options) => covarianceLearner(options, site))
    .with({ form: "fisher" }, (options) => fisherLearner(options, site))
    .with({ form: "bfgs" }, (options) => bfgsLearner(options, site))
    .exhaustive();
}

function bindAdapting({ kernel, rule, walkers: count = 1, endless }: Settings, context: Context): Mover {
  const { chain, record, place } = context;
  const { workspace } = chain;
  const space = continuousSpace(context);
  if (endless && context.undoable) {
    throw new KernelError(place, "it never stops learning, and here a move must be undone", "Leave endless out");
  }
  const remember = (length: number): number => learningMemory(chain, endless, length);
  const learner = learnerFor(rule, { place, space, chain, walkers: count, remember });
  const length = pointLength(space);
  const capacity = learner.followsPaths
    ? Math.max(1, Math.min(LONGEST_TRAIL.points, Math.floor(LONGEST_TRAIL.doubles / length)))
    : 0;
  const trail = workspace.allocateBytes(TRAIL_HEADER + 8 * length * capacity);
  const mover = bindBorrower(kernel, context, { metric: learner.metric, trail });
  const [end, clock, from] = [learningEnd(chain, endless), remember(1) >>> 3, space.createPoint()];
  // The first place is for the chain's own point.
  const walkers: Point[] = Array.from({ length: count }, (_, k) => (k === 0 ? 0 : remember(length)));
  const pointAt = (index: number): Point => trail + TRAIL_HEADER + 8 * length * index;
  function move(to: Point, time: number): void {
    const before = workspace.f64[record.pointer >>> 3];
    if (learner.observe) space.copy(from, to);
    workspace.i32[trail >>> 2] = 0;
    mover.step(to);
    const acceptProbability = workspace.f64[record.pointer >>> 3] - before;
    learner.observe?.({ from, to, acceptProbability, passed: workspace.i32[trail >>> 2], pointAt }, time);
  }
  return {
    start(point) {
      workspace.core.resetMetric(learner.metric, space.dim);
      learner.start(point);
      mover.start(point);
      for (const walker of walkers.slice(1)) space.copy(walker, point);
    },
    step(point) {
      const learning = chain.iteration < end;
      workspace.i32[(trail >>> 2) + 1] = learning ? capacity : 0;
      if (!learning) return mover.step(point);
      const time = ++workspace.f64[clock];
      walkers[0] = point;
      for (let k = count - 1; k >= 0; k--) {
        // What the others know of the target is stale once the coordinates that are held have moved.
        if (k > 0 && space.conditional) space.forget(walkers[k]);
        if (k > 0 && space.logDensity(walkers[k]) === -Infinity) space.copy(walkers[k], point);
        move(walkers[k], time);
      }
      learner.update(walkers, time);
    },
    tuned: () => withMetric(mover.tuned(), readMetric(workspace, learner.metric)),
  };
}

export const ADAPT_METRIC: LeafPart<Settings> = { entry: ENTRY, name: "adaptMetric", bind: bindAdapting };

/**
 * Runs `nuts`, `hmc`, `mala`, `barker` or `randomWalk` with a metric that a rule learns after every move, for the first
 * 85% of warm-up. The kernel tunes its own step, and keeps its law. The tuned kernel is that kernel with the metric.
 */
export function adaptMetric<L extends Law>(
  kernel: Kernel<L>,
  rule: MetricRule,
  options?: AdaptOptions & { readonly endless?: false },
): Kernel<L>;
export function adaptMetric(
  kernel: Kernel,
  rule: MetricRule,
  options: AdaptOptions & { readonly endless: true },
): Kernel<"approximate">;
export function adaptMetric(kernel: Kernel, rule: MetricRule, options?: AdaptOptions): Kernel;
export function adaptMetric(kernel: Kernel, rule: MetricRule, options: AdaptOptions = {}): Kernel {
  const where = "adaptMetric";
  const { law } = checkBorrower(where, kernel);
  required(where, "rule", rule, METRIC_RULE);
  checkAll(where, options, ADAPT_RULES);
  const described = leaf(ADAPT_METRIC, { ...options, kernel, rule }, options.endless ? "approximate" : law);
  return preset(where, [kernel, rule, frozenOptions(options)], described);
}
