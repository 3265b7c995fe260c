// Users' ways to pick and rearrange entries, checked and turned into primitives.
import { describeValue, ModelError } from "../core/errors.js";
import { checkOptions, numberRule, required, wholeNumber } from "../core/options.js";
import * as build from "./build.js";
import { checkIndex, checkIndices } from "./known.js";
import type { Node, Shape } from "./node.js";
import { checkedAxis, formatShape, indicesBelow, sizeOf } from "./shape.js";

const flattened = new WeakMap<Node, Node[]>();

/** x with its first `count` axes made one. A loop over its entries gets the same node each time. */
function mergeLeading(x: Node, count: number): Node {
  if (count === 1) return x;
  const views = flattened.get(x) ?? [];
  flattened.set(x, views);
  views[count] ??= build.reshape(x, [sizeOf(x.shape.slice(0, count)), ...x.shape.slice(count)]);
  return views[count];
}

/** Rows of x along an axis, with the indices checked where they are known. */
export function takeAlong(where: string, x: Node, indices: Node, along: number): Node {
  const axis = checkedAxis(where, along, x.shape.length);
  checkIndices(where, indices, x.shape[axis]);
  if (axis === 0) return build.take(x, indices);
  const others = indicesBelow(x.shape.length).filter((other) => other !== axis);
  const rows = build.take(build.transpose(x, [axis, ...others]), indices);
  const [axes, rank] = [indicesBelow(rows.shape.length), indices.shape.length];
  return build.transpose(rows, [...axes.slice(rank, rank + axis), ...axes.slice(0, rank), ...axes.slice(rank + axis)]);
}

/** The entry at a flat position in the first `count` axes. That of a row is read from the row's source. */
function fixedEntry(x: Node, count: number, index: Node, flat: number): Node {
  const [source, row] = x.args;
  if (x.op !== "take" || row.op !== "constant") return build.take(mergeLeading(x, count), index);
  const position = row.value * sizeOf(x.shape.slice(0, count)) + flat;
  return build.take(mergeLeading(source, count + 1), build.constant(position));
}

/** One entry along each of the leading axes. */
export function entryAt(x: Node, indices: readonly Node[]): Node {
  if (indices.length === 0 || indices.length > x.shape.length) {
    const mend = x.shape.length === 0 ? "Use a scalar as it is" : `Give from 1 to ${x.shape.length}`;
    throw new ModelError("at", `${indices.length} indices came for the shape ${formatShape(x.shape)}`, mend);
  }
  let [flat, fixed] = [0, 0];
  for (const index of indices) {
    if (index.op !== "constant") break;
    checkIndex("at", indices.length === 1 ? "the index" : `index ${fixed}`, index.value, x.shape[fixed]);
    flat = flat * x.shape[fixed++] + index.value;
  }
  let entry = fixed === 0 ? x : fixedEntry(x, fixed, fixed === 1 ? indices[0] : build.constant(flat), flat);
  for (let i = fixed; i < indices.length; i++) {
    if (indices[i].shape.length > 0) {
      const problem = `index ${i} has the shape ${formatShape(indices[i].shape)}`;
      throw new ModelError("at", problem, "Give single indices, or use take for an array of them");
    }
    entry = takeAlong("at", entry, indices[i], 0);
  }
  return entry;
}

/** Where and how a slice is cut. */
export interface RangeOptions {
  /** The axis to cut, 0 by default. Negative ones count from the last. */
  readonly axis?: number;
  /** The distance between the entries kept: a whole number, 1 (the default) or more. */
  readonly step?: number;
}

export function sliceRange(x: Node, start: number, end: number | undefined, options: RangeOptions): Node {
  checkOptions("slice", options, ["axis", "step"]);
  const axis = checkedAxis("slice", options.axis ?? 0, x.shape.length);
  const step = required("slice", "step", options.step ?? 1, wholeNumber(1));
  const length = x.shape[axis];
  const rule = numberRule(
    `a whole number from ${-length} to ${length}`,
    (i) => Number.isInteger(i) && Math.abs(i) <= length,
  );
  const bounds = [required("slice", "start", start, rule), required("slice", "end", end ?? length, rule)];
  const [from, to] = bounds.map((bound) => (bound < 0 ? bound + length : bound));
  if (to < from) throw new ModelError("slice", `the end ${end} lies before the start ${start}`, "Give the start first");
  return build.slice(x, axis, from, Math.ceil((to - from) / step), step);
}

/** Refuses a shape or list of axes that is not an array. */
export function checkList(where: string, name: string, list: unknown): void {
  if (Array.isArray(list)) return;
  throw new ModelError(where, `${name} is ${describeValue(list)}`, "Give an array of whole numbers, such as [1, 0]");
}

/** A reshape in which one length may be −1, for whatever is left. */
export function reshapeInferring(x: Node, shape: Shape): Node {
  checkList("reshape", "the shape", shape);
  const free = shape.indexOf(-1);
  const length = sizeOf(x.shape) / -sizeOf(shape);
  const inferred = shape.map((given, axis) => (axis === free && Number.isInteger(length) ? length : given));
  if (free >= 0 && inferred[free] < 0) {
    const problem = `the shape ${formatShape(x.shape)} cannot become ${formatShape(shape)}`;
    throw new ModelError("reshape", problem, `Give one −1 at most, and other lengths that divide ${sizeOf(x.shape)}`);
  }
  return build.reshape(x, inferred);
}
