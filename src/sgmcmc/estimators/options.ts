import { KernelError, OptionError } from "../../core/errors.js";
import { BOOLEAN, wholeNumber } from "../../core/options.js";
import type { Chunks } from "../data/store.js";
import type { Design, Order } from "../designs/design.js";
import { isLearnt, type Noise, readNoise } from "../noise/variance.js";
import { ofKind, type Readers } from "../options.js";
import type { Estimator, Nature } from "./estimator.js";

/** Where a kernel's gradients come from. */
export interface GradientOptions<O extends Order = Order, N extends Nature = Nature> {
  /** Rows in each batch, from 1 to all of them. Left out, the gradient is exact, or the estimator's own. */
  readonly batchSize?: number;
  /** Default `uniformBatches()`. */
  readonly design?: Design<O>;
  /** Default the batch's weighted sum. */
  readonly estimator?: Estimator<N>;
  /** Rows from `chunkedRows`, in place of the model's own. */
  readonly source?: Chunks;
}

/** `GradientOptions`, with a model of the gradient's noise, for which the estimates must be independent and unbiased. */
export type CompensatedOptions =
  | (GradientOptions & { readonly noise?: undefined; readonly clampNoise?: undefined })
  | (GradientOptions<"independent", "unbiased"> & {
      /** The gradient's own noise heats the chain, so this much less is injected. Default none. */
      readonly noise?: Noise;
      /** Where it is more than all that was to be injected: inject none and warn, rather than fail. Default false. */
      readonly clampNoise?: boolean;
    });

export const GRADIENT_READERS: Readers = {
  batchSize: wholeNumber(1, 2 ** 28),
  design: ofKind("design", "a design, such as uniformBatches()"),
  estimator: ofKind("estimator", "an estimator, such as saga()"),
  source: ofKind("chunks", "what chunkedRows returns"),
};

export const COMPENSATED_READERS: Readers = { ...GRADIENT_READERS, noise: readNoise, clampNoise: BOOLEAN };

/** Whether the estimator reads the model's rows. */
export function readsRows(estimator: Estimator | undefined): boolean {
  return !["noisyGradient", "defineGradient", "federated"].includes(estimator?.name ?? "");
}

/** Refuses an estimator or design of a kind that `purpose` cannot work with. */
export function requireKinds(
  where: string,
  { design, estimator }: GradientOptions,
  purpose: string,
  orders: readonly Order[],
  natures: readonly Nature[],
): void {
  if (design !== undefined && !orders.includes(design.order)) {
    throw new KernelError(
      where,
      `${purpose} cannot use ${design}, whose order is ${design.order}`,
      "Use uniformBatches(), stratifiedBatches() or importanceBatches()",
    );
  }
  if (estimator !== undefined && !natures.includes(estimator.nature)) {
    throw new KernelError(
      where,
      `${purpose} cannot use ${estimator.name}, which is ${estimator.nature}`,
      "Leave the estimator out, or use controlVariate()",
    );
  }
}

/** Checks that options which are each valid go together. */
export function checkGradientOptions(where: string, options: GradientOptions & { readonly noise?: Noise }): void {
  const { batchSize, design, estimator, source, noise } = options;
  const hasRows =
    readsRows(estimator) || (estimator?.name === "defineGradient" && estimator.options.rows !== undefined);
  if (!hasRows && (batchSize ?? design) !== undefined) {
    throw new OptionError(where, `${estimator?.name} draws no batches here`, "Leave batchSize and design out");
  }
  if (!readsRows(estimator) && source !== undefined) {
    throw new OptionError(where, `${estimator?.name} does not read the model's rows`, "Leave source out");
  }
  if (hasRows && batchSize === undefined && (design ?? estimator ?? source) !== undefined) {
    throw new OptionError(
      where,
      `${(design ?? estimator ?? source)?.call.name} needs a batchSize`,
      "Give one, such as 100",
    );
  }
  if (noise === undefined) return;
  requireKinds(where, options, "a noise estimate", ["independent"], ["unbiased"]);
  if (isLearnt(noise) && noise.name === "empiricalFisher" && (batchSize === undefined || estimator !== undefined)) {
    throw new OptionError(
      where,
      "empiricalFisher describes a plain batch of the model's rows",
      "Give a batchSize and no estimator, or use runningVariance()",
    );
  }
}
