// The Gaussian proposal whose mean and covariance depend on the position, and the two ways to describe it.
import { NON_NEGATIVE, oneOf, POSITIVE, wholeNumber } from "../core/options.js";
import { type StepPlan, Tuner } from "../kernels/adaptation/tuner.js";
import type { Context, Proposer } from "../kernels/context.js";
import { checkTuned, type TuningOptions } from "../kernels/dynamics/options.js";
import type { AnyProposal, Proposal } from "../kernels/kernel.js";
import type { Metric, MetricChoice } from "../kernels/metrics/metric.js";
import { type ProposalPart, proposal } from "../kernels/part.js";
import type { Point } from "../kernels/space.js";
import { continuousSpace } from "../kernels/vector-space.js";
import { checkAll, type Rules } from "./integrators/options.js";
import { type BoundSurface, loadSurface, type SurfaceForm } from "./metrics/load.js";
import { ANY_METRIC, baseOf, type CurvedMetric, formOf, mongeMetric } from "./metrics/metric.js";
import { ENTRY, nativeOf } from "./native.js";

/**
 * With A the inverse of the metric and g the gradient, the mean moves by ε²/2 times: nothing ("none"); A·g ("simplified");
 * A·g + div A ("position"; Xifara, Sherlock, Livingstone, Byrne and Girolami, 2014); or A·g + 2·div A − A·∇log det A
 * ("manifold"; Girolami and Calderhead, 2011). The last two agree when the metric is a Hessian.
 */
export type Drift = "none" | "simplified" | "position" | "manifold";

/** In the order of `Drift` in assembly/geometry/gaussian.ts. */
const DRIFTS: readonly Drift[] = ["none", "simplified", "position", "manifold"];

/** The options of `positionMala`, `manifoldMala` and `simplifiedMala`. */
export interface CurvedMalaOptions {
  /** A position-dependent metric, or a constant one. */
  readonly metric: CurvedMetric | Metric;
  /** ε, above 0: the proposal's covariance is ε² times the inverse of the metric. Left out, it is tuned in warm-up. */
  readonly stepSize?: number;
  /** Above 0 and below 1. Default 0.574, or 0.234 with no drift. It cannot be given with the step. */
  readonly targetAcceptance?: number;
}

/** The options of `langevinStep`. */
export interface LangevinOptions extends CurvedMalaOptions {
  /** Default "position". */
  readonly drift?: Drift;
}

/** The options of `gaussianMala` and `momentStep`. `targetAcceptance` is 0.7 by default. */
export interface MomentOptions extends TuningOptions {
  /** ε, above 0: each sub-step lasts for the time ε², as the one step of `mala` does. Left out, it is tuned in warm-up. */
  readonly stepSize?: number;
  /** The number of sub-steps, 1 or more. Default 10. */
  readonly steps?: number;
  /** "taylor", the default, takes a Hessian for each sub-step. "sigmaPoints" takes two gradients for each coordinate. */
  readonly expectation?: "taylor" | "sigmaPoints";
  /** How the mean advances. "euler" is the published rule, and cannot reach stiff regions. Default "exponential". */
  readonly mean?: "exponential" | "euler";
  /** The covariance at the start, as a multiple of the metric. Default 0; sigma points need more, and default to 1e-6. */
  readonly startVariance?: number;
}

interface Plan {
  readonly form: SurfaceForm;
  readonly drift: Drift;
  readonly stepSize: number | undefined;
  readonly tuning: Omit<StepPlan, "probe">;
  readonly base: MetricChoice | undefined;
  tuned(stepSize: number, base: Metric): AnyProposal;
}

function bindGaussian(plan: Plan, context: Context): Proposer & { readonly surface: BoundSurface } {
  const { chain, record, place } = context;
  const space = continuousSpace(context);
  const native = nativeOf(chain.workspace);
  const { form, drift } = plan;
  const gradients = drift !== "none" || form.form === "monge";
  if (gradients) space.requireGradient(place);
  else space.requireValue();
  const [trial, code] = [space.createPoint(), DRIFTS.indexOf(drift)];
  const draw = (from: Point, to: Point, stepSize: number, settled: boolean): number =>
    native.proposeGaussian(surface.pointer, chain.stream.pointer, from, to, stepSize, code, Number(settled));
  function probe(point: Point, stepSize: number): number {
    const correction = draw(point, trial, stepSize, false);
    return correction > -Infinity ? correction + space.logDensity(trial) - space.logDensity(point) : -Infinity;
  }
  const step = plan.stepSize ?? { ...plan.tuning, probe };
  const tuner: Tuner = new Tuner(context, space, { step, metric: plan.base, gradients });
  const use = drift === "position" || drift === "manifold" ? "divergence" : "value";
  const surface: BoundSurface = loadSurface(context, form, use, tuner.metric);
  return {
    surface,
    start(point) {
      surface.checkStart(point);
      tuner.start(point);
    },
    propose(from, to) {
      record.stepSize = tuner.stepSize;
      return draw(from, to, record.stepSize, chain.iteration >= chain.warmup && !space.conditional);
    },
    settle: (point, _accepted, acceptProbability) => tuner.observe(point, acceptProbability),
    tuned: () => plan.tuned(tuner.stepSize, tuner.tunedMetric()),
  };
}

