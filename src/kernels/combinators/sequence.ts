import { refuseArguments, required, wholeNumber } from "../../core/options.js";
import type { BindKernel, Context, Mover } from "../context.js";
import { describe } from "../description.js";
import type { AnyKernel, Kernel, StateOf } from "../kernel.js";
import { type InSequence, type Law, type Weakest, weakest } from "../law.js";
import { nativeMover, storeSteps } from "../native.js";
import { checkKernelList, checkKernelValue, commonBeta, inside } from "./checks.js";

/** The kernel that stays where it is. It keeps every distribution, so it joins kernels of any temperature. */
export function identity(...none: readonly never[]): Kernel<"reversible", unknown> {
  refuseArguments("identity", none);
  return describe("identity", [], { kind: "identity", law: "reversible", beta: undefined });
}

/** Runs each kernel once, in order. The result is "invariant", or "approximate" if any of them is. */
export function cycle<K extends AnyKernel>(kernels: readonly K[]): Kernel<InSequence<K["law"]>, StateOf<K>> {
  const list = checkKernelList("cycle", kernels);
  const law = weakest(["invariant", ...list.map((kernel) => kernel.law)]) as InSequence<K["law"]>;
  return describe("cycle", [list], { kind: "cycle", kernels: list, law, beta: commonBeta("cycle", list) });
}

/** Runs the kernels forwards and back: `[a, b, c]` runs a, b, c, b, a. It is reversible if they all are. */
export function palindrome<K extends AnyKernel>(kernels: readonly K[]): Kernel<Weakest<K["law"]>, StateOf<K>> {
  const list = checkKernelList("palindrome", kernels);
  const law = weakest(list.map((kernel) => kernel.law)) as Weakest<K["law"]>;
  const beta = commonBeta("palindrome", list);
  return describe("palindrome", [list], { kind: "palindrome", kernels: list, law, beta });
}

/** Runs a kernel `times` times (1 or more) as one transition, with the same law. */
export function repeat<L extends Law, State>(kernel: Kernel<L, State>, times: number): Kernel<L, State> {
  checkKernelValue("repeat", "kernel", kernel);
  required("repeat", "times", times, wholeNumber(1));
  return describe("repeat", [kernel, times], { kind: "repeat", kernel, times, law: kernel.law, beta: kernel.beta });
}

function inOrder(context: Context, order: readonly Mover[], times: number, tuned: () => AnyKernel): Mover {
  const { workspace } = context.chain;
  const sequence = workspace.allocateBytes(workspace.core.compositeBytes());
  workspace.core.initSequence(sequence, storeSteps(workspace, order), order.length, times);
  const movers = [...new Set(order)];
  return {
    start(point) {
      for (const mover of movers) mover.start(point);
    },
    ...nativeMover(workspace, sequence),
    tuned,
  };
}

export function bindIdentity(context: Context): Mover {
  return inOrder(context, [], 0, identity);
}

export function bindCycle(kernels: readonly AnyKernel[], context: Context, bind: BindKernel): Mover {
  const movers = kernels.map((kernel, i) => bind(kernel, inside(context, i)));
  return inOrder(context, movers, 1, () => cycle(movers.map((mover) => mover.tuned())));
}

export function bindPalindrome(kernels: readonly AnyKernel[], context: Context, bind: BindKernel): Mover {
  // Both passes use the same movers: tuned apart, the way back would no longer mirror the way out.
  const movers = kernels.map((kernel, i) => bind(kernel, inside(context, i)));
  const order = [...movers, ...movers.slice(0, -1).reverse()];
  return inOrder(context, order, 1, () => palindrome(movers.map((mover) => mover.tuned())));
}

export function bindRepeat(kernel: AnyKernel, times: number, context: Context, bind: BindKernel): Mover {
  const mover = bind(kernel, inside(context));
  return inOrder(context, [mover], times, () => repeat(mover.tuned(), times));
}
