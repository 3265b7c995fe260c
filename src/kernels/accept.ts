import type { ChainServices } from "./context.js";

/** min(1, e^logRatio), where NaN is a refusal. */
export function acceptProbability({ workspace }: ChainServices, logRatio: number): number {
  if (logRatio >= 0) return 1;
  return logRatio < 0 ? workspace.core.expScalar(logRatio) : 0;
}

/** The one accept/reject decision. */
export function accepts({ workspace, stream }: ChainServices, probability: number): boolean {
  return workspace.core.drawBernoulli(stream.pointer, probability) !== 0;
}
