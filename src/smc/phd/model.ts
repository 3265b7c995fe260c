import { describeValue, ModelError, OptionError } from "../../core/errors.js";
import { checkOptions, FUNCTION, NON_NEGATIVE, optional, required, wholeNumber } from "../../core/options.js";
import { input } from "../../graph/build.js";
import { Expr, lift, type Operand } from "../../graph/expr.js";
import { where as choose } from "../../graph/functions.js";
import type { Shape } from "../../graph/node.js";
import { sizeOf } from "../../graph/shape.js";
import { type Distribution, guardOn, lawOf } from "../../model/distribution.js";
import { random } from "../../model/distributions/parts.js";
import { type ParticleFunction, particleFunction } from "../filter/across.js";
import {
  densityOf,
  type LawLike,
  type Layout,
  layoutOf,
  type NamesIn,
  recordedNumber,
  rowLaw,
  type StateLaw,
  type StateOf,
  unpack,
} from "../filter/state.js";

/** A number, or an expression of one argument. */
export type Rate<Argument> = number | ((argument: Argument) => Operand);

/** Objects that appear, move, vanish and are seen among false alarms. Each function runs once, on expressions. */
export interface MultiObjectDefinition<Birth extends StateLaw = StateLaw> {
  /** How many objects appear before each scan on average, and where. The law fixes the state's parts and shapes. */
  readonly birth: { readonly mass: number; readonly law: Birth };
  /** The same for the objects that exist one step before the first scan. Default none. */
  readonly initial?: { readonly mass: number; readonly law: NoInfer<LawLike<Birth>> };
  /** The chance of lasting to the next scan. */
  readonly survival: Rate<StateOf<Birth>>;
  readonly transition: (last: StateOf<Birth>) => NoInfer<LawLike<Birth>>;
  /** How many new objects each one gives rise to on average, and where. Default none. */
  readonly spawn?: {
    readonly mass: Rate<StateOf<Birth>>;
    readonly law: (parent: StateOf<Birth>) => NoInfer<LawLike<Birth>>;
  };
  /** The law of a point that an object gives. Its shape is that of one point. */
  readonly observation: (state: StateOf<Birth>) => Distribution;
  /** The chance that an object gives a point in a scan. */
  readonly detection?: Rate<StateOf<Birth>>;
  /** The intensity of false points: their mean number in a scan, times their density. */
  readonly clutter?: Rate<Expr>;
  /** In place of `detection` and `clutter`: each object gives a Poisson number of points, and there are no others. */
  readonly cluster?: {
    /** That number's mean. */
    readonly rate: Rate<StateOf<Birth>>;
    /** The most objects that there can be, from 1 to 1000. */
    readonly most: number;
    /** With `most: 1`, a heuristic: points where this is 0 are left out of the object's likelihood. */
    readonly gate?: (state: StateOf<Birth>, point: Expr) => Operand;
  };
  /** Guides half of the survivors, each by a random point of the scan. */
  readonly proposal?: (last: StateOf<Birth>, point: Expr) => NoInfer<LawLike<Birth>>;
  /** The same for the births. It matters when they are spread far more widely than the observation's noise. */
  readonly birthProposal?: (point: Expr) => NoInfer<LawLike<Birth>>;
}

/** A traced model of many objects. It is immutable and holds no WebAssembly memory. */
export interface MultiObjectModel<Name extends string = string> {
  readonly kind: "multiObjectModel";
  readonly names: readonly Name[];
}

/** One way for particles to arrive, each from a row of its own. A birth ignores that row. */
export interface Arrival {
  /** (last) → the state and the log of the mass that it carries. */
  readonly draw: ParticleFunction;
  readonly guide?: {
    /** (last, point, whether to follow the point) → the same, and the state's log density when unguided. */
    readonly draw: ParticleFunction;
    /** (last, state, total; point) → the total with the state's density under that point's proposal added, in logs. */
    readonly add: ParticleFunction;
  };
}

