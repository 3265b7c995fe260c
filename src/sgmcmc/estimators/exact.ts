// The part of the log density that is not estimated.
import { KernelError } from "../../core/errors.js";
import type { Pointer } from "../../core/workspace.js";
import * as build from "../../graph/build.js";
import type { Node } from "../../graph/node.js";
import { restructure } from "../../graph/rewrite/index.js";
import { lbfgs } from "../../kernels/optimise/lbfgs.js";
import { iterateAt } from "../../kernels/optimise/objective.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import type { LoadedModel, NamedValues } from "../../model/loaded.js";
import { gradientOf } from "../data/derivatives.js";
import { logPriorOf } from "../data/split.js";
import type { Machine } from "../machine.js";

/** Writes a gradient in the model's own coordinates, and gives the value where it has one. */
export type Differentiate = (x: Pointer, out: Pointer) => number;

export function requireGradient({ place }: Machine, space: VectorSpace): void {
  if (space.root.layout.hasGradient) return;
  throw new KernelError(
    place,
    "it needs a gradient, and the target has none",
    "Give the target one, or use an estimator from defineGradient",
  );
}

/** The whole target. Where its density is 0 or fails, the gradient is NaN. */
export function wholeTarget(machine: Machine, space: VectorSpace): Differentiate {
  const { workspace, core } = machine;
  requireGradient(machine, space);
  const call = core.table.get(space.root.loaded.evaluator({ gradient: true, tempered: space.isTempered }));
  const terms = workspace.allocate(2);
  return (x, out) => {
    // The core's `Target` begins with its β.
    call(x, space.pointer, terms, out);
    const value = core.temperedLogDensity(workspace.f64[terms >>> 3], workspace.f64[(terms >>> 3) + 1], space.beta);
    if (value === -Infinity) core.vectorFill(out, Number.NaN, space.root.layout.dim);
    return value;
  };
}

/** The prior, with any tempered `remainder` of the likelihood. */
export function priorPart(
  { workspace }: Machine,
  space: VectorSpace,
  model: LoadedModel,
  remainder: Node | undefined,
): Differentiate {
  const { program } = model;
  const compiled = program.cached(`rows: prior ${remainder !== undefined}`, () => {
    const beta = build.input([]);
    const sum = build.add(logPriorOf(program.definition), build.mul(beta, remainder ?? build.constant(0)));
    const { inputs, outputs } = restructure(program.overCoordinates([sum], [beta]));
    return { inputs, outputs: [outputs[0], gradientOf(outputs[0], inputs[0])] };
  });
  const [call, value] = [model.load(compiled), workspace.allocate(1)];
  return (x, out) => {
    call(x, space.pointer, value, out);
    return workspace.f64[value >>> 3];
  };
}

const CLIMB = { maxIterations: 200, tolerance: 1e-6 };

/**
 * A function that moves an anchor to the given values, or else towards a mode of exact + β·likelihood. Any anchor leaves
 * an estimate unbiased, so a search that ends early is no error.
 */
export function anchorPlacer(
  machine: Machine,
  space: VectorSpace,
  at: NamedValues | undefined,
  parts: () => readonly [exact: Differentiate, likelihood: Differentiate],
): (anchor: Pointer) => void {
  const { workspace, core, place } = machine;
  const { layout, loaded } = space.root;
  const { dim } = layout;
  if (at !== undefined) return (anchor) => loaded.unconstrain(`${place}: at`, at, anchor);
  const [exact, likelihood] = parts();
  const [x, first, second] = [0, 1, 2].map(() => workspace.allocate(dim));
  const evaluate = (position: Float64Array, gradient: Float64Array): number => {
    workspace.write(x, position);
    const value = exact(x, first) + space.beta * likelihood(x, second);
    core.vectorAxpy(first, space.beta, second, first, dim);
    core.vectorScale(first, -1, first, dim);
    gradient.set(workspace.view(first, dim));
    return -value;
  };
  return (anchor) => {
    const start = iterateAt({ dim, evaluate }, workspace.read(anchor, dim));
    if (start.value < Infinity) workspace.write(anchor, lbfgs({ dim, evaluate }, start, CLIMB).x);
  };
}
