import { DataError } from "../core/errors.js";
import { exactBinary, exactUnary } from "./build.js";
import type { Node, Shape } from "./node.js";
import { formatPosition, sameShape, sizeOf, stridesOf } from "./shape.js";

/** Index arithmetic is shallow; giving up here keeps the check cheap on the long chains that loops make. */
const MAX_DEPTH = 8;

const arrays = new WeakMap<Node, Float64Array>();

function gather(values: Float64Array, shape: Shape, strides: readonly number[], offset: number): Float64Array {
  const out = new Float64Array(sizeOf(shape));
  const last = shape.length - 1;
  const [length, step] = last < 0 ? [1, 0] : [shape[last], strides[last]];
  for (let first = 0; first < out.length; first += length) {
    let at = offset;
    for (let axis = last - 1, rest = first / length; axis >= 0; rest = Math.floor(rest / shape[axis--])) {
      at += (rest % shape[axis]) * strides[axis];
    }
    for (let i = 0; i < length; i++) out[first + i] = values[at + i * step];
  }
  return out;
}

function stretch(values: Float64Array, from: Shape, to: Shape): Float64Array {
  if (sameShape(from, to)) return values;
  const own = stridesOf(from).map((stride, axis) => (from[axis] === 1 ? 0 : stride));
  return gather(values, to, [...to.slice(from.length).map(() => 0), ...own], 0);
}

type Computation = (args: readonly Float64Array[]) => Float64Array;

/** How to find a node's values from those of its arguments, if that is exact and simple. */
function computationOf(node: Node): Computation | undefined {
  const stretched = (args: readonly Float64Array[]): Float64Array[] =>
    args.map((arg, i) => stretch(arg, node.args[i].shape, node.shape));
  switch (node.op) {
    case "reshape":
      return ([x]) => x;
    case "broadcast":
      return (args) => stretched(args)[0];
    case "unary":
      if (exactUnary(node.fn, 0) === undefined) return undefined;
      return ([x]) => x.map((value) => exactUnary(node.fn, value) as number);
    case "binary":
      if (node.fn === "pow") return undefined;
      return (args) => {
        const [a, b] = stretched(args);
        return a.map((value, i) => exactBinary(node.fn, value, b[i]) as number);
      };
    case "where":
      return (args) => {
        const [condition, a, b] = stretched(args);
        return condition.map((value, i) => (value !== 0 ? a[i] : b[i]));
      };
    case "transpose":
      return ([x]) => {
        const strides = stridesOf(node.args[0].shape);
        const reordered = node.axes.map((axis) => strides[axis]);
        return gather(x, node.shape, reordered, 0);
      };
    case "slice":
      return ([x]) => {
        const strides = stridesOf(node.args[0].shape);
        const stepped = strides.map((stride, axis) => (axis === node.axis ? stride * node.step : stride));
        return gather(x, node.shape, stepped, node.start * strides[node.axis]);
      };
    case "take":
      return ([x, indices]) => {
        const width = sizeOf(node.args[0].shape.slice(1));
        return new Float64Array(indices.length * width).map(
          (_, i) => x[indices[Math.floor(i / width)] * width + (i % width)],
        );
      };
    case "concat":
      return node.axis === 0 ? (args) => Float64Array.from(args.flatMap((part) => [...part])) : undefined;
    default:
      return undefined;
  }
}

/** Asked first, so that no large argument is computed for a node that turns out to be unknown. */
function isKnown(node: Node, depth: number): boolean {
  if (node.op === "data" || node.op === "constant" || arrays.has(node)) return true;
  return depth > 0 && computationOf(node) !== undefined && node.args.every((arg) => isKnown(arg, depth - 1));
}

function valuesOfKnown(node: Node): Float64Array {
  if (node.op === "data") return node.values;
  if (node.op === "constant") return Float64Array.of(node.value);
  const values = arrays.get(node) ?? (computationOf(node) as Computation)(node.args.map(valuesOfKnown));
  if (node.shape.length > 0) arrays.set(node, values);
  return values;
}

/** The values of a node that is data, a constant, or a little exact arithmetic and indexing on those. Do not change them. */
export function knownValues(node: Node): Float64Array | undefined {
  return isKnown(node, MAX_DEPTH) ? valuesOfKnown(node) : undefined;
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
