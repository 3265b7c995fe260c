import { describeValue, OptionError } from "../core/errors.js";
import { checkOptions, optional, type Rule, required } from "../core/options.js";
import { isList } from "../graph/read.js";
import { type Description, describe, frozenOptions, isDescription } from "../kernels/description.js";

/** Checks an option, and gives the value to keep. */
export type Reader = (where: string, name: string, value: unknown) => unknown;

export type Readers = Readonly<Record<string, Rule<unknown> | Reader>>;

/** A checked, frozen copy of options. Those that are not `needed` may be left out. */
export function readOptions<T extends object>(
  where: string,
  options: T,
  readers: Readers,
  needed: readonly string[] = [],
): T {
  checkOptions(where, options, Object.keys(readers));
  const entries = Object.entries(readers).map(([name, reader]) => {
    const value = (options as Record<string, unknown>)[name];
    const isNeeded = needed.includes(name);
    if (typeof reader !== "function") return [name, (isNeeded ? required : optional)(where, name, value, reader)];
    return [name, value === undefined && !isNeeded ? undefined : reader(where, name, value)];
  });
  return frozenOptions(Object.fromEntries(entries)) as T;
}

/** Reads a list of one or more numbers into a copy. */
export function numbers(rule: Rule<number>): (where: string, name: string, value: unknown) => Float64Array {
  return (where, name, value) => {
    if (!isList(value) || value.length === 0) {
      throw new OptionError(where, `${name} is ${describeValue(value)}`, "Give an array of one or more numbers");
    }
    return Float64Array.from(value, (x, i) => (rule.allows(x) ? x : required(where, `${name}[${i}]`, x, rule)));
  };
}

/** Allows the descriptions of one kind. */
export function ofKind<T extends Description>(kind: string, expected: string): Rule<T> {
  return { expected, allows: (value): value is T => isDescription(value) && "kind" in value && value.kind === kind };
}

/** Describes a factor of a kernel, which prints as `name(options)`. */
export function factor<const Fields extends { readonly name: string; readonly options: object }>(
  fields: Fields,
): Fields & Description {
  return describe(fields.name, [fields.options], fields);
}

export const RECORD: Rule<Readonly<Record<string, unknown>>> = {
  expected: "values by name, as in { beta: [0, 0] }",
  allows: (value): value is Record<string, unknown> => typeof value === "object" && value !== null && !isList(value),
};
