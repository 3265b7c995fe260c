import { LimitError } from "../core/errors.js";
import type { Pointer, Workspace } from "../core/workspace.js";
import { EXTENSION, type ExtensionExports } from "./generated/extension.js";

export const ENTRY = "ergodica/geometry";

/** The most coordinates for a method that keeps whole matrices. */
export const MOST_DENSE = 2000;

/** The exports of assembly/geometry/extension.ts. */
export function nativeOf(workspace: Workspace): ExtensionExports {
  return workspace.extended(EXTENSION);
}

/** Runs one of the extension's `layOut…` functions twice: to measure its arrays, and to place them. */
export function layOut(workspace: Workspace, place: (address: Pointer) => Pointer): void {
  place(workspace.allocateBytes(place(0) >>> 0));
}

export function checkDense(where: string, what: string, dim: number, mend: string): void {
  if (dim <= MOST_DENSE) return;
  throw new LimitError(
    where,
    `${what} keeps whole matrices, so it takes up to ${MOST_DENSE} coordinates, not ${dim}`,
    mend,
  );
}
