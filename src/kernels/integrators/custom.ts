import { describeValue, KernelError, OptionError } from "../../core/errors.js";
import { BOOLEAN, checkOptions, FUNCTION, NAME, optional, required, wholeNumber } from "../../core/options.js";
import type { Pointer, TableIndex } from "../../core/workspace.js";
import { describe, frozenOptions } from "../description.js";
import type { Point } from "../space.js";
import { checkVector, type VectorSpace } from "../vector-space.js";
import type { HamiltonianSystem, Integrator, StepFunction, StepResult } from "./integrator.js";

/** A user's integrator, with what it claims. `checkIntegrator` tests the claims. */
export interface IntegratorDefinition<Reversible extends boolean = boolean> {
  readonly name: string;
  /** Whether a step of −ε undoes one of ε, and is the same as one of ε between two flips of the momentum. */
  readonly reversible: Reversible;
  /** If false, each step returns its `logJacobian`. */
  readonly keepsVolume: boolean;
  /** Default false. */
  readonly symplectic?: boolean;
  /** A whole number, 1 or more. Default 2 if it is reversible, and 1 if not. */
  readonly order?: number;
  readonly step: StepFunction;
}

/** An integrator that steps by a plain function, for `trajectory`, `hmc` and `nuts`. It runs on the calling thread. */
export function defineIntegrator<const Reversible extends boolean>(
  definition: IntegratorDefinition<Reversible>,
): Integrator<Reversible, false> {
  const where = "defineIntegrator";
  checkOptions(where, definition, ["name", "reversible", "keepsVolume", "symplectic", "order", "step"]);
  required(where, "name", definition.name, NAME);
  required(where, "step", definition.step, FUNCTION);
  const reversible = required(where, "reversible", definition.reversible, BOOLEAN) as Reversible;
  const keepsVolume = required(where, "keepsVolume", definition.keepsVolume, BOOLEAN);
  const symplectic = optional(where, "symplectic", definition.symplectic, BOOLEAN) ?? false;
  const order = optional(where, "order", definition.order, wholeNumber(1)) ?? (reversible ? 2 : 1);
  if (symplectic && !keepsVolume) {
    throw new OptionError(
      where,
      "it is symplectic but does not keep volume",
      "Change one: a symplectic map keeps volume",
    );
  }
  return describe(where, [frozenOptions(definition)], {
    kind: "integrator",
    method: "function",
    step: definition.step,
    reversible,
    noisy: false,
    keepsVolume,
    symplectic,
    order,
  });
}

function logJacobianOf(where: string, result: StepResult, keepsVolume: boolean): number {
  const { logJacobian } = result;
  if (keepsVolume ? logJacobian === undefined || logJacobian === 0 : typeof logJacobian === "number") {
    return logJacobian ?? 0;
  }
  const problem = `the integrator's step returned a logJacobian of ${describeValue(logJacobian)}`;
  const mend = keepsVolume ? "Leave it out, or set keepsVolume: false" : "Return a number, or set keepsVolume: true";
  throw new KernelError(where, problem, mend);
}

/** Evaluates where the user asks, remembering the last point, so that a gradient shared by two steps is computed once. */
function systemOn(space: VectorSpace, metric: Pointer, last: Point, moveTo: MoveTo): HamiltonianSystem {
  const { workspace } = space.root;
  const { core } = workspace;
  const { dim } = space;
  const [a, b] = [workspace.allocate(dim), workspace.allocate(dim)];
  return Object.freeze({
    dim,
    get beta(): number {
      return space.beta;
    },
    logDensity(x: Float64Array): number {
      moveTo("system.logDensity", "x", x);
      return space.logDensity(last);
    },
    gradient(x: Float64Array): Float64Array {
      moveTo("system.gradient", "x", x);
      core.ensureGradient(space.pointer, last);
      return workspace.read(space.gradient(last), dim);
    },
    velocity(momentum: ArrayLike<number>): Float64Array {
      workspace.write(a, checkVector("system.velocity", "momentum", momentum, dim, { allowNaN: true }));
      core.colourTransposed(metric, b, a);
      core.colour(metric, a, b);
      return workspace.read(a, dim);
    },
  });
}

type MoveTo = (where: string, what: string, x: unknown) => void;

/** Lets the core call a user's step, on the whitened momentum that it keeps. */
export function registerStep(
  where: string,
  space: VectorSpace,
  metric: Pointer,
  { step, keepsVolume }: Integrator & { readonly method: "function" },
): TableIndex {
  const { workspace } = space.root;
  const { core } = workspace;
  const { dim } = space;
  const last = space.createPoint();
  const plain = workspace.allocate(dim);
  const moveTo: MoveTo = (at, what, x) => {
    const values = checkVector(at, what, x, dim, { allowNaN: true });
    if (workspace.view(space.x(last), dim).every((value, i) => value === values[i])) return;
    workspace.write(space.x(last), values);
    space.forget(last);
  };
  const system = systemOn(space, metric, last, moveTo);
  return workspace.registerHost({ params: ["i32", "i32", "f64"], result: "f64" }, (point, momentum, stepSize) => {
    space.copy(last, point);
    core.whitenTransposed(metric, plain, momentum);
    const from = { position: space.read(point), momentum: workspace.read(plain, dim) };
    const result = step(from, stepSize, system);
    if (result === undefined) return Number.NaN;
    if (typeof result !== "object" || result === null) {
      const mend = "Return { position, momentum }, or undefined for a step that failed";
      throw new KernelError(where, `the integrator's step returned ${describeValue(result)}`, mend);
    }
    moveTo(where, "the position that the integrator returned", result.position);
    space.copy(point, last);
    const what = "the momentum that the integrator returned";
    workspace.write(plain, checkVector(where, what, result.momentum, dim, { allowNaN: true }));
    core.colourTransposed(metric, momentum, plain);
    const logJacobian = logJacobianOf(where, result, keepsVolume);
    return logJacobian < Infinity && workspace.view(space.x(point), dim).every(Number.isFinite)
      ? logJacobian
      : Number.NaN;
  });
}
