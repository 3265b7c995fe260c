import { DataError, describeValue } from "../../core/errors.js";
import { readArray } from "../../graph/data.js";

/** A checked copy of finite numbers with so many axes, none empty. */
export function readFinite(
  where: string,
  name: string,
  source: unknown,
  rank: number,
): { values: Float64Array; shape: readonly number[] } {
  const { values, shape } = readArray(where, source, { name });
  if (shape.length !== rank || values.length === 0) {
    const wanted = ["one number", "an array of numbers", "an array of rows"][rank];
    throw new DataError(where, `${name} is ${describeValue(source)}`, `Give ${wanted}`);
  }
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) throw new DataError(where, `${name} holds ${values[bad]}`, "Give finite numbers");
  return { values, shape };
}

export function rowsOf(values: Float64Array, width: number): number[][] {
  return Array.from({ length: values.length / width }, (_, i) =>
    Array.from(values.subarray(i * width, (i + 1) * width)),
  );
}
