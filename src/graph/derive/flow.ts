// Which nodes have a derivative that matters: those that vary with the inputs and that the outputs vary with.
import { ModelError } from "../../core/errors.js";
import type { Graph, Node, ScanNode } from "../node.js";
import { NodeMap } from "../node-map.js";
import { formatShape, sameShape } from "../shape.js";
import { opsIn, topologicalOrder } from "../traverse.js";

/** A flag for each input and each output of a scan's body. A carry has the same flag in both. */
export interface BodyFlags {
  readonly inputs: readonly boolean[];
  readonly outputs: readonly boolean[];
}

export interface Flow {
  /** The nodes that the outputs reach, as far back as the inputs. */
  readonly order: readonly Node[];
  readonly inputs: NodeMap<true>;
  /** The nodes whose derivative matters. */
  readonly live: NodeMap<true>;
  /** The same within each live scan. */
  readonly bodies: NodeMap<BodyFlags>;
}

/** Whether a small change in this argument can change the node. */
function passesDerivative(node: Node, arg: number): boolean {
  switch (node.op) {
    case "unary":
      return node.fn !== "sign" && node.fn !== "floor" && node.fn !== "stopGradient";
    case "binary":
      return node.fn !== "less" && node.fn !== "lessEqual" && node.fn !== "equal";
    case "where":
      return arg > 0;
    case "take":
    case "scatterAdd":
      return arg === 0;
    case "random":
      return node.family === "gamma";
    default:
      return true;
  }
}

/** Whether the node passes a derivative to an argument for which it matters. */
export function isLiveArg(flow: Flow, node: Node, arg: number): boolean {
  return flow.live.has(node.args[arg]) && passesDerivative(node, arg);
}

function setOf(nodes: readonly Node[]): NodeMap<true> {
  const set = new NodeMap<true>();
  for (const node of nodes) set.set(node, true);
  return set;
}

interface Variation {
  readonly varied: NodeMap<true>;
  readonly bodies: NodeMap<BodyFlags>;
}

function findVaried(order: readonly Node[], inputs: readonly Node[]): Variation {
  const varied = setOf(inputs);
  const bodies = new NodeMap<BodyFlags>();
  for (const node of order) {
    let varies = false;
    for (let i = 0; i < node.args.length && !varies; i++)
      varies = varied.has(node.args[i]) && passesDerivative(node, i);
    if (!varies || (node.op === "result" && !bodies.get(node.args[0])?.outputs[node.index])) continue;
    varied.set(node, true);
    if (node.op === "scan") bodies.set(node, variedInBody(node, varied));
  }
  return { varied, bodies };
}

/** A carry varies if its start does, or if any step makes it vary. */
function variedInBody({ args, body, carries }: ScanNode, outside: NodeMap<true>): BodyFlags {
  const order = topologicalOrder(body.outputs);
  for (let inputs = args.map((arg) => outside.has(arg)); ; ) {
    const seeds = body.inputs.filter((_, i) => inputs[i]);
    const { varied } = findVaried(order, seeds);
    const outputs = body.outputs.map((output, i) => varied.has(output) || (i < carries && inputs[i]));
    if (outputs.every((flag, i) => i >= carries || flag === inputs[i])) return { inputs, outputs };
    inputs = inputs.map((flag, i) => (i < carries ? outputs[i] : flag));
  }
}

/** A carry matters if its last value does, or if it feeds anything that matters. */
function liveInBody({ body, carries }: ScanNode, varied: BodyFlags, wanted: readonly boolean[]): BodyFlags {
  const seeds = body.inputs.filter((_, i) => varied.inputs[i]);
  for (let outputs = body.outputs.map((_, i) => wanted[i] === true); ; ) {
    const { live } = analyse(body.outputs, outputs, seeds);
    const inputs = body.inputs.map((input, i) => live.has(input) || (i < carries && outputs[i]));
    if (outputs.every((flag, i) => i >= carries || flag === inputs[i])) return { inputs, outputs };
    outputs = outputs.map((flag, i) => (i < carries ? inputs[i] : flag));
  }
}

/** The flow of derivatives from `inputs`, which may be any nodes, to the outputs that are `wanted`. */
export function analyse(outputs: readonly Node[], wanted: readonly boolean[], inputs: readonly Node[]): Flow {
  const isInput = setOf(inputs);
  const oldest = inputs.reduce((least, { id }) => Math.min(least, id), Infinity);
  const order = topologicalOrder(outputs, (node) => node.id < oldest || isInput.has(node));
  const { varied, bodies } = findVaried(order, inputs);
  const live = setOf(outputs.filter((output, i) => wanted[i] && varied.has(output)));
  const wantedResults = new NodeMap<boolean[]>();
  for (let k = order.length - 1; k >= 0; k--) {
    const node = order[k];
    if (!live.has(node) || isInput.has(node)) continue;
    if (node.op === "result") {
      const flags = wantedResults.get(node.args[0]) ?? [];
      flags[node.index] = true;
      wantedResults.set(node.args[0], flags);
    }
    const flags = node.op === "scan" && liveInBody(node, bodies.get(node) as BodyFlags, wantedResults.get(node) ?? []);
    if (flags) bodies.set(node, flags);
    for (let i = 0; i < node.args.length; i++) {
      if (varied.has(node.args[i]) && (flags ? flags.inputs[i] : passesDerivative(node, i)))
        live.set(node.args[i], true);
    }
  }
  return { order, inputs: isInput, live, bodies };
}

/** Whether the derivative of the wanted outputs would pass through a user's function that has none. */
export function lacksDerivative(
  outputs: readonly Node[],
  wanted: readonly boolean[],
  inputs: readonly Node[],
): boolean {
  const { order, live, bodies } = analyse(outputs, wanted, inputs);
  const lacksWithin = (body: Graph, flags: BodyFlags): boolean =>
    opsIn(body).has("host") &&
    lacksDerivative(
      body.outputs,
      flags.outputs,
      body.inputs.filter((_, i) => flags.inputs[i]),
    );
  return order.some((node) => {
    if (!live.has(node)) return false;
    if (node.op === "host") return node.host.pullback === undefined;
    if (node.op === "scan") return lacksWithin(node.body, bodies.get(node) as BodyFlags);
    if (node.op !== "ode") return false;
    const [, start, , ...invariants] = node.args.map((arg) => live.has(arg));
    return lacksWithin(node.body, { inputs: [start, true, ...invariants], outputs: [true] });
  });
}

/** Refuses tangents or cotangents that do not match the nodes they belong to. */
export function checkSeeds(where: string, nodes: readonly Node[], seeds: readonly (Node | undefined)[]): void {
  if (nodes.length === seeds.length && seeds.every((seed, i) => !seed || sameShape(seed.shape, nodes[i].shape))) return;
  const shapes = (list: readonly (Node | undefined)[]): string =>
    list.map((node) => (node ? formatShape(node.shape) : "none")).join(", ");
  throw new ModelError(where, `the directions have the shapes ${shapes(seeds)}`, `Give the shapes ${shapes(nodes)}`);
}

/** The error for a node whose derivative is needed and does not exist. */
export function noDerivative(node: Node): ModelError {
  if (node.op === "host") {
    const mend =
      "Give the function a gradient, or a traced pullback for derivatives of any order, or use stopGradient()";
    return new ModelError(node.host.name, "its derivative is needed, but it has none", mend);
  }
  const name = node.op === "random" ? `a ${node.family} draw` : node.op;
  return new ModelError(name, "its derivative is needed, but it has none", "Apply stopGradient() to its arguments");
}
