// Rearrangements that cancel or merge. None changes a bit of any value.
import { broadcast, concat, filled, pad, reduce, reshape, slice, take, transpose, uniformValue } from "../build.js";
import { flatten } from "../compose.js";
import type { ConcatNode, Node, PadNode, ReduceNode, SliceNode, TransposeNode } from "../node.js";
import { SCALAR, sameShape, withLength } from "../shape.js";
import { elements, type Facts, isScalar } from "./match.js";

/** Joins of more parts than this are not copied into others, which keeps a chain of appends linear. */
const FEW_PARTS = 16;

function spreadScalar(node: Node): Node | undefined {
  return node.op === "broadcast" && isScalar(node.args[0]) ? node.args[0] : undefined;
}

function simplifyBroadcast(node: Node): Node | undefined {
  const x = node.args[0];
  if (isScalar(x)) return undefined;
  if (elements(x) === elements(node)) return reshape(x, node.shape);
  return elements(x) === 1 ? broadcast(reshape(x, SCALAR), node.shape) : undefined;
}

function simplifyTranspose(node: TransposeNode): Node | undefined {
  const x = node.args[0];
  if (x.op === "transpose")
    return transpose(
      x.args[0],
      node.axes.map((axis) => x.axes[axis]),
    );
  const long = node.axes.filter((axis) => x.shape[axis] !== 1);
  if (long.every((axis, i) => i === 0 || axis > long[i - 1])) return reshape(x, node.shape);
  const scalar = spreadScalar(x);
  return scalar && broadcast(scalar, node.shape);
}

const partStarts = new WeakMap<Node, number[]>();

/** The part of a join that holds a position, and where that part starts. */
function locate(join: ConcatNode, position: number): { index: number; start: number } {
  let starts = partStarts.get(join);
  if (!starts) {
    starts = [0];
    for (const part of join.args) starts.push(starts[starts.length - 1] + part.shape[join.axis]);
    partStarts.set(join, starts);
  }
  let [low, high] = [0, join.args.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (starts[middle] <= position) low = middle;
    else high = middle - 1;
  }
  return { index: low, start: starts[low] };
}

function sliceOfPad({ axis, start, step, shape }: SliceNode, padded: PadNode): Node | undefined {
  const [inner, count] = [padded.args[0], shape[axis]];
  const [first, last] = [start, start + (count - 1) * step].map((at) => (at - padded.start) / padded.step);
  const length = inner.shape[axis];
  if (Math.max(first, last) < 0 || Math.min(first, last) > length - 1) return filled(0, shape);
  if (count === 1 && !Number.isInteger(first)) return filled(0, shape);
  const innerStep = count === 1 ? 1 : step / padded.step;
  const inside = Math.min(first, last) >= 0 && Math.max(first, last) < length;
  if (!inside || !Number.isInteger(first) || !Number.isInteger(innerStep)) return undefined;
  return slice(inner, axis, Math.abs(first), count, innerStep);
}

function simplifySlice(node: SliceNode, facts: Facts): Node | undefined {
  const { axis, start, step } = node;
  const [x, count] = [node.args[0], node.shape[axis]];
  if (count === 1 && step !== 1) return slice(x, axis, start, 1);
  if (x.op === "broadcast") {
    const inner = x.args[0];
    const innerAxis = axis - x.shape.length + inner.shape.length;
    const varies = innerAxis >= 0 && inner.shape[innerAxis] !== 1;
    return broadcast(varies ? slice(inner, innerAxis, start, count, step) : inner, node.shape);
  }
  if (x.op === "take" && axis >= x.args[1].shape.length && !facts.isFixed(x)) {
    const [table, indices] = x.args;
    const isSmall = table.shape[0] <= elements(indices);
    return isSmall ? take(slice(table, axis - indices.shape.length + 1, start, count, step), indices) : undefined;
  }
  if (!(x.op === "slice" || x.op === "pad" || x.op === "concat") || x.axis !== axis) return undefined;
  if (x.op === "slice") return slice(x.args[0], axis, x.start + start * x.step, count, step * x.step);
  if (x.op === "pad") return sliceOfPad(node, x);
  const part = locate(x, start);
  if (locate(x, start + (count - 1) * step).index !== part.index) return undefined;
  return slice(x.args[part.index], axis, start - part.start, count, step);
}

function simplifyPad(node: PadNode): Node | undefined {
  const { axis, start, step } = node;
  const x = node.args[0];
  if (uniformValue(x) === 0) return filled(0, node.shape);
  if (x.shape[axis] === 1 && step !== 1) return pad(x, axis, start, node.shape[axis]);
  if (x.op !== "pad" || x.axis !== axis) return undefined;
  return pad(x.args[0], axis, start + x.start * step, node.shape[axis], step * x.step);
}

