import { ModelError } from "../core/errors.js";
import { KEY, type Key } from "../core/key.js";
import { required } from "../core/options.js";
import * as build from "../graph/build.js";
import type { Graph, Node, Shape } from "../graph/node.js";
import { sizeOf } from "../graph/shape.js";
import type { Definition, ObservationDefinition } from "./definition.js";
import { type Model, stateOf } from "./model.js";
import { missing, type Observed } from "./observation.js";
import type { Program } from "./program.js";
import { Rewiring } from "./rewire.js";
import { runOnce } from "./routine.js";

/** One run of a model forwards. Arrays of parameters and variables are flat. */
export interface Simulation {
  /** The unconstrained coordinates of the parameters. */
  readonly position: Float64Array;
  readonly parameters: ReadonlyMap<string, Float64Array>;
  /** What the model reports, given the new data. */
  readonly variables: ReadonlyMap<string, Float64Array>;
  /** The new observations, as `with` takes them. Entries that were missing stay so. */
  readonly data: Readonly<Record<string, Observed>>;
}

function refuse(problem: string, mend: string): never {
  throw new ModelError("simulate", `the model cannot be run forwards: ${problem}`, mend);
}

function inputName({ name, values }: ObservationDefinition): string {
  if (values.op === "data" && values.name !== undefined) return values.name;
  return refuse(
    `the observation "${name}" is a computed expression`,
    "Transform the values first, and observe the array",
  );
}

function withoutMissing(draw: Node, absent: readonly number[]): Node {
  if (absent.length === 0) return draw;
  const present = new Float64Array(sizeOf(draw.shape)).fill(1);
  for (const position of absent) present[position] = 0;
  return build.where(build.dataNode(present, draw.shape), draw, build.constant(0));
}

function nodesDrawn({ parameters, observations, reported }: Definition): Node[] {
  return [
    ...parameters.map(({ free }) => free),
    ...parameters.map(({ value }) => value),
    ...reported.map(({ value }) => value),
    ...observations.map(({ values }) => values),
  ];
}

function forwardGraph(program: Program): Graph {
  const { definition } = program;
  const { parameters, observations, factors, inputs } = definition;
  if (factors.length > 0)
    refuse("a factor has no draws", "Write each term with m.param or m.observe, using defineDistribution if need be");
  const priorDraws = definition.priorDraws();
  const improper = parameters.find((_, i) => priorDraws[i] === undefined);
  if (improper)
    refuse(`the prior of "${improper.name}" is improper, is not normalised or has no draw`, "Give it a proper prior");
  const undrawn = new Map(observations.map((observation) => [observation.values, inputName(observation)]));
  if (undrawn.size < observations.length) refuse("one input is observed twice", "Observe each array once");

  const rewiring = new Rewiring((node) => {
    if (!undrawn.has(node)) return;
    refuse(
      `"${undrawn.get(node)}" is used before it is drawn`,
      "Use observed data only in the observations that follow them",
    );
  });
  parameters.forEach(({ free, value }, i) => {
    rewiring.replace(free, rewiring.apply(priorDraws[i] as Node));
    rewiring.apply(value);
  });
  definition.observationDraws().forEach((drawn, i) => {
    const { name, values } = observations[i];
    if (drawn === undefined)
      refuse(`the distribution of "${name}" has no draw`, "Give defineDistribution a draw or a logCdf");
    rewiring.replace(drawn.given, drawn.given);
    rewiring.replace(
      values,
      withoutMissing(rewiring.apply(drawn.draw), inputs.get(inputName(observations[i]))?.missing ?? []),
    );
  });
  return program.vectorOf(nodesDrawn(definition).map((node) => rewiring.apply(node)));
}

function nest(entries: readonly Observed[], shape: Shape): Observed {
  if (shape.length <= 1) return shape.length === 0 ? entries[0] : entries;
  const size = sizeOf(shape.slice(1));
  return Array.from({ length: shape[0] }, (_, row) =>
    nest(entries.slice(row * size, (row + 1) * size), shape.slice(1)),
  );
}

/** Draws the parameters from the prior, and the observations given them. */
export function simulate(target: Model, key: Key): Simulation {
  required("simulate", "key", key, KEY);
  const { program, data } = stateOf(target);
  const { parameters, reported, observations } = program.definition;
  const compiled = program.cached("simulate", () => forwardGraph(program));
  const drawn = runOnce(program, data, compiled, nodesDrawn(program.definition), { key });
  const free = drawn.splice(0, parameters.length);
  const observed = observations.map((observation, i) => {
    const name = inputName(observation);
    const entries: Observed[] = Array.from(drawn[parameters.length + reported.length + i]);
    for (const position of data.get(name)?.missing ?? []) entries[position] = missing;
    return [name, nest(entries, observation.values.shape)];
  });
  return {
    position: Float64Array.from(free.flatMap((part) => [...part])),
    parameters: new Map(parameters.map(({ name }, i) => [name, drawn[i]])),
    variables: new Map(reported.map(({ name }, i) => [name, drawn[parameters.length + i]])),
    data: Object.fromEntries(observed),
  };
}
