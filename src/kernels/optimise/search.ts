// What `findMode` and `laplace` share: their options, their start, and the judgement of where a search ended.
import { match } from "ts-pattern";
import { LimitError, ModelError, NumericalError } from "../../core/errors.js";
import { randomKey, SEED } from "../../core/key.js";
import { checkOptions, oneOf, optional, POSITIVE, required, wholeNumber } from "../../core/options.js";
import type { Workspace } from "../../core/workspace.js";
import type { NamedValues } from "../../model/loaded.js";
import { TARGET, type Target, targetLayout } from "../../model/target.js";
import { Chain } from "../chain.js";
import { identity } from "../combinators/sequence.js";
import { loadSpace } from "../load-space.js";
import { checkInit, showPoint, startChain } from "../start.js";
import type { VectorSpace } from "../vector-space.js";
import { hessianOf } from "./hessian.js";
import {
  along,
  type CurvedObjective,
  type Iterate,
  iterateAt,
  type Limits,
  largest,
  type Minimum,
  type Objective,
  roundingOf,
} from "./objective.js";

/** The options of `findMode` and `laplace`. */
export interface ModeOptions {
  /** Where to start, by parameter name and on their own scale. Any left out are drawn, as in `sample`. */
  readonly init?: NamedValues;
  /** For what `init` leaves out: a whole number from 0 to 2⁵³ − 1. Default 0. */
  readonly seed?: number;
  /** Default "lbfgs". "newton" takes fewer, dearer steps, and suits badly conditioned targets of up to 2000 coordinates. */
  readonly method?: "lbfgs" | "newton";
  /** 1 or more. Default 10,000 for "lbfgs" and 200 for "newton". */
  readonly maxIterations?: number;
  /** The search ends when steps promise to raise the log density by less than this. Above 0; default 1e-14. */
  readonly tolerance?: number;
}

/** A local maximum of the density of the unconstrained coordinates, Jacobian included. */
export interface Mode {
  /** The parameters there, on their own scale, each as a flat array. It serves as the `init` of `sample`. */
  readonly values: Readonly<Record<string, Float64Array>>;
  /** The unconstrained coordinates. */
  readonly position: Float64Array;
  /** As `compile(target).logDensity(position)`. */
  readonly logDensity: number;
  readonly iterations: number;
}

export interface Settings extends Limits, Required<Pick<ModeOptions, "init" | "seed" | "method">> {}

export const MOST_NEWTON_ITERATIONS: number = 200;
const LARGEST_HESSIAN = 2000;

export function checkHessianFits(where: string, target: Target, mend: string): void {
  const { dim } = targetLayout(target);
  if (dim <= LARGEST_HESSIAN) return;
  throw new LimitError(
    where,
    `the target has ${dim} coordinates, and the limit for a Hessian is ${LARGEST_HESSIAN}`,
    mend,
  );
}

function checkSmooth(where: string, target: Target): void {
  const { dim, hasGradient, parameters } = targetLayout(required(where, "the target", target, TARGET));
  if (dim === 0) throw new ModelError(where, "the model has no parameters", "Declare one with m.param");
  if (!hasGradient) throw new ModelError(where, "the target has no gradient", "Give density() one, or write a model");
  const discrete = parameters.find((parameter) => parameter.discrete !== undefined);
  if (discrete === undefined) return;
  const problem = `the parameter ${JSON.stringify(discrete.name)} is discrete`;
  throw new ModelError(where, problem, "Sum it out of the model, or fix it as data");
}

export function settingsOf(where: string, target: Target, options: ModeOptions): Settings {
  checkSmooth(where, target);
  checkOptions(where, options, ["init", "seed", "method", "maxIterations", "tolerance"]);
  const method = optional(where, "method", options.method, oneOf(["lbfgs", "newton"])) ?? "lbfgs";
  const maxIterations = optional(where, "maxIterations", options.maxIterations, wholeNumber(1));
  return {
    method,
    init: options.init === undefined ? {} : checkInit(where, "init", options.init),
    seed: optional(where, "seed", options.seed, SEED) ?? 0,
    maxIterations: maxIterations ?? (method === "newton" ? MOST_NEWTON_ITERATIONS : 10_000),
    tolerance: optional(where, "tolerance", options.tolerance, POSITIVE) ?? 1e-14,
  };
}

const NO_MODE_MEND =
  "Check that the density has a peak: a flat prior needs data that pin its parameter down, and a centred hierarchy grows without bound as its scale shrinks";

