/** Which axes of an array become loops, and the arithmetic of strides. */
import type { Shape } from "../node.js";
import { sizeOf } from "../shape.js";
import type { Layout } from "./term.js";

/** A set of axes: bit i stands for axis i. An axis of length 1 is never looped. */
export type Axes = number;

export const MOST_AXES = 30;
/** The most copies of a loop's body that unrolling short axes may make. */
export const MOST_COLUMNS = 12;
const LARGEST_UNROLLED = 16;
const LARGEST_UNROLLED_MATRIX = 36;

export function has(axes: Axes, axis: number): boolean {
  return ((axes >> axis) & 1) === 1;
}

export function axesWhere(shape: Shape, test: (length: number, axis: number) => boolean): Axes {
  let axes = 0;
  for (let axis = 0; axis < shape.length; axis++) if (test(shape[axis], axis)) axes |= 1 << axis;
  return axes;
}

export function longAxes(shape: Shape): Axes {
  return axesWhere(shape, (length) => length > 1);
}

/** Small arrays are unrolled whole. In larger ones the short axes are, so that SIMD lanes run along a long one. */
export function loopedAxes(shape: Shape): Axes {
  const size = sizeOf(shape);
  if (size <= LARGEST_UNROLLED) return 0;
  const longest = Math.max(...shape);
  if (size <= LARGEST_UNROLLED_MATRIX && longest <= 6) return 0;
  let looped = longAxes(shape);
  let columns = 1;
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    const length = shape[axis];
    if (length === longest || (length > 4 && longest < 64) || columns * length > MOST_COLUMNS) continue;
    columns *= length;
    looped &= ~(1 << axis);
  }
  return looped;
}

export function along(axes: Axes, entries: readonly number[]): number[] {
  return entries.filter((_, axis) => has(axes, axis));
}

/** The offset of each combination of the unrolled axes, in row-major order. */
export function cellOffsets({ offset, strides }: Layout, shape: Shape, looped: Axes): number[] {
  let offsets = [offset];
  for (let axis = 0; axis < shape.length; axis++) {
    if (has(looped, axis) || shape[axis] === 1) continue;
    const outer = offsets;
    offsets = [];
    for (const start of outer) for (let i = 0; i < shape[axis]; i++) offsets.push(start + i * strides[axis]);
  }
  return offsets;
}

/** Row-major strides over these axes alone, in units of `unit`, and 0 along the others. */
export function stridesOver(shape: Shape, axes: Axes, unit = 1): number[] {
  const strides = shape.map(() => 0);
  for (let axis = shape.length - 1, stride = unit; axis >= 0; axis--) {
    if (!has(axes, axis)) continue;
    strides[axis] = stride;
    stride *= shape[axis];
  }
  return strides;
}

/** Strides that give each combination of the unrolled axes a dense plane of its own. */
export function planarStrides(shape: Shape, looped: Axes): number[] {
  const between = stridesOver(shape, ~looped, sizeOf(along(looped, shape)));
  return stridesOver(shape, looped).map((within, axis) => within + between[axis]);
}

export function isDense({ strides }: Layout, shape: Shape): boolean {
  for (let axis = shape.length - 1, stride = 1; axis >= 0; stride *= shape[axis--]) {
    if (shape[axis] !== 1 && strides[axis] !== stride) return false;
  }
  return true;
}

export function stretched<L extends Layout>(layout: L, from: Shape, to: Shape): L {
  const lead = to.length - from.length;
  return { ...layout, strides: to.map((_, axis) => (from[axis - lead] > 1 ? layout.strides[axis - lead] : 0)) };
}

export function sliced<L extends Layout>(layout: L, axis: number, start: number, step: number): L {
  const stride = layout.strides[axis];
  return { ...layout, offset: layout.offset + start * stride, strides: layout.strides.with(axis, stride * step) };
}
