import { ModelError } from "../../core/errors.js";
import type { ConstantNode, DataNode, InputNode, Node, Shape } from "../node.js";
import { checkedShape, formatShape, SCALAR, sizeOf } from "../shape.js";

const NO_ARGS: readonly Node[] = Object.freeze([]);

let lastId = 0;

/** An id larger than that of every node made so far. */
export function nextId(): number {
  return ++lastId;
}

export function input(shape: Shape): InputNode {
  return { id: nextId(), op: "input", args: NO_ARGS, shape: checkedShape("input", shape) };
}

export function constant(value: number): ConstantNode {
  return { id: nextId(), op: "constant", args: NO_ARGS, shape: SCALAR, value };
}

/** Keeps `values` without copying them: nobody may change them afterwards. */
export function dataNode(values: Float64Array, shape: Shape = [values.length], name?: string): DataNode {
  if (values.length !== sizeOf(shape)) {
    const problem = `${values.length} values do not fill the shape ${formatShape(shape)}`;
    throw new ModelError(name ?? "data", problem, `Give ${sizeOf(shape)}`);
  }
  return { id: nextId(), op: "data", args: NO_ARGS, shape: checkedShape(name ?? "data", shape), values, name };
}

/** The value of a constant, or of a constant that has been broadcast. */
export function uniformValue(node: Node): number | undefined {
  const source = node.op === "broadcast" ? node.args[0] : node;
  return source.op === "constant" ? source.value : undefined;
}
