// Sets of values: the support of a distribution, the range of its arguments, the space of a parameter.
import { match } from "ts-pattern";
import * as build from "../graph/build.js";
import { diagonalOf, iota, swapAxes } from "../graph/compose.js";
import { Expr, lift } from "../graph/expr.js";
import type { Node } from "../graph/node.js";
import { origins, rangeOf } from "./facts.js";

export type DomainKind =
  | "real"
  | "integer"
  | "increasing"
  | "simplex"
  | "counts"
  | "covariance"
  | "choleskyCovariance"
  | "choleskyCorrelation";

/** A bound is never an infinite number: it is left out instead. Entries of an array may be infinite. */
export type Bound = number | Node;

export interface Domain {
  readonly kind: DomainKind;
  /** Bounds on each entry, which belong to the set unless they are open. */
  readonly lower?: Bound;
  readonly upper?: Bound;
  readonly openLower?: boolean;
  readonly openUpper?: boolean;
  /** Whether ±∞ belong to the set. */
  readonly infinite?: boolean;
  /** What counts must sum to. */
  readonly total?: Node;
}

export const REAL: Domain = { kind: "real" };
export const POSITIVE: Domain = { kind: "real", lower: 0, openLower: true };
export const NON_NEGATIVE: Domain = { kind: "real", lower: 0 };
export const PROBABILITY: Domain = { kind: "real", lower: 0, upper: 1 };
export const COUNT: Domain = { kind: "integer", lower: 0 };
export const SIMPLEX: Domain = { kind: "simplex", lower: 0 };

/** How far from 1 probabilities may sum, and how unequal mirrored entries may be. It lets single precision through. */
export const TOLERANCE = 1e-6;

/** How many trailing axes make up one member. */
export function rankOf({ kind }: Domain): number {
  if (kind === "real" || kind === "integer") return 0;
  return kind === "increasing" || kind === "simplex" || kind === "counts" ? 1 : 2;
}

export function isDiscrete({ kind }: Domain): boolean {
  return kind === "integer" || kind === "counts";
}

export function boundExpr(bound: Bound): Expr {
  return new Expr(typeof bound === "number" ? build.constant(bound) : bound);
}

export function boundOf({ node }: Expr): Bound {
  return node.op === "constant" ? node.value : node;
}

/** The nodes that a domain depends on. */
export function nodesIn({ lower, upper, total }: Domain): Node[] {
  return [lower, upper, total].filter((bound) => typeof bound === "object");
}

/** A 0/1 mask of the entries below the diagonal of a square matrix, the diagonal included if asked. */
export function lowerTriangle(size: number, withDiagonal: boolean): Expr {
  const column = new Expr(iota(size));
  const row = column.reshape([size, 1]);
  return withDiagonal ? column.lessEqual(row) : column.less(row);
}

export function diagonal(matrices: Expr): Expr {
  return new Expr(diagonalOf(matrices.node));
}

/** Each entry minus the one before it, along the last axis. */
export function gaps(x: Expr): Expr {
  const length = x.shape[x.shape.length - 1];
  return x.slice(Math.min(1, length), length, { axis: -1 }).sub(x.slice(0, Math.max(0, length - 1), { axis: -1 }));
}

/** Whether a condition holds throughout the last `rank` axes. */
export function throughout(condition: Expr, rank: number): Expr {
  if (rank === 0) return condition;
  const axes = Array.from({ length: rank }, (_, i) => -1 - i);
  return new Expr(build.reduce("sum", condition.not().node, axes)).not();
}

function isNear(a: Expr, b: Expr | number, scale: Expr | number): Expr {
  return a.sub(b).abs().lessEqual(lift(scale).mul(TOLERANCE));
}

function isCholeskyFactor(x: Expr): Expr {
  const triangular = throughout(lowerTriangle(x.shape[x.shape.length - 1], true).or(x.equal(0)), 2);
  return triangular.mul(throughout(diagonal(x).greater(0), 1));
}

/** A matrix that is not positive definite needs no test here: its Cholesky factor is NaN. */
function isSymmetric(x: Expr): Expr {
  const scales = diagonal(x).abs().sqrt();
  const scale = scales.reshape([...scales.shape, 1]).mul(scales.reshape([...scales.shape.slice(0, -1), 1, -1]));
  return throughout(isNear(x, new Expr(swapAxes(x.node)), scale), 2);
}

/** 1 for each member of x that lies in the domain, else 0. Its last `rank` axes make up one member. */
export function contains(domain: Domain, x: Expr, rank: number = rankOf(domain)): Expr {
  const { lower, upper, total } = domain;
  const entries: Expr[] = [];
  if (lower !== undefined)
    entries.push(domain.openLower ? x.greater(boundExpr(lower)) : x.greaterEqual(boundExpr(lower)));
  if (upper !== undefined) entries.push(domain.openUpper ? x.less(boundExpr(upper)) : x.lessEqual(boundExpr(upper)));
  if (isDiscrete(domain)) entries.push(x.sub(x.floor()).equal(0));
  const bounded =
    entries.length === 0
      ? lift(1)
      : throughout(
          entries.reduce((a, b) => a.mul(b)),
          rank,
        );
  if (rankOf(domain) === 0) return bounded;
  return match(domain.kind)
    .with("real", "integer", () => bounded)
    .with("increasing", () => bounded.mul(throughout(gaps(x).greater(0), 1)))
    .with("simplex", () => bounded.mul(isNear(x.sum(-1), 1, 1)))
    .with("counts", () => (total ? bounded.mul(x.sum(-1).equal(new Expr(total))) : bounded))
    .with("covariance", () => isSymmetric(x))
    .with("choleskyCovariance", () => isCholeskyFactor(x))
    .with("choleskyCorrelation", () => isCholeskyFactor(x).mul(throughout(isNear(x.square().sum(-1), 1, 1), 1)))
    .exhaustive();
}

/**
 * Whether x lies in the domain by the way it was made. Reaching an open end by underflow does not count against it:
 * the densities are then not finite, or take their limits.
 */
export function surelyContains(domain: Domain, { node }: Expr): boolean {
  const { kind, lower = -Infinity, upper = Infinity } = domain;
  if (kind !== "real") {
    const made = node.op === "cholesky" ? "choleskyCovariance" : origins.get(node)?.kind;
    return made === kind || (kind === "choleskyCovariance" && made === "choleskyCorrelation");
  }
  if (typeof lower !== "number" || typeof upper !== "number") return false;
  if (lower === -Infinity && upper === Infinity) return true;
  const [least, most] = rangeOf(node);
  return least >= lower && (upper === Infinity || most <= upper);
}
