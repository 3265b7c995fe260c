// Graphs as flat data that survives `structuredClone`, which would overflow the stack on a long chain of nodes.
import { ModelError } from "../core/errors.js";
import * as build from "./build.js";
import type { Graph, InputNode, Node } from "./node.js";
import { NodeMap } from "./node-map.js";
import { opsIn, rebuild, topologicalOrder } from "./traverse.js";

/** A graph as positions in the list of packed nodes. */
interface GraphPositions {
  readonly inputs: readonly number[];
  readonly outputs: readonly number[];
}

/** All that a node holds but its id and arguments. Nodes that are alike share one. */
interface Template {
  readonly op: Node["op"];
  readonly shape: readonly number[];
  readonly body?: GraphPositions;
  readonly [field: string]: unknown;
}

/** Nodes in the order of their ids, which the copies keep, as they keep what is shared. */
export interface PackedGraphs {
  readonly templates: readonly Template[];
  /** For each node: its template, the number of its arguments, and their positions. */
  readonly code: Int32Array;
  /** The value of each constant in turn. */
  readonly constants: Float64Array;
  readonly graphs: readonly GraphPositions[];
}

/** Whether a graph calls a user's JavaScript function, and so cannot be packed. */
export function holdsHost(graph: Graph): boolean {
  return opsIn(graph).has("host");
}

/** The nodes of the graphs and of all bodies within them. A body is always older than its loop. */
function allNodes(graphs: readonly Graph[]): Node[] {
  const found = new NodeMap<Node>();
  const pending = [...graphs];
  for (let graph = pending.pop(); graph; graph = pending.pop()) {
    for (const node of topologicalOrder([...graph.inputs, ...graph.outputs], (reached) => found.has(reached))) {
      if (!found.has(node) && (node.op === "scan" || node.op === "ode")) pending.push(node.body);
      found.set(node, node);
    }
  }
  return found.values();
}

/** What scalar nodes that are alike have in common. Long graphs are made of those, so others get no key. */
function templateKey(node: Node): string | undefined {
  if (node.shape.length > 0) return undefined;
  if (node.op === "unary" || node.op === "binary") return node.fn;
  return node.op === "constant" || node.op === "take" || node.op === "where" ? node.op : undefined;
}

export function packGraphs(graphs: readonly Graph[]): PackedGraphs {
  const positions = new NodeMap<number>();
  const positionOf = (node: Node): number => positions.get(node) as number;
  const locate = (graph: Graph): GraphPositions => ({
    inputs: graph.inputs.map(positionOf),
    outputs: graph.outputs.map(positionOf),
  });
  const [templates, code, constants]: [Template[], number[], number[]] = [[], [], []];
  const shared = new Map<string | undefined, number>();
  let position = 0;
  for (const node of allNodes(graphs)) {
    if (node.op === "host") {
      const problem = "a JavaScript function cannot travel to another thread";
      throw new ModelError(node.host.name, problem, "Run with workers: 0, or write the function with expressions");
    }
    positions.set(node, position++);
    const key = templateKey(node);
    let template = shared.get(key);
    if (template === undefined) {
      const { id: _id, args: _args, ...fields } = node;
      template = templates.push("body" in fields ? { ...fields, body: locate(fields.body) } : fields) - 1;
      if (key !== undefined) shared.set(key, template);
    }
    code.push(template, node.args.length);
    for (const arg of node.args) code.push(positionOf(arg));
    if (node.op === "constant") constants.push(node.value);
  }
  return {
    templates,
    code: new Int32Array(code),
    constants: new Float64Array(constants),
    graphs: graphs.map(locate),
  };
}

/** Copies of the packed graphs, with new ids. */
export function unpackGraphs({ templates, code, constants, graphs }: PackedGraphs): Graph[] {
  const nodes: Node[] = [];
  const resolve = ({ inputs, outputs }: GraphPositions): Graph => ({
    inputs: inputs.map((position) => nodes[position] as InputNode),
    outputs: outputs.map((position) => nodes[position]),
  });
  for (let at = 0, constant = 0; at < code.length; ) {
    const template = templates[code[at++]];
    const args = new Array<Node>(code[at++]);
    for (let i = 0; i < args.length; i++) args[i] = nodes[code[at++]];
    if (template.op === "constant") nodes.push(build.constant(constants[constant++]));
    else if (template.op === "input") nodes.push(build.input(template.shape));
    else {
      const like = template.body ? { ...template, body: resolve(template.body) } : template;
      nodes.push(rebuild(like as unknown as Node, args));
    }
  }
  return graphs.map(resolve);
}

export function packNodes(nodes: readonly Node[]): PackedGraphs {
  return packGraphs([{ inputs: [], outputs: nodes }]);
}

export function unpackNodes(packed: PackedGraphs): readonly Node[] {
  return unpackGraphs(packed)[0].outputs;
}
