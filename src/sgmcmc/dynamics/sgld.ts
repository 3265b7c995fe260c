import type { Pointer } from "../../core/workspace.js";
import type { Context } from "../../kernels/context.js";
import type { Kernel } from "../../kernels/kernel.js";
import { METRIC, type Metric } from "../../kernels/metrics/metric.js";
import type { LeafPart } from "../../kernels/part.js";
import type { Gradient } from "../estimators/gradient.js";
import { COMPENSATED_READERS, type CompensatedOptions } from "../estimators/options.js";
import { bindInjection } from "./injection.js";
import { type StepOptions, unadjustedKernel, unadjustedPart } from "./unadjusted.js";
import { Whitening } from "./whitening.js";

export type SgldOptions = StepOptions &
  CompensatedOptions & {
    /** A guess at the posterior covariance, which multiplies the drift and the noise's variance. Default the identity. */
    readonly metric?: Metric;
  };

/** One step from x along the gradient's latest estimate. */
export function langevinMove(
  options: SgldOptions,
  gradient: Gradient,
  context: Context,
): (x: Pointer, stepSize: number) => void {
  const { machine, dim, value } = gradient;
  const { core, passes } = machine;
  const { temperature = 1, reflect } = options;
  const whitening = new Whitening(machine, dim, options);
  const inject = bindInjection(context, gradient, whitening, options);
  const change = machine.workspace.allocate(dim);
  return (x, stepSize) => {
    core.vectorScale(change, stepSize / 2, whitening.force(value), dim);
    inject(change, x, stepSize * temperature, stepSize / 2);
    whitening.move(x, 1, change);
    if (reflect) passes.reflect(x, 0, dim);
  };
}

export const SGLD: LeafPart<SgldOptions> = unadjustedPart("sgld", (options: SgldOptions, gradient, context) => {
  const move = langevinMove(options, gradient, context);
  return {
    step(x, stepSize) {
      gradient.at(x);
      move(x, stepSize);
    },
  };
});

/**
 * Stochastic-gradient Langevin dynamics (Welling and Teh, 2011): x + (ε/2)·g + √ε·ξ, where ε is `stepSize` and g estimates
 * the gradient of the log density. Its bias is of order ε.
 */
export function sgld(options: SgldOptions): Kernel<"approximate"> {
  return unadjustedKernel(SGLD, options, { ...COMPENSATED_READERS, metric: METRIC });
}
