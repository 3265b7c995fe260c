import { DataError, describeValue, OptionError } from "../../../core/errors.js";
import { checkOptions, FUNCTION, optional, required } from "../../../core/options.js";
import { input as newInput } from "../../../graph/build.js";
import { readArray, type Values } from "../../../graph/data.js";
import { Expr, type Operand } from "../../../graph/expr.js";
import { where as choose } from "../../../graph/functions.js";
import type { Shape } from "../../../graph/node.js";
import { checkedShape, formatShape, sameShape, sizeOf } from "../../../graph/shape.js";
import { type Distribution, type Law, lawOf } from "../../../model/distribution.js";
import {
  type LawLike,
  type Layout,
  layoutFrom,
  layoutOf,
  type NamesIn,
  type RowLaw,
  recordedNumber,
  rowLaw,
  type StateLaw,
  type StateOf,
  unpack,
} from "../state.js";

/** What every function of a state-space model may use besides the state. */
export interface Setting<Parameter extends string = string> {
  readonly parameters: Readonly<Record<Parameter, Expr>>;
  /** The index, from 0, of the state being drawn or observed. */
  readonly time: Expr;
  /** That time's entry of `inputs`. */
  readonly input: Expr;
}

/** Each function runs once, on expressions, and what it records is compiled across the particles. */
export interface StateSpaceDefinition<First extends StateLaw = StateLaw, Parameter extends string = string> {
  /** Values that a run may replace with no new compilation. */
  readonly parameters?: Readonly<Record<Parameter, Values>>;
  /** The shape of one time's covariates, if the model has any. */
  readonly inputShape?: Shape;
  /** The law of the state at the first observation. It fixes the state's parts and their shapes. */
  readonly initial: (setting: Setting<Parameter>) => First;
  readonly transition: (last: StateOf<First>, setting: Setting<Parameter>) => NoInfer<LawLike<First>>;
  /** Its shape is that of one observation. */
  readonly observation: (state: StateOf<First>, setting: Setting<Parameter>) => Distribution;
  /** Draws the state with the observation in view, in place of `transition`. */
  readonly proposal?: (last: StateOf<First>, seen: Expr, setting: Setting<Parameter>) => NoInfer<LawLike<First>>;
  /** The same in place of `initial`. */
  readonly initialProposal?: (seen: Expr, setting: Setting<Parameter>) => NoInfer<LawLike<First>>;
  /** An approximation of the observation's log density given the last state. It should not be narrower than the truth. */
  readonly lookAhead?: (last: StateOf<First>, seen: Expr, setting: Setting<Parameter>) => Operand;
  /** For moves after resampling: suggests a value in place of `state`. By default one is drawn from `transition`. */
  readonly moveProposal?: (state: StateOf<First>, setting: Setting<Parameter>) => NoInfer<LawLike<First>>;
}

/** A traced state-space model. It is immutable and holds no WebAssembly memory. */
export interface StateSpaceModel<Name extends string = string, Parameter extends string = string> {
  readonly kind: "stateSpaceModel";
  /** The parts of the state. One that is no record is called "x". */
  readonly names: readonly Name[];
  readonly parameterNames: readonly Parameter[];
}

/**
 * A model's functions on flat arrays. Each takes its states, then the parameters, then a frame, which holds the time, the
 * covariates, the observation, and 1 for each of its entries that was seen.
 */
export interface Traced {
  readonly state: Layout;
  readonly parameters: Layout;
  readonly defaults: Float64Array;
  readonly inputShape: Shape | undefined;
  /** The observation's distribution, for its shape and support alone. */
  readonly seen: Law;
  readonly seenShape: Shape;
  /** The shapes of the parameters and of a frame. */
  readonly shared: readonly [Shape, Shape];
  readonly initial: RowLaw;
  readonly transition: RowLaw;
  readonly proposal: RowLaw | undefined;
  readonly initialProposal: RowLaw | undefined;
  readonly moveProposal: RowLaw | undefined;
  logLikelihood(state: Expr, parameters: Expr, frame: Expr): Expr;
  readonly lookAhead: ((last: Expr, parameters: Expr, frame: Expr) => Expr) | undefined;
}

const WHERE = "stateSpaceModel";
const NEEDED = ["initial", "transition", "observation"] as const;
const OPTIONAL = ["proposal", "initialProposal", "lookAhead", "moveProposal"] as const;

const traces = new WeakMap<object, Traced>();

export function tracedOf(where: string, model: unknown): Traced {
  const traced = traces.get(model as object);
  if (traced) return traced;
  throw new OptionError(where, `the model is ${describeValue(model)}`, "Give what stateSpaceModel() returns");
}

export function checkParameterShape(where: string, name: string, given: Shape, wanted: Shape): void {
  if (sameShape(given, wanted)) return;
  throw new DataError(where, `parameters.${name} has the shape ${formatShape(given)}`, `Give ${formatShape(wanted)}`);
}

