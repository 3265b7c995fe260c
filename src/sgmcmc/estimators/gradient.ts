import { KernelError, NumericalError } from "../../core/errors.js";
import type { Pointer } from "../../core/workspace.js";
import type { Context } from "../../kernels/context.js";
import { continuousSpace, type VectorSpace } from "../../kernels/vector-space.js";
import { type Batch, createBatch, type Rows, Window } from "../data/rows.js";
import { type Batches, bindDesign } from "../designs/bind.js";
import { Carried, type Machine, machineOf } from "../machine.js";
import { allocateSquare, Deviations, scaleSquare } from "../noise/square.js";
import { bindVariance, isLearnt, type Noise, type Variance } from "../noise/variance.js";
import { type BoundEstimator, bindEstimator, chargeTo } from "./bind.js";
import type { GradientOptions } from "./options.js";
import { warnOfBlindParts } from "./outside.js";

// Byte offsets in `Coordinates`, of assembly/sampling/coordinates.ts.
const OUTER_X = 12;
const OUTER_GRADIENT = 16;

/** A batch's value costs half as much as its gradient, so only one in this many is looked at. */
const WATCH_PERIOD = 16;

/** The model's own position, for one in the space's coordinates. It is valid until the next call. */
export function modelPosition({ workspace, passes }: Machine, { coordinates }: VectorSpace, x: Pointer): Pointer {
  return coordinates === undefined ? x : workspace.i32[(passes.pushPosition(coordinates.pointer, x) + OUTER_X) >>> 2];
}

/** Estimates of the log density's gradient, in the coordinates and at the temperature of one mover. */
export class Gradient {
  readonly machine: Machine;
  readonly space: VectorSpace;
  readonly dim: number;
  /** The latest estimate. */
  readonly value: Pointer;
  /** The batch that `at` draws. It is empty where there is no design. */
  readonly batch: Batch;
  readonly design: Batches | undefined;
  /** The model's rows, if they are what is read. */
  readonly rows: Rows | undefined;
  /** How many rows the batches are drawn from. */
  readonly count: number | undefined;
  private readonly estimator: BoundEstimator;
  private readonly charge: (gradients: number) => void;
  /** In the model's coordinates: the latest estimate, and its untempered random part. */
  private readonly sum: Pointer;
  private readonly random: Pointer;
  /** The level of coordinates that is next to the model's own. */
  private readonly outermost: Pointer;
  /** Told of each estimate's position, and of the log density there that has no rows. */
  private watcher: ((position: Pointer, exact: number) => void) | undefined;

  constructor(context: Context, options: GradientOptions) {
    const space = continuousSpace(context);
    const machine = machineOf(context);
    const { workspace, passes } = machine;
    const { batchSize = 0 } = options;
    this.machine = machine;
    this.space = space;
    this.dim = space.dim;
    this.estimator = bindEstimator(context, machine, space, options);
    warnOfBlindParts(context, options);
    const { population } = this.estimator;
    this.design = population && bindDesign(machine, options.design, batchSize, population);
    this.batch = createBatch(machine, batchSize);
    this.rows = population?.rows;
    this.count = population?.count;
    this.charge = chargeTo(space);
    this.value = workspace.allocate(space.dim);
    this.random = workspace.allocate(space.root.layout.dim);
    this.outermost = space.coordinates === undefined ? 0 : passes.pushPosition(space.coordinates.pointer, this.value);
    this.sum = this.outermost === 0 ? this.value : workspace.i32[(this.outermost + OUTER_GRADIENT) >>> 2];
  }

  start(x: Pointer): void {
    this.estimator.start?.(modelPosition(this.machine, this.space, x));
  }

  /** Sets `value` to an estimate at x, from a fresh batch unless one is given. */
  at(x: Pointer, batch?: Batch): void {
    const { machine, space, estimator, sum, random } = this;
    const position = modelPosition(machine, space, x);
    if (batch === undefined) this.design?.draw(this.batch, position);
    this.charge(estimator.cost);
    const exact = estimator.exact(position, sum);
    if (estimator.estimate !== undefined) {
      estimator.estimate(position, random, batch ?? this.batch);
      machine.core.vectorAxpy(sum, space.beta, random, sum, space.root.layout.dim);
    }
    this.watcher?.(position, exact);
    if (space.coordinates !== undefined) machine.passes.pullGradient(space.coordinates.pointer, this.value);
  }

