import { FINITE, optional, required } from "../../core/options.js";
import type { Pointer } from "../../core/workspace.js";
import { checkList } from "../combinators/checks.js";
import type { Context } from "../context.js";
import { frozenOptions } from "../description.js";
import { loadMetric } from "../metrics/load.js";
import { METRIC, type Metric, unitMetric } from "../metrics/metric.js";
import { checkVector, type VectorSpace } from "../vector-space.js";

/** A normal distribution on the unconstrained coordinates that a kernel moves. It is never tuned. */
export interface GaussianReference {
  /** Default 0. */
  readonly mean?: ArrayLike<number>;
  /** Its covariance. Default the identity. */
  readonly metric?: Metric;
}

/** A checked and frozen copy. */
export function readReference(where: string, { mean, metric }: GaussianReference): GaussianReference {
  const given = ArrayBuffer.isView(mean) ? Array.from(mean) : mean;
  const list = given === undefined ? undefined : checkList(where, "mean", given, "{ mean: [0, 1] }");
  return frozenOptions({
    mean: list && Object.freeze(Array.from(list, (value, i) => required(where, `mean[${i}]`, value, FINITE))),
    metric: optional(where, "metric", metric, METRIC),
  });
}

/** The core's `Reference`. */
export function loadReference({ mean, metric }: GaussianReference, context: Context, space: VectorSpace): Pointer {
  const { workspace, stream } = context.chain;
  const { dim } = space;
  const centre = workspace.store(checkVector(context.place, "mean", mean ?? new Float64Array(dim), dim));
  const shape = loadMetric(context, metric ?? unitMetric(), dim);
  const pointer = workspace.allocateBytes(workspace.core.referenceBytes());
  workspace.core.initReference(pointer, shape, stream.pointer, centre, dim, workspace.allocate(4 * space.paddedDim));
  return pointer;
}
