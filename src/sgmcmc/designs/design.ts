import { OptionError } from "../../core/errors.js";
import { SEED } from "../../core/key.js";
import { BOOLEAN, oneOf, POSITIVE, refuseArguments, wholeNumber } from "../../core/options.js";
import type { Values } from "../../graph/data.js";
import type { Description } from "../../kernels/description.js";
import { factor, numbers, readOptions } from "../options.js";
import { readFeatures } from "./clusters.js";

/**
 * How one batch relates to the others: drawn afresh, cut from a fresh shuffle of each pass, in a fixed order, or chosen
 * by where the chain is.
 */
export type Order = "independent" | "reshuffled" | "fixed" | "adaptive";

export interface StratifiedOptions {
  /** How many clusters k-means looks for, up to the batch size. Default a tenth of that. */
  readonly clusters?: number;
  /** A number or a list for each row, to cluster and measure by. Default all that the model reads of the row. */
  readonly features?: Values;
  /** Each row's cluster, as a whole number, in place of k-means. */
  readonly partition?: ArrayLike<number>;
  /** "neyman", the default, favours the clusters that are spread out. */
  readonly allocation?: "neyman" | "proportional";
  /** Of k-means. Default 5. */
  readonly iterations?: number;
  /** Of k-means. Default 0. */
  readonly seed?: number;
}

export type Strata = Omit<StratifiedOptions, "features"> & { readonly features?: ReturnType<typeof readFeatures> };

type DesignForm =
  | { readonly name: "uniformBatches"; readonly options: { readonly replacement?: boolean } }
  | { readonly name: "reshuffledBatches" | "cyclicBatches" | "gradientBatches"; readonly options: object }
  | { readonly name: "stratifiedBatches"; readonly options: Strata }
  | { readonly name: "importanceBatches"; readonly options: { readonly weights: ArrayLike<number> } };

/** A way to choose the rows of each batch, and their weights. */
export type Design<O extends Order = Order> = Description & { readonly kind: "design"; readonly order: O } & DesignForm;

/** Every row is as likely, and each batch is drawn afresh. With `replacement` (default false) a row may repeat in one. */
export function uniformBatches(given: { readonly replacement?: boolean } = {}): Design<"independent"> {
  const options = readOptions("uniformBatches", given, { replacement: BOOLEAN });
  return factor({ kind: "design", name: "uniformBatches", order: "independent", options });
}

/** Consecutive blocks of an order that is drawn again for each pass. Rows that come in chunks stay with their chunk. */
export function reshuffledBatches(...none: readonly never[]): Design<"reshuffled"> {
  refuseArguments("reshuffledBatches", none);
  return factor({ kind: "design", name: "reshuffledBatches", order: "reshuffled", options: Object.freeze({}) });
}

/** Consecutive blocks of the rows as they lie, wrapping round. It needs a much smaller step than a random order. */
export function cyclicBatches(...none: readonly never[]): Design<"fixed"> {
  refuseArguments("cyclicBatches", none);
  return factor({ kind: "design", name: "cyclicBatches", order: "fixed", options: Object.freeze({}) });
}

/** Draws a fixed share of each batch from each cluster of rows (Fu and Zhang, 2017). Any partition is unbiased. */
export function stratifiedBatches(given: StratifiedOptions = {}): Design<"independent"> {
  const name = "stratifiedBatches";
  const options = readOptions(name, given, {
    clusters: wholeNumber(1),
    features: readFeatures,
    partition: numbers(wholeNumber(0)),
    allocation: oneOf(["neyman", "proportional"]),
    iterations: wholeNumber(1),
    seed: SEED,
  }) as Strata;
  if (options.partition !== undefined && (options.clusters ?? options.iterations ?? options.seed) !== undefined) {
    throw new OptionError(
      name,
      "partition replaces k-means, which clusters, iterations and seed are for",
      "Give partition alone",
    );
  }
  return factor({ kind: "design", name, order: "independent", options });
}

/** Draws rows with replacement, in proportion to `weights`: a finite number above 0 for each. */
export function importanceBatches(given: { readonly weights: ArrayLike<number> }): Design<"independent"> {
  const options = readOptions("importanceBatches", given, { weights: numbers(POSITIVE) }, ["weights"]);
  return factor({ kind: "design", name: "importanceBatches", order: "independent", options });
}

/**
 * Draws rows in proportion to the norms of their gradients, which gives the least variance of any weights. Each batch
 * costs a whole pass, so it is a yardstick for other designs.
 */
export function gradientBatches(...none: readonly never[]): Design<"adaptive"> {
  refuseArguments("gradientBatches", none);
  return factor({ kind: "design", name: "gradientBatches", order: "adaptive", options: Object.freeze({}) });
}
