import { KernelError } from "../../core/errors.js";
import { CLOSED_UNIT, required } from "../../core/options.js";
import type { BindKernel, Context, Mover } from "../context.js";
import { describe } from "../description.js";
import type { AnyKernel, Kernel } from "../kernel.js";
import type { Law } from "../law.js";
import { checkKernelValue, inside } from "./checks.js";

/**
 * The same kernel for another distribution: prior × likelihood^beta for a model, and π^beta for a bare density. `beta` is
 * from 0 to 1, and 0 needs a proper prior. Tempering twice multiplies.
 */
export function tempered<L extends Law, State>(kernel: Kernel<L, State>, beta: number): Kernel<L, State> {
  checkKernelValue("tempered", "kernel", kernel);
  const factor = required("tempered", "beta", beta, CLOSED_UNIT);
  const product = kernel.beta === undefined ? undefined : kernel.beta * factor;
  return describe("tempered", [kernel, beta], { kind: "tempered", kernel, factor, law: kernel.law, beta: product });
}

/** Refuses β = 0 where that leaves nothing to sample. */
export function requireProperPrior({ space, place }: Context): void {
  if (space.properPrior) return;
  const problem = "beta is 0, and without its likelihood this target is not a distribution that can be drawn from";
  throw new KernelError(place, problem, "Keep beta above 0, or give every parameter a proper prior");
}

export function bindTempered(kernel: AnyKernel, factor: number, context: Context, bind: BindKernel): Mover {
  if (factor === 0) requireProperPrior(context);
  const space = factor === 1 ? context.space : context.space.tempered(factor).space;
  const mover = bind(kernel, { ...inside(context), space });
  return {
    start: (point) => mover.start(point),
    step: (point) => mover.step(point),
    native: mover.native,
    tuned: () => tempered(mover.tuned(), factor),
  };
}