  /** For steps with no test. A gradient is often finite where the density is 0, so a chain could settle there unseen. */
  watchSupport(): void {
    const { machine, space, estimator } = this;
    const { workspace, passes, place } = machine;
    const { window } = estimator;
    if (window === undefined) return;
    const [value, calls] = [window.value(), new Carried(machine)];
    const [weights, sum] = [workspace.store(new Float64Array(window.size).fill(1)), workspace.allocate(1)];
    const isPossible = (position: Pointer): boolean => {
      if (calls.value++ % WATCH_PERIOD !== 0 || space.beta === 0) return true;
      value(position, weights, sum);
      return workspace.f64[sum >>> 3] > -Infinity;
    };
    this.watcher = (position, exact) => {
      if ((exact > -Infinity && isPossible(position)) || !passes.allFinite(position, window.rows.dim)) return;
      const mend = "Use a smaller stepSize or a larger batchSize, and declare any bounds of the parameters";
      throw new NumericalError(place, "the chain has gone where the density is 0 or not a number", mend);
    };
  }

  /** The latest estimate's sum over the rows, untempered. It may be written to `scratch`. */
  rowSum(scratch: Pointer): Pointer {
    return this.outermost === 0 ? this.random : this.pull(scratch, this.random);
  }

  /** Binds a model of the noise in the latest estimate, before tempering. */
  noise(noise: Noise): Variance {
    const { machine, space, dim, estimator } = this;
    if (isLearnt(noise) && noise.name === "empiricalFisher") return this.fisher(noise.options.form === "dense");
    const [batch, drawn] = [createBatch(machine, this.batch.size), machine.workspace.allocate(space.root.layout.dim)];
    const draw = (x: Pointer, out: Pointer): void => {
      const position = modelPosition(machine, space, x);
      this.design?.draw(batch, position);
      this.charge(estimator.cost);
      estimator.estimate?.(position, drawn, batch);
      this.pull(out, drawn);
    };
    return bindVariance(machine, "noise", noise, { dim, width: dim, draw });
  }

  /** Carries a gradient from the model's coordinates into the mover's. */
  private pull(out: Pointer, gradient: Pointer): Pointer {
    const { coordinates, root } = this.space;
    this.machine.core.vectorCopy(coordinates === undefined ? out : this.sum, gradient, root.layout.dim);
    if (coordinates !== undefined) this.machine.passes.pullGradient(coordinates.pointer, out);
    return out;
  }

  private fisher(dense: boolean): Variance {
    const { machine, space, batch, dim } = this;
    const { workspace, core, place } = machine;
    const rows = this.rows as Rows;
    const strata = this.design?.strata ?? [];
    if (strata.some(({ size, unseen }) => size < 2 && unseen > 0)) {
      throw new KernelError(
        place,
        "empiricalFisher has only one row of some cluster or batch to judge by",
        "Use a larger batchSize, or runningVariance()",
      );
    }
    const window = new Window(rows, batch.size);
    const [rowGradients, gradients] = [window.rowGradients(), workspace.allocate(batch.size * rows.dim)];
    const [square, deviations, one] = [
      allocateSquare(machine, dim, dense),
      new Deviations(machine, dim),
      workspace.allocate(dim),
    ];
    const moveTo = (x: Pointer): void => {
      window.load(batch);
      rowGradients(modelPosition(machine, space, x), 0, gradients);
      scaleSquare(machine, square, 0, dim);
      let row = 0;
      for (const { size, unseen } of strata) {
        deviations.restart();
        for (let i = 0; i < size; i++, row++) {
          this.pull(one, gradients + 8 * row * rows.dim);
          core.vectorScale(one, workspace.f64[(batch.weights >>> 3) + row], one, dim);
          if (unseen > 0) deviations.add(square, (unseen * size) / (size - 1), one);
        }
      }
    };
    return { ...square, moveTo };
  }
}
