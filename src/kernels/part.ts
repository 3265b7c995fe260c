import type { Context, Mover, Proposer } from "./context.js";
import { describe, frozenOptions } from "./description.js";
import type { Kernel, Proposal } from "./kernel.js";
import type { ExactLaw, Law } from "./law.js";

/** The implementation behind a leaf, proposal or swap rule. Descriptions find it by entry and name, in the catalogue. */
export interface Part<Options extends object, Bound> {
  readonly entry: string;
  /** That of the public function which describes it. */
  readonly name: string;
  bind(options: Options, context: Context): Bound;
}

export type LeafPart<Options extends object> = Part<Options, Mover>;
export type ProposalPart<Options extends object> = Part<Options, Proposer>;

/** Describes a leaf kernel. The options must be checked already, and be plain data unless they hold a user's functions. */
export function leaf<Options extends object, L extends Law, State = Float64Array>(
  { entry, name }: LeafPart<Options>,
  given: Options,
  law: L,
): Kernel<L, State> {
  const options = frozenOptions(given);
  return describe(name, [options], { kind: "leaf", entry, name, options, law, beta: 1 });
}

/** Describes a proposal, as `leaf` does a kernel. */
export function proposal<Options extends object, L extends ExactLaw | "uncorrectable", State = Float64Array>(
  { entry, name }: ProposalPart<Options>,
  given: Options,
  correctedLaw: L,
): Proposal<L, State> {
  const options = frozenOptions(given);
  return describe(name, [options], { kind: "proposal", entry, name, options, correctedLaw });
}
