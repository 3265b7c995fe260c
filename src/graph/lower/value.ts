/** A node's value while it is being lowered, and the conversions between its forms. */
import type { Shape } from "../node.js";
import { sizeOf, stridesOf } from "../shape.js";
import {
  type Axes,
  along,
  cellOffsets,
  isDense,
  longAxes,
  loopedAxes,
  planarStrides,
  sliced,
  stretched,
  stridesOver,
} from "./axes.js";
import type { Builder } from "./builder.js";
import { Buffer, deeper, type Layout, NO_LOOPS, type Scope, type Term, type View } from "./term.js";

/** Entry i of the value lies at `start + i·step` along the axis of the whole. The step is positive. */
export interface Piece {
  readonly value: Value;
  readonly start: number;
  readonly step: number;
}

/** Zeros, but for pieces in increasing order whose ranges do not overlap. None is itself in pieces. */
export interface Pieces {
  readonly axis: number;
  readonly parts: readonly Piece[];
}

/** It has at least one of three forms, and gains others as they are asked for. */
export class Value {
  readonly shape: Shape;
  /** One term for each combination of the axes that are not `looped`. Terms fuse with their users. */
  cells: Term[] | undefined = undefined;
  looped: Axes = 0;
  view: View | undefined = undefined;
  /** These are written in place, wherever the whole is wanted. */
  pieces: Pieces | undefined = undefined;
  /** Other copies in memory, by what they are for. */
  copies: Map<string, View> | undefined = undefined;

  constructor(shape: Shape) {
    this.shape = shape;
  }
}

export function inCells(shape: Shape, looped: Axes, cells: Term[]): Value {
  const value = new Value(shape);
  value.cells = cells;
  value.looped = looped;
  return value;
}

export function inMemory(shape: Shape, view: View): Value {
  const value = new Value(shape);
  value.view = view;
  return value;
}

export function inPieces(shape: Shape, pieces: Pieces): Value {
  const value = new Value(shape);
  value.pieces = pieces;
  return value;
}

export function filledWith(b: Builder, shape: Shape, number: number): Value {
  return sizeOf(shape) === 0 ? inCells(shape, 0, []) : inCells(shape, longAxes(shape), [b.constant(number)]);
}

export function scopeOf(b: Builder, { cells, view, pieces }: Value): Scope {
  if (view !== undefined) return deeper(view.buffer.scope, view.pointer.scope);
  if (pieces !== undefined)
    return scopeOfAll(
      b,
      pieces.parts.map((part) => part.value),
    );
  return (cells as Term[]).reduce((scope, term) => deeper(scope, term.scope), b.prepare);
}

export function scopeOfAll(b: Builder, values: readonly Value[]): Scope {
  return values.reduce((scope, value) => deeper(scope, scopeOf(b, value)), b.prepare);
}

/** How a value's cells are laid out in their list. */
export function cellLayout({ shape, looped }: Value): Layout {
  return { offset: 0, strides: stridesOver(shape, ~looped) };
}

export function pickCells(cells: readonly Term[], layout: Layout, shape: Shape, looped: Axes): Term[] {
  return cellOffsets(layout, shape, looped).map((offset) => cells[offset]);
}

/** The value's own cells, broadcast to a shape with these loops, unless that needs a trip through memory. */
export function ownCellsAs(value: Value, shape: Shape, looped: Axes): Term[] | undefined {
  const { cells } = value;
  if (cells === undefined) return undefined;
  const lead = shape.length - value.shape.length;
  if (((longAxes(value.shape) & ~value.looped) << lead) & looped) return undefined;
  const sameLoops = value.looped << lead === looped;
  if (!sameLoops && cells.some((term) => term.domain !== NO_LOOPS)) return undefined;
  if (sameLoops && sizeOf(value.shape) === sizeOf(shape)) return cells;
  return pickCells(cells, stretched(cellLayout(value), value.shape, shape), shape, looped);
}

/** A view for each cell, with the strides of the looped axes. */
export function cellViews(view: View, shape: Shape, looped: Axes): View[] {
  const { buffer, pointer } = view;
  const strides = looped === 0 ? NO_LOOPS : along(looped, view.strides);
  return cellOffsets(view, shape, looped).map((offset) => ({ buffer, pointer, offset, strides }));
}

