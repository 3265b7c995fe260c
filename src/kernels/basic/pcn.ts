import { numberRule, optional } from "../../core/options.js";
import { Tuner } from "../adaptation/tuner.js";
import { mhCorrect } from "../combinators/correction.js";
import type { Context, Proposer } from "../context.js";
import { frozenOptions, preset } from "../description.js";
import { checkTuned } from "../dynamics/options.js";
import type { Kernel, Proposal } from "../kernel.js";
import { type ProposalPart, proposal } from "../part.js";
import type { Point } from "../space.js";
import { continuousSpace } from "../vector-space.js";
import { type GaussianReference, loadReference, readReference } from "./reference.js";

/** The options of `pcn` and `pcnStep`. */
export interface PcnOptions extends GaussianReference {
  /** The weight s of the fresh noise, above 0 and at most 1. Left out, it is tuned in warm-up. */
  readonly stepSize?: number;
  /** The mean acceptance rate that the step is tuned to, above 0 and below 1. Default 0.3. */
  readonly targetAcceptance?: number;
}

const STEP = numberRule("a number above 0 and at most 1", (x) => x > 0 && x <= 1);

function readOptions(where: string, options: PcnOptions): PcnOptions {
  // `readReference` checks the mean, with a more telling error than one rule could give.
  checkTuned(where, options, "stepSize", { mean: { expected: "an array", allows: (_): _ is unknown => true } });
  const stepSize = optional(where, "stepSize", options.stepSize, STEP);
  return frozenOptions({ stepSize, ...readReference(where, options), targetAcceptance: options.targetAcceptance });
}

function bindPcnStep(options: PcnOptions, context: Context): Proposer {
  const { core } = context.chain.workspace;
  const space = continuousSpace(context);
  space.requireValue();
  const [reference, trial] = [loadReference(options, context, space), space.createPoint()];
  const step = options.stepSize ?? {
    targetAcceptance: options.targetAcceptance ?? 0.3,
    largest: 1,
    probe: (point: Point, stepSize: number): number =>
      -Math.abs(core.pcnStep(reference, trial, point, stepSize) + space.logDensity(trial) - space.logDensity(point)),
  };
  const tuner = new Tuner(context, space, { step, metric: "unit", gradients: false });
  return {
    start: (point) => tuner.start(point),
    propose(from, to) {
      context.record.stepSize = tuner.stepSize;
      return core.pcnStep(reference, to, from, tuner.stepSize);
    },
    settle: (point, _accepted, acceptProbability) => tuner.observe(point, acceptProbability),
    tuned: () => pcnStep({ stepSize: tuner.stepSize, mean: options.mean, metric: options.metric }),
  };
}

export const PCN_STEP: ProposalPart<PcnOptions> = { entry: "ergodica", name: "pcnStep", bind: bindPcnStep };

/** The proposal mean + √(1 − s²)·(x − mean) + s·ξ, where ξ has the reference's covariance. */
export function pcnStep(options: PcnOptions = {}): Proposal<"reversible"> {
  return proposal(PCN_STEP, readOptions("pcnStep", options), "reversible");
}

/**
 * Preconditioned Crank–Nicolson (Cotter et al., 2013): `mhCorrect(pcnStep(options))`. It needs no gradient and is exact
 * for any target. Where the reference is the prior, its acceptance rate depends on the likelihood and not the dimension.
 */
export function pcn(options: PcnOptions = {}): Kernel<"reversible"> {
  const checked = readOptions("pcn", options);
  return preset("pcn", [checked], mhCorrect(pcnStep(checked)));
}
