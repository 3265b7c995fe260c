// Rows in chunks or with clients are outside the model, so only the parts that are given them aim at the whole posterior.
import type { Context } from "../../kernels/context.js";
import type { AnyKernel, AnySwapRule, PartName } from "../../kernels/kernel.js";
import type { NoisySwapOptions } from "../corrections/swap.js";
import { ENTRY } from "../machine.js";
import type { GradientOptions } from "./options.js";

function readsOutside({ source, estimator }: GradientOptions): boolean {
  return source !== undefined || estimator?.name === "federated";
}

/** A user's own draw or estimate may read any rows. */
function seesAll({ entry, name, options }: PartName): boolean {
  const own: GradientOptions = options;
  return entry === ENTRY ? readsOutside(own) || own.estimator?.name === "defineGradient" : name === "gibbs";
}

function swapSeesAll({ entry, options }: AnySwapRule): boolean {
  if (entry !== ENTRY) return false;
  return [(options as NoisySwapOptions).likelihood]
    .flat()
    .every((each) => each.name === "defineLikelihood" || (each.name === "batchLikelihood" && each.options.source));
}

/** The names of the parts that go by the model's own density. */
function blindParts(kernel: AnyKernel): string[] {
  const inner = "kernels" in kernel ? kernel.kernels : "kernel" in kernel ? [kernel.kernel] : [];
  const names = inner.flatMap(blindParts);
  switch (kernel.kind) {
    case "leaf":
      return seesAll(kernel) ? [] : [kernel.call.name];
    case "unadjusted":
      return seesAll(kernel.proposal) ? [] : [kernel.call.name];
    case "mhCorrect":
    case "temperedTransitions":
      return [...names, kernel.call.name];
    case "replicaExchange":
      return swapSeesAll(kernel.swap) ? names : [...names, kernel.swap.call.name];
    default:
      return names;
  }
}

/** It is no error, since a part that moves only the prior's parameters needs no rows. */
export function warnOfBlindParts({ chain }: Context, options: GradientOptions): void {
  const blind = readsOutside(options) ? [...new Set(blindParts(chain.kernel))] : [];
  if (blind.length === 0) return;
  const [seen, mend] =
    options.source === undefined
      ? ["none of the clients' rows", "Give every part a federated estimator"]
      : ["only the model's own chunk of the rows", "Give every part the source, and swap by noisySwap"];
  const message = `${blind.join(" and ")} can see ${seen}, so the draws are wrong if the likelihood depends on anything moved there. ${mend}.`;
  chain.atFinish(({ warnings }) => warnings.push({ code: "unseen-rows", message }));
}
