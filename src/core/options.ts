import { describeValue, OptionError } from "./errors.js";

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(row[j + 1] + 1, next[j] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}

/** The mend for a name that is not among `known`: the nearest of them if one is close, or else the list. */
export function suggestName(name: string, known: readonly string[]): string {
  if (known.length === 0) return "There are none to choose from, so leave it out";
  const distances = known.map((candidate) => editDistance(name.slice(0, 64).toLowerCase(), candidate.toLowerCase()));
  const nearest = distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0);
  if (distances[nearest] <= Math.min(2, name.length - 1)) return `Write ${JSON.stringify(known[nearest])}`;
  const shown = known.slice(0, 20).map((candidate) => JSON.stringify(candidate));
  return `Use one of ${shown.join(", ")}${known.length > shown.length ? ", …" : ""}`;
}

/** Refuses anything but an object whose keys are all `known`. */
export function checkOptions(where: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    const example = known.length > 0 ? `{ ${known[0]}: … }` : "{}";
    throw new OptionError(where, `the options are ${describeValue(options)}`, `Pass an object, such as ${example}`);
  }
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    throw new OptionError(where, `there is no option ${JSON.stringify(name)}`, suggestName(name, known));
  }
}

/** For a function with no settings, which would otherwise drop a JavaScript caller's in silence. */
export function refuseArguments(where: string, given: readonly unknown[], mend: string = `Write ${where}()`): void {
  const extra = given.find((value) => value !== undefined);
  if (extra !== undefined) throw new OptionError(where, `it takes no arguments, and got ${describeValue(extra)}`, mend);
}

/** A set of allowed values, with the words that describe it in an error. */
export interface Rule<T> {
  readonly expected: string;
  allows(value: unknown): value is T;
}

export function numberRule(expected: string, allows: (value: number) => boolean): Rule<number> {
  return { expected, allows: (value): value is number => typeof value === "number" && allows(value) };
}

export const FINITE: Rule<number> = numberRule("a finite number", Number.isFinite);
export const POSITIVE: Rule<number> = numberRule("a finite number above 0", (x) => x > 0 && x < Infinity);
export const NON_NEGATIVE: Rule<number> = numberRule("a finite number, 0 or more", (x) => x >= 0 && x < Infinity);
export const OPEN_UNIT: Rule<number> = numberRule("a number above 0 and below 1", (x) => x > 0 && x < 1);
export const CLOSED_UNIT: Rule<number> = numberRule("a number from 0 to 1", (x) => x >= 0 && x <= 1);

export const BOOLEAN: Rule<boolean> = {
  expected: "true or false",
  allows: (value): value is boolean => typeof value === "boolean",
};

export const FUNCTION: Rule<(...args: never[]) => unknown> = {
  expected: "a function",
  allows: (value): value is (...args: never[]) => unknown => typeof value === "function",
};

export const NAME: Rule<string> = {
  expected: "a string that is not empty",
  allows: (value): value is string => typeof value === "string" && value !== "",
};

export function wholeNumber(least: number, most: number = Number.MAX_SAFE_INTEGER): Rule<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `, ${least} or more` : ` from ${least} to ${most}`;
  return numberRule(`a whole number${range}`, (x) => Number.isInteger(x) && x >= least && x <= most);
}

export function oneOf<const T extends string>(choices: readonly T[]): Rule<T> {
  return {
    expected: `one of ${choices.map((choice) => JSON.stringify(choice)).join(", ")}`,
    allows: (value): value is T => choices.includes(value as T),
  };
}

/** Returns `value` if the rule allows it. */
export function required<T>(where: string, name: string, value: unknown, rule: Rule<T>): T {
  if (rule.allows(value)) return value;
  throw new OptionError(where, `${name} is ${describeValue(value)}`, `Give ${rule.expected}`);
}

/** As `required`, but `undefined` passes through. */
export function optional<T>(where: string, name: string, value: unknown, rule: Rule<T>): T | undefined {
  return value === undefined ? undefined : required(where, name, value, rule);
}
