import { KernelError } from "../core/errors.js";
import { BASIC_PARTS } from "./basic/parts.js";
import { DEFINED_SWAP, METROPOLIS_SWAP } from "./combinators/swap-rule.js";
import type { Context } from "./context.js";
import { GIBBS } from "./custom/gibbs.js";
import { DEFINED_KERNEL } from "./custom/kernel.js";
import { DEFINED_INVOLUTION, DEFINED_PROPOSAL } from "./custom/proposal.js";
import { DEFINED_STEPS } from "./custom/steps.js";
import { DYNAMICS_PARTS } from "./dynamics/parts.js";
import type { PartName } from "./kernel.js";
import { enrolledParts, type Part } from "./part.js";

/** Every leaf, proposal and swap rule of the main entry. */
export const CATALOGUE: readonly Part<object, unknown>[] = [
  ...DYNAMICS_PARTS,
  ...BASIC_PARTS,
  DEFINED_KERNEL,
  DEFINED_PROPOSAL,
  DEFINED_INVOLUTION,
  DEFINED_STEPS,
  GIBBS,
  METROPOLIS_SWAP,
  DEFINED_SWAP,
];

/** Binds the part that a description names. The description's kind says what `Bound` is. */
export function bindPart<Bound>({ entry, name, options }: PartName, context: Context): Bound {
  const part = [...CATALOGUE, ...enrolledParts()].find((each) => each.entry === entry && each.name === name);
  if (part !== undefined) return part.bind(options, context) as Bound;
  const mend = "Build the kernel with the same version of ergodica that runs it";
  throw new KernelError(context.place, `${entry} has no part called ${JSON.stringify(name)}`, mend);
}
