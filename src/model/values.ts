// Parameter values on the user's own scale: reading them, and showing them in errors.
import { DataError, describeValue, OptionError } from "../core/errors.js";
import { suggestName } from "../core/options.js";
import { dataNode } from "../graph/build.js";
import { isList, readArray } from "../graph/data.js";
import type { Shape } from "../graph/node.js";
import { formatShape, sameShape, sizeOf } from "../graph/shape.js";
import { type Domain, isDiscrete } from "./domain.js";
import type { NamedValues } from "./loaded.js";
import { verify } from "./requirement.js";

export function describeNumber(value: number): string {
  return String(Number(value.toPrecision(6)));
}

/** The first few entries of a vector. */
export function describeEntries(values: ArrayLike<number>): string {
  const shown = Array.from({ length: Math.min(values.length, 6) }, (_, i) => describeNumber(values[i]));
  return `[${shown.join(", ")}${values.length > shown.length ? ", …" : ""}]`;
}

interface Declared {
  readonly name: string;
  readonly shape: Shape;
  readonly space: Domain;
}

/**
 * The values given for some of the parameters, by their position. An array may also come flat, as `constrain` gives it.
 * Bounds that are not plain numbers are left for the caller to check.
 */
export function readParameters(
  where: string,
  given: NamedValues,
  parameters: readonly Declared[],
): Map<number, Float64Array> {
  if (typeof given !== "object" || given === null || isList(given)) {
    throw new OptionError(where, `the values are ${describeValue(given)}`, "Give them by name, as in { mu: 0 }");
  }
  const positions = new Map(parameters.map(({ name }, i) => [name, i]));
  const read = new Map<number, Float64Array>();
  for (const [name, source] of Object.entries(given)) {
    const position = positions.get(name);
    if (position === undefined) {
      throw new OptionError(
        where,
        `there is no parameter ${JSON.stringify(name)}`,
        suggestName(name, [...positions.keys()]),
      );
    }
    const { shape, space } = parameters[position];
    const { values, shape: came } = readArray(where, source, { name });
    if (!sameShape(came, shape) && (came.length > 1 || values.length !== sizeOf(shape))) {
      throw new DataError(where, `${name} has the shape ${formatShape(came)}`, `Give the shape ${formatShape(shape)}`);
    }
    // No coordinates lead to the very edge of a continuous space.
    const domain = { ...space, openLower: !isDiscrete(space), openUpper: !isDiscrete(space) };
    const subject = dataNode(values, shape);
    verify({ where, name, subject, domain }, (node) => (node === subject ? values : undefined));
    read.set(position, values);
  }
  return read;
}
