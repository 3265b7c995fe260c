import type { Arbitrary } from "fast-check";
import { type Key, splitKey } from "../src/core/key.js";
import { fc } from "./fast-check.js";
import { pause } from "./pause.js";
import type { Finding } from "./report.js";

export interface SearchPlan {
  readonly key: Key;
  readonly runs: number;
  /** How many simpler cases may be tried. A count, not a time, so that a seed replays. */
  readonly shrinks: number;
}

/** Tests one case with random numbers of its own. `first` is the failure that is being shrunk, if one is. */
export type CaseTest<Case> = (value: Case, key: Key, first: Finding | undefined) => Promise<Finding | undefined>;

/** Has fast-check draw cases until one fails, and gives the simplest that it finds to break the same law. */
export async function search<Case>(
  arbitrary: Arbitrary<Case>,
  { key, runs, shrinks }: SearchPlan,
  test: CaseTest<Case>,
): Promise<Finding | undefined> {
  let simplest: Finding | undefined;
  let escaped: { readonly error: unknown } | undefined;
  let tried = 0;
  let shrinksLeft = shrinks;
  const holds = async (value: Case): Promise<boolean> => {
    if (escaped !== undefined || (simplest !== undefined && shrinksLeft-- <= 0)) return true;
    await pause();
    try {
      const found = await test(value, splitKey(key, tried++), simplest);
      if (found === undefined || found.law !== (simplest ?? found).law) return true;
      simplest = found;
      return false;
    } catch (error) {
      // fast-check would take it for a counterexample.
      escaped = { error };
      return true;
    }
  };
  // A caller's global settings must neither cut the run short nor change what a seed gives.
  const overridden = Object.fromEntries(Object.keys(fc.readConfigureGlobal()).map((name) => [name, undefined]));
  await fc.check(fc.asyncProperty(arbitrary, holds), { ...overridden, seed: key.w0, numRuns: runs, unbiased: true });
  if (escaped !== undefined) throw escaped.error;
  return simplest;
}
