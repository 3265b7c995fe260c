import { match } from "ts-pattern";
import { bindPart } from "./catalogue.js";
import { bindOnParameters, bindPreconditioned } from "./combinators/coordinates.js";
import { bindCorrection } from "./combinators/correction.js";
import { ExchangeMover } from "./combinators/exchange-mover.js";
import { bindMixture } from "./combinators/mixture.js";
import { bindCycle, bindIdentity, bindPalindrome, bindRepeat } from "./combinators/sequence.js";
import type { SwapContext } from "./combinators/swap-rule.js";
import { bindTempered } from "./combinators/tempered.js";
import { bindTemperedTransitions } from "./combinators/tempered-transitions.js";
import type { Context, Mover } from "./context.js";
import type { AnyKernel } from "./kernel.js";

/** Gives a kernel its meaning on the CPU. The match runs once, when binding; each step runs the movers that it made. */
export function bindKernel(kernel: AnyKernel, outer: Context): Mover {
  const context = { ...outer, place: outer.place + kernel.call.name };
  return match(kernel)
    .returnType<Mover>()
    .with({ kind: "leaf" }, (node) => bindPart(node, context))
    .with({ kind: "identity" }, () => bindIdentity(context))
    .with({ kind: "mhCorrect" }, { kind: "unadjusted" }, ({ kind, proposal }) =>
      bindCorrection(kind, bindPart(proposal, context), context),
    )
    .with({ kind: "mixture" }, ({ weights, kernels }) => bindMixture(weights, kernels, context, bindKernel))
    .with({ kind: "cycle" }, ({ kernels }) => bindCycle(kernels, context, bindKernel))
    .with({ kind: "palindrome" }, ({ kernels }) => bindPalindrome(kernels, context, bindKernel))
    .with({ kind: "repeat" }, (node) => bindRepeat(node.kernel, node.times, context, bindKernel))
    .with({ kind: "onParameters" }, (node) => bindOnParameters(node, context, bindKernel))
    .with({ kind: "preconditioned" }, (node) => bindPreconditioned(node, context, bindKernel))
    .with({ kind: "tempered" }, (node) => bindTempered(node.kernel, node.factor, context, bindKernel))
    .with({ kind: "temperedTransitions" }, ({ kernels, betas }) =>
      bindTemperedTransitions(kernels, betas, context, bindKernel),
    )
    .with({ kind: "replicaExchange" }, (node) => {
      const among: SwapContext = { ...context, replicas: node.kernels.length };
      return new ExchangeMover(node, bindPart(node.swap, among), context, bindKernel);
    })
    .exhaustive();
}
