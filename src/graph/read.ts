import { DataError, describeValue } from "../core/errors.js";
import type { Shape } from "./node.js";
import { checkedShape, formatPosition, SCALAR, sizeOf } from "./shape.js";

/** A typed array of numbers. */
export type NumericArray =
  | Float64Array
  | Float32Array
  | Int32Array
  | Uint32Array
  | Int16Array
  | Uint16Array
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray;

/** Numbers or booleans, alone or in rectangular arrays nested to any depth. */
export type Values = number | boolean | NumericArray | readonly Values[];

export interface ReadOptions {
  /** What errors call the array, as in "y[3] is null". The default is "data". */
  readonly name?: string;
  /** Recognises the marker of a missing entry, which is then read as 0. */
  readonly isMissing?: (entry: unknown) => boolean;
  /** What an error advises for NaN, null and undefined. */
  readonly missingMend?: string;
}

export interface ReadArray {
  /** A row-major copy. */
  readonly values: Float64Array;
  readonly shape: Shape;
  /** The flat positions of the missing entries, increasing. */
  readonly missing: readonly number[];
}

/** Deeper nesting than this is taken for an array that holds itself. */
export const MAX_RANK = 32;

/** Whether a value is an array or a typed array. */
export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
}

/** The shape that an array has if all its rows are like the first. */
export function leadingShape(where: string, name: string, source: unknown): Shape {
  const shape: number[] = [];
  for (let first = source; isList(first); first = first[0]) {
    if (shape.push(first.length) <= MAX_RANK) continue;
    throw new DataError(
      where,
      `${name} is nested more than ${MAX_RANK} deep`,
      "Give an array that does not hold itself",
    );
  }
  return checkedShape(where, shape);
}

function entryMend(entry: unknown, options: ReadOptions): string {
  if (typeof entry === "string" || typeof entry === "bigint") return "Convert it with Number() first";
  if (isList(entry)) return "Give a number there, as in the first entry: the array must be rectangular";
  const absent = entry === null || entry === undefined || Number.isNaN(entry);
  return absent ? (options.missingMend ?? "Give a number, or leave that entry out") : "Give a number or a boolean";
}

/** Checks and copies a user's array. Infinities pass; NaN, holes, ragged rows and all that is not a number do not. */
export function readArray(where: string, source: unknown, options: ReadOptions = {}): ReadArray {
  const { name = "data", isMissing } = options;
  const shape = leadingShape(where, name, source);
  const values = new Float64Array(sizeOf(shape));
  const missing: number[] = [];

  function readEntry(entry: unknown, at: number): void {
    if (typeof entry === "boolean" || (typeof entry === "number" && !Number.isNaN(entry))) values[at] = Number(entry);
    else if (isMissing?.(entry)) missing.push(at);
    else {
      const problem = `${name}${formatPosition(shape, at)} is ${describeValue(entry)}`;
      throw new DataError(where, problem, entryMend(entry, options));
    }
  }

  function readRow(row: unknown, depth: number, rowIndex: number): void {
    const length = shape[depth];
    if (!isList(row) || row.length !== length) {
      const came = isList(row) ? `has length ${row.length}` : `is ${describeValue(row)}`;
      const problem = `${name}${formatPosition(shape.slice(0, depth), rowIndex)} ${came}`;
      throw new DataError(where, problem, `Give an array of length ${length}, like ${name}${"[0]".repeat(depth)}`);
    }
    const first = rowIndex * length;
    if (depth < shape.length - 1) for (let i = 0; i < length; i++) readRow(row[i], depth + 1, first + i);
    else {
      for (let i = 0; i < length; i++) {
        const entry = row[i];
        if (typeof entry === "number" && !Number.isNaN(entry)) values[first + i] = entry;
        else readEntry(entry, first + i);
      }
    }
  }

  if (shape === SCALAR) readEntry(source, 0);
  else readRow(source, 0, 0);
  return { values, shape, missing };
}

const copies = new WeakMap<object, ReadArray>();

function stillHolds(row: unknown, copy: ReadArray, depth: number, rowIndex: number): boolean {
  const { values, shape } = copy;
  const length = shape[depth];
  if (!isList(row) || row.length !== length) return false;
  const first = rowIndex * length;
  if (depth < shape.length - 1) {
    for (let i = 0; i < length; i++) if (!stillHolds(row[i], copy, depth + 1, first + i)) return false;
    return true;
  }
  for (let i = 0; i < length; i++) {
    const entry = row[i];
    if (!Object.is(typeof entry === "boolean" ? Number(entry) : entry, values[first + i])) return false;
  }
  return true;
}

/** As `readArray`, but an array that has not changed since it was last read gives the same copy: a loop keeps only one. */
export function readShared(where: string, source: unknown, name: string): ReadArray {
  if (!isList(source)) return readArray(where, source, { name });
  const known = copies.get(source);
  if (known && stillHolds(source, known, 0, 0)) return known;
  const copy = readArray(where, source, { name });
  copies.set(source, copy);
  return copy;
}
