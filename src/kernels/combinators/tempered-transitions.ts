import { KernelError } from "../../core/errors.js";
import { checkOptions, OPEN_UNIT, optional, wholeNumber } from "../../core/options.js";
import { acceptProbability, accepts } from "../accept.js";
import type { BindKernel, Context, Mover } from "../context.js";
import { describe, frozenOptions } from "../description.js";
import type { AnyKernel, Kernel } from "../kernel.js";
import { TransitionRecord } from "../record.js";
import type { Point } from "../space.js";
import { commonBeta, inside, requireLaw } from "./checks.js";
import { checkLadder, geometricLadder, kernelPerRung, MOST_RUNGS } from "./ladder.js";

export interface TemperedTransitionsOptions {
  /** The whole ladder, falling from 1 and staying above 0. It replaces `rungs` and `hottest`. */
  readonly betas?: readonly number[];
  /** How many temperatures, 1 included, in equal ratios: from 2 to 1000. Default 20. */
  readonly rungs?: number;
  /** The smallest β, above 0 and below 1. Default 0.01. */
  readonly hottest?: number;
}

const WHERE = "temperedTransitions";

function ladderOf(options: TemperedTransitionsOptions): readonly number[] {
  checkOptions(WHERE, options, ["betas", "rungs", "hottest"]);
  const rungs = optional(WHERE, "rungs", options.rungs, wholeNumber(2, MOST_RUNGS));
  const hottest = optional(WHERE, "hottest", options.hottest, OPEN_UNIT);
  if (options.betas === undefined) return Object.freeze(geometricLadder(rungs ?? 20, hottest ?? 0.01));
  if (rungs !== undefined || hottest !== undefined) {
    throw new KernelError(WHERE, "betas is given together with rungs or hottest", "Give betas alone, or leave it out");
  }
  const betas = checkLadder(WHERE, options.betas);
  if (betas.at(-1) === 0) throw new KernelError(WHERE, "the last of betas is 0", "Keep every beta above 0");
  return betas;
}

/**
 * Neal's (1996) tempered transitions: heat the state along a ladder with a move at each rung, cool it again, and accept
 * or reject the whole trip. The kernel must be reversible. A list gives one kernel for each rung below β = 1.
 */
export function temperedTransitions<State>(
  kernel: Kernel<"reversible", State> | readonly Kernel<"reversible", State>[],
  options: TemperedTransitionsOptions = {},
): Kernel<"reversible", State> {
  const betas = ladderOf(options);
  const kernels = kernelPerRung(WHERE, kernel, betas.length - 1);
  for (const each of kernels) requireLaw(WHERE, each, "reversible");
  const args = [Array.isArray(kernel) ? kernels : kernel, frozenOptions(options.betas ? { betas } : options)];
  return describe(WHERE, args, {
    kind: WHERE,
    kernels,
    betas,
    law: "reversible",
    beta: commonBeta(WHERE, kernels) ?? 1,
  });
}

export function bindTemperedTransitions(
  kernels: readonly AnyKernel[],
  betas: readonly number[],
  context: Context,
  bind: BindKernel,
): Mover {
  const { chain, space, record } = context;
  const kept = commonBeta(WHERE, kernels) ?? 1;
  const hotRecord = new TransitionRecord(chain.workspace);
  const movers = kernels.map((kernel, i) =>
    bind(kernel, {
      ...inside(context, i),
      space: space.tempered(betas[i + 1]).space,
      record: hotRecord,
      undoable: true,
    }),
  );
  const traveller = space.createPoint();

  function roundTrip(point: Point): number {
    let work = 0;
    for (let i = 0; i < movers.length; i++) {
      work -= (betas[i] - betas[i + 1]) * space.logLikelihood(point);
      movers[i].step(point);
    }
    for (let i = movers.length - 1; i >= 0; i--) {
      movers[i].step(point);
      work += (betas[i] - betas[i + 1]) * space.logLikelihood(point);
    }
    return work * kept * space.beta;
  }

  return {
    start(point) {
      for (const mover of movers) mover.start(point);
    },
    step(point) {
      space.copy(traveller, point);
      const probability = acceptProbability(chain, roundTrip(traveller));
      const accepted = accepts(chain, probability);
      if (accepted) space.copy(point, traveller);
      record.noteMove(probability, accepted);
    },
    tuned: () =>
      temperedTransitions(
        movers.map((mover) => mover.tuned() as Kernel<"reversible", never>),
        { betas },
      ),
  };
}
