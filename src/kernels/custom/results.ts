import { describeValue, KernelError } from "../../core/errors.js";
import type { Context } from "../context.js";
import type { Point } from "../space.js";
import { checkVector, VectorSpace } from "../vector-space.js";

/** Checks a number that a user's function returned. NaN passes: it is a numerical failure, not a mistake. */
export function checkNumber(where: string, what: string, value: unknown): number {
  if (typeof value === "number") return value;
  throw new KernelError(where, `${what} is ${describeValue(value)}`, "Return a number");
}

/** Checks that a user's function returned an object with a state and the other fields that it owes. */
export function checkResult<T extends object>(where: string, what: string, result: T, owed: readonly string[]): T {
  const missing = ["state", ...owed].find((name) => (result as Record<string, unknown> | null)?.[name] === undefined);
  if (missing === undefined) return result;
  const problem = `${what} returned ${describeValue(result)} with no ${missing}`;
  throw new KernelError(where, problem, `Return { ${["state", ...owed].join(", ")} }`);
}

/** Sets a state that a user proposed. False if it holds NaN, which makes the proposal a counted rejection. */
export function writeProposed({ space, place }: Context, to: Point, state: unknown): boolean {
  if (space instanceof VectorSpace) {
    const values = checkVector(place, "the state proposed", state, space.dim, { allowNaN: true });
    for (let i = 0; i < values.length; i++) if (Number.isNaN(values[i])) return false;
  }
  space.write(to, state, place);
  return true;
}
