// Finds which part of a model fails at a point.
import { compileGraph } from "../graph/compile.js";
import type { Node } from "../graph/node.js";
import { broadcastsTo, formatPosition, sameShape, sizeOf } from "../graph/shape.js";
import { topologicalOrder } from "../graph/traverse.js";
import type { Description } from "./distribution.js";
import type { ModelState } from "./model.js";
import { sourceIndex } from "./requirement.js";
import { runOnce } from "./routine.js";
import { describeEntries, describeNumber } from "./values.js";

const MOST_SHOWN = 6;

/** A term of the log density. */
interface Term {
  readonly total: Node;
  /** What it is the density of, unless it is a factor. */
  readonly outcomes?: {
    readonly name: string;
    readonly values: Node;
    readonly pointwise: Node;
    readonly distribution: Description;
  };
  readonly label: string;
}

function termsOf({ program }: ModelState): Term[] {
  const { parameters, observations, factors } = program.definition;
  return [
    ...parameters.map(({ name, value, pointwise, prior, logPrior }) => ({
      total: logPrior,
      label: "the log prior of",
      outcomes: { name, values: value, pointwise, distribution: prior },
    })),
    ...observations.map((outcomes) => ({ total: outcomes.logLikelihood, label: "the log likelihood of", outcomes })),
    ...factors.map(({ part, value }, i) => ({
      total: value,
      label: `factor number ${i + 1} (${part === "prior" ? "m.priorFactor" : "m.factor"})`,
    })),
  ];
}

type Evaluate = (nodes: readonly Node[]) => Float64Array[];

function argumentsOf({ arguments: own, parts }: Description): Description["arguments"] {
  return [...parts.flatMap(argumentsOf), ...own];
}

function describeArray({ shape }: Node, values: Float64Array): string {
  return shape.length === 0 ? describeNumber(values[0]) : describeEntries(values);
}

/** The parameters that a node depends on, with their values. */
function describePoint({ program }: ModelState, node: Node, evaluate: Evaluate): string {
  const reached = new Set(topologicalOrder([node]));
  const used = program.definition.parameters.filter(({ free }) => reached.has(free));
  const shown = used.slice(0, MOST_SHOWN);
  if (shown.length === 0) return "whatever the parameters are";
  const values = evaluate(shown.map(({ value }) => value));
  const listed = shown.map(({ name, value }, i) => `${name} = ${describeArray(value, values[i])}`);
  return `at ${listed.join(", ")}${used.length > shown.length ? ", …" : ""}`;
}

function describeTerm({ label, outcomes }: Term, total: number, evaluate: Evaluate): string {
  if (outcomes === undefined) return `${label} is ${total}`;
  const { name, values, pointwise, distribution } = outcomes;
  const given = argumentsOf(distribution).slice(0, MOST_SHOWN);
  const [scores, entries, ...args] = evaluate([pointwise, values, ...given.map(({ value }) => value)]);
  const at = scores.findIndex((score) => !Number.isFinite(score));
  if (at < 0) return `${label} ${name} is ${total}, through its bounds or an overflow`;
  const size = sizeOf(values.shape) / scores.length;
  const single = sameShape(values.shape, pointwise.shape);
  const outcome = single ? describeNumber(entries[at]) : describeEntries(entries.subarray(at * size, (at + 1) * size));
  const shown = given.map(({ name: argument, value }, i) => {
    const picked = single && broadcastsTo(value.shape, pointwise.shape);
    return `${argument} = ${picked ? describeNumber(args[i][sourceIndex(value.shape, pointwise.shape, at)]) : describeArray(value, args[i])}`;
  });
  return `${label} ${name}${formatPosition(pointwise.shape, at)} = ${outcome} is ${scores[at]} under ${distribution.family}(${shown.join(", ")})`;
}

/** Which term of the density, or else which entry of its gradient, is not finite at x, as a clause for an error. */
export function explainFailure(state: ModelState, x: Float64Array, gradientAtX: () => Float64Array): string {
  const { program } = state;
  const evaluate: Evaluate = (nodes) =>
    runOnce(program, state.data, compileGraph(program.vectorOf(nodes)), nodes, { x });
  const terms = termsOf(state);
  const totals = evaluate(terms.map(({ total }) => total));
  const failed = totals.findIndex(([total]) => !Number.isFinite(total));
  if (failed >= 0) {
    return `${describeTerm(terms[failed], totals[failed][0], evaluate)}, ${describePoint(state, terms[failed].total, evaluate)}`;
  }
  const gradient = gradientAtX();
  const at = gradient.findIndex((slope) => !Number.isFinite(slope));
  if (at < 0) return "each term of the log density and its gradient is finite on its own";
  const owner = program.coordinates.findIndex(({ offset, size }) => at < offset + size);
  const [{ name, value, free }, { offset }] = [program.definition.parameters[owner], program.coordinates[owner]];
  const position = sameShape(free.shape, value.shape) ? formatPosition(value.shape, at - offset) : "";
  return `the gradient with respect to ${name}${position} is ${gradient[at]}, ${describePoint(state, value, evaluate)}`;
}
