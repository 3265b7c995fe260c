// Observations and covariates, checked and laid out as a model's functions take them.
import { DataError, OptionError } from "../../../core/errors.js";
import { dataNode } from "../../../graph/build.js";
import { type ReadArray, readArray } from "../../../graph/data.js";
import { knownValues } from "../../../graph/known.js";
import type { Shape } from "../../../graph/node.js";
import { formatPosition, formatShape, sameShape, sizeOf } from "../../../graph/shape.js";
import { verify } from "../../../model/requirement.js";
import { presenceOf, readObservation, readSeries } from "../observations.js";
import type { Traced } from "./model.js";

/** Frames by time. */
export interface Feed {
  readonly length: number;
  frame(time: number): Float64Array;
}

function checkSeen(where: string, name: string, { seen }: Traced, read: ReadArray, present: Float64Array): void {
  const size = sizeOf(seen.eventShape);
  const partial = read.missing.find((at) => present.subarray(at - (at % size), at - (at % size) + size).includes(1));
  if (partial !== undefined) {
    const problem = `${name}${formatPosition(read.shape, partial)} is missing from an outcome of ${seen.description.family}`;
    throw new DataError(where, problem, "Mark the whole outcome as missing");
  }
  const reason = `outside the support of ${seen.description.family}`;
  const subject = dataNode(read.values, read.shape);
  verify({ where, name, subject, domain: seen.support, reason, missing: read.missing }, knownValues);
}

function readInputs(where: string, name: string, { inputShape }: Traced, given: unknown, times: Shape): Float64Array {
  if (inputShape === undefined) {
    if (given === undefined) return new Float64Array(0);
    throw new OptionError(where, `${name} is given, but the model has no inputShape`, "Give the model one");
  }
  const shape = [...times, ...inputShape];
  const read = given === undefined ? undefined : readArray(where, given, { name });
  if (read && sameShape(read.shape, shape)) return read.values;
  const problem = read ? `${name} has the shape ${formatShape(read.shape)}` : `the model needs ${name}`;
  throw new DataError(where, problem, `Give an array of shape ${formatShape(shape)}`);
}

function frameOf(time: number, row: number, rows: number, arrays: readonly Float64Array[]): Float64Array {
  const frame = new Float64Array(1 + arrays.reduce((sum, { length }) => sum + length / rows, 0));
  let at = 0;
  frame[at++] = time;
  for (const values of arrays) {
    const size = values.length / rows;
    for (let i = 0; i < size; i++) frame[at++] = values[row * size + i];
  }
  return frame;
}

export function seriesFeed(where: string, traced: Traced, series: unknown, inputs: unknown): Feed {
  const read = readSeries(where, series, traced.seenShape);
  const [length] = read.shape;
  if (length === 0) throw new DataError(where, "the series is empty", "Give at least one observation");
  const present = presenceOf(read);
  checkSeen(where, "series", traced, read, present);
  const arrays = [readInputs(where, "inputs", traced, inputs, [length]), read.values, present];
  return { length, frame: (time) => frameOf(time, time, length, arrays) };
}

export function singleFrame(where: string, traced: Traced, time: number, seen: unknown, input: unknown): Float64Array {
  const read = readObservation(where, seen, traced.seenShape);
  const present = presenceOf(read);
  checkSeen(where, "the observation", traced, read, present);
  return frameOf(time, 0, 1, [readInputs(where, "input", traced, input, []), read.values, present]);
}

/** Whether no entry of the frame's observation is missing. */
export function isWhole({ seenShape }: Traced, frame: Float64Array): boolean {
  return !frame.includes(0, frame.length - sizeOf(seenShape));
}
