import type { ChainServices } from "../../kernels/context.js";

/** The transition at which learning stops. The last 15% of warm-up is left for the step to settle. */
export function learningEnd({ warmup }: ChainServices, endless: boolean | undefined): number {
  return endless ? Infinity : Math.floor(0.85 * warmup);
}

/** Room for what learning remembers, which is dropped from a saved chain once it is of no more use. */
export function learningMemory(chain: ChainServices, endless: boolean | undefined, count: number): number {
  return endless ? chain.carried(count) : chain.tuning(count);
}
