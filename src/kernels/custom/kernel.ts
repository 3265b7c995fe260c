import { KernelError } from "../../core/errors.js";
import { BOOLEAN, CLOSED_UNIT, checkOptions, FUNCTION, NAME, oneOf, optional, required } from "../../core/options.js";
import type { Rng } from "../../core/stream.js";
import type { Context, Mover } from "../context.js";
import type { Kernel } from "../kernel.js";
import { LAWS, type Law } from "../law.js";
import { type LeafPart, leaf } from "../part.js";
import type { Point, TargetOf } from "../space.js";
import { remembered } from "./remembered.js";
import { checkResult } from "./results.js";

/** The short form of a kernel of your own. */
export interface KernelDefinition<L extends Law, State> {
  readonly name: string;
  /** What you claim of it. `checkKernel` tests the claim. */
  readonly law: L;
  /** The next state. `x` is your own copy. */
  step(x: State, rng: Rng, target: TargetOf<State>): NoInfer<State> | (State extends Float64Array ? number[] : never);
}

/** What one transition of the full form gives. All but `state`, and `auxiliary` where there is one, may be left out. */
export interface TransitionResult<State, Auxiliary> {
  readonly state: State;
  readonly auxiliary?: Auxiliary;
  /** Default: whether the state changed. */
  readonly accepted?: boolean;
  /** From 0 to 1. Default 1 if accepted, else 0. */
  readonly acceptProbability?: number;
  readonly divergent?: boolean;
}

/** The full form, with state of its own beside the position, values tuned in warm-up, and a record. */
export interface FullKernelDefinition<L extends Law, State, Auxiliary, Tuning> {
  readonly name: string;
  /** The law is about the position and the auxiliary together. */
  readonly law: L;
  readonly auxiliary?: {
    /** An exact draw from the auxiliary's law given the position. */
    draw(x: State, rng: Rng, target: TargetOf<State>): Auxiliary;
    /** Set if that law depends on neither position nor target. Otherwise it is drawn afresh when another kernel has moved. */
    readonly independent?: boolean;
  };
  readonly tuning?: {
    readonly initial: Tuning;
    /** Called after each transition of warm-up; `count` is how many there have been. Left out, nothing is tuned. */
    update?(
      tuning: Tuning,
      seen: { readonly state: State; readonly acceptProbability: number; readonly count: number },
    ): Tuning;
  };
  transition(
    current: { readonly state: State; readonly auxiliary: Auxiliary; readonly tuning: Tuning },
    rng: Rng,
    target: TargetOf<State>,
  ): TransitionResult<NoInfer<State>, NoInfer<Auxiliary>>;
}

type Full = FullKernelDefinition<Law, unknown, unknown, unknown>;
type Definition = KernelDefinition<Law, unknown> | Full;

const WHERE = "defineKernel";

function fullForm(definition: Definition): Full {
  if ("transition" in definition) return definition;
  const { name, law } = definition;
  return { name, law, transition: ({ state }, rng, target) => ({ state: definition.step(state, rng, target) }) };
}