export interface TracedObjects {
  readonly state: Layout;
  readonly pointShape: Shape;
  readonly initial: Arrival | undefined;
  readonly birth: Arrival;
  readonly motion: Arrival;
  /** (state) → the log chance of giving no point. */
  readonly unseen: ParticleFunction;
  /** (state; point) → the log intensity of that point. */
  readonly seen: ParticleFunction;
  /** (point) → the log intensity of clutter. */
  readonly clutter: ParticleFunction;
  readonly mostClusters: number | undefined;
}

const WHERE = "multiObjectModel";
const traces = new WeakMap<object, TracedObjects>();

export function tracedObjectsOf(where: string, model: unknown): TracedObjects {
  const traced = traces.get(model as object);
  if (traced) return traced;
  throw new OptionError(where, `the model is ${describeValue(model)}`, "Give what multiObjectModel() returns");
}

/** A rate as a function of a flat row. It is NaN where it is out of range. */
function rateOf(name: string, given: unknown, most: number, width: number, view: (row: Expr) => never) {
  if (typeof given === "function") {
    return recordedNumber(`${WHERE}: ${name}`, [[width]], (row) => {
      const value = lift(given(view(row)), WHERE, name);
      return value.add(guardOn(value.greaterEqual(0).and(value.lessEqual(most))));
    });
  }
  if (NON_NEGATIVE.allows(given) && given <= most) return (_: Expr): Expr => lift(given);
  const range = most === 1 ? "from 0 to 1" : "0 or more";
  throw new OptionError(WHERE, `${name} is ${describeValue(given)}`, `Give a number, ${range}, or a function`);
}

/** An intensity given the last state: a sum of laws, each with its mass. */
type Intensity = readonly { mass(last: Expr): Expr; readonly law: ReturnType<typeof rowLaw> }[];

function arrivalOf(width: number, size: number, intensity: Intensity, proposal?: ReturnType<typeof rowLaw>): Arrival {
  const total = (last: Expr): Expr => intensity.map(({ mass }) => mass(last)).reduce((a, b) => a.add(b));
  const draw = (last: Expr): Expr => {
    const [first, second] = intensity.map(({ law }) => law.draw(last));
    return second ? choose(random("uniform", []).mul(total(last)).less(intensity[0].mass(last)), first, second) : first;
  };
  const plain = particleFunction([[width]], [], (last) => [draw(last), total(last).log()]);
  if (proposal === undefined) return { draw: plain };
  const [guided, ...own] = [proposal, ...intensity.map(({ law }) => law)].map((law) => densityOf(law, "a proposal"));
  const guide = {
    draw: particleFunction([[width], [size], []], [], (last, point, follows) => {
      const state = choose(follows, proposal.draw(last, point), draw(last));
      const terms = intensity.map(({ mass }, i) => mass(last).log().add(own[i](state, last)));
      const logMass = total(last).log();
      const density = terms.reduce((a, b) => a.logAddExp(b)).sub(logMass);
      return [state, logMass, choose(logMass.equal(-Infinity), 0, density)];
    }),
    add: particleFunction([[width], [width], []], [[size]], (last, state, sum, point) => [
      sum.logAddExp(guided(state, last, point)),
    ]),
  };
  return { draw: plain, guide };
}

function traceSighting(definition: MultiObjectDefinition, state: Layout, pointShape: Shape) {
  const { cluster, detection, clutter, observation } = definition;
  const [{ width }, size] = [state, sizeOf(pointShape)];
  const asState = (row: Expr): never => unpack(state, row);
  const asPoint = (row: Expr): never => row.reshape(pointShape) as never;
  const pair = [[width], [size]];
  const density = recordedNumber(`${WHERE}: observation`, pair, (x, z) =>
    observation(asState(x)).logDensity(asPoint(z)).sum(),
  );
  if (cluster !== undefined) {
    checkOptions(`${WHERE}: cluster`, cluster, ["rate", "most", "gate"]);
    if (detection !== undefined || clutter !== undefined)
      throw new OptionError(WHERE, "a model of clusters has detection or clutter", "Leave them out");
  }
  const mostClusters = cluster && required(WHERE, "cluster.most", cluster.most, wholeNumber(1, 1000));
  if (optional(WHERE, "cluster.gate", cluster?.gate, FUNCTION) && mostClusters !== 1)
    throw new OptionError(WHERE, "a gate is given for more than one cluster", "Give most: 1, or no gate");
  const gate =
    cluster?.gate &&
    recordedNumber(`${WHERE}: gate`, pair, (x, z) => cluster.gate?.(asState(x), asPoint(z)) as Operand);
  const rate = cluster
    ? rateOf("cluster.rate", cluster.rate, Infinity, width, asState)
    : rateOf("detection", detection, 1, width, asState);
  const falseRate = rateOf("clutter", cluster ? 0 : clutter, Infinity, size, asPoint);
  return {
    mostClusters,
    unseen: particleFunction([[width]], [], (x) => [cluster ? rate(x).neg() : rate(x).neg().log1p()]),
    seen: particleFunction([[width]], [[size]], (x, z) => {
      const intensity = rate(x).log().add(density(x, z));
      return [gate ? choose(gate(x, z), intensity, 0) : intensity];
    }),
    clutter: particleFunction([[size]], [], (z) => [falseRate(z).log()]),
  };
}

