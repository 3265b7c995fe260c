// Estimators that subtract a remembered gradient from each row's, and add back the sum of those.
import type { Pointer } from "../../core/workspace.js";
import { type Batch, createBatch, type Rows, Window } from "../data/rows.js";
import { bindDesign } from "../designs/bind.js";
import { Carried } from "../machine.js";
import type { SvrgOptions } from "./estimator.js";

/** Writes the estimate at x. */
export type Estimate = (x: Pointer, out: Pointer, batch: Batch) => void;

export function plainEstimate(window: Window): Estimate {
  const gradient = window.gradient();
  return (x, out, batch) => {
    window.load(batch);
    gradient(x, batch.weights, out);
  };
}

/** The batch's gradient at x, less that at the anchor, plus `offset`. */
export function anchoredEstimate(window: Window, anchor: Pointer, offset: Pointer): Estimate {
  const { rows } = window;
  const { workspace, core } = rows.machine;
  const [gradient, atAnchor] = [window.gradient(), workspace.allocate(rows.dim)];
  return (x, out, batch) => {
    window.load(batch);
    gradient(x, batch.weights, out);
    gradient(anchor, batch.weights, atAnchor);
    core.vectorAxpy(out, -1, atAnchor, out, rows.dim);
    core.vectorAxpy(out, 1, offset, out, rows.dim);
  };
}

function subsampledGradient(rows: Rows, size: number): (x: Pointer, out: Pointer) => void {
  const design = bindDesign(rows.machine, undefined, size, rows, "anchorSize");
  const [batch, estimate] = [createBatch(rows.machine, size), plainEstimate(new Window(rows, size))];
  return (x, out) => {
    design.draw(batch, x);
    estimate(x, out, batch);
  };
}

export function svrgEstimate(window: Window, options: SvrgOptions): Estimate {
  const { rows, size } = window;
  const { period = Math.ceil(rows.count / size), anchorSize } = options;
  const { machine, dim } = rows;
  const [anchor, whole, steps] = [machine.carried(dim), machine.carried(dim), new Carried(machine)];
  const refresh = anchorSize === undefined ? rows.wholeGradient() : subsampledGradient(rows, anchorSize);
  const estimate = anchoredEstimate(window, anchor, whole);
  return (x, out, batch) => {
    if (steps.value++ % period === 0) {
      machine.core.vectorCopy(anchor, x, dim);
      refresh(anchor, whole);
    }
    estimate(x, out, batch);
  };
}

/** The running total gathers rounding, so it is summed afresh now and then. */
const PASSES_BETWEEN_SUMS = 64;

/** Keeps each row's slopes in its linear predictors. `period` is Infinity for a table that is never refreshed whole. */
export function tableEstimate(window: Window, period: number): Estimate {
  const { rows, size } = window;
  const { machine, dim, count } = rows;
  const { workspace, core, passes } = machine;
  const width = rows.cut().outputs[1].shape[0];
  const [table, total, steps] = [machine.carried(count * width), machine.carried(dim), new Carried(machine)];
  const pass = rows.wholePass();
  const [slopes, spread, blockSlopes, blockSpread] = [
    window.slopes(),
    window.spread(),
    pass.window.slopes(),
    pass.window.spread(),
  ];
  const [fresh, weighted] = [0, 1].map(() => workspace.allocate(Math.max(size, pass.window.size) * width));
  const change = workspace.allocate(dim);
  const sumPeriod = PASSES_BETWEEN_SUMS * Math.ceil(count / size);
  const sumTable = (x: Pointer, refresh: boolean): void => {
    core.vectorFill(total, 0, dim);
    pass.sweep(({ indices, size: length }, filled) => {
      const stored = table + 8 * width * workspace.i32[indices >>> 2];
      if (refresh) blockSlopes(x, 0, fresh);
      core.vectorCopy(refresh ? stored : fresh, refresh ? fresh : stored, filled * width);
      core.vectorFill(fresh + 8 * filled * width, 0, (length - filled) * width);
      blockSpread(x, fresh, change);
      core.vectorAxpy(total, 1, change, total, dim);
    });
  };
  return (x, out, batch) => {
    const step = steps.value++;
    if (step % period === 0 || step % sumPeriod === 0) sumTable(x, step % period === 0);
    window.load(batch);
    slopes(x, 0, fresh);
    passes.exchangeRows(table, fresh, weighted, batch.indices, batch.weights, size, width);
    spread(x, weighted, out);
    core.vectorAxpy(out, 1, total, out, dim);
    spread(x, fresh, change);
    core.vectorAxpy(total, 1, change, total, dim);
  };
}
