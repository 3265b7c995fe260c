// Reading what a filter is given to observe.
import { DataError } from "../../core/errors.js";
import type { ReadArray } from "../../graph/data.js";
import type { Shape } from "../../graph/node.js";
import { formatPosition, formatShape, indicesBelow, sameShape, sizeOf } from "../../graph/shape.js";
import { missing, readInput } from "../../model/observation.js";

function readFinite(where: string, name: string, source: unknown): ReadArray {
  const read = readInput(where, name, source, true);
  const at = read.values.findIndex((value) => !Number.isFinite(value));
  if (at < 0) return read;
  const problem = `${name}${formatPosition(read.shape, at)} is ${read.values[at]}`;
  throw new DataError(where, problem, "Give a finite number, or `missing`");
}

function allMissing(shape: Shape): unknown {
  return shape.length === 0 ? missing : indicesBelow(shape[0]).map(() => allMissing(shape.slice(1)));
}

/** One observation of a known shape. One `missing` stands for all its entries. */
export function readObservation(where: string, source: unknown, shape: Shape, name = "the observation"): ReadArray {
  const read = readFinite(where, name, source === missing ? allMissing(shape) : source);
  if (sameShape(read.shape, shape)) return read;
  throw new DataError(where, `${name} has the shape ${formatShape(read.shape)}`, `Give ${formatShape(shape)}`);
}

/** Observations of a known shape, along a first axis of any length. One `missing` may stand for a whole row. */
export function readSeries(where: string, source: unknown, shape: Shape, name = "series"): ReadArray {
  const rows = Array.isArray(source) ? source.map((row) => (row === missing ? allMissing(shape) : row)) : source;
  const read = readFinite(where, name, rows);
  if (sameShape(read.shape, [0])) return { ...read, shape: [0, ...shape] };
  if (read.shape.length > 0 && sameShape(read.shape.slice(1), shape)) return read;
  const problem = `${name} has the shape ${formatShape(read.shape)}, and one observation has ${formatShape(shape)}`;
  throw new DataError(where, problem, "Give a list of observations");
}

/** 1 for each entry that was seen, and 0 for each that is missing. */
export function presenceOf(read: ReadArray): Float64Array {
  const present = new Float64Array(sizeOf(read.shape)).fill(1);
  for (const position of read.missing) present[position] = 0;
  return present;
}
