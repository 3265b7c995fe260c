/** The primitives that move elements and compute nothing. Most of them emit no code. */
import type { Shape } from "../node.js";
import { sizeOf, stridesOf } from "../shape.js";
import { axesWhere, cellOffsets, has, longAxes, loopedAxes, sliced, stretched, stridesOver } from "./axes.js";
import type { Builder } from "./builder.js";
import type { Layout, Term } from "./term.js";
import {
  cellLayout,
  cellsOf,
  denseOf,
  inCells,
  inMemory,
  inPieces,
  ownCellsAs,
  type Piece,
  pickCells,
  type Value,
  viewOf,
} from "./value.js";

// Merging copies the list of pieces, so a long chain of additions must stop at some length.
const MOST_MERGED_PIECES = 512;

export function broadcastValue(b: Builder, x: Value, shape: Shape): Value {
  const looped = loopedAxes(shape);
  const cells = ownCellsAs(x, shape, looped);
  return cells ? inCells(shape, looped, cells) : inMemory(shape, stretched(viewOf(b, x), x.shape, shape));
}

export function reshapeValue(b: Builder, x: Value, shape: Shape): Value {
  if (x.cells !== undefined && x.looped === 0) return inCells(shape, 0, x.cells);
  const long = x.shape.flatMap((length, axis) => (length > 1 ? [axis] : []));
  let matched = 0;
  const sources = shape.map((length) => (length > 1 ? long[matched++] : -1));
  if (sources.some((source, axis) => source !== -1 && x.shape[source] !== shape[axis])) {
    if (x.cells?.length === 1 && x.cells[0].domain.length === 0) return inCells(shape, longAxes(shape), x.cells);
    return inMemory(shape, { ...denseOf(b, x), strides: stridesOf(shape) });
  }
  if (x.cells !== undefined) {
    return inCells(
      shape,
      axesWhere(shape, (length, axis) => length > 1 && has(x.looped, sources[axis])),
      x.cells,
    );
  }
  const view = viewOf(b, x);
  return inMemory(shape, { ...view, strides: sources.map((source) => view.strides[source] ?? 0) });
}

export function transposeValue(b: Builder, x: Value, axes: readonly number[]): Value {
  const shape = axes.map((axis) => x.shape[axis]);
  const permuted = <L extends Layout>(layout: L): L => ({
    ...layout,
    strides: axes.map((axis) => layout.strides[axis]),
  });
  const keepsLoops = axes.filter((axis) => has(x.looped, axis)).every((axis, i, all) => i === 0 || all[i - 1] < axis);
  if (x.cells === undefined || !keepsLoops) return inMemory(shape, permuted(viewOf(b, x)));
  const looped = axesWhere(shape, (_, axis) => has(x.looped, axes[axis]));
  return inCells(shape, looped, pickCells(x.cells, permuted(cellLayout(x)), shape, looped));
}

export function sliceValue(b: Builder, x: Value, axis: number, start: number, count: number, step = 1): Value {
  const shape = x.shape.with(axis, count);
  if (x.cells === undefined || has(x.looped, axis)) return inMemory(shape, sliced(viewOf(b, x), axis, start, step));
  return inCells(shape, x.looped, pickCells(x.cells, sliced(cellLayout(x), axis, start, step), shape, x.looped));
}

/** Zeros, with the pieces laid along an axis. */
function assemble(b: Builder, shape: Shape, axis: number, pieces: readonly Piece[]): Value {
  const parts = pieces.filter((part) => sizeOf(part.value.shape) > 0);
  const looped = loopedAxes(shape);
  if (has(looped, axis)) return inPieces(shape, { axis, parts: parts.flatMap((part) => flattened(b, part, axis)) });
  const layout = { offset: 0, strides: stridesOver(shape, ~looped) };
  const cells: Term[] = cellOffsets(layout, shape, looped).map(() => b.constant(0));
  for (const { value, start, step } of parts) {
    const offsets = cellOffsets(sliced(layout, axis, start, step), value.shape, looped);
    for (const [i, term] of cellsOf(b, value, value.shape, looped).entries()) cells[offsets[i]] = term;
  }
  return inCells(shape, looped, cells);
}

function flattened(b: Builder, piece: Piece, axis: number): readonly Piece[] {
  const { value, start, step } = piece;
  if (value.pieces === undefined) return [piece];
  if (value.pieces.axis !== axis || value.pieces.parts.length > MOST_MERGED_PIECES) {
    return [{ value: inMemory(value.shape, viewOf(b, value)), start, step }];
  }
  return value.pieces.parts.map((part) => ({ ...part, start: start + part.start * step, step: part.step * step }));
}

export function padValue(b: Builder, x: Value, shape: Shape, axis: number, start: number, step: number): Value {
  const last = x.shape[axis] - 1;
  if (last <= 0 || step > 0) return assemble(b, shape, axis, [{ value: x, start, step: last <= 0 ? 1 : step }]);
  const value = sliceValue(b, x, axis, last, last + 1, -1);
  return assemble(b, shape, axis, [{ value, start: start + last * step, step: -step }]);
}

export function concatValues(b: Builder, values: readonly Value[], shape: Shape, axis: number): Value {
  let end = 0;
  const parts = values.map((value) => {
    end += value.shape[axis];
    return { value, start: end - value.shape[axis], step: 1 };
  });
  return assemble(b, shape, axis, parts);
}

/** The sum of two padded arrays, if no piece of one meets a piece of the other. */
export function mergePieces(x: Value, y: Value): Value | undefined {
  if (x.pieces === undefined || y.pieces?.axis !== x.pieces.axis) return undefined;
  if (x.shape.join() !== y.shape.join() || x.pieces.parts.length + y.pieces.parts.length > MOST_MERGED_PIECES)
    return undefined;
  const { axis } = x.pieces;
  const parts = [...x.pieces.parts, ...y.pieces.parts].sort((p, q) => p.start - q.start);
  const lastOf = ({ value, start, step }: Piece): number => start + (value.shape[axis] - 1) * step;
  return parts.every((part, i) => i === 0 || lastOf(parts[i - 1]) < part.start)
    ? inPieces(x.shape, { axis, parts })
    : undefined;
}
