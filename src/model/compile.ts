import { DataError, describeValue, OptionError } from "../core/errors.js";
import { required } from "../core/options.js";
import { resident } from "../core/pool.js";
import type { Pointer, Workspace } from "../core/workspace.js";
import { isList, type Values } from "../graph/data.js";
import { once } from "./definition.js";
import type { LoadedTarget } from "./loaded.js";
import { loadTarget, TARGET, type Target, targetLayout } from "./target.js";

/** A target's log density on the unconstrained scale, with the parameters in the order declared. */
export interface CompiledTarget {
  /** The number of unconstrained coordinates. */
  readonly dim: number;
  /** The log density at x, with every normalising constant and the log Jacobian. A failure gives −∞ or NaN. */
  logDensity(x: ArrayLike<number>): number;
  /** Its gradient at x, in a new array. It is 0 for a discrete parameter. */
  gradient(x: ArrayLike<number>): Float64Array;
  /** The parameters at x on their own scale, by name, each as a flat array. */
  constrain(x: ArrayLike<number>): Record<string, Float64Array>;
  /** The x at which the parameters have these values. Those left out take coordinates of 0. */
  unconstrain(values: Readonly<Record<string, Values>>): Float64Array;
}

interface Contents {
  readonly loaded: LoadedTarget;
  readonly x: Pointer;
  readonly gradient: Pointer;
  /** Gives the log density at x. */
  evaluate(withGradient: boolean): number;
}

function loadContents(workspace: Workspace, target: Target, dim: number): Contents {
  const loaded = loadTarget(workspace, target);
  const [x, gradient, terms, beta] = [
    workspace.allocate(dim),
    workspace.allocate(dim),
    workspace.allocate(2),
    workspace.store([1]),
  ];
  const evaluator = (withGradient: boolean): (() => number) => {
    const call = workspace.core.table.get(loaded.evaluator({ gradient: withGradient, tempered: false }));
    return () => {
      call(x, beta, terms, gradient);
      const prior = workspace.f64[terms >>> 3];
      // Where the prior rules a point out, the likelihood need not be defined.
      return prior === -Infinity ? prior : prior + workspace.f64[(terms >>> 3) + 1];
    };
  };
  const [valueOnly, both] = [once(() => evaluator(false)), once(() => evaluator(true))];
  return { loaded, x, gradient, evaluate: (withGradient) => (withGradient ? both() : valueOnly())() };
}

function writePoint(where: string, workspace: Workspace, to: Pointer, x: ArrayLike<number>, dim: number): void {
  if (!isList(x) || x.length !== dim) {
    const came = isList(x) ? `has length ${x.length}` : `is ${describeValue(x)}`;
    throw new OptionError(where, `x ${came}`, `Give an array of ${dim} numbers`);
  }
  const { f64 } = workspace;
  for (let i = 0; i < dim; i++) {
    if (typeof x[i] !== "number") throw new DataError(where, `x[${i}] is ${describeValue(x[i])}`, "Give a number");
    f64[(to >>> 3) + i] = x[i];
  }
}

/** Gives a target's log density and gradient as plain functions. Each is compiled at its first call. */
export function compile(target: Target): CompiledTarget {
  const { dim, parameters } = targetLayout(required("compile", "the target", target, TARGET));
  const use = resident((workspace) => loadContents(workspace, target, dim));
  return Object.freeze<CompiledTarget>({
    dim,
    logDensity: (x) =>
      use((contents, workspace) => {
        writePoint("logDensity", workspace, contents.x, x, dim);
        return contents.evaluate(false);
      }),
    gradient: (x) =>
      use((contents, workspace) => {
        writePoint("gradient", workspace, contents.x, x, dim);
        contents.evaluate(true);
        return workspace.read(contents.gradient, dim);
      }),
    constrain: (x) =>
      use((contents, workspace) => {
        writePoint("constrain", workspace, contents.x, x, dim);
        return Object.fromEntries(
          contents.loaded.constrain(contents.x).map((values, i) => [parameters[i].name, values]),
        );
      }),
    unconstrain: (values) =>
      use((contents, workspace) => {
        workspace.view(contents.x, dim).fill(0);
        contents.loaded.unconstrain("unconstrain", values, contents.x);
        return workspace.read(contents.x, dim);
      }),
  });
}
