import { FUNCTION } from "../../core/options.js";
import type { Rng } from "../../core/stream.js";
import type { Pointer } from "../../core/workspace.js";
import type { Context } from "../../kernels/context.js";
import { checkNumber } from "../../kernels/custom/results.js";
import type { Description } from "../../kernels/description.js";
import type { Point } from "../../kernels/space.js";
import { type VectorSpace, vectorSpace } from "../../kernels/vector-space.js";
import { createBatch, Rows, Window } from "../data/rows.js";
import type { Chunks } from "../data/store.js";
import { bindDesign } from "../designs/bind.js";
import type { Design } from "../designs/design.js";
import { modelPosition } from "../estimators/gradient.js";
import { GRADIENT_READERS, requireKinds } from "../estimators/options.js";
import { type Machine, machineOf } from "../machine.js";
import {
  bindKnown,
  bindVariance,
  type LearntVariance,
  readKnown,
  readVariance,
  runningVariance,
  type Variance,
} from "../noise/variance.js";
import { factor, readOptions } from "../options.js";

/** The variance of a log likelihood's estimate: a constant, or a function of the unconstrained position. */
export type ScalarVariance = number | ((x: Float64Array) => number);

export interface BatchLikelihoodOptions {
  /** From 1 to all of the rows. */
  readonly batchSize: number;
  /** Default `uniformBatches()`. */
  readonly design?: Design<"independent">;
  readonly source?: Chunks;
  /** Default `runningVariance()`. */
  readonly variance?: ScalarVariance | LearntVariance;
}

export interface LikelihoodDefinition {
  /** An unbiased estimate of the log likelihood at the unconstrained x. Take all randomness from `rng`. */
  estimate(x: Float64Array, rng: Rng): number;
  /** Default `runningVariance()`. */
  readonly variance?: ScalarVariance | LearntVariance;
}

/** An estimate of the log likelihood. `law` is that of the swaps which use it. */
export type LikelihoodEstimator<L extends "invariant" | "approximate" = "invariant" | "approximate"> = Description & {
  readonly kind: "likelihoodEstimator";
  readonly law: L;
} & (
    | { readonly name: "noisyLikelihood"; readonly options: { readonly variance: ScalarVariance } }
    | { readonly name: "batchLikelihood"; readonly options: BatchLikelihoodOptions }
    | { readonly name: "defineLikelihood"; readonly options: LikelihoodDefinition }
  );

const kind = "likelihoodEstimator";

/** The exact log likelihood plus normal noise of a known variance. Swaps on it are exact. */
export function noisyLikelihood(given: { readonly variance: ScalarVariance }): LikelihoodEstimator<"invariant"> {
  const options = readOptions("noisyLikelihood", given, { variance: readKnown }, ["variance"]);
  return factor({ kind, name: "noisyLikelihood", law: "invariant", options });
}

/** The weighted sum over a fresh batch of the model's rows. */
export function batchLikelihood(given: BatchLikelihoodOptions): LikelihoodEstimator<"approximate"> {
  const { batchSize, design, source } = GRADIENT_READERS;
  const options = readOptions("batchLikelihood", given, { batchSize, design, source, variance: readVariance }, [
    "batchSize",
  ]);
  requireKinds("batchLikelihood", options, "a swap", ["independent"], []);
  return factor({ kind, name: "batchLikelihood", law: "approximate", options });
}

/** Your own estimate, such as a coarse solver's. */
export function defineLikelihood(definition: LikelihoodDefinition): LikelihoodEstimator<"approximate"> {
  const options = readOptions("defineLikelihood", definition, { estimate: FUNCTION, variance: readVariance }, [
    "estimate",
  ]);
  return factor({ kind, name: "defineLikelihood", law: "approximate", options });
}

export interface BoundLikelihood {
  learn(point: Point): void;
  variance(point: Point): number;
  /** A fresh estimate, whose variance is given. */
  draw(point: Point, variance: number): number;
}

function ofBatch(
  machine: Machine,
  space: VectorSpace,
  { batchSize, design, source }: BatchLikelihoodOptions,
): (x: Pointer) => number {
  const { workspace } = machine;
  const rows = new Rows(machine, space.root.loaded.model, source, () => {});
  const { program, load } = rows.model;
  const batches = bindDesign(machine, design, batchSize, { count: rows.count, rows });
  const [batch, window, out] = [createBatch(machine, batchSize), new Window(rows, batchSize), workspace.allocate(2)];
  const value = window.value();
  const remainder = load(program.cached("rows: remainder", () => program.vectorOf([rows.split.remainder])));
  return (x) => {
    batches.draw(batch, x);
    window.load(batch);
    value(x, batch.weights, out);
    remainder(x, out + 8);
    return workspace.f64[out >>> 3] + workspace.f64[(out >>> 3) + 1];
  };
}

export function bindLikelihood(context: Context, { name, options }: LikelihoodEstimator): BoundLikelihood {
  const [machine, space] = [machineOf(context), vectorSpace(context)];
  const { workspace, place } = machine;
  const { rng } = context.chain.stream;
  const { dim } = space.root.layout;
  const position = (point: Point): Pointer => modelPosition(machine, space, space.x(point));
  const bound = (variance: Variance, draw: BoundLikelihood["draw"]): BoundLikelihood => ({
    draw,
    learn: (point) => variance.learn?.(position(point)),
    variance(point) {
      variance.moveTo?.(position(point));
      return workspace.f64[variance.pointer >>> 3];
    },
  });
  if (name === "noisyLikelihood") {
    space.requireValue();
    const known = bindKnown(machine, "variance", options.variance, dim, 1);
    return bound(known, (point, variance) => space.logLikelihood(point) + Math.sqrt(variance) * rng.normal());
  }
  const estimate =
    name === "batchLikelihood"
      ? ofBatch(machine, space, options)
      : (x: Pointer) => checkNumber(place, "estimate", options.estimate(workspace.read(x, dim), rng));
  const draw = (x: Pointer, out: Pointer): void => {
    const value = estimate(x);
    workspace.f64[out >>> 3] = value;
  };
  const variance = bindVariance(machine, "variance", options.variance ?? runningVariance(), { dim, width: 1, draw });
  return bound(variance, (point) => estimate(position(point)));
}
