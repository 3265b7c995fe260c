// Forward differentiation: one sweep from the inputs to the outputs. A tangent that is `undefined` is zero.
import { assembleScan, type Binding, bind, bindEntries, inputsOf } from "../body.js";
import * as build from "../build.js";
import type { Node, ScanNode, TakeNode } from "../node.js";
import { NodeMap } from "../node-map.js";
import { imagesOf, rebuild, withImages } from "../traverse.js";
import { analyse, type BodyFlags, checkSeeds, isLiveArg, noDerivative } from "./flow.js";
import { hostTangent } from "./host.js";
import { choleskyTangent, plus, solveTangent } from "./matrices.js";
import { pushOde } from "./ode.js";
import { compact, type ElementwiseNode, isSquare, picksFirst, scaleByPartial, VANISHING } from "./partials.js";
import { maximisers } from "./reverse.js";

export type Tangent = Node | undefined;

/** Values with their tangents. */
export interface Duals {
  readonly outputs: Node[];
  readonly tangents: Tangent[];
}

/** A tangent as a node, even if it is zero. */
export function orZeros(tangent: Tangent, like: Node): Node {
  return tangent ?? build.filled(0, like.shape);
}

function branchTangent(condition: Node, a: Tangent, b: Tangent): Node {
  return build.where(condition, a ?? build.constant(0), b ?? build.constant(0));
}

// Tangents are often 0 in most entries, so they always get the care that a pole or an edge needs.
function elementwiseTangent(node: ElementwiseNode, tangents: readonly Tangent[]): Tangent {
  const [first, second, third] = tangents.map((tangent) => tangent && compact(tangent));
  if (node.op === "where") return branchTangent(node.args[0], second, third);
  if (node.fn === "min" || node.fn === "max") return branchTangent(picksFirst(node), first, second);
  // A weight of 0 has the logarithm −∞, whose tangent is infinite.
  if (node.fn === "exp") return build.mulOrZero(node, first as Node);
  if (isSquare(node)) return build.mul(build.mul(node.args[0], build.constant(2)), first as Node);
  return [first, second, third].map((v, i) => v && scaleByPartial(node, i, v, VANISHING)).reduce(plus);
}

/** One entry of a unit vector is known at once, which keeps the zeros of a Jacobian symbolic. */
function takeTangent({ args: [, index] }: TakeNode, tangent: Node): Tangent {
  const isUnit = tangent.op === "pad" && tangent.shape.length === 1 && tangent.args[0].shape[0] === 1;
  if (!isUnit || index.op !== "constant") return build.take(tangent, index);
  return index.value === tangent.start ? build.reshape(tangent.args[0], []) : undefined;
}

function tangentOf(node: Node, tangents: readonly Tangent[]): Tangent {
  const [x, y] = node.args;
  const [first, second] = tangents;
  switch (node.op) {
    case "unary":
    case "binary":
    case "special":
    case "where":
      return build.broadcast(elementwiseTangent(node, tangents) as Node, node.shape);
    case "broadcast":
    case "reshape":
    case "transpose":
    case "slice":
    case "pad":
    case "concat":
    case "cumsum":
      return rebuild(
        node,
        node.args.map((arg, i) => orZeros(tangents[i], arg)),
      );
    case "take":
      return takeTangent(node, first as Node);
    case "scatterAdd":
      return rebuild(node, [first as Node, y]);
    case "reduce": {
      if (node.fn === "sum") return rebuild(node, [first as Node]);
      const { reached, count } = maximisers(node);
      return build.div(build.reduce("sum", branchTangent(reached, first, undefined), node.axes), count);
    }
    case "matmul":
      return plus(first && build.matmul(first, y), second && build.matmul(x, second));
    case "cholesky":
      return choleskyTangent(node, first as Node);
    case "solve":
      return solveTangent(node, first, second);
    case "host":
      return hostTangent(node, tangents);
    default:
      throw noDerivative(node);
  }
}