/** The model's parameters in one vector, with some replaced. */
export function readParameters(
  where: string,
  traced: Traced,
  given: Readonly<Record<string, Values | undefined>> = {},
): Float64Array {
  const { variables } = traced.parameters;
  checkOptions(
    `${where}: parameters`,
    given,
    variables.map(({ name }) => name),
  );
  const values = traced.defaults.slice();
  for (const { name, shape, offset } of variables) {
    if (!Object.hasOwn(given, name) || given[name] === undefined) continue;
    const read = readArray(where, given[name], { name: `parameters.${name}` });
    checkParameterShape(where, name, read.shape, shape);
    values.set(read.values, offset);
  }
  return values;
}

function trace(definition: StateSpaceDefinition): Traced {
  const given = definition.parameters ?? {};
  checkOptions(`${WHERE}: parameters`, given, Object.keys(given));
  const arrays = Object.entries(given).map(([name, values]) => ({ name, ...readArray(WHERE, values, { name }) }));
  const parameters = layoutFrom(arrays, true);
  const inputShape = definition.inputShape && checkedShape(WHERE, definition.inputShape);
  const seenFrom = 1 + (inputShape ? sizeOf(inputShape) : 0);
  const settingOf = (values: Expr, frame: Expr): Setting => ({
    parameters: unpack(parameters, values),
    time: frame.at(0),
    get input(): Expr {
      if (inputShape) return frame.slice(1, seenFrom).reshape(inputShape);
      throw new OptionError(WHERE, "a function reads input, but its shape is not known", "Give inputShape, such as []");
    },
  });
  const blank = (size: number): Expr => new Expr(newInput([size]));
  const anySetting = settingOf(blank(parameters.width), blank(seenFrom));
  const state = layoutOf(`${WHERE}: initial`, definition.initial(anySetting));
  const observation = (row: Expr, setting: Setting): Law =>
    lawOf(`${WHERE}: observation`, "what it returned", definition.observation(unpack(state, row), setting));
  const seen = observation(blank(state.width), anySetting);
  const seenShape = [...seen.batchShape, ...seen.eventShape];
  const size = sizeOf(seenShape);
  const shared = [[parameters.width], [seenFrom + 2 * size]] as const;
  const withState = [[state.width], ...shared];
  const seenIn = (frame: Expr): Expr => frame.slice(seenFrom, seenFrom + size).reshape(seenShape);
  const law = (name: string, shapes: readonly Shape[], of: (...args: Expr[]) => unknown): RowLaw =>
    rowLaw(`${WHERE}: ${name}`, state, shapes, of);
  const { initial, transition, proposal, initialProposal, lookAhead, moveProposal } = definition;
  return {
    state,
    parameters,
    defaults: Float64Array.from(arrays.flatMap(({ values }) => [...values])),
    inputShape,
    seen,
    seenShape,
    shared,
    initial: law("initial", shared, (p, frame) => initial(settingOf(p, frame))),
    transition: law("transition", withState, (x, p, frame) => transition(unpack(state, x), settingOf(p, frame))),
    proposal:
      proposal &&
      law("proposal", withState, (x, p, frame) => proposal(unpack(state, x), seenIn(frame), settingOf(p, frame))),
    initialProposal:
      initialProposal &&
      law("initialProposal", shared, (p, frame) => initialProposal(seenIn(frame), settingOf(p, frame))),
    moveProposal:
      moveProposal &&
      law("moveProposal", withState, (x, p, frame) => moveProposal(unpack(state, x), settingOf(p, frame))),
    lookAhead:
      lookAhead &&
      recordedNumber(`${WHERE}: lookAhead`, withState, (x, p, frame) =>
        lookAhead(unpack(state, x), seenIn(frame), settingOf(p, frame)),
      ),
    logLikelihood: recordedNumber(`${WHERE}: observation`, withState, (x, p, frame) => {
      const scores = definition.observation(unpack(state, x), settingOf(p, frame)).logDensity(seenIn(frame));
      const present = frame.slice(seenFrom + size, undefined, { step: sizeOf(seen.eventShape) });
      return choose(present.reshape(seen.batchShape), scores, 0).sum();
    }),
  };
}

/** A hidden Markov model with any states and observations, written with the library's distributions. */
export function stateSpaceModel<First extends StateLaw, Parameter extends string = never>(
  definition: StateSpaceDefinition<First, Parameter>,
): StateSpaceModel<NamesIn<First>, Parameter> {
  checkOptions(WHERE, definition, ["parameters", "inputShape", ...NEEDED, ...OPTIONAL]);
  for (const name of NEEDED) required(WHERE, name, definition[name], FUNCTION);
  for (const name of OPTIONAL) optional(WHERE, name, definition[name], FUNCTION);
  const traced = trace(definition as unknown as StateSpaceDefinition);
  const model = Object.freeze({
    kind: WHERE,
    names: Object.freeze(traced.state.variables.map(({ name }) => name as NamesIn<First>)),
    parameterNames: Object.freeze(traced.parameters.variables.map(({ name }) => name as Parameter)),
  });
  traces.set(model, traced);
  return model;
}
