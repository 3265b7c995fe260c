import { DataError, describeValue } from "../../core/errors.js";
import type { Shape } from "../../graph/node.js";
import { sizeOf } from "../../graph/shape.js";
import { missing } from "../../model/observation.js";
import { readSeries } from "../filter/observations.js";

/** The points of one scan, or nothing if it was not made. */
export type Scan = readonly Float64Array[] | undefined;

export function readScans(where: string, scans: unknown, pointShape: Shape): Scan[] {
  if (!Array.isArray(scans))
    throw new DataError(where, `scans is ${describeValue(scans)}`, "Give a list of scans, each a list of points");
  const size = sizeOf(pointShape);
  return Array.from(scans, (scan, time) => {
    if (scan === missing) return undefined;
    const read = readSeries(where, scan, pointShape, `scans[${time}]`);
    if (read.missing.length > 0)
      throw new DataError(
        where,
        `a point of scans[${time}] is missing`,
        "Leave it out, or mark the whole scan as missing",
      );
    return Array.from({ length: read.shape[0] }, (_, i) => read.values.subarray(i * size, (i + 1) * size));
  });
}
