import { mhCorrect } from "../../kernels/combinators/correction.js";
import { preset } from "../../kernels/description.js";
import type { Kernel, Proposal } from "../../kernels/kernel.js";
import { describeBlock } from "./block.js";
import { type BlockOptions, type GgmcOptions, readBlockOptions, type StochasticTrajectoryOptions } from "./options.js";

/** The law of a corrected block. */
export type BlockLaw<Persistent extends boolean> = Persistent extends true ? "invariant" : "reversible";

/**
 * A block of Langevin steps on estimated gradients, whose reverse can be computed. `mhCorrect` makes it exact with one
 * evaluation of the whole density. `unadjusted` takes every block and records the chance that it would have passed.
 */
export function stochasticTrajectory<const Persistent extends boolean = false>(
  options: StochasticTrajectoryOptions<Persistent> = {},
): Proposal<BlockLaw<Persistent>> {
  return describeBlock(readBlockOptions("stochasticTrajectory", options)) as Proposal<BlockLaw<Persistent>>;
}

function corrected<Persistent extends boolean>(
  name: string,
  given: GgmcOptions<Persistent>,
  scheme: "obabo" | "aboba",
): Kernel<BlockLaw<Persistent>> {
  const options = readBlockOptions(name, given, scheme);
  return preset(name, [options], mhCorrect(describeBlock({ ...options, scheme }) as Proposal<BlockLaw<Persistent>>));
}

/**
 * Exact draws from batches (Zhang, Cooper and De Sa, 2020): `steps` gradients of a batch, then one test on all the rows.
 * `friction` is twice the paper's β.
 */
export function amagold<const Persistent extends boolean = false>(
  options: BlockOptions<Persistent> = {},
): Kernel<BlockLaw<Persistent>> {
  return corrected("amagold", options, "aboba");
}

/** As `amagold`, with OBABO steps (Garriga-Alonso and Fortuin, 2021). No friction is HMC, and infinite friction MALA. */
export function ggmc<const Persistent extends boolean = false>(
  options: GgmcOptions<Persistent> = {},
): Kernel<BlockLaw<Persistent>> {
  return corrected("ggmc", options, "obabo");
}
