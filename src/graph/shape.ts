import { describeValue, ModelError } from "../core/errors.js";
import { checkFits } from "../core/workspace.js";
import type { Shape } from "./node.js";

/** The shape of every scalar node. */
export const SCALAR: Shape = Object.freeze([]);

/** The number of elements. */
export function sizeOf(shape: Shape): number {
  let size = 1;
  for (let i = 0; i < shape.length; i++) size *= shape[i];
  return size;
}

export function sameShape(a: Shape, b: Shape): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

export function formatShape(shape: Shape): string {
  return `[${shape.join(", ")}]`;
}

/** A frozen copy of a shape whose lengths are whole and whose elements would fit in memory. */
export function checkedShape(where: string, shape: Shape): Shape {
  if (!Array.isArray(shape)) throw new ModelError(where, "the shape is not an array", "Give one such as [3, 2]");
  if (shape.length === 0) return SCALAR;
  for (const length of shape) {
    if (Number.isInteger(length) && length >= 0) continue;
    throw new ModelError(where, `the shape is ${formatShape(shape)}`, "Give lengths that are whole numbers, 0 or more");
  }
  const size = sizeOf(shape);
  if (size > 2 ** 20) checkFits(where, size * 8, `an array of shape ${formatShape(shape)}`);
  return Object.isFrozen(shape) ? shape : Object.freeze([...shape]);
}

/** Whether an array of shape `from` can be stretched to `to`. */
export function broadcastsTo(from: Shape, to: Shape): boolean {
  const extra = to.length - from.length;
  if (extra < 0) return false;
  for (let i = 0; i < from.length; i++) if (from[i] !== 1 && from[i] !== to[i + extra]) return false;
  return true;
}

/** The shape that both stretch to, by NumPy's rules. */
export function broadcastShapes(where: string, a: Shape, b: Shape): Shape {
  if (a === b || broadcastsTo(b, a)) return a;
  if (broadcastsTo(a, b)) return b;
  const rank = Math.max(a.length, b.length);
  const shape = indicesBelow(rank).map((axis) => {
    const [m, n] = [a[axis - rank + a.length] ?? 1, b[axis - rank + b.length] ?? 1];
    if (m === n || m === 1 || n === 1) return m === 1 ? n : m;
    const problem = `the shapes ${formatShape(a)} and ${formatShape(b)} do not broadcast`;
    throw new ModelError(
      where,
      problem,
      "Counting from the last axis, make each pair of lengths equal, or one of them 1",
    );
  });
  return checkedShape(where, shape);
}

/** An axis as a position from 0; negative ones count from the last. */
export function checkedAxis(where: string, axis: number, rank: number): number {
  if (Number.isInteger(axis) && axis >= -rank && axis < rank) return axis < 0 ? axis + rank : axis;
  const mend =
    rank === 0 ? "A scalar has no axes, so give an array" : `Give a whole number from ${-rank} to ${rank - 1}`;
  throw new ModelError(where, `there is no axis ${describeValue(axis)} in a value with ${rank} axes`, mend);
}

/** The shape with another length along one axis. */
export function withLength(shape: Shape, axis: number, length: number): Shape {
  return shape.map((old, i) => (i === axis ? length : old));
}

/** How many elements apart neighbours along each axis lie. */
export function stridesOf(shape: Shape): number[] {
  const strides = shape.map(() => 1);
  for (let i = shape.length - 2; i >= 0; i--) strides[i] = strides[i + 1] * shape[i + 1];
  return strides;
}

/** The position of an element as a user would index it, such as "[2][0]"; empty for a scalar. */
export function formatPosition(shape: Shape, flatIndex: number): string {
  return stridesOf(shape)
    .map((stride, axis) => `[${Math.floor(flatIndex / stride) % shape[axis]}]`)
    .join("");
}

/** 0, 1, …, count − 1. */
export function indicesBelow(count: number): number[] {
  const indices: number[] = [];
  for (let i = 0; i < count; i++) indices.push(i);
  return indices;
}
