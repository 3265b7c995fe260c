import { KernelError } from "../../core/errors.js";
import { BOOLEAN, checkOptions, FUNCTION, NAME, optional, required } from "../../core/options.js";
import type { Rng } from "../../core/stream.js";
import type { Proposer } from "../context.js";
import type { AnyProposal, Proposal } from "../kernel.js";
import { type ProposalPart, proposal } from "../part.js";
import type { TargetOf } from "../space.js";
import { checkNumber, checkResult, writeProposed } from "./results.js";

/** A state as a user's function may return it: a real vector can also be a plain array. */
export type Returned<State> = NoInfer<State> | (State extends Float64Array ? readonly number[] : never);

export interface ProposalDefinition<State> {
  readonly name?: string;
  /** Suggests the next state. `x` is your own copy. */
  draw(x: State, rng: Rng, target: TargetOf<State>): Returned<State>;
  /** The log density of suggesting `to` from `from`, up to a constant that depends on neither. */
  logDensity?(from: State, to: State, target: TargetOf<State>): number;
  /** In place of `logDensity`: a claim that it is the same in both directions. */
  readonly symmetric?: boolean;
}

export interface InvolutionDefinition<State, Auxiliary> {
  readonly name?: string;
  /** Random numbers drawn afresh for each move. Left out, the map is of the state alone. */
  readonly auxiliary?: {
    draw(x: State, rng: Rng, target: TargetOf<State>): Auxiliary;
    logDensity(auxiliary: Auxiliary, x: State, target: TargetOf<State>): number;
  };
  /** A map that undoes itself, with the log of the absolute determinant of its Jacobian (0 for discrete states). */
  apply(
    x: State,
    auxiliary: Auxiliary,
    target: TargetOf<State>,
  ): { readonly state: Returned<State>; readonly auxiliary?: NoInfer<Auxiliary>; readonly logJacobian: number };
}

/** A proposer that remembers and tunes nothing. */
export function memoryless(tuned: AnyProposal, propose: Proposer["propose"]): Proposer {
  return { start: () => {}, propose, settle: () => {}, tuned: () => tuned };
}

export const DEFINED_PROPOSAL: ProposalPart<ProposalDefinition<unknown>> = {
  entry: "ergodica",
  name: "defineProposal",
  bind(definition, context) {
    const { space, chain, place } = context;
    const target = space.userTarget();
    const logDensity = (from: number, to: number): number =>
      checkNumber(place, "logDensity", definition.logDensity?.(space.read(from), space.read(to), target));
    return memoryless(proposal(DEFINED_PROPOSAL, definition, "reversible"), (from, to) => {
      if (!writeProposed(context, to, definition.draw(space.read(from), chain.stream.rng, target))) return Number.NaN;
      if (definition.symmetric) return 0;
      // The way back from an impossible state need not be computable.
      if (space.logDensity(to) === -Infinity) return -Infinity;
      const forward = logDensity(from, to);
      // A density of 0 for the move just drawn is a failure, not a reason to accept it.
      return forward > -Infinity ? logDensity(to, from) - forward : Number.NaN;
    });
  },
};

export const DEFINED_INVOLUTION: ProposalPart<InvolutionDefinition<unknown, unknown>> = {
  entry: "ergodica",
  name: "defineInvolution",
  bind(definition, context) {
    const { space, chain, place } = context;
    const { auxiliary } = definition;
    const target = space.userTarget();
    const owed = auxiliary === undefined ? ["logJacobian"] : ["auxiliary", "logJacobian"];
    const logDensity = (value: unknown, at: number): number =>
      auxiliary ? checkNumber(place, "auxiliary.logDensity", auxiliary.logDensity(value, space.read(at), target)) : 0;
    return memoryless(proposal(DEFINED_INVOLUTION, definition, "reversible"), (from, to) => {
      const drawn = auxiliary?.draw(space.read(from), chain.stream.rng, target);
      // Scored before the map runs, since that may change it in place.
      const forward = logDensity(drawn, from);
      const image = checkResult(place, "apply", definition.apply(space.read(from), drawn, target), owed);
      if (!writeProposed(context, to, image.state) || !(forward > -Infinity)) return Number.NaN;
      if (space.logDensity(to) === -Infinity) return -Infinity;
      return logDensity(image.auxiliary, to) - forward + checkNumber(place, "logJacobian", image.logJacobian);
    });
  },
};

/** A proposal from your own functions, for `mhCorrect`. It runs on the calling thread. */
export function defineProposal<State = Float64Array>(
  definition: ProposalDefinition<State>,
): Proposal<"reversible", State> {
  const where = DEFINED_PROPOSAL.name;
  checkOptions(where, definition, ["name", "draw", "logDensity", "symmetric"]);
  optional(where, "name", definition.name, NAME);
  required(where, "draw", definition.draw, FUNCTION);
  const symmetric = optional(where, "symmetric", definition.symmetric, BOOLEAN) ?? false;
  if (symmetric === (optional(where, "logDensity", definition.logDensity, FUNCTION) !== undefined)) {
    const problem = symmetric ? "both logDensity and symmetric are given" : "the proposal's density is not given";
    throw new KernelError(where, problem, "Give either logDensity(from, to, target) or symmetric: true");
  }
  return proposal(DEFINED_PROPOSAL, definition as ProposalDefinition<unknown>, "reversible");
}

/** A proposal that draws an auxiliary and applies a map which is its own inverse, for `mhCorrect`. */
export function defineInvolution<State = Float64Array, Auxiliary = undefined>(
  definition: InvolutionDefinition<State, Auxiliary>,
): Proposal<"reversible", State> {
  const where = DEFINED_INVOLUTION.name;
  checkOptions(where, definition, ["name", "auxiliary", "apply"]);
  optional(where, "name", definition.name, NAME);
  required(where, "apply", definition.apply, FUNCTION);
  const { auxiliary } = definition;
  if (auxiliary !== undefined) {
    checkOptions(`${where}: auxiliary`, auxiliary, ["draw", "logDensity"]);
    required(where, "auxiliary.draw", auxiliary.draw, FUNCTION);
    required(where, "auxiliary.logDensity", auxiliary.logDensity, FUNCTION);
  }
  const options = { ...definition, auxiliary: auxiliary && Object.freeze({ ...auxiliary }) };
  return proposal(DEFINED_INVOLUTION, options as InvolutionDefinition<unknown, unknown>, "reversible");
}
