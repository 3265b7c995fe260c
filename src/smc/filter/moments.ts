import type { Pointer, Workspace } from "../../core/workspace.js";
import { EXTENSION } from "../generated/extension.js";
import type { RowStore } from "../loop/store.js";

/** Writes the weighted means of the rows' first `width` entries to `out`, and then their variances. */
export function momentsOf(
  workspace: Workspace,
  out: Pointer,
  store: RowStore,
  width: number,
  weights: Pointer,
  size: number,
): void {
  workspace.extended(EXTENSION).weightedMoments(out, out + 8 * width, store.rows, weights, size, width, store.width);
}
