import type { Context, Mover, Proposer } from "./context.js";
import { describe, frozenOptions } from "./description.js";
import type { Kernel, PartName, Proposal } from "./kernel.js";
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

const enrolled = new Set<Part<object, unknown>>();

/** Lets descriptions find these parts. A worker does this for each entry that its kernel names. */
export function enrol(parts: readonly Part<object, unknown>[]): void {
  for (const part of parts) enrolled.add(part);
}

export function enrolledParts(): readonly Part<object, unknown>[] {
  return [...enrolled];
}

/** The fields by which a description names a part. Naming one enrols it on this thread. */
export function namePart<Options extends object>(part: Part<Options, unknown>, options: Options): PartName<Options> {
  enrol([part]);
  return { entry: part.entry, name: part.name, options: frozenOptions(options) };
}

/** Describes a leaf kernel. The options must be checked already, and be plain data unless they hold a user's functions. */
export function leaf<Options extends object, L extends Law, State = Float64Array>(
  part: LeafPart<Options>,
  given: Options,
  law: L,
): Kernel<L, State> {
  const named = namePart(part, given);
  return describe(part.name, [named.options], { kind: "leaf", ...named, law, beta: 1 });
}

/** Describes a proposal, as `leaf` does a kernel. */
export function proposal<Options extends object, L extends ExactLaw | "uncorrectable", State = Float64Array>(
  part: ProposalPart<Options>,
  given: Options,
  correctedLaw: L,
): Proposal<L, State> {
  const named = namePart(part, given);
  return describe(part.name, [named.options], { kind: "proposal", ...named, correctedLaw });
}
