import { BOOLEAN, checkOptions, FUNCTION, NAME, optional, required, wholeNumber } from "../../core/options.js";
import type { Rng } from "../../core/stream.js";
import type { Context, Proposer } from "../context.js";
import type { Proposal } from "../kernel.js";
import type { ExactLaw } from "../law.js";
import { type ProposalPart, proposal } from "../part.js";
import type { TargetOf } from "../space.js";
import type { Returned } from "./proposal.js";
import { remembered } from "./remembered.js";
import { checkNumber, checkResult, writeProposed } from "./results.js";

export interface StepsDefinition<State, Momentum, Persistent extends boolean> {
  readonly name?: string;
  /** How many steps come before the one test: 1 or more. */
  readonly steps: number;
  /** A variable that travels with the state and whose law does not depend on it. */
  readonly momentum?: {
    /** An exact draw. `x` only gives the shape. */
    draw(x: State, rng: Rng): Momentum;
    logDensity(momentum: Momentum): number;
    /** Reverses the direction of travel. It undoes itself and keeps the density. */
    flip(momentum: Momentum): Momentum;
    /** Keep the momentum from one run to the next, flipped on rejection. Default false: draw it afresh. */
    readonly persistent?: Persistent;
  };
  /**
   * One step. `logRatio` is the log density of the step back (from the new state to the old, both momenta flipped) less
   * that of this step, given whatever else it drew, such as a batch. For a deterministic step it is the log Jacobian.
   */
  step(
    x: State,
    momentum: Momentum,
    rng: Rng,
    target: TargetOf<State>,
  ): { readonly state: Returned<State>; readonly momentum?: NoInfer<Momentum>; readonly logRatio: number };
}

type Definition = StepsDefinition<unknown, unknown, boolean>;

function lawOf({ momentum }: Definition): ExactLaw {
  return momentum?.persistent ? "invariant" : "reversible";
}

function bindSteps(definition: Definition, context: Context): Proposer {
  const { space, chain, place } = context;
  const { momentum: law, steps } = definition;
  const { rng } = chain.stream;
  const target = space.userTarget();
  const owed = law === undefined ? ["logRatio"] : ["momentum", "logRatio"];
  const carried = remembered<unknown>(chain);
  const logDensity = (momentum: unknown): number =>
    law === undefined ? 0 : checkNumber(place, "momentum.logDensity", law.logDensity(momentum));
  let arriving: unknown;
  return {
    start(point) {
      if (law?.persistent) carried.set(law.draw(space.read(point), rng));
    },
    propose(from, to) {
      arriving = law?.persistent ? carried.get() : law?.draw(space.read(from), rng);
      let logRatio = -logDensity(arriving);
      for (let i = 0; i < steps && logRatio > -Infinity; i++) {
        const next = checkResult(
          place,
          "step",
          definition.step(space.read(i ? to : from), arriving, rng, target),
          owed,
        );
        if (!writeProposed(context, to, next.state)) return Number.NaN;
        arriving = next.momentum;
        logRatio += checkNumber(place, "logRatio", next.logRatio);
      }
      return logRatio + logDensity(arriving);
    },
    settle(_, accepted) {
      if (law?.persistent) carried.set(accepted ? arriving : law.flip(carried.get()));
    },
    tuned: () => proposal(DEFINED_STEPS, definition, lawOf(definition)),
  };
}

export const DEFINED_STEPS: ProposalPart<Definition> = { entry: "ergodica", name: "defineSteps", bind: bindSteps };

/**
 * A proposal made of a run of steps that add up their own log ratios, so that `mhCorrect` evaluates the target at the
 * end alone (the amortized test of Zhang, Cooper and De Sa, 2020). With a persistent momentum the law is "invariant".
 */
export function defineSteps<State = Float64Array, Momentum = undefined, const Persistent extends boolean = false>(
  definition: StepsDefinition<State, Momentum, Persistent>,
): Proposal<Persistent extends true ? "invariant" : "reversible", State> {
  const where = DEFINED_STEPS.name;
  checkOptions(where, definition, ["name", "steps", "momentum", "step"]);
  optional(where, "name", definition.name, NAME);
  required(where, "steps", definition.steps, wholeNumber(1));
  required(where, "step", definition.step, FUNCTION);
  const { momentum } = definition;
  if (momentum !== undefined) {
    checkOptions(`${where}: momentum`, momentum, ["draw", "logDensity", "flip", "persistent"]);
    for (const name of ["draw", "logDensity", "flip"] as const)
      required(where, `momentum.${name}`, momentum[name], FUNCTION);
    optional(where, "momentum.persistent", momentum.persistent, BOOLEAN);
  }
  const options = { ...definition, momentum: momentum && Object.freeze({ ...momentum }) } as Definition;
  return proposal(DEFINED_STEPS, options, lawOf(options) as Persistent extends true ? "invariant" : "reversible");
}
