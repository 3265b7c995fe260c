import type { Workspace } from "../../core/workspace.js";
import * as build from "../../graph/build.js";
import { loadGraph } from "../../graph/compile.js";
import { pullback, pushforward } from "../../graph/derive/index.js";
import type { Graph } from "../../graph/node.js";
import { once } from "../../model/definition.js";
import { type ModelState, stateOf } from "../../model/model.js";
import type { Target } from "../../model/target.js";
import { iterateAt, type Objective } from "./objective.js";

type Column = (x: Float64Array, index: number) => Float64Array;

/** Near the cube root of the rounding error, which balances it against truncation. */
const RELATIVE_STEP = 1e-5;
const MOST_RESIZINGS = 8;

/** (x, v) → the Hessian of minus the log density, times v. */
function productGraph({ program }: ModelState): Graph {
  const { inputs, outputs } = program.terms();
  const [minusOne, vector] = [build.constant(-1), build.input([program.dim])];
  const { cotangents } = pullback(outputs, [minusOne, minusOne], inputs);
  return { inputs: [inputs[0], vector], outputs: pushforward(cotangents, inputs, [vector]).tangents };
}

function exactColumn(workspace: Workspace, state: ModelState): Column {
  const { program, data } = state;
  const { dim } = program;
  const compiled = program.cached("Hessian product", () => productGraph(state));
  const { call } = loadGraph(workspace, compiled, program.replacements(data));
  const [position, axis, product] = [workspace.allocate(dim), workspace.allocate(dim), workspace.allocate(dim)];
  return (x, index) => {
    workspace.write(position, x);
    workspace.view(axis, dim).fill(0)[index] = 1;
    call(position, axis, product);
    return workspace.read(product, dim);
  };
}

function centralDifference(objective: Objective, x: Float64Array, index: number, step: number): Float64Array {
  const [above, below] = [step, -step].map((shift) => iterateAt(objective, x.with(index, x[index] + shift)));
  const length = above.value + below.value < Infinity ? above.x[index] - below.x[index] : Number.NaN;
  return above.gradient.map((slope, i) => (slope - below.gradient[i]) / length);
}

/** The step must suit the coordinate's own scale, which only the difference itself reveals. */
function differencedColumn(objective: Objective): Column {
  return (x, index) => {
    const shortest = 1e-12 * Math.abs(x[index]);
    let step = RELATIVE_STEP * Math.max(1, Math.abs(x[index]));
    for (let resizings = 0; ; resizings++) {
      const column = centralDifference(objective, x, index, step);
      const curvature = Math.abs(column[index]);
      const suited = Math.max(shortest, curvature < Infinity ? RELATIVE_STEP / Math.sqrt(curvature) : step / 100);
      if (curvature === 0 || (step < 10 * suited && suited < 100 * step) || resizings === MOST_RESIZINGS) return column;
      step = suited;
    }
  };
}

/**
 * The Hessian of `objective`, which is minus the target's log density. It comes from a model's graph, or from central
 * differences of the gradient where plain functions are involved. Nothing is compiled until it is first called.
 */
export function hessianOf(
  workspace: Workspace,
  target: Target,
  objective: Objective,
): (x: Float64Array) => Float64Array {
  const { dim } = objective;
  const column = once(() =>
    target.kind === "model" && !stateOf(target).program.definition.callsHost
      ? exactColumn(workspace, stateOf(target))
      : differencedColumn(objective),
  );
  return (x) => {
    const hessian = new Float64Array(dim * dim);
    for (let i = 0; i < dim; i++) hessian.set(column()(x, i), i * dim);
    return symmetrise(hessian, dim);
  };
}

/** Averages a square matrix with its transpose, in place. */
export function symmetrise(matrix: Float64Array, dim: number): Float64Array {
  for (let i = 0; i < dim; i++) {
    for (let j = 0; j < i; j++) {
      matrix[i * dim + j] = matrix[j * dim + i] = 0.5 * (matrix[i * dim + j] + matrix[j * dim + i]);
    }
  }
  return matrix;
}
