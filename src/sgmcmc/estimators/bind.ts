import { match } from "ts-pattern";
import { KernelError } from "../../core/errors.js";
import type { Pointer } from "../../core/workspace.js";
import type { Context } from "../../kernels/context.js";
import { COUNTERS } from "../../kernels/counters.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import type { NamedValues } from "../../model/loaded.js";
import { Rows, Window } from "../data/rows.js";
import { checkBatchSize, type Population } from "../designs/bind.js";
import { bindFederated } from "../federation/server.js";
import type { Machine } from "../machine.js";
import { NormalNoise } from "../noise/normal.js";
import { addSquare, scaleSquare } from "../noise/square.js";
import { bindKnown, type KnownVariance } from "../noise/variance.js";
import type { GradientDefinition } from "./estimator.js";
import { anchorPlacer, type Differentiate, priorPart, requireGradient, wholeTarget } from "./exact.js";
import type { GradientOptions } from "./options.js";
import { anchoredEstimate, type Estimate, plainEstimate, svrgEstimate, tableEstimate } from "./snapshots.js";

/** The gradient is exact + β·estimate, all in the model's own coordinates. */
export interface BoundEstimator {
  readonly exact: Differentiate;
  readonly estimate?: Estimate;
  /** Present if it takes batches. */
  readonly population?: Population;
  /** Holds the latest batch, if that is of the model's rows. */
  readonly window?: Window;
  /** The gradients that each call counts as, beyond what the model's rows charge. */
  readonly cost: number;
  start?(x: Pointer): void;
}

/** Adds to the chain's count of gradients. */
export function chargeTo({ root }: VectorSpace): (gradients: number) => void {
  const index = (root.counters >>> 3) + COUNTERS.gradients;
  return (gradients) => {
    root.workspace.f64[index] += gradients;
  };
}

function noisy(machine: Machine, space: VectorSpace, known: KnownVariance): BoundEstimator {
  const { dim } = space.root.layout;
  const variance = bindKnown(machine, "variance", known, dim);
  const noise = new NormalNoise(machine, dim, variance.dense);
  const adopt = (): void => {
    scaleSquare(machine, noise.covariance, 0, dim);
    addSquare(machine, noise.covariance, 1, variance, dim);
    noise.factorise();
  };
  adopt();
  const estimate: Estimate = (x, out) => {
    if (variance.moveTo !== undefined) {
      variance.moveTo(x);
      adopt();
    }
    machine.core.vectorFill(out, 0, dim);
    noise.add(out);
  };
  return { exact: wholeTarget(machine, space), estimate, cost: 1 };
}

function defined(
  { chain }: Context,
  machine: Machine,
  space: VectorSpace,
  definition: GradientDefinition,
  size: number,
): BoundEstimator {
  const { workspace, core, place } = machine;
  const { layout, loaded } = space.root;
  const { rows } = definition;
  const estimate: Estimate = (x, out, { indices, weights }) => {
    const gradient = new Float64Array(layout.dim);
    const batch = {
      indices: workspace.i32.slice(indices >>> 2, (indices >>> 2) + size),
      weights: workspace.read(weights, size),
    };
    const returned: unknown = definition.estimate(workspace.read(x, layout.dim), gradient, chain.stream.rng, batch);
    if (typeof returned === "object" && returned !== gradient && !gradient.some(Boolean)) {
      throw new KernelError(
        place,
        "estimate returned a value and left out untouched",
        "Write the gradient into its second argument, without awaiting",
      );
    }
    workspace.write(out, gradient);
  };
  const flat: Differentiate = (_, out) => {
    core.vectorFill(out, 0, layout.dim);
    return 0;
  };
  const exact = loaded.model === undefined ? flat : priorPart(machine, space, loaded.model, undefined);
  return rows === undefined
    ? { exact, estimate, cost: 1 }
    : { exact, estimate, population: { count: rows }, cost: size / rows };
}

function anchored(
  window: Window,
  space: VectorSpace,
  at: NamedValues | undefined,
): Pick<BoundEstimator, "estimate" | "start"> {
  const { rows } = window;
  const { machine, model, split, dim } = rows;
  const [anchor, whole] = [machine.carried(dim), machine.carried(dim)];
  const gradient = rows.wholeGradient();
  const place = anchorPlacer(machine, space, at, () => [
    priorPart(machine, space, model, split.remainder),
    rows.wholeGradient(true),
  ]);
  return {
    estimate: anchoredEstimate(window, anchor, whole),
    start(x) {
      machine.core.vectorCopy(anchor, x, dim);
      place(anchor);
      gradient(anchor, whole);
    },
  };
}

export function bindEstimator(
  context: Context,
  machine: Machine,
  space: VectorSpace,
  options: GradientOptions,
): BoundEstimator {
  const { batchSize: size = 0, estimator, source } = options;
  const onRows = (bind: (window: Window) => Pick<BoundEstimator, "estimate" | "start">): BoundEstimator => {
    const rows = new Rows(machine, space.root.loaded.model, source, chargeTo(space));
    requireGradient(machine, space);
    checkBatchSize(machine, "batchSize", size, rows.count);
    const exact = priorPart(machine, space, rows.model, rows.split.remainder);
    const window = new Window(rows, size);
    return { exact, population: { count: rows.count, rows }, window, cost: 0, ...bind(window) };
  };
  return match(estimator)
    .returnType<BoundEstimator>()
    .with(undefined, () =>
      size === 0
        ? { exact: wholeTarget(machine, space), cost: 1 }
        : onRows((window) => ({ estimate: plainEstimate(window) })),
    )
    .with({ name: "controlVariate" }, (node) => onRows((window) => anchored(window, space, node.options.at)))
    .with({ name: "svrg" }, (node) => onRows((window) => ({ estimate: svrgEstimate(window, node.options) })))
    .with({ name: "saga" }, () => onRows((window) => ({ estimate: tableEstimate(window, Infinity) })))
    .with({ name: "tmu" }, (node) =>
      onRows((window) => ({
        estimate: tableEstimate(window, node.options.period ?? Math.ceil(window.rows.count / size)),
      })),
    )
    .with({ name: "noisyGradient" }, (node) => noisy(machine, space, node.options.variance))
    .with({ name: "defineGradient" }, (node) => defined(context, machine, space, node.options, size))
    .with({ name: "federated" }, (node) => ({ ...bindFederated(machine, space, node.options), cost: 1 }))
    .exhaustive();
}
