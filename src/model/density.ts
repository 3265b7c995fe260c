import { describeValue, ModelError } from "../core/errors.js";
import { checkOptions, FUNCTION, optional, required, wholeNumber } from "../core/options.js";
import { checkFits, type Pointer, type Workspace } from "../core/workspace.js";
import { REAL } from "./domain.js";
import type { LoadedTarget, TargetLayout } from "./loaded.js";
import { describeEntries, readParameters } from "./values.js";

/** The plain functions that `density` wraps. Each call gets its own arrays, to keep or change. */
export interface DensityOptions {
  /** How many coordinates x has: a whole number, 1 or more. */
  readonly dim: number;
  /** The log density up to a constant, and -Infinity where x is impossible. */
  logDensity(x: Float64Array): number;
  /** Writes the gradient of `logDensity` into `out`, which starts as zeros. Without it, sampling is gradient-free. */
  gradient?(x: Float64Array, out: Float64Array): void;
}

/** A target given by plain functions. Its one variable is `"x"`. */
export interface Density extends DensityOptions {
  readonly kind: "density";
}

const made = new WeakSet<object>();

/** Wraps a log density written as a plain function of a real vector. It runs on the calling thread. */
export function density(options: DensityOptions): Density {
  checkOptions("density", options, ["dim", "logDensity", "gradient"]);
  const dim = required("density", "dim", options.dim, wholeNumber(1));
  checkFits("density", dim * 8, `a point with ${dim} coordinates`);
  required("density", "logDensity", options.logDensity, FUNCTION);
  optional("density", "gradient", options.gradient, FUNCTION);
  const target: Density = Object.freeze({
    kind: "density",
    dim,
    logDensity: options.logDensity.bind(options),
    ...(options.gradient && { gradient: options.gradient.bind(options) }),
  });
  made.add(target);
  return target;
}

export function isDensity(value: unknown): value is Density {
  return made.has(value as object);
}

export function densityLayout({ dim, gradient }: Density): TargetLayout {
  const variables = [{ name: "x", shape: [dim], offset: 0, size: dim }];
  const cannotTravel = "density() wraps plain JavaScript functions";
  return {
    dim,
    parameters: variables,
    variables,
    hasGradient: gradient !== undefined,
    properPrior: false,
    cannotTravel,
  };
}

function logDensityAt(target: Density, x: Float64Array): number {
  const value: unknown = target.logDensity(x);
  if (typeof value === "number") return value;
  const mend =
    value instanceof Promise ? "Make it synchronous" : "Return a number, and -Infinity where x is impossible";
  throw new ModelError("density", `logDensity returned ${describeValue(value)}`, mend);
}

function gradientAt(target: Density, x: Float64Array): Float64Array {
  const out = new Float64Array(target.dim);
  const returned: unknown = target.gradient?.(x, out);
  if (typeof returned !== "object" || returned === out) return out;
  if (returned instanceof Promise)
    throw new ModelError("density", "gradient returned a promise", "Make it synchronous");
  // A gradient that was returned instead of written would be taken for zero.
  const isArray = Array.isArray(returned) || returned instanceof Float64Array || returned instanceof Float32Array;
  if (isArray && returned !== x && out.every((entry) => entry === 0) && Array.from(returned).some(Boolean)) {
    const mend = "Write the gradient into its second argument: (x, out) => { out[0] = … }";
    throw new ModelError("density", "gradient returned an array and left out untouched", mend);
  }
  return out;
}

export function loadDensity(workspace: Workspace, target: Density): LoadedTarget {
  const { dim } = target;
  const evaluate = (x: Pointer, beta: number, terms: Pointer, gradient: Pointer | undefined): void => {
    const value = logDensityAt(target, workspace.read(x, dim));
    workspace.f64[terms >>> 3] = 0;
    workspace.f64[(terms >>> 3) + 1] = value;
    if (gradient === undefined) return;
    // The user's gradient need not be defined where the density is not.
    if (beta === 0 || !Number.isFinite(value)) {
      workspace.view(gradient, dim).fill(0);
      return;
    }
    const slope = gradientAt(target, workspace.read(x, dim));
    for (let i = 0; i < dim; i++) workspace.f64[(gradient >>> 3) + i] = beta * slope[i];
  };
  return {
    evaluator(needs) {
      if (needs.gradient && target.gradient === undefined) {
        const mend = "Give density() a gradient, or use a gradient-free kernel such as slice()";
        throw new ModelError("density", "a gradient is needed and none was given", mend);
      }
      return workspace.registerHost({ params: ["i32", "i32", "i32", "i32"] }, (x, beta, terms, gradient) =>
        evaluate(x, needs.tempered ? workspace.f64[beta >>> 3] : 1, terms, needs.gradient ? gradient : undefined),
      );
    },
    reporter: () => workspace.registerHost({ params: ["i32", "i32"] }, (x, out) => workspace.copy(out, x, dim)),
    constrain: (x) => [workspace.read(x, dim)],
    unconstrain(where, values, x) {
      for (const given of readParameters(where, values, [{ name: "x", shape: [dim], space: REAL }]).values()) {
        workspace.write(x, given);
      }
    },
    drawPrior() {},
    explainFailure(x) {
      const point = describeEntries(workspace.view(x, dim));
      const value = logDensityAt(target, workspace.read(x, dim));
      if (!Number.isFinite(value) || target.gradient === undefined) return `logDensity is ${value} at x = ${point}`;
      return `the gradient is ${describeEntries(gradientAt(target, workspace.read(x, dim)))} at x = ${point}`;
    },
  };
}
