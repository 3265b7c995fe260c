import { DataError } from "../core/errors.js";
import { exactBinary, exactUnary } from "./build.js";
import type { Node, Shape } from "./node.js";
import { formatPosition, sameShape, sizeOf, stridesOf } from "./shape.js";

/** Index arithmetic is shallow; giving up here keeps the check cheap on the long chains that loops make. */
const MAX_DEPTH = 8;

const arrays = new WeakMap<Node, Float64Array | undefined>();

function gather(values: Float64Array, shape: Shape, strides: readonly number[], offset: number): Float64Array {
  return new Float64Array(sizeOf(shape)).map((_, flat) => {
    let at = offset;
    for (let axis = shape.length - 1, rest = flat; axis >= 0; rest = Math.floor(rest / shape[axis--])) {
      at += (rest % shape[axis]) * strides[axis];
    }
    return values[at];
  });
}

function stretch(values: Float64Array, from: Shape, to: Shape): Float64Array {
  if (sameShape(from, to)) return values;
  const own = stridesOf(from).map((stride, axis) => (from[axis] === 1 ? 0 : stride));
  return gather(values, to, [...to.slice(from.length).map(() => 0), ...own], 0);
}

function compute(node: Node, args: readonly Float64Array[]): Float64Array | undefined {
  const [x, y] = args;
  const stretched = (): Float64Array[] => args.map((arg, i) => stretch(arg, node.args[i].shape, node.shape));
  switch (node.op) {
    case "reshape":
    case "broadcast":
      return node.op === "reshape" ? x : stretched()[0];
    case "unary":
      return exactUnary(node.fn, 0) === undefined ? undefined : x.map((value) => exactUnary(node.fn, value) as number);
    case "binary": {
      const [a, b] = stretched();
      return node.fn === "pow" ? undefined : a.map((value, i) => exactBinary(node.fn, value, b[i]) as number);
    }
    case "where": {
      const [condition, a, b] = stretched();
      return condition.map((value, i) => (value !== 0 ? a[i] : b[i]));
    }
    case "transpose": {
      const strides = stridesOf(node.args[0].shape);
      const reordered = node.axes.map((axis) => strides[axis]);
      return gather(x, node.shape, reordered, 0);
    }
    case "slice": {
      const strides = stridesOf(node.args[0].shape);
      const stepped = strides.map((stride, axis) => (axis === node.axis ? stride * node.step : stride));
      return gather(x, node.shape, stepped, node.start * strides[node.axis]);
    }
    case "take": {
      const width = sizeOf(node.args[0].shape.slice(1));
      return new Float64Array(y.length * width).map((_, i) => x[y[Math.floor(i / width)] * width + (i % width)]);
    }
    case "concat":
      return node.axis === 0 ? Float64Array.from(args.flatMap((part) => [...part])) : undefined;
    default:
      return undefined;
  }
}

/** The values of a node that is data, a constant, or a little exact arithmetic and indexing on those. Do not change them. */
export function knownValues(node: Node, depth: number = MAX_DEPTH): Float64Array | undefined {
  if (node.op === "data") return node.values;
  if (node.op === "constant") return Float64Array.of(node.value);
  if (node.args.length === 0 || depth === 0) return undefined;
  if (arrays.has(node)) return arrays.get(node);
  const args: Float64Array[] = [];
  for (const arg of node.args) {
    const values = knownValues(arg, depth - 1);
    if (values === undefined) return undefined;
    args.push(values);
  }
  const values = compute(node, args);
  if (node.shape.length > 0) arrays.set(node, values);
  return values;
}

/** Refuses an index that is not a whole number below `length`. */
export function checkIndex(where: string, name: string, index: number, length: number): void {
  if (Number.isInteger(index) && index >= 0 && index < length) return;
  const range = length === 0 ? "The axis is empty, so give no index" : `Give a whole number from 0 to ${length - 1}`;
  const mend = index === length && length > 0 ? `${range}: indices start at 0` : range;
  throw new DataError(where, `${name} is ${index}, but the axis has length ${length}`, mend);
}

/** Checks indices whose values are known while tracing. The others give NaN when they are out of range. */
export function checkIndices(where: string, indices: Node, length: number): void {
  const values = knownValues(indices) ?? [];
  for (let i = 0; i < values.length; i++) {
    if (Number.isInteger(values[i]) && values[i] >= 0 && values[i] < length) continue;
    const name = (indices.op === "data" && indices.name) || (indices.shape.length === 0 ? "the index" : "indices");
    checkIndex(where, name + formatPosition(indices.shape, i), values[i], length);
  }
}
