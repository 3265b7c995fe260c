import { DataError, ModelError } from "../../../core/errors.js";
import { symmetricEigen } from "../../../core/linalg.js";
import { checkOptions } from "../../../core/options.js";
import { type Expr, lift, type Operand } from "../../../graph/expr.js";
import { knownValues } from "../../../graph/known.js";
import type { Shape } from "../../../graph/node.js";
import { formatShape, sameShape } from "../../../graph/shape.js";
import { REAL, TOLERANCE } from "../../../model/domain.js";
import { demand } from "../../../model/requirement.js";
import { geometricSum, identityMatrix, onlyIf } from "./recursion.js";

/**
 * A linear Gaussian state-space model. A covariance is a matrix, which may be singular, a vector for a diagonal one, or
 * one number for a multiple of the identity. With one more leading axis than its fullest form, a part changes with time.
 */
export interface LinearSystem<Value = Operand> {
  /** The state's mean is this matrix times the last state. A number means a state of one entry. */
  readonly transition: Value;
  readonly transitionCovariance: Value;
  /** Added to the state's mean. Default 0. */
  readonly transitionOffset?: Value;
  /** The observation's mean is this matrix times the state. A vector or a number means observations that are numbers. */
  readonly observation: Value;
  /** Default 0: the observations are exact. */
  readonly observationCovariance?: Value;
  /** Added to the observation's mean. Default 0. */
  readonly observationOffset?: Value;
  /** The law of the state at the first observation. Default the stationary law. */
  readonly initial?: { readonly mean: Value; readonly covariance: Value };
}

const RANKS = {
  transition: 2,
  transitionCovariance: 2,
  transitionOffset: 1,
  observation: 2,
  observationCovariance: 2,
  observationOffset: 1,
} as const;

export type PartName = keyof typeof RANKS;
export const PART_NAMES: readonly PartName[] = Object.keys(RANKS) as PartName[];
export type Parts = Readonly<Record<PartName, Expr>>;

/** A system with every part in its fullest form. */
export interface System {
  readonly where: string;
  readonly parts: Parts;
  /** The parts that have a leading axis of time. */
  readonly varying: readonly PartName[];
  readonly mean: Expr;
  readonly covariance: Expr;
  readonly stationary: boolean;
  /** The shape of one observation as the user gives it. */
  readonly eventShape: Shape;
}

export function readFinite(where: string, name: string, operand: Operand): Expr {
  const value = lift(operand, where, name);
  demand({ where, name, subject: value.node, domain: REAL });
  return value;
}

/** The value, if it has this shape or, where `timed`, a series of them. */
export function shaped(where: string, name: string, value: Expr, shape: Shape, timed = false): Expr {
  if (sameShape(value.shape, shape) || (timed && sameShape(value.shape.slice(1), shape))) return value;
  const problem = `${name} has the shape ${formatShape(value.shape)}`;
  throw new ModelError(where, problem, `Give ${formatShape(shape)}${timed ? ", or one such for each time" : ""}`);
}

export function readVector(where: string, name: string, operand: Operand, size: number, timed = false): Expr {
  const value = readFinite(where, name, operand);
  return value.shape.length === 0 ? value.broadcastTo([size]) : shaped(where, name, value, [size], timed);
}

function checkCovariance(where: string, name: string, entries: Float64Array, size: number): void {
  const scales = Array.from({ length: size }, (_, i) => Math.sqrt(Math.abs(entries[i * size + i])) || 1);
  const scaled = entries.map((entry, at) => entry / scales[Math.floor(at / size)] / scales[at % size]);
  const mirror = (at: number): number => scaled[(at % size) * size + Math.floor(at / size)];
  if (scaled.some((entry, at) => Math.abs(entry - mirror(at)) > TOLERANCE))
    throw new DataError(where, `${name} is not symmetric`, "Give a covariance matrix");
  if (!((symmetricEigen(scaled, size)?.values[0] ?? -1) > -TOLERANCE))
    throw new DataError(where, `${name} gives some direction a variance below 0`, "Give a covariance matrix");
}

/** A covariance in its fullest form. It is NaN where a computed variance is below 0. */
export function readCovariance(where: string, name: string, operand: Operand, size: number, timed = false): Expr {
  const value = readFinite(where, name, operand);
  const known = knownValues(value.node);
  if (value.shape.length < 2) {
    if (known?.some((entry) => entry < 0)) throw new DataError(where, `${name} is below 0`, "Give variances");
    const variances = readVector(where, name, value, size);
    return (known ? variances : onlyIf(variances.greaterEqual(0), variances)).diag();
  }
  shaped(where, name, value, [size, size], timed);
  if (!known) return onlyIf(value.mul(identityMatrix(size)).greaterEqual(0), value);
  for (let at = 0; at < known.length; at += size * size)
    checkCovariance(where, name, known.subarray(at, at + size * size), size);
  return value;
}

function stationaryLaw(where: string, parts: Parts, varying: readonly PartName[]): [Expr, Expr] {
  if (varying.some((name) => name.startsWith("transition")))
    throw new ModelError(where, "a transition that changes with time has no stationary law", "Give initial");
  const { transition, transitionCovariance, transitionOffset } = parts;
  const mean = identityMatrix(transition.length).sub(transition).solve(transitionOffset);
  return [mean, geometricSum(transition, transitionCovariance, transition.transpose())];
}

export function readSystem(where: string, given: LinearSystem): System {
  checkOptions(where, given, [...PART_NAMES, "initial"]);
  const motion = readFinite(where, "transition", given.transition);
  const view = readFinite(where, "observation", given.observation);
  const size = motion.shape.at(-1) ?? 1;
  const seen = view.shape.at(-2) ?? 1;
  if (size === 0 || seen === 0) throw new ModelError(where, "a matrix is empty", "Give at least one row and column");
  const square = motion.shape.length === 0 ? motion.reshape([1, 1]) : motion;
  const rows = view.shape.length < 2 ? view.reshape([1, -1]) : view;
  const parts = {
    transition: shaped(where, "transition", square, [size, size], true),
    transitionCovariance: readCovariance(where, "transitionCovariance", given.transitionCovariance, size, true),
    transitionOffset: readVector(where, "transitionOffset", given.transitionOffset ?? 0, size, true),
    observation: shaped(where, "observation", rows, [seen, size], true),
    observationCovariance: readCovariance(where, "observationCovariance", given.observationCovariance ?? 0, seen, true),
    observationOffset: readVector(where, "observationOffset", given.observationOffset ?? 0, seen, true),
  };
  const varying = PART_NAMES.filter((name) => parts[name].shape.length > RANKS[name]);
  const { initial } = given;
  if (initial !== undefined) checkOptions(`${where}: initial`, initial, ["mean", "covariance"]);
  const [mean, covariance] = initial
    ? [
        readVector(where, "initial.mean", initial.mean, size),
        readCovariance(where, "initial.covariance", initial.covariance, size),
      ]
    : stationaryLaw(where, parts, varying);
  const eventShape = view.shape.length < 2 ? [] : [seen];
  return { where, parts, varying, mean, covariance, stationary: !initial, eventShape };
}