function trace(definition: MultiObjectDefinition): TracedObjects {
  const { birth, initial, spawn, transition, proposal, birthProposal } = definition;
  for (const [name, part] of Object.entries({ birth, ...(initial && { initial }), ...(spawn && { spawn }) }))
    checkOptions(`${WHERE}: ${name}`, part, ["mass", "law"]);
  const state = layoutOf(`${WHERE}: birth.law`, birth.law);
  const { width } = state;
  const asState = (row: Expr): never => unpack(state, row);
  const seen = lawOf(
    `${WHERE}: observation`,
    "what it returned",
    definition.observation(asState(new Expr(input([width])))),
  );
  const pointShape = [...seen.batchShape, ...seen.eventShape];
  const size = sizeOf(pointShape);
  if (size === 0)
    throw new ModelError(WHERE, "a point has no entries", "Give the observation a shape that is not empty");
  const term = (name: string, mass: unknown, most: number, law: (last: never) => unknown): Intensity[number] => ({
    mass: rateOf(name === "transition" ? "survival" : `${name}.mass`, mass, most, width, asState),
    law: rowLaw(`${WHERE}: ${name}`, state, [[width]], (last) => law(asState(last))),
  });
  const fixed = (name: string, { mass, law }: typeof birth): Intensity => [
    term(name, required(WHERE, `${name}.mass`, mass, NON_NEGATIVE), Infinity, () => law),
  ];
  const guide = (name: string, law: (last: never, point: Expr) => unknown) =>
    rowLaw(`${WHERE}: ${name}`, state, [[width], [size]], (last, point) =>
      law(asState(last), point.reshape(pointShape)),
    );
  const motion = [term("transition", definition.survival, 1, transition)];
  if (spawn) motion.push(term("spawn", spawn.mass, Infinity, required(WHERE, "spawn.law", spawn.law, FUNCTION)));
  return {
    state,
    pointShape,
    initial: initial && arrivalOf(width, size, fixed("initial", initial)),
    birth: arrivalOf(
      width,
      size,
      fixed("birth", birth),
      birthProposal && guide("birthProposal", (_, point) => birthProposal(point)),
    ),
    motion: arrivalOf(width, size, motion, proposal && guide("proposal", proposal)),
    ...traceSighting(definition, state, pointShape),
  };
}

/** A model of an unknown number of objects, for `phdFilter`. */
export function multiObjectModel<Birth extends StateLaw>(
  definition: MultiObjectDefinition<Birth>,
): MultiObjectModel<NamesIn<Birth>> {
  const [needed, guides] = [["transition", "observation"] as const, ["proposal", "birthProposal"] as const];
  checkOptions(WHERE, definition, [
    "birth",
    "initial",
    "survival",
    "spawn",
    "detection",
    "clutter",
    "cluster",
    ...needed,
    ...guides,
  ]);
  for (const name of needed) required(WHERE, name, definition[name], FUNCTION);
  for (const name of guides) optional(WHERE, name, definition[name], FUNCTION);
  const traced = trace(definition as unknown as MultiObjectDefinition);
  const names = Object.freeze(traced.state.variables.map(({ name }) => name as NamesIn<Birth>));
  const model = Object.freeze({ kind: WHERE, names });
  traces.set(model, traced);
  return model;
}