/**
 * A vanishing gradient also comes from a trough, and from a plateau that is approached for ever, as when data separate
 * a logistic regression. So this looks on, ever further, along the coordinates that were still moving at the end.
 */
function faultBeyond(objective: Objective, { x, value, levelFrom, iterations }: Minimum): string | undefined {
  const drift = along(x, -1, levelFrom);
  const longest = largest(drift);
  const direction = drift.map((moved) => (longest === 0 ? 1 : Math.abs(moved) < 0.01 * longest ? 0 : moved / longest));
  const margin = 1e-4 + 100 * roundingOf(value);
  for (let distance = 1e-8; distance < 1e40; distance *= 4) {
    const rise = iterateAt(objective, along(x, distance, direction)).value - value;
    if (rise > margin) return undefined;
    if (rise < -margin && iterations === 0) return "the gradient is 0 at the start, which is not a peak:";
  }
  return "the density never falls off beyond";
}

/** Minus a target's log density, loaded in a workspace, with a start at which it is finite. */
export class Search {
  readonly objective: CurvedObjective;
  readonly start: Iterate;
  private readonly where: string;
  private readonly chain: Chain;
  private readonly space: VectorSpace;

  constructor(where: string, workspace: Workspace, target: Target, { seed, init }: Settings) {
    const chain = new Chain(workspace, identity(), loadSpace(workspace, target));
    const space = chain.space as VectorSpace;
    this.where = where;
    this.chain = chain;
    this.space = space;
    space.requireGradient(where);
    startChain(chain, randomKey(seed), where, init);
    const evaluate = (x: Float64Array, gradient: Float64Array): number => {
      this.moveTo(x);
      workspace.core.ensureGradient(space.pointer, chain.point);
      const slope = workspace.view(space.gradient(chain.point), space.dim);
      for (let i = 0; i < slope.length; i++) gradient[i] = -slope[i];
      return -space.logDensity(chain.point);
    };
    const objective = { dim: space.dim, evaluate };
    this.objective = { ...objective, hessian: hessianOf(workspace, target, objective) };
    this.start = iterateAt(objective, space.read(chain.point));
  }

  /** The mode at which a search ended, or an error that says why it is none. */
  modeAt(minimum: Minimum): Mode {
    const { x, value, iterations } = minimum;
    const fault = this.faultOf(minimum);
    if (fault !== undefined) throw this.error(fault.problem, x, fault.mend);
    this.moveTo(x);
    const constrained = this.space.root.loaded.constrain(this.space.x(this.chain.point));
    const values = Object.freeze(
      Object.fromEntries(this.space.parameters.map(({ name }, i) => [name, constrained[i]])),
    );
    return Object.freeze({ values, position: x, logDensity: -value, iterations });
  }

  /** An error whose problem is followed by the parameters at x. */
  error(problem: string, x: Float64Array, mend: string): NumericalError {
    this.moveTo(x);
    const at = showPoint(this.space, this.chain.point, this.space.parameters);
    return new NumericalError(this.where, `${problem} ${at}`, mend);
  }

  private faultOf(minimum: Minimum): { readonly problem: string; readonly mend: string } | undefined {
    return match(minimum.outcome)
      .with("converged", () => {
        const problem = faultBeyond(this.objective, minimum);
        return problem === undefined ? undefined : { problem, mend: `Try another init. ${NO_MODE_MEND}` };
      })
      .with("unbounded", () => ({ problem: "the density is unbounded, and was still rising at", mend: NO_MODE_MEND }))
      .with("stalled", () => ({
        problem: "the search did not converge: the gradient is not 0, yet no step raises the density at",
        mend: `Look for a wrong gradient, a kink, or an edge that is not declared as a bound. ${NO_MODE_MEND}`,
      }))
      .with("exhausted", () => ({
        problem: `the search did not converge in ${minimum.iterations} iterations, and ended at`,
        mend: `Raise maxIterations, or try the other method or another init. ${NO_MODE_MEND}`,
      }))
      .with("indefinite", () => ({
        problem: "the gradient is 0 but the Hessian is not negative definite at",
        mend: "Try another init if this is a saddle; if it is a ridge, give the parameters along it proper priors",
      }))
      .exhaustive();
  }

  private moveTo(x: Float64Array): void {
    this.chain.workspace.write(this.space.x(this.chain.point), x);
    this.space.forget(this.chain.point);
  }
}
