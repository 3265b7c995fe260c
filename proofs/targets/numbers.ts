/** Longer states are judged by their first numbers, their length and their density. */
const MOST_NUMBERS = 4096;

function collect(value: unknown, out: number[]): void {
  if (out.length >= MOST_NUMBERS) return;
  if (typeof value === "number" || typeof value === "boolean" || typeof value === "bigint") out.push(Number(value));
  else if (typeof value === "string") for (let i = 0; i < value.length; i++) collect(value.charCodeAt(i), out);
  else if (typeof value !== "object" || value === null) return;
  else if (Symbol.iterator in value) for (const entry of value as Iterable<unknown>) collect(entry, out);
  else for (const name of Object.keys(value).sort()) collect((value as Record<string, unknown>)[name], out);
}

/** All the numbers that can be found in a state of any type, in order. */
export function numbersIn(state: unknown): number[] {
  const out: number[] = [];
  collect(state, out);
  return out;
}
