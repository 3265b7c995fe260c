import { KernelError } from "../../core/errors.js";
import type { Pointer } from "../../core/workspace.js";
import * as build from "../../graph/build.js";
import { dot } from "../../graph/compose.js";
import { mapLeading, pullback } from "../../graph/derive/index.js";
import type { Graph, InputNode, Node } from "../../graph/node.js";
import { once } from "../../model/definition.js";
import type { LoadedModel } from "../../model/loaded.js";
import type { Machine } from "../machine.js";
import { cutAtPredictors, gradientOf, jacobianDiagonal } from "./derivatives.js";
import { logPriorOf, Split } from "./split.js";
import { type Chunks, type Store, storeInChunks, storeInMemory, tableValues } from "./store.js";

/** Row numbers, as 32-bit integers, with the weights that make a sum over them estimate the sum over all. */
export interface Batch {
  readonly size: number;
  readonly indices: Pointer;
  readonly weights: Pointer;
}

export function createBatch({ workspace }: Machine, size: number): Batch {
  return { size, indices: workspace.allocateBytes(4 * size), weights: workspace.allocate(size) };
}

/** From x, and a value for each row of the window, to `out`. */
export type BatchRoutine = (x: Pointer, perRow: Pointer, out: Pointer) => void;

/** Rows in each block of a whole pass. */
const BLOCK = 256;

/** The rows of replicas and of the parts of a cycle are stored once. */
const stores = new WeakMap<LoadedModel, Map<Chunks | undefined, Store>>();

/** A model's likelihood, a batch of rows at a time. Ask for its routines when binding: loading one allocates. */
export class Rows {
  readonly machine: Machine;
  readonly model: LoadedModel;
  readonly split: Split;
  readonly store: Store;
  readonly count: number;
  readonly dim: number;
  /** Each is [rows, width]. */
  readonly tables: readonly Node[];
  /** Called with the passes over the data that each gradient has cost. */
  readonly charge: (passes: number) => void;

  constructor(
    machine: Machine,
    model: LoadedModel | undefined,
    chunks: Chunks | undefined,
    charge: (passes: number) => void,
  ) {
    if (model === undefined) {
      const mend = "Write it with model, leave batchSize out, or give an estimator from defineGradient";
      throw new KernelError(machine.place, "a bare density does not split by rows", mend);
    }
    const { definition, dim } = model.program;
    this.machine = machine;
    this.model = model;
    this.dim = dim;
    this.charge = charge;
    this.split = new Split(machine.place, definition);
    const { tables, terms } = this.split.batch(1);
    const known = stores.get(model) ?? new Map<Chunks | undefined, Store>();
    const others = [terms, this.split.remainder, logPriorOf(definition)];
    this.tables = tables;
    this.store =
      known.get(chunks) ??
      (chunks === undefined
        ? storeInMemory(machine, model, tables, this.split.rows)
        : storeInChunks(machine, model, tables, others, chunks.options));
    stores.set(model, known.set(chunks, this.store));
    this.count = this.store.rows;
  }

  /** One row's log likelihood, as a function of x and that row of each table. */
  readonly single: () => Graph = once(() => {
    const { inputs, terms } = this.split.batch(1);
    return this.model.program.overCoordinates([build.reduce("sum", terms)], inputs);
  });

  /** One row's linear predictors, and its slopes in them. */
  readonly cut: () => Graph = once(() => cutAtPredictors(this.single()));

  /** The tables side by side, row after row. */
  features(): Float64Array {
    if (this.store.chunkRows !== this.count) {
      throw new KernelError(
        this.machine.place,
        "rows that come in chunks cannot be clustered here",
        "Give a partition",
      );
    }
    const width = this.tables.reduce((sum, { shape }) => sum + shape[1], 0);
    const features = new Float64Array(this.count * width);
    let first = 0;
    for (const [i, table] of this.tables.entries()) {
      const [values, own] = [tableValues(this.model, table, i), table.shape[1]];
      for (let row = 0; row < this.count; row++)
        features.set(values.subarray(row * own, (row + 1) * own), row * width + first);
      first += own;
    }
    return features;
  }

  /** A window that `sweep` moves over all the rows, in order. The last block repeats a row, at weight 0. */
  wholePass(): { readonly window: Window; sweep(visit: (block: Batch, filled: number) => void): void } {
    const { machine, count } = this;
    const { workspace } = machine;
    const block = createBatch(machine, Math.ceil(count / Math.ceil(count / BLOCK)));
    const window = new Window(this, block.size);
    return {
      window,
      sweep(visit) {
        for (let first = 0; first < count; first += block.size) {
          for (let i = 0; i < block.size; i++) {
            workspace.i32[(block.indices >>> 2) + i] = Math.min(first + i, count - 1);
            workspace.f64[(block.weights >>> 3) + i] = Number(first + i < count);
          }
          window.load(block);
          visit(block, Math.min(block.size, count - first));
        }
      },
    };
  }

