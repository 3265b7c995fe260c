// A kernel that moves by a metric which another keeps up to date.
import { KernelError } from "../../core/errors.js";
import { checkKernelValue } from "../../kernels/combinators/checks.js";
import type { Context, Mover } from "../../kernels/context.js";
import { describe, frozenOptions } from "../../kernels/description.js";
import type { Integrator } from "../../kernels/integrators/integrator.js";
import { bindKernel } from "../../kernels/interpret.js";
import type { AnyKernel, PartName } from "../../kernels/kernel.js";
import { type Loan, lendMetric } from "../../kernels/metrics/load.js";
import type { Metric } from "../../kernels/metrics/metric.js";

const TAKE_A_METRIC: readonly string[] = ["nuts", "trajectory", "gaussianStep", "barkerStep"];

function partOf(
  kernel: AnyKernel,
): PartName<{ readonly metric?: unknown; readonly integrator?: Integrator }> | undefined {
  if (kernel.kind === "leaf") return kernel;
  return kernel.kind === "mhCorrect" || kernel.kind === "unadjusted" ? kernel.proposal : undefined;
}

export function checkBorrower(where: string, value: unknown): AnyKernel {
  const kernel = checkKernelValue(where, "kernel", value);
  const part = partOf(kernel);
  if (
    part?.entry !== "ergodica" ||
    !TAKE_A_METRIC.includes(part.name) ||
    part.options.integrator?.method === "curved"
  ) {
    const mend = "Give nuts, hmc, mala, barker or randomWalk, and put any combinators outside";
    throw new KernelError(where, `${kernel} does not move by one constant metric`, mend);
  }
  if (part.options.metric === undefined) return kernel;
  throw new KernelError(where, `${kernel} has a metric already`, "Leave its option metric out");
}

/** A kernel that `checkBorrower` allows, with this metric or with none. */
export function withMetric(kernel: AnyKernel, metric: Metric | undefined): AnyKernel {
  const part = partOf(kernel) as PartName;
  const options = frozenOptions({ ...part.options, metric });
  const changed = describe(part.name, [options], { ...part, options });
  return (
    kernel.kind === "leaf" ? changed : describe(kernel.kind, [changed], { ...kernel, proposal: changed })
  ) as AnyKernel;
}

export function bindBorrower(kernel: AnyKernel, context: Context, loan: Loan): Mover {
  return bindKernel(withMetric(kernel, lendMetric(loan)), { ...context, place: `${context.place} > ` });
}
