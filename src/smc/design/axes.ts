// The grid of settings that a path is planned on.
import { DataError } from "../../core/errors.js";
import { checkList } from "../../kernels/combinators/checks.js";
import { readFinite } from "./read.js";

/** For each setting, two or more values in rising or falling order. */
export type Axes = readonly ArrayLike<number>[];

export function readAxes(where: string, axes: Axes): Float64Array[] {
  return checkList(where, "axes", axes, "{ axes: [[0, 0.5, 1]] }").map((axis, d) => {
    const { values } = readFinite(where, `axes[${d}]`, axis, 1);
    const sign = Math.sign(values[1] - values[0]);
    if (values.length > 1 && values.every((value, i) => i === 0 || sign * (value - values[i - 1]) > 0)) return values;
    throw new DataError(where, `axes[${d}] is not in order`, "Give two or more different values, rising or falling");
  });
}

/** The value at a share of the way along an axis, counting its entries as evenly spaced. */
export function valueAt(axis: Float64Array, share: number): number {
  const place = share * (axis.length - 1);
  const i = Math.min(axis.length - 2, Math.floor(place));
  return axis[i] + (place - i) * (axis[i + 1] - axis[i]);
}

/** The inverse of `valueAt`. */
export function shareAt(axis: Float64Array, value: number): number {
  const sign = Math.sign(axis[1] - axis[0]);
  let i = 0;
  while (i < axis.length - 2 && sign * (value - axis[i + 1]) > 0) i++;
  return (i + (value - axis[i]) / (axis[i + 1] - axis[i])) / (axis.length - 1);
}
