import { describeValue, KernelError } from "../../core/errors.js";
import { checkOptions, numberRule, optional, wholeNumber } from "../../core/options.js";
import { describe, frozenOptions } from "../description.js";
import type { AnyKernel, AnySwapRule, Kernel, StateOf, SwapRule } from "../kernel.js";
import { type InSequence, weakest } from "../law.js";
import { commonBeta, kindOf } from "./checks.js";
import { checkLadder, kernelPerRung, MOST_RUNGS } from "./ladder.js";
import { metropolisSwap } from "./swap-rule.js";

export interface ReplicaExchangeOptions<Swap extends AnySwapRule = SwapRule> {
  /** How many replicas, the cold one included: from 2 to 1000. Default 8, or the length of `betas`. */
  readonly replicas?: number;
  /** The ladder, falling from 1. Left out, it is learnt in warm-up so that all swaps are refused equally often. */
  readonly betas?: readonly number[];
  /**
   * Where a learnt ladder ends, from 0 to below 1. By default at 0 when the prior is proper; otherwise as far down as
   * leaves half the swaps accepted, but not below 0.0001.
   */
  readonly hottest?: number;
  /** Default `metropolisSwap()`. */
  readonly swap?: Swap;
}

const WHERE = "replicaExchange";
const HOTTEST = numberRule("a number from 0 to below 1", (beta) => beta >= 0 && beta < 1);

/**
 * Runs a replica of the kernel at each of several temperatures, each tuned on its own, and swaps neighbours' states, even
 * and odd pairs in turn. The draws are the cold replica's. A rung at β = 0 draws from the prior directly. A list gives
 * one kernel for each rung, the cold one first.
 */
export function replicaExchange<K extends AnyKernel, Swap extends AnySwapRule = SwapRule>(
  kernel: K | readonly K[],
  options: ReplicaExchangeOptions<Swap> = {},
): Kernel<InSequence<K["law"] | Swap["law"]>, StateOf<K | Swap>> {
  checkOptions(WHERE, options, ["replicas", "betas", "hottest", "swap"]);
  const replicas = optional(WHERE, "replicas", options.replicas, wholeNumber(2, MOST_RUNGS));
  const hottest = optional(WHERE, "hottest", options.hottest, HOTTEST);
  const betas = options.betas === undefined ? undefined : checkLadder(WHERE, options.betas);
  if (betas !== undefined && (hottest !== undefined || (replicas ?? betas.length) !== betas.length)) {
    throw new KernelError(WHERE, "betas fixes the ladder, and replicas or hottest says otherwise", "Give betas alone");
  }
  const swap: AnySwapRule = options.swap ?? metropolisSwap();
  if (kindOf(swap) !== "swapRule") {
    throw new KernelError(WHERE, `swap is ${describeValue(swap)}`, "Give metropolisSwap() or one from defineSwapRule");
  }
  const listed = Array.isArray(kernel) ? Math.max(2, kernel.length) : undefined;
  const kernels = kernelPerRung(WHERE, kernel, betas?.length ?? replicas ?? listed ?? 8);
  const law = weakest([swap.law, ...kernels.map((each) => each.law)]) as InSequence<K["law"] | Swap["law"]>;
  const beta = commonBeta(WHERE, kernels) ?? 1;
  if (beta === 0) throw new KernelError(WHERE, "its kernel has beta 0, so all rungs are alike", "Keep beta above 0");
  const args = [listed === undefined ? kernel : kernels, frozenOptions({ ...options, betas })];
  return describe(WHERE, args, { kind: WHERE, kernels, betas, hottest, swap, law, beta });
}
