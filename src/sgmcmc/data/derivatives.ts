// Derivatives that are more than one pullback.
import * as build from "../../graph/build.js";
import { diagonalOf, identity } from "../../graph/compose.js";
import { mapLeading, pullback, pushforward } from "../../graph/derive/index.js";
import type { Graph, InputNode, Node } from "../../graph/node.js";
import { isElementwise } from "../../graph/rewrite/match.js";
import { sameShape, sizeOf } from "../../graph/shape.js";
import { substitute, topologicalOrder } from "../../graph/traverse.js";
import { joined } from "../../model/program.js";

export function gradientOf(value: Node, x: Node): Node {
  return pullback([value], [build.constant(1)], [x]).cotangents[0];
}

/** The nodes that depend on x, in order. */
function dependents(output: Node, x: Node): Set<Node> {
  const found = new Set<Node>([x]);
  for (const node of topologicalOrder([output])) if (node.args.some((arg) => found.has(arg))) found.add(node);
  return found;
}

export function dependsOn(output: Node, x: Node): boolean {
  return dependents(output, x).has(output);
}

/** The derivative of an array in each entry of the vector x, along a new first axis. */
export function jacobianOf(output: Node, x: InputNode): Node {
  const direction = build.input(x.shape);
  const { tangents } = pushforward([output], [x], [direction]);
  const others = topologicalOrder(tangents).filter(
    (node): node is InputNode => node.op === "input" && node !== direction,
  );
  return mapLeading(
    { inputs: [direction, ...others], outputs: tangents },
    [identity(x.shape[0]), ...others],
    [true],
  )[0];
}

/** ∂vᵢ/∂xᵢ. Where each entry depends on its own coordinate alone, one derivative gives them all. */
export function jacobianDiagonal(vector: Node, x: InputNode): Node {
  const path = [...dependents(vector, x)];
  if (!path.every((node) => node === x || (isElementwise(node) && sameShape(node.shape, x.shape))))
    return diagonalOf(jacobianOf(vector, x));
  return pushforward([vector], [x], [build.filled(1, x.shape)]).tangents[0];
}

const LINEAR_OPS: readonly Node["op"][] = ["broadcast", "reshape", "transpose", "slice", "pad", "concat", "cumsum"];

/** Whether a node is affine in those of its arguments that vary. */
function isAffine(node: Node, [first, second]: readonly boolean[]): boolean {
  if (node.op === "take" || node.op === "scatterAdd") return !second;
  if (node.op === "matmul") return !(first && second);
  if (node.op === "reduce" || node.op === "unary") return node.fn === "sum" || node.fn === "neg";
  if (node.op !== "binary") return LINEAR_OPS.includes(node.op);
  if (node.fn === "mul" || node.fn === "mulOrZero") return !(first && second);
  return node.fn === "add" || node.fn === "sub" || (node.fn === "div" && !second);
}

/**
 * Cuts a scalar function of its first input where it stops being affine in that: at the linear predictor of a regression.
 * The outputs are the values at the cut and the slopes there. Those few slopes fix the gradient, wherever they were taken.
 */
export function cutAtPredictors({ inputs, outputs: [output] }: Graph): Graph {
  const [x] = inputs;
  const varying = dependents(output, x);
  const affine = new Set<Node>([x]);
  const cuts = new Set<Node>();
  for (const node of varying) {
    const moving = node.args.filter((arg) => varying.has(arg));
    const passes =
      moving.every((arg) => affine.has(arg)) &&
      isAffine(
        node,
        node.args.map((arg) => varying.has(arg)),
      );
    if (node === x || passes) affine.add(node);
    else for (const arg of moving) if (affine.has(arg)) cuts.add(arg);
  }
  if (affine.has(output)) cuts.add(output);
  const values = [...cuts];
  const width = values.reduce((sum, { shape }) => sum + sizeOf(shape), 0);
  if (width === 0 || width >= x.shape[0]) return { inputs, outputs: [x, gradientOf(output, x)] };
  const pairs = values.map((value) => [value, build.input(value.shape)] as const);
  const { cotangents } = pullback(
    substitute([output], pairs),
    [build.constant(1)],
    pairs.map(([, input]) => input),
  );
  const slopes = substitute(
    cotangents,
    pairs.map(([value, input]) => [input, value]),
  );
  return { inputs, outputs: [joined(values), joined(slopes)] };
}
