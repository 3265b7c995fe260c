import type { Pointer, Workspace } from "../core/workspace.js";

const MOST_CACHED = 2 ** 20;

/** Every variable of a fit has the same number of draws, so the last table is nearly always the one wanted. */
let cached: Float64Array = new Float64Array(0);

/** Blom's (1958) normal scores for the ranks 1, 1½, 2, … up to `count`. The halves are for ties. */
export function storeNormalScores(workspace: Workspace, count: number): Pointer {
  const size = Math.max(0, 2 * count - 1);
  if (cached.length === size) return workspace.store(cached);
  const pointer = workspace.allocate(size);
  const scores = workspace.view(pointer, size);
  for (let i = 0; i < count; i++) scores[i] = (i / 2 + 1 - 3 / 8) / (count + 1 / 4);
  workspace.core.normalQuantilePass(pointer, pointer, count);
  for (let i = count; i < size; i++) scores[i] = -scores[size - 1 - i];
  if (size <= MOST_CACHED) cached = scores.slice();
  return pointer;
}
