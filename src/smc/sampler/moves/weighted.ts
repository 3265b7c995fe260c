import { describeValue, KernelError } from "../../../core/errors.js";
import { exp, log } from "../../../core/math.js";
import { checkOptions, FUNCTION, NAME, type Rule, required } from "../../../core/options.js";
import type { Rng } from "../../../core/stream.js";
import { copyState } from "../../../kernels/custom/copy.js";
import { type Description, describe, isDescription, preset } from "../../../kernels/description.js";

/** The two unnormalised log densities that a weighted move goes between. */
export interface Bridge<State> {
  /** The stage that `to` belongs to, from 1. */
  readonly stage: number;
  from(state: State): number;
  to(state: State): number;
}

export interface Weighted<State> {
  readonly state: State;
  readonly logWeight: number;
}

export interface WeightedMoveDefinition<State> {
  readonly name: string;
  /** For every y, the mean of weight × [state is y] over x drawn with mass `from` must be the mass `to` of y. */
  move(x: State, rng: Rng, bridge: Bridge<State>): Weighted<State>;
}

/** A move that takes a particle to the next target and says by how much to reweight it. It is not a kernel. */
export interface WeightedMove<State = Float64Array> extends Description, WeightedMoveDefinition<State> {
  readonly kind: "weightedMove";
}

export const WEIGHTED_MOVE: Rule<WeightedMove<unknown>> = {
  expected: "a weighted move, from defineWeightedMove, backwardKernelMove or optimalMove",
  allows: (value): value is WeightedMove<unknown> =>
    isDescription(value) && "kind" in value && value.kind === "weightedMove",
};

/** A weighted move of your own. `checkWeightedMove` in `ergodica/proofs` tests it exactly on a finite space. */
export function defineWeightedMove<State = Float64Array>(
  definition: WeightedMoveDefinition<State>,
): WeightedMove<State> {
  const where = "defineWeightedMove";
  checkOptions(where, definition, ["name", "move"]);
  const name = required(where, "name", definition.name, NAME);
  const given = required(where, "move", definition.move, FUNCTION) as WeightedMoveDefinition<State>["move"];
  function move(x: State, rng: Rng, bridge: Bridge<State>): Weighted<State> {
    const result = given(x, rng, bridge);
    if (typeof result?.logWeight === "number" && result.state !== undefined) return result;
    throw new KernelError(name, `it returned ${describeValue(result)}`, "Return { state, logWeight }");
  }
  return describe(where, [{ name }], { kind: "weightedMove", name, move });
}

/** A forward kernel: a draw, with its log density. */
export interface ForwardKernel<State> {
  draw(x: State, rng: Rng, bridge: Bridge<State>): State;
  logForward(x: State, y: State, bridge: Bridge<State>): number;
}

function forwardMove<State>(
  where: string,
  kernel: ForwardKernel<State>,
  further: readonly string[],
  logWeight: (x: State, y: State, bridge: Bridge<State>) => number,
): WeightedMove<State> {
  const names = ["draw", "logForward", ...further];
  checkOptions(where, kernel, names);
  for (const name of names) required(where, name, (kernel as unknown as Record<string, unknown>)[name], FUNCTION);
  function move(x: State, rng: Rng, bridge: Bridge<State>): Weighted<State> {
    const state = kernel.draw(copyState(x), rng, bridge);
    return { state, logWeight: bridge.to(state) === -Infinity ? -Infinity : logWeight(x, state, bridge) };
  }
  return preset(where, [kernel], defineWeightedMove({ name: where, move }));
}

/**
 * The general move of Del Moral, Doucet and Jasra (2006). `logBackward(y, x)` is any density of the old state x given
 * the new one, which sums to 1 over the states that could have led to y.
 */
export function backwardKernelMove<State = Float64Array>(
  kernel: ForwardKernel<State> & { logBackward(y: State, x: State, bridge: Bridge<State>): number },
): WeightedMove<State> {
  return forwardMove(
    "backwardKernelMove",
    kernel,
    ["logBackward"],
    (x, y, bridge) =>
      bridge.to(y) + kernel.logBackward(y, x, bridge) - bridge.from(x) - kernel.logForward(x, y, bridge),
  );
}

/** The move with the backward kernel of least variance. `sources(y)` lists, once each, all states that can lead to y. */
export function optimalMove<State = Float64Array>(
  kernel: ForwardKernel<State> & { sources(y: State, bridge: Bridge<State>): Iterable<State> },
): WeightedMove<State> {
  return forwardMove("optimalMove", kernel, ["sources"], (_, y, bridge) => {
    const terms = Array.from(kernel.sources(copyState(y), bridge), (x) => {
      const mass = bridge.from(x);
      return mass === -Infinity ? mass : mass + kernel.logForward(x, y, bridge);
    });
    const largest = terms.reduce((a, b) => Math.max(a, b), -Infinity);
    return bridge.to(y) - largest - log(terms.reduce((sum, term) => sum + exp(term - largest), 0));
  });
}
