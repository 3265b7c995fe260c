import { dataNode } from "../graph/build.js";
import { knownValues } from "../graph/known.js";
import type { Node } from "../graph/node.js";
import { substitute } from "../graph/traverse.js";
import type { DataSet } from "./definition.js";
import { nodesIn } from "./domain.js";
import type { Program } from "./program.js";
import { type Lookup, type Requirement, verify } from "./requirement.js";
import { runOnce } from "./routine.js";

const nodesOf = ({ subject, domain }: Requirement): Node[] => [subject, ...nodesIn(domain)];

/** Looks up, with these data, those of the nodes that take only exact arithmetic. Nothing is compiled. */
export function exactLookup({ definition }: Program, data: DataSet, nodes: readonly Node[]): Lookup {
  const pairs = [...definition.inputs].flatMap(([name, { node }]): [Node, Node][] => {
    const values = data.get(name)?.values ?? node.values;
    return values === node.values ? [] : [[node, dataNode(values, node.shape, name)]];
  });
  if (pairs.length === 0) return knownValues;
  const images = substitute(nodes, pairs);
  // In the order of tracing, so that each array can build on those before it, as it did then.
  const values = new Map(images.map((image, i) => [nodes[i], knownValues(image)]));
  return (node) => values.get(node);
}

const inexactByProgram = new WeakMap<Program, readonly Node[]>();

function inexactNodes(program: Program): readonly Node[] {
  const unsettled = (): Requirement[] => program.definition.requirements.filter(({ passed }) => !passed);
  const nodes =
    inexactByProgram.get(program) ?? [...new Set(unsettled().flatMap(nodesOf))].filter((node) => !knownValues(node));
  inexactByProgram.set(program, nodes);
  return nodes;
}

/** Throws unless the data meet the requirements. Values that need special functions come from one graph, compiled once. */
export function checkData(program: Program, data: DataSet, requirements: readonly Requirement[]): void {
  if (requirements.length === 0) return;
  const exact = exactLookup(program, data, requirements.flatMap(nodesOf));
  const inexact = inexactNodes(program);
  const computed = new Map<Node, Float64Array>();
  if (inexact.length > 0) {
    const compiled = program.cached("checks", () => program.vectorOf(inexact));
    for (const [i, part] of runOnce(program, data, compiled, inexact).entries()) computed.set(inexact[i], part);
  }
  for (const requirement of requirements) verify(requirement, (node) => computed.get(node) ?? exact(node));
}