function bindLangevin(options: LangevinOptions, context: Context): Proposer {
  const { metric, stepSize, drift = "position", targetAcceptance = drift === "none" ? 0.234 : 0.574 } = options;
  const [form, base] = [formOf(metric), baseOf(metric) ?? "unit"];
  const learns = typeof base === "string" && stepSize === undefined;
  const frozen = (learnt: Metric): CurvedMetric | Metric =>
    learns && form.form === "monge" ? mongeMetric({ strength: form.strength, base: learnt }) : metric;
  return bindGaussian(
    {
      form,
      drift,
      stepSize,
      tuning: { targetAcceptance },
      base: typeof base === "string" && !learns ? "unit" : base,
      tuned: (size, learnt) => langevinStep({ metric: frozen(learnt), drift: options.drift, stepSize: size }),
    },
    context,
  );
}

/** In a learnt metric the diffusion has forgotten its start by this time, and on a normal target any time is accepted. */
const LONGEST_TIME = { learnt: 10, given: 1e8 } as const;

function bindMoments(options: MomentOptions, context: Context): Proposer {
  const { steps = 10, expectation, mean, stepSize, metric, targetAcceptance = 0.7 } = options;
  const sigmaPoints = expectation === "sigmaPoints";
  const { startVariance = sigmaPoints ? 1e-6 : 0 } = options;
  const largest = Math.sqrt(
    (typeof metric === "object" || metric === "unit" ? LONGEST_TIME.given : LONGEST_TIME.learnt) / steps,
  );
  const bound = bindGaussian(
    {
      form: { form: "moments", startVariance, usesHessian: !sigmaPoints },
      drift: "simplified",
      stepSize,
      tuning: { targetAcceptance, largest, first: Math.min(1, largest) },
      base: metric,
      tuned: (size, learnt) => momentStep({ ...options, stepSize: size, metric: learnt, targetAcceptance: undefined }),
    },
    context,
  );
  nativeOf(context.chain.workspace).setMoments(
    bound.surface.pointer,
    steps,
    Number(sigmaPoints),
    Number(mean === "euler"),
  );
  return bound;
}

export const LANGEVIN_STEP: ProposalPart<LangevinOptions> = { entry: ENTRY, name: "langevinStep", bind: bindLangevin };
export const MOMENT_STEP: ProposalPart<MomentOptions> = { entry: ENTRY, name: "momentStep", bind: bindMoments };

export const DRIFT_RULES: Rules = { drift: oneOf(DRIFTS) };

/** Checks options that hold a position-dependent metric, a step and a target acceptance, besides those in `rules`. */
export function checkStepped(where: string, options: CurvedMalaOptions, rules: Rules): void {
  checkAll(where, options, { ...rules, metric: ANY_METRIC, stepSize: POSITIVE, targetAcceptance: POSITIVE });
  checkTuned(
    where,
    { stepSize: options.stepSize, targetAcceptance: options.targetAcceptance } as TuningOptions,
    "stepSize",
  );
}

export function checkMoments(where: string, options: MomentOptions): void {
  checkTuned(where, options, "stepSize", {
    steps: wholeNumber(1, 2 ** 30),
    expectation: oneOf(["taylor", "sigmaPoints"]),
    mean: oneOf(["exponential", "euler"]),
    startVariance: options?.expectation === "sigmaPoints" ? POSITIVE : NON_NEGATIVE,
  });
}

/** The proposal N(x + ½·ε²·drift, ε²·G(x)⁻¹) for a metric G. `mhCorrect` makes it exact whatever the drift. */
export function langevinStep(options: LangevinOptions): Proposal<"reversible"> {
  checkStepped("langevinStep", options, DRIFT_RULES);
  return proposal(LANGEVIN_STEP, options, "reversible");
}

/**
 * The Gaussian proposal whose mean and covariance follow those of the Langevin diffusion through several sub-steps. On a
 * normal target it is the diffusion's exact transition. Up to 2000 coordinates.
 */
export function momentStep(options: MomentOptions = {}): Proposal<"reversible"> {
  checkMoments("momentStep", options);
  return proposal(MOMENT_STEP, options, "reversible");
}