  /** The gradient of all the rows' terms, with their sum if that is asked for. */
  wholeGradient(withValue: boolean = false): (x: Pointer, out: Pointer) => number {
    const { workspace, core } = this.machine;
    const { window, sweep } = this.wholePass();
    const [gradient, value] = [window.gradient(), withValue ? window.value() : undefined];
    const part = workspace.allocate(this.dim);
    return (x, out) => {
      let sum = 0;
      core.vectorFill(out, 0, this.dim);
      sweep(({ weights }) => {
        gradient(x, weights, part);
        core.vectorAxpy(out, 1, part, out, this.dim);
        value?.(x, weights, part);
        sum += workspace.f64[part >>> 3];
      });
      return withValue ? sum : Number.NaN;
    };
  }
}

/** Room for a batch's rows, and the routines that read them there. */
export class Window {
  readonly size: number;
  readonly rows: Rows;
  private readonly buffers: readonly Pointer[];

  constructor(rows: Rows, size: number) {
    this.rows = rows;
    this.size = size;
    this.buffers = rows.tables.map(({ shape }) => rows.machine.workspace.allocate(size * shape[1]));
  }

  load({ indices }: Batch): void {
    this.rows.store.gather(this.buffers, indices, this.size);
  }

  /** The weighted sum of the rows' terms. */
  value(): BatchRoutine {
    return this.weighted("value", 0, (sum) => sum);
  }

  gradient(): BatchRoutine {
    return this.weighted("gradient", 1, gradientOf);
  }

  /** The diagonal of the weighted sum's Hessian. */
  curvature(): BatchRoutine {
    return this.weighted("curvature", 0, (sum, x) => jacobianDiagonal(gradientOf(sum, x), x));
  }

  /** Each row's own gradient. It reads no `perRow`. */
  rowGradients(): BatchRoutine {
    const { inputs, outputs } = this.rows.single();
    return this.mapped(
      "gradients",
      1,
      0,
      () => gradientOf(outputs[0], inputs[0]),
      (each) => each,
    );
  }

  /** Each row's slopes in its linear predictors. It reads no `perRow`. */
  slopes(): BatchRoutine {
    return this.mapped(
      "slopes",
      1,
      0,
      () => this.rows.cut().outputs[1],
      (each) => each,
    );
  }

  /** The gradient that slopes, given as `perRow`, add up to. It does not depend on x. */
  spread(): BatchRoutine {
    const [predictors] = this.rows.cut().outputs;
    return this.mapped(
      "spread",
      0,
      predictors.shape[0],
      () => predictors,
      (each, x, slopes) => pullback([each], [slopes], [x]).cotangents[0],
    );
  }

  private weighted(name: string, cost: number, derive: (sum: Node, x: InputNode) => Node): BatchRoutine {
    return this.routine(name, cost, () => {
      const batch = this.rows.split.batch(this.size);
      const weights = build.input([this.size]);
      const { inputs, outputs } = this.rows.model.program.overCoordinates(
        [dot(weights, batch.terms)],
        [weights, ...batch.inputs],
      );
      return { inputs, outputs: [derive(outputs[0], inputs[0])] };
    });
  }

  private mapped(
    name: string,
    cost: number,
    width: number,
    ofOne: () => Node,
    derive: (each: Node, x: InputNode, perRow: InputNode) => Node,
  ): BatchRoutine {
    return this.routine(name, cost, () => {
      const { inputs } = this.rows.single();
      const [x, perRow] = [build.input(inputs[0].shape), build.input([this.size, width])];
      const tables = inputs.slice(1).map(({ shape }) => build.input([this.size, ...shape]));
      const [each] = mapLeading(
        { inputs, outputs: [ofOne()] },
        [x, ...tables],
        inputs.map((_, i) => i > 0),
        this.size,
      );
      return { inputs: [x, perRow, ...tables], outputs: [derive(each, x, perRow)] };
    });
  }

  private routine(name: string, cost: number, make: () => Graph): BatchRoutine {
    const { model, count, charge } = this.rows;
    const call = model.load(model.program.cached(`rows: ${name} of ${this.size}`, make));
    const passes = (cost * this.size) / count;
    const { buffers } = this;
    const [a, b] = buffers;
    return (x, perRow, out) => {
      charge(passes);
      // Spreading a list costs more than a small batch does.
      if (buffers.length === 1) call(x, perRow, a, out);
      else if (buffers.length === 2) call(x, perRow, a, b, out);
      else call(x, perRow, ...buffers, out);
    };
  }
}