/** One scan that carries, reads and emits tangents beside the values. */
function pushScan(node: ScanNode, live: BodyFlags, tangents: readonly Tangent[]): Duals {
  const { body, args, length, reverse, carries } = node;
  const firstInvariant = carries + node.sequences;
  const values = args.map((value, i): Binding => ({ input: body.inputs[i], value }));
  const moving = args.map((arg, i) => {
    if (i < carries) return live.inputs[i] ? bind(orZeros(tangents[i], arg)) : undefined;
    const tangent = live.inputs[i] ? tangents[i] : undefined;
    return tangent && (i < firstInvariant ? bindEntries(tangent) : bind(tangent));
  });
  const seeds = moving.map((binding) => binding?.input);
  const step = sweepForward(body.outputs, inputsOf(values), seeds, live.outputs);
  const both = (from: number, to?: number): Binding[] =>
    [...values.slice(from, to), ...moving.slice(from, to)].filter((binding) => binding !== undefined);
  const nextTangents = step.tangents.flatMap((t, i) => (i < carries && moving[i] ? orZeros(t, args[i]) : []));
  const next = [...step.outputs.slice(0, carries), ...nextTangents];
  const loop = assembleScan({
    length,
    reverse,
    carries: both(0, carries).map((binding, i) => ({ ...binding, next: next[i] })),
    sequences: both(carries, firstInvariant),
    invariants: both(firstInvariant),
    emitted: [...step.outputs.slice(carries), ...step.tangents.slice(carries).filter((t) => t !== undefined)],
  });
  const outputs = [...loop.carries.splice(0, carries), ...loop.emitted.splice(0, body.outputs.length - carries)];
  const resultTangents = step.tangents.map((t, i) =>
    i < carries ? moving[i] && loop.carries.shift() : t && loop.emitted.shift(),
  );
  return { outputs, tangents: resultTangents };
}

/** As `pushforward`, with `undefined` for a tangent that is zero or is not `wanted`. */
export function sweepForward(
  outputs: readonly Node[],
  inputs: readonly Node[],
  seeds: readonly Tangent[],
  wanted: readonly boolean[] = outputs.map(() => true),
): Duals {
  const moving = inputs.filter((_, i) => seeds[i]);
  const flow = analyse(outputs, wanted, moving);
  const [images, tangents, loops] = [new NodeMap<Node>(), new NodeMap<Node>(), new NodeMap<Duals>()];
  seeds.forEach((seed, i) => {
    if (seed) tangents.set(inputs[i], plus(tangents.get(inputs[i]), seed) as Node);
  });
  for (const node of flow.order) {
    if (flow.inputs.has(node)) continue;
    const loop = node.op === "result" ? loops.get(node.args[0]) : undefined;
    let image = node.op === "result" && loop ? loop.outputs[node.index] : withImages(node, images);
    let tangent = node.op === "result" ? loop?.tangents[node.index] : undefined;
    if (node.op !== "result" && flow.live.has(node)) {
      const given = node.args.map((arg, i) => (isLiveArg(flow, node, i) ? tangents.get(arg) : undefined));
      if (given.some(Boolean)) {
        if (image.op === "scan") loops.set(node, pushScan(image, flow.bodies.get(node) as BodyFlags, given));
        else if (image.op === "ode") [image, tangent] = pushOde(image, given);
        else tangent = tangentOf(image, given);
      }
    }
    if (image !== node) images.set(node, image);
    if (tangent) tangents.set(node, tangent);
  }
  const pushed = outputs.map((output, i) => (wanted[i] ? tangents.get(output) : undefined));
  return { outputs: imagesOf(outputs, images), tangents: pushed };
}

export interface Pushforward {
  /** The same values as the outputs given. Use these: they share their scans, solves and draws with the tangents. */
  readonly outputs: Node[];
  /** One for each output, of its shape. */
  readonly tangents: Node[];
}

/** The Jacobian–vector product. An input whose tangent is `undefined` is held still. */
export function pushforward(
  outputs: readonly Node[],
  inputs: readonly Node[],
  tangents: readonly Tangent[],
): Pushforward {
  checkSeeds("pushforward", inputs, tangents);
  const swept = sweepForward(outputs, inputs, tangents);
  return { outputs: swept.outputs, tangents: swept.tangents.map((tangent, i) => orZeros(tangent, outputs[i])) };
}
