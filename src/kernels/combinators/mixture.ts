import { describeValue, KernelError } from "../../core/errors.js";
import { NON_NEGATIVE, required } from "../../core/options.js";
import type { BindKernel, Context, Mover } from "../context.js";
import { describe, isDescription } from "../description.js";
import type { AnyKernel, Kernel, StateOf } from "../kernel.js";
import { type Weakest, weakest } from "../law.js";
import { nativeMover, storeSteps } from "../native.js";
import { checkKernelValue, checkList, commonBeta, inside } from "./checks.js";

const EXAMPLE = "mixture([[0.9, nuts()], [0.1, randomWalk()]])";

function checkChoice(choice: unknown, i: number): readonly [number, AnyKernel] {
  if (!Array.isArray(choice) || choice.length !== 2) {
    const came = isDescription(choice) ? String(choice) : describeValue(choice);
    throw new KernelError("mixture", `choices[${i}] is ${came}`, `Give [weight, kernel] pairs, as in ${EXAMPLE}`);
  }
  const weight = required("mixture", `the weight of choices[${i}]`, choice[0], NON_NEGATIVE);
  return Object.freeze([weight, checkKernelValue("mixture", `the kernel of choices[${i}]`, choice[1])] as const);
}

/**
 * Runs one of the kernels, chosen afresh each time with probability in proportion to its weight. Weights are finite and
 * 0 or more, and not all 0. The law is the weakest of the kernels' laws.
 */
export function mixture<Choice extends readonly [number, AnyKernel]>(
  choices: readonly Choice[],
): Kernel<Weakest<Choice[1]["law"]>, StateOf<Choice[1]>> {
  const pairs = Object.freeze(checkList("mixture", "choices", choices, EXAMPLE).map(checkChoice));
  const weights = Object.freeze(pairs.map(([weight]) => weight));
  const kernels = Object.freeze(pairs.map(([, kernel]) => kernel));
  if (!weights.some((weight) => weight > 0)) {
    throw new KernelError("mixture", "every weight is 0", "Give at least one weight above 0");
  }
  const law = weakest(kernels.map((kernel) => kernel.law)) as Weakest<Choice[1]["law"]>;
  return describe("mixture", [pairs], { kind: "mixture", weights, kernels, law, beta: commonBeta("mixture", kernels) });
}

export function bindMixture(
  weights: readonly number[],
  kernels: readonly AnyKernel[],
  context: Context,
  bind: BindKernel,
): Mover {
  const { workspace, stream } = context.chain;
  const movers = kernels.map((kernel, i) => bind(kernel, inside(context, i)));
  // Scaled so that their sum cannot overflow.
  const largest = weights.reduce((a, b) => Math.max(a, b));
  const table = workspace.store(weights.map((weight) => weight / largest));
  const choice = workspace.allocateBytes(workspace.core.compositeBytes());
  workspace.core.initChoice(choice, storeSteps(workspace, movers), movers.length, table, stream.pointer);
  return {
    start(point) {
      for (const mover of movers) mover.start(point);
    },
    ...nativeMover(workspace, choice),
    tuned: () => mixture(movers.map((mover, i) => [weights[i], mover.tuned()] as const)),
  };
}
