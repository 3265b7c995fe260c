import type * as FastCheck from "fast-check";
import { PlatformError } from "../src/core/errors.js";

/** fast-check is an optional peer, and a static import could not say how to get it. */
export const fc: typeof FastCheck = await import("fast-check").catch((cause: unknown) => {
  const mend = "Run npm install --save-dev fast-check";
  throw new PlatformError("ergodica/proofs", "it needs fast-check, which could not be loaded", mend, { cause });
});

/** Hundredths between two bounds, which print briefly and shrink towards 0. */
export function hundredths(least: number, most: number): FastCheck.Arbitrary<number> {
  return fc.integer({ min: Math.round(100 * least), max: Math.round(100 * most) }).map((count) => count / 100);
}