function sameValues(a: ArrayLike<unknown>, b: ArrayLike<unknown>): boolean {
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

function bindDefinition(definition: Definition, context: Context): Mover {
  const { chain, space, record } = context;
  const { auxiliary, tuning, ...form } = fullForm(definition);
  const place = `${context.place} ${JSON.stringify(form.name)}`;
  if (auxiliary !== undefined && context.undoable) {
    const problem = "it carries an auxiliary, which a rejected trip through the temperatures would not restore";
    throw new KernelError(place, problem, "Use replicaExchange, or draw the auxiliary afresh inside each transition");
  }
  const { rng } = chain.stream;
  const target = space.userTarget();
  const carried = remembered<unknown>(chain);
  const tuned = remembered<{ value: unknown; count: number }>(chain);
  let leftAt: ArrayLike<unknown> = [];
  chain.keep({
    save: () => leftAt,
    load(saved) {
      leftAt = saved as ArrayLike<unknown>;
    },
  });

  function drawAuxiliary(point: Point): void {
    carried.set(auxiliary?.draw(space.read(point), rng, target));
  }

  return {
    start(point) {
      tuned.set({ value: tuning?.initial, count: 0 });
      drawAuxiliary(point);
      leftAt = space.fingerprint(point);
    },
    step(point) {
      const before = space.fingerprint(point);
      if (auxiliary !== undefined && !auxiliary.independent && !sameValues(before, leftAt)) drawAuxiliary(point);
      const { value, count } = tuned.get();
      const result = form.transition(
        { state: space.read(point), auxiliary: carried.get(), tuning: value },
        rng,
        target,
      );
      if ("transition" in definition) checkResult(place, "transition", result, auxiliary ? ["auxiliary"] : []);
      space.write(point, result.state, place);
      carried.set(result.auxiliary);
      leftAt = space.fingerprint(point);
      const accepted = result.accepted ?? !sameValues(before, leftAt);
      const acceptProbability =
        optional(place, "acceptProbability", result.acceptProbability, CLOSED_UNIT) ?? +accepted;
      record.noteMove(acceptProbability, accepted);
      record.divergent ||= result.divergent === true;
      if (tuning?.update === undefined || chain.iteration >= chain.warmup) return;
      const seen = { state: space.read(point), acceptProbability, count: count + 1 };
      tuned.set({ value: tuning.update(value, seen), count: count + 1 });
    },
    tuned() {
      const frozen = tuning && { tuning: Object.freeze({ initial: tuned.get().value }) };
      return leaf(DEFINED_KERNEL, { ...definition, ...frozen }, definition.law);
    },
  };
}

export const DEFINED_KERNEL: LeafPart<Definition> = { entry: "ergodica", name: WHERE, bind: bindDefinition };

function checkFullForm({ auxiliary, tuning, transition }: Full): Partial<Full> {
  required(WHERE, "transition", transition, FUNCTION);
  if (auxiliary !== undefined) {
    checkOptions(`${WHERE}: auxiliary`, auxiliary, ["draw", "independent"]);
    required(WHERE, "auxiliary.draw", auxiliary.draw, FUNCTION);
    optional(WHERE, "auxiliary.independent", auxiliary.independent, BOOLEAN);
  }
  if (tuning !== undefined) {
    checkOptions(`${WHERE}: tuning`, tuning, ["initial", "update"]);
    optional(WHERE, "tuning.update", tuning.update, FUNCTION);
  }
  return {
    auxiliary: auxiliary && Object.freeze({ ...auxiliary }),
    tuning: tuning && Object.freeze({ ...tuning }),
    transition,
  };
}

/**
 * A kernel from your own function, which joins the combinators like any other. The target that it is given is tempered,
 * or narrowed to some parameters, wherever the kernel is. It runs on the calling thread.
 */
export function defineKernel<const L extends Law, State = Float64Array, Auxiliary = undefined, Tuning = undefined>(
  definition: KernelDefinition<L, State> | FullKernelDefinition<L, State, Auxiliary, Tuning>,
): Kernel<L, State> {
  checkOptions(WHERE, definition, ["name", "law", "step", "transition", "auxiliary", "tuning"]);
  const given = definition as Definition;
  const name = required(WHERE, "name", given.name, NAME);
  const law = required(WHERE, "law", given.law, oneOf(LAWS)) as L;
  const isFull = ["transition", "auxiliary", "tuning"].some((field) => field in given);
  if (isFull && "step" in given) {
    const mend = "Write transition({ state, auxiliary, tuning }, rng, target), returning { state, auxiliary }";
    throw new KernelError(WHERE, "step belongs to the short form, which has no auxiliary or tuning", mend);
  }
  const form = isFull
    ? checkFullForm(given as Full)
    : { step: required(WHERE, "step", (given as KernelDefinition<Law, unknown>).step, FUNCTION) };
  return leaf(DEFINED_KERNEL, { name, law, ...form } as Definition, law);
}
