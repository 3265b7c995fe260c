import { KernelError } from "../../core/errors.js";
import type { Pointer } from "../../core/workspace.js";
import { type Rows, Window } from "../data/rows.js";
import type { Gradient } from "../estimators/gradient.js";
import { Carried } from "../machine.js";
import { addOuter, addSquare, allocateSquare, type Square, scaleSquare, storeSquare } from "../noise/square.js";

/**
 * A friction that takes up the heat of uniform batches (Li, Wang, Zha and Tao, 2021, appendix F). The moments of the rows'
 * gradients come from a whole pass every `period` steps, and in between each batch's rows bring them up to date.
 */
export function adaptiveFriction(
  gradient: Gradient,
  friction: number,
  temperature: number,
  period: number,
): (x: Pointer, stepSize: number, rows: Gradient["batch"]) => Square {
  const { machine, dim, space } = gradient;
  const { workspace, core, place } = machine;
  if (space.coordinates !== undefined) {
    throw new KernelError(
      place,
      "calibrateEvery needs the model's own coordinates",
      "Take the kernel out of onParameters and preconditioned",
    );
  }
  const rows = gradient.rows as Rows;
  const { size } = gradient.batch;
  const [anchor, sum, steps] = [machine.carried(dim), machine.carried(dim), new Carried(machine)];
  const squares = { dense: true, pointer: machine.carried(dim * dim) };
  const [window, pass] = [new Window(rows, size), rows.wholePass()];
  const [ofBatch, ofBlock] = [window.rowGradients(), pass.window.rowGradients()];
  const gradients = workspace.allocate(Math.max(size, pass.window.size) * dim);
  const [drag, base] = [allocateSquare(machine, dim, true), storeSquare(machine, "friction", friction, dim)];
  const [values, vectors, scratch] = [dim, dim * dim, 3 * dim].map((length) => workspace.allocate(length));
  const addRows = (count: number, sign: number): void => {
    for (let i = 0; i < count; i++) {
      core.vectorAxpy(sum, sign, gradients + 8 * i * dim, sum, dim);
      addOuter(machine, squares, sign * rows.count, gradients + 8 * i * dim, dim);
    }
  };
  return (x, stepSize, batch) => {
    if (steps.value++ % period === 0) {
      core.vectorCopy(anchor, x, dim);
      core.vectorFill(sum, 0, dim);
      scaleSquare(machine, squares, 0, dim);
      pass.sweep((_, filled) => {
        ofBlock(anchor, 0, gradients);
        addRows(filled, 1);
      });
    }
    core.vectorCopy(drag.pointer, squares.pointer, dim * dim);
    addOuter(machine, drag, -1, sum, dim);
    core.symmetricEigen(values, vectors, drag.pointer, dim, scratch);
    const scale =
      (stepSize * space.beta * space.beta * (gradient.design?.strata?.[0].unseen ?? 1)) / (2 * temperature * size);
    const extra = (i: number): number => scale * Math.max(0, workspace.f64[(values >>> 3) + i]);
    scaleSquare(machine, drag, 0, dim);
    addSquare(machine, drag, 1, base, dim);
    for (let i = 0; i < dim; i++) addOuter(machine, drag, extra(i), vectors + 8 * i * dim, dim);
    if (stepSize * (friction + extra(dim - 1)) >= 2) {
      const problem = `the adapted friction is ${(friction + extra(dim - 1)).toPrecision(3)}, and a step of ${stepSize} is stable only below ${2 / stepSize}`;
      throw new KernelError(place, problem, "Use a smaller stepSize or a larger batchSize");
    }
    window.load(batch);
    ofBatch(x, 0, gradients);
    addRows(size, 1);
    ofBatch(anchor, 0, gradients);
    addRows(size, -1);
    return drag;
  };
}
