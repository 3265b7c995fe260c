import { OptionError } from "../../core/errors.js";
import { BOOLEAN, oneOf, POSITIVE, type Rule, wholeNumber } from "../../core/options.js";
import type { Pointer } from "../../core/workspace.js";
import { acceptProbability, accepts } from "../../kernels/accept.js";
import type { Context } from "../../kernels/context.js";
import type { Kernel } from "../../kernels/kernel.js";
import type { LeafPart } from "../../kernels/part.js";
import { type Batch, createBatch } from "../data/rows.js";
import type { Gradient } from "../estimators/gradient.js";
import { GRADIENT_READERS, type GradientOptions, requireKinds } from "../estimators/options.js";
import { adaptiveFriction } from "./friction.js";
import { Momentum } from "./sghmc.js";
import { langevinMove } from "./sgld.js";
import { type Dynamics, type StepOptions, unadjustedKernel, unadjustedPart } from "./unadjusted.js";

export interface EwsgOptions extends StepOptions, GradientOptions<"independent", "unbiased"> {
  readonly batchSize: number;
  /** Above 0. Default 1. */
  readonly friction?: number;
  /** Further batches tried at each step: 0 or more, or "exact" to weigh every row, with a batch of 1. Default 1. */
  readonly proposals?: number | "exact";
  /** What the gradient is added to in a batch's weight. Default "friction", the only one that helps; "zero" if overdamped. */
  readonly offset?: "friction" | "zero" | "ones" | "stop";
  /** Take the steps of `sgld`, whose `stepSize` is then meant. Its authors did not try this. Default false. */
  readonly overdamped?: boolean;
  /** Adapt a dense friction to the batches' noise, with a whole pass every this many steps. Default never. */
  readonly calibrateEvery?: number;
}

/** Leaves in the gradient the estimate of a batch chosen with weight exp(‖offset − scale·estimate‖²/2), and gives the batch. */
export type Select = (x: Pointer, offset: Pointer, scale: number) => Batch;

export function bindSelection({ chain }: Context, gradient: Gradient, proposals: number | "exact"): Select {
  const { machine, dim, value, batch, count = 0 } = gradient;
  const { workspace, core, stream } = machine;
  const [shifted, chosen] = [workspace.allocate(dim), workspace.allocate(dim)];
  const logWeight = (offset: Pointer, scale: number): number => {
    core.vectorAxpy(shifted, -scale, value, offset, dim);
    return core.vectorDot(shifted, shifted, dim) / 2;
  };
  const kept = createBatch(machine, batch.size);
  if (proposals === "exact") {
    const weights = workspace.allocate(count);
    const atRow = (x: Pointer, row: number): void => {
      workspace.i32[kept.indices >>> 2] = row;
      workspace.f64[kept.weights >>> 3] = count;
      gradient.at(x, kept);
    };
    return (x, offset, scale) => {
      for (let row = 0; row < count; row++) {
        atRow(x, row);
        workspace.f64[(weights >>> 3) + row] = logWeight(offset, scale);
      }
      const logs = workspace.view(weights, count);
      const largest = logs.reduce((a, b) => Math.max(a, b));
      for (let row = 0; row < count; row++) logs[row] -= largest;
      core.expPass(weights, weights, count);
      const row = core.drawCategorical(stream, weights, count);
      atRow(x, Math.max(0, row));
      if (row < 0) core.vectorFill(value, Number.NaN, dim);
      return kept;
    };
  }
  return (x, offset, scale) => {
    let current = 0;
    for (let i = 0; i <= proposals; i++) {
      gradient.at(x);
      const proposed = logWeight(offset, scale);
      if (i > 0 && !accepts(chain, acceptProbability(chain, proposed - current))) continue;
      current = proposed;
      core.vectorCopy(chosen, value, dim);
      core.vectorCopy(kept.indices, batch.indices, Math.ceil(batch.size / 2));
    }
    core.vectorCopy(value, chosen, dim);
    return kept;
  };
}

function bindEwsg(options: EwsgOptions, gradient: Gradient, context: Context): Dynamics {
  const { friction = 1, proposals = 1, temperature = 1, offset = "friction", calibrateEvery } = options;
  const { machine, dim } = gradient;
  const select = bindSelection(context, gradient, proposals);
  const shift = machine.workspace.allocate(dim);
  machine.core.vectorFill(shift, Number(offset === "ones"), dim);
  if (options.overdamped) {
    const move = langevinMove(options, gradient, context);
    return {
      step(x, stepSize) {
        select(x, shift, Math.sqrt(stepSize / temperature) / 2);
        move(x, stepSize);
      },
    };
  }
  const momentum = new Momentum(options, gradient, context);
  const adapt =
    calibrateEvery === undefined ? undefined : adaptiveFriction(gradient, friction, temperature, calibrateEvery);
  return {
    start: () => momentum.refresh(),
    step(x, stepSize) {
      const scale = Math.sqrt(stepSize / (2 * friction * temperature));
      if (offset === "friction" || offset === "stop") {
        machine.core.vectorScale(
          shift,
          scale * (offset === "stop" ? friction - 1 / stepSize : friction),
          momentum.pointer,
          dim,
        );
      }
      const batch = select(x, shift, scale);
      momentum.moveBoth(x, stepSize, adapt?.(x, stepSize, batch));
    },
  };
}

export const EWSG: LeafPart<EwsgOptions> = unadjustedPart("ewsg", bindEwsg);

const COUNT = wholeNumber(0);
const PROPOSALS: Rule<number | "exact"> = {
  expected: `${COUNT.expected}, or "exact"`,
  allows: (value): value is number | "exact" => value === "exact" || COUNT.allows(value),
};

/**
 * Exponentially weighted stochastic gradients (Li, Wang, Zha and Tao, 2021). It takes the simultaneous steps of `sghmc`, and
 * favours batches that oppose the momentum, whose extra friction takes up some of their heat. The gradient is biased.
 */
export function ewsg(options: EwsgOptions): Kernel<"approximate"> {
  const own = {
    temperature: POSITIVE,
    friction: POSITIVE,
    proposals: PROPOSALS,
    offset: oneOf(["friction", "zero", "ones", "stop"]),
    overdamped: BOOLEAN,
    calibrateEvery: wholeNumber(1),
  };
  const kernel = unadjustedKernel(EWSG, options, { ...GRADIENT_READERS, ...own }, ["batchSize"]);
  const { proposals, batchSize, design, estimator, overdamped, friction, offset, calibrateEvery } = options;
  const isUniform = (design?.name ?? "uniformBatches") === "uniformBatches";
  requireKinds("ewsg", options, "choosing among batches", ["independent"], ["unbiased"]);
  if (proposals === "exact" && (batchSize !== 1 || !isUniform)) {
    throw new OptionError(
      "ewsg",
      "exact weights are for single rows, drawn uniformly",
      "Give batchSize: 1 and no design, or a number of proposals",
    );
  }
  if (calibrateEvery !== undefined && (estimator !== undefined || !isUniform)) {
    throw new OptionError(
      "ewsg",
      "calibrateEvery measures the noise of plain, uniform batches",
      "Leave design and estimator out",
    );
  }
  if (overdamped && ((friction ?? calibrateEvery) !== undefined || offset === "friction" || offset === "stop")) {
    throw new OptionError(
      "ewsg",
      "overdamped steps have no momentum",
      'Leave friction and calibrateEvery out, and keep offset to "zero" or "ones"',
    );
  }
  return kernel;
}