/** One node for two neighbours in a join, if they are consecutive slices or spread the same scalar. */
function fuseParts(a: Node, b: Node, axis: number): Node | undefined {
  const count = a.shape[axis] + b.shape[axis];
  const scalar = spreadScalar(a);
  if (scalar && scalar === spreadScalar(b)) return broadcast(scalar, withLength(a.shape, axis, count));
  if (a.op !== "slice" || b.op !== "slice" || a.args[0] !== b.args[0]) return undefined;
  const follows =
    a.axis === axis && b.axis === axis && a.step === 1 && b.step === 1 && b.start === a.start + a.shape[axis];
  return follows ? slice(a.args[0], axis, a.start, count) : undefined;
}

function simplifyConcat({ args, axis }: ConcatNode, facts: Facts): Node | undefined {
  const parts: Node[] = [];
  for (const arg of args) {
    const opens = arg.op === "concat" && arg.axis === axis && arg.args.length <= FEW_PARTS && !facts.isFixed(arg);
    for (const part of opens ? arg.args : [arg]) {
      if (part.shape[axis] === 0) continue;
      const fused = parts.length > 0 ? fuseParts(parts[parts.length - 1], part, axis) : undefined;
      if (fused) parts[parts.length - 1] = fused;
      else parts.push(part);
    }
  }
  return parts.length === args.length && parts.every((part, i) => part === args[i]) ? undefined : concat(parts, axis);
}

/** Indices that are fixed in the code, in range and evenly spaced. */
function progression(indices: Node, rows: number): { start: number; step: number; count: number } | undefined {
  const isKnown = indices.op === "data" && indices.name === undefined;
  const values = indices.op === "constant" ? [indices.value] : isKnown ? indices.values : [];
  const [start, count] = [values[0], values.length];
  const step = count > 1 ? values[1] - start : 1;
  if (!Number.isInteger(start) || !Number.isInteger(step) || step === 0) return undefined;
  for (let i = 0; i < count; i++) {
    if (values[i] !== start + i * step || values[i] < 0 || values[i] >= rows) return undefined;
  }
  return { start: Math.abs(start), step, count };
}

function simplifyTake(node: Node, facts: Facts): Node | undefined {
  const [table, indices] = node.args;
  const run = progression(indices, table.shape[0]);
  if (run) return reshape(slice(table, 0, run.start, run.count, run.step), node.shape);
  if (table.op !== "take" || facts.isFixed(table)) return undefined;
  const [source, inner] = table.args;
  const composes = inner.shape.length === 1 && facts.isFixed(inner) && facts.isFixed(indices);
  return composes ? take(source, take(inner, indices)) : undefined;
}

function simplifyScatter(node: Node): Node | undefined {
  const [values, indices] = node.args;
  if (uniformValue(values) === 0) return filled(0, node.shape);
  const run = progression(indices, node.shape[0]);
  return run && pad(reshape(values, withLength(node.shape, 0, run.count)), 0, run.start, node.shape[0], run.step);
}

function simplifyReduce(node: ReduceNode): Node | undefined {
  const x = node.args[0];
  if (elements(x) === elements(node)) return reshape(x, node.shape);
  if (x.op === "reshape" && elements(node) === 1) return reshape(reduce(node.fn, x.args[0]), node.shape);
  const scalar = node.fn === "max" ? spreadScalar(x) : undefined;
  return scalar && broadcast(scalar, node.shape);
}

/** A plainer arrangement of the same elements. */
export function simplifyLayout(node: Node, facts: Facts): Node | undefined {
  switch (node.op) {
    case "broadcast":
      return simplifyBroadcast(node);
    case "reshape": {
      // A gather of rows of one element, as a column of a table gives, is a gather of single values.
      const x = node.args[0];
      const isColumn = x.op === "take" && sameShape(x.args[1].shape, node.shape);
      return isColumn ? take(flatten(x.args[0]), x.args[1]) : undefined;
    }
    case "transpose":
      return simplifyTranspose(node);
    case "slice":
      return simplifySlice(node, facts);
    case "pad":
      return simplifyPad(node);
    case "concat":
      return simplifyConcat(node, facts);
    case "take":
      return simplifyTake(node, facts);
    case "scatterAdd":
      return simplifyScatter(node);
    case "reduce":
      return simplifyReduce(node);
    default:
      return undefined;
  }
}
