import { BOOLEAN, FUNCTION, refuseArguments, required, wholeNumber } from "../../core/options.js";
import type { Rng } from "../../core/stream.js";
import { copyState } from "../../kernels/custom/copy.js";
import type { Description } from "../../kernels/description.js";
import type { NamedValues } from "../../model/loaded.js";
import type { FederatedOptions } from "../federation/options.js";
import { type KnownVariance, readKnown } from "../noise/variance.js";
import { factor, RECORD, readOptions } from "../options.js";

/** Whether an estimate is right on average, may not be, or depends on the chain's past. */
export type Nature = "unbiased" | "biased" | "stateful";

export interface SvrgOptions {
  /** Steps from one snapshot to the next: 1 or more. Default one pass over the data. */
  readonly period?: number;
  /** Take each snapshot's gradient from this many random rows, whose error then lasts a whole period. Default all. */
  readonly anchorSize?: number;
}

export interface GradientDefinition<Unbiased extends boolean = boolean> {
  /** How many rows your data have. With it, the kernel's `batchSize` and `design` choose the batches. */
  readonly rows?: number;
  /** Whether the estimate's mean is the true gradient. */
  readonly unbiased: Unbiased;
  /**
   * Writes an estimate of the log likelihood's gradient into `out`, which starts as zeros. x is on the unconstrained scale.
   * Multiply each row's term by its weight. Without `rows`, the batch is empty. Take all randomness from `rng`.
   */
  estimate(
    x: Float64Array,
    out: Float64Array,
    rng: Rng,
    batch: { readonly indices: Int32Array; readonly weights: Float64Array },
  ): void;
}

type EstimatorForm =
  | { readonly name: "controlVariate"; readonly options: { readonly at?: NamedValues } }
  | { readonly name: "svrg"; readonly options: SvrgOptions }
  | { readonly name: "saga" | "tmu"; readonly options: { readonly period?: number } }
  | { readonly name: "noisyGradient"; readonly options: { readonly variance: KnownVariance } }
  | { readonly name: "defineGradient"; readonly options: GradientDefinition }
  | { readonly name: "federated"; readonly options: FederatedOptions };

/** A way to estimate the likelihood's gradient. With none, a kernel takes the batch's weighted sum. */
export type Estimator<N extends Nature = Nature> = Description & {
  readonly kind: "estimator";
  readonly nature: N;
} & EstimatorForm;

export function readValues(where: string, name: string, value: unknown): NamedValues {
  return copyState(required(where, name, value, RECORD));
}

/**
 * Estimates only the change in the gradient since an anchor, so the noise is small near it. `at` gives the anchor's
 * values by name, as `findMode` does; by default each chain climbs to a mode from its start. A row costs two gradients.
 */
export function controlVariate(given: { readonly at?: NamedValues } = {}): Estimator<"unbiased"> {
  const options = readOptions("controlVariate", given, { at: readValues });
  return factor({ kind: "estimator", name: "controlVariate", nature: "unbiased", options });
}

/** A control variate whose anchor moves to the chain every `period` steps, at the cost of a whole pass. */
export function svrg(given: SvrgOptions = {}): Estimator<"stateful"> {
  const options = readOptions("svrg", given, { period: wholeNumber(1), anchorSize: wholeNumber(1) });
  return factor({ kind: "estimator", name: "svrg", nature: "stateful", options });
}

/** Remembers each row's gradient from when it was last seen. For a regression that takes a few numbers a row. */
export function saga(...none: readonly never[]): Estimator<"stateful"> {
  refuseArguments("saga", none);
  return factor({ kind: "estimator", name: "saga", nature: "stateful", options: Object.freeze({}) });
}

/** `saga`, with every row refreshed each `period` steps, by default one pass (Zhang, Xie, Shen, Zhao, Zhou and Qian, 2019). */
export function tmu(given: { readonly period?: number } = {}): Estimator<"stateful"> {
  const options = readOptions("tmu", given, { period: wholeNumber(1) });
  return factor({ kind: "estimator", name: "tmu", nature: "stateful", options });
}

/** The exact gradient plus normal noise of this variance, for trying a method on a target that has no rows. */
export function noisyGradient(given: { readonly variance: KnownVariance }): Estimator<"unbiased"> {
  const options = readOptions("noisyGradient", given, { variance: readKnown }, ["variance"]);
  return factor({ kind: "estimator", name: "noisyGradient", nature: "unbiased", options });
}

/** Your own estimate in place of the whole likelihood's gradient. The model's prior is still added. */
export function defineGradient<const Unbiased extends boolean>(
  definition: GradientDefinition<Unbiased>,
): Estimator<Unbiased extends true ? "unbiased" : "biased"> {
  const readers = { rows: wholeNumber(1, 2 ** 31 - 1), unbiased: BOOLEAN, estimate: FUNCTION };
  const options = readOptions("defineGradient", definition, readers, ["unbiased", "estimate"]);
  const nature = (options.unbiased ? "unbiased" : "biased") as Unbiased extends true ? "unbiased" : "biased";
  return factor({ kind: "estimator", name: "defineGradient", nature, options });
}