/** The value broadcast to a shape, as one term for each combination of the axes that are not looped. */
export function cellsOf(b: Builder, value: Value, shape: Shape, looped: Axes): Term[] {
  const own = ownCellsAs(value, shape, looped);
  if (own !== undefined) return own;
  const views = cellViews(stretched(viewOf(b, value), value.shape, shape), shape, looped);
  const domain = views[0].strides.every((stride) => stride === 0) ? NO_LOOPS : b.domain(along(looped, shape));
  return views.map((view) => b.load(view, domain));
}

export function scalarOf(b: Builder, value: Value): Term {
  return value.cells?.[0] ?? b.load(viewOf(b, value));
}

export function allocate(b: Builder, scope: Scope, shape: Shape, strides: readonly number[] = stridesOf(shape)): View {
  return b.view(new Buffer(scope, sizeOf(shape)), strides);
}

/** The value in memory, with any strides. */
export function viewOf(b: Builder, value: Value): View {
  if (value.view !== undefined) return value.view;
  const { shape, cells, looped } = value;
  const scope = scopeOf(b, value);
  if (cells?.every((term) => term.domain === NO_LOOPS)) {
    const view = b.view(new Buffer(scope, cells.length), cellLayout(value).strides);
    for (let offset = 0; offset < cells.length; offset++) b.write("store", cells[offset], b.place({ ...view, offset }));
    value.view = view;
    return view;
  }
  const view = allocate(b, scope, shape, planarStrides(shape, cells === undefined ? loopedAxes(shape) : looped));
  storeValue(b, value, view);
  value.view = view;
  return view;
}

/** A copy in memory that is made once however often it is asked for. */
export function copyOf(value: Value, purpose: string, make: () => View): View {
  value.copies ??= new Map();
  if (!value.copies.has(purpose)) value.copies.set(purpose, make());
  return value.copies.get(purpose) as View;
}

/** The value in row-major memory. */
export function denseOf(b: Builder, value: Value): View {
  if (value.view !== undefined && isDense(value.view, value.shape)) return value.view;
  return copyOf(value, "dense", () => {
    const view = allocate(b, scopeOf(b, value), value.shape);
    storeValue(b, value, view);
    value.view ??= view;
    return view;
  });
}

export function storeValue(b: Builder, value: Value, to: View): void {
  const { shape, pieces } = value;
  if (sizeOf(shape) === 0) return;
  if (pieces !== undefined && value.view === undefined) {
    storePieces(b, shape, pieces, to);
    return;
  }
  const looped = value.cells === undefined ? loopedAxes(shape) : value.looped;
  const domain = b.domain(along(looped, shape));
  const cells = cellsOf(b, value, shape, looped);
  const places = cellViews(to, shape, looped);
  for (let i = 0; i < cells.length; i++) b.write("store", cells[i], b.place(places[i], domain));
}

function storeZeros(b: Builder, shape: Shape, to: View): void {
  if (sizeOf(shape) === 0) return;
  const looped = loopedAxes(shape);
  storeValue(b, inCells(shape, looped, cellsOf(b, filledWith(b, [], 0), shape, looped)), to);
}

function storePieces(b: Builder, shape: Shape, { axis, parts }: Pieces, to: View): void {
  let done = 0;
  for (const { value, start, step } of parts) {
    const count = value.shape[axis];
    if (start > done) storeZeros(b, shape.with(axis, start - done), sliced(to, axis, done, 1));
    storeValue(b, value, sliced(to, axis, start, step));
    if (step > 1) {
      const gaps = sliced(to, axis, start + 1, step);
      const strides = [to.strides[axis], ...gaps.strides];
      storeZeros(b, [step - 1, ...shape.with(axis, count - 1)], { ...gaps, strides });
    }
    done = start + (count - 1) * step + 1;
  }
  storeZeros(b, shape.with(axis, shape[axis] - done), sliced(to, axis, done, 1));
}

/** Applies a function of terms to each element of the broadcast values. */
export function mapValues(b: Builder, shape: Shape, values: readonly Value[], apply: (args: Term[]) => Term): Value {
  const looped = loopedAxes(shape);
  const columns = values.map((value) => cellsOf(b, value, shape, looped));
  return inCells(
    shape,
    looped,
    columns[0].map((_, cell) => apply(columns.map((column) => column[cell]))),
  );
}
