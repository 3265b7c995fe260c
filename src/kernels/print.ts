import type { Description } from "./description.js";

const LONGEST_PRINTED = 16;

function printList(values: ArrayLike<unknown>): string {
  if (values.length > LONGEST_PRINTED && typeof values[0] === "number") return `[/* ${values.length} numbers */]`;
  return `[${Array.from(values, printValue).join(", ")}]`;
}

function printKey(key: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(key) ? key : JSON.stringify(key);
}

function printValue(value: unknown): string {
  if (typeof value === "function") return "…";
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return printList(value as ArrayLike<unknown>);
  if (Object.hasOwn(value, "call")) return printCall((value as Description).call);
  const entries = Object.entries(value).filter(([, entry]) => entry !== undefined);
  if (entries.length === 0) return "{}";
  return `{ ${entries.map(([key, entry]) => `${printKey(key)}: ${printValue(entry)}`).join(", ")} }`;
}

/** A call as source text. Functions and long lists of numbers are elided, and empty trailing options are left out. */
export function printCall({ name, args }: Description["call"]): string {
  const printed = args.map(printValue);
  if (printed.at(-1) === "{}") printed.pop();
  return `${name}(${printed.join(", ")})`;
}
