// Maps from unconstrained coordinates onto each domain, and back. Leading axes are a batch.
import { diagonalMatrix, identity, iota } from "../graph/compose.js";
import { Expr, lift } from "../graph/expr.js";
import { concat, where } from "../graph/functions.js";
import { knownValues } from "../graph/known.js";
import type { Shape } from "../graph/node.js";
import { indicesBelow } from "../graph/shape.js";
import { extendLast, lastLength, sliceLast, sumsFromEnd } from "./distributions/parts.js";
import { type Bound, boundExpr, contains, type Domain, diagonal, gaps } from "./domain.js";
import { log1mOf, logOf, origins } from "./facts.js";

export interface Constrained {
  readonly value: Expr;
  /** Terms whose sum is the log Jacobian determinant. */
  readonly logJacobian: Expr;
  readonly logDiagonal?: Expr;
}

interface Transform {
  freeShape(shape: Shape): Shape;
  constrain(free: Expr, shape: Shape, domain: Domain): Constrained;
  /** Not finite where the value is out of bounds or out of order. */
  unconstrain(value: Expr, domain: Domain): Expr;
}

/** Whether an array of bounds leaves some entries unbounded. */
export function hasInfiniteEntries(bound: Bound | undefined): boolean {
  return typeof bound === "object" && (knownValues(bound)?.some((entry) => Math.abs(entry) === Infinity) ?? false);
}

function boundsOf({ lower, upper }: Domain): [Expr | undefined, Expr | undefined] {
  return [lower === undefined ? undefined : boundExpr(lower), upper === undefined ? undefined : boundExpr(upper)];
}

/** Applies a map that takes finite or absent bounds, entry by entry where arrays of bounds hold infinities. */
function byBounds(domain: Domain, map: (lower?: Expr, upper?: Expr) => Expr): Expr {
  const [lower, upper] = boundsOf(domain);
  const [someLower, someUpper] = [hasInfiniteEntries(domain.lower), hasInfiniteEntries(domain.upper)];
  const given = (from?: Expr): Expr =>
    upper && someUpper ? where(upper.less(Infinity), map(from, upper), map(from)) : map(from, upper);
  return lower && someLower ? where(lower.greater(-Infinity), given(lower), given()) : given(lower);
}

/** The point a share of the way from one bound to the other, which rounding cannot carry past the second. */
function between(lower: Expr, upper: Expr, share: Expr): Expr {
  const point = lower.add(upper.sub(lower).mul(share));
  return lower.node.op === "constant" && lower.node.value === 0 ? point : point.minimum(upper);
}

const INTERVAL: Transform = {
  freeShape: (shape) => shape,
  constrain: (u, shape, domain) => ({
    value: byBounds(domain, (lower, upper) => {
      if (lower && upper) return between(lower, upper, u.logistic());
      return lower?.add(u.exp()) ?? upper?.sub(u.exp()) ?? u;
    }),
    logJacobian: byBounds(domain, (lower, upper) => {
      if (lower && upper) return logOf(upper.sub(lower)).sub(u.softplus()).sub(u.neg().softplus());
      return lower || upper ? u : lift(0).broadcastTo(shape);
    }),
  }),
  unconstrain: (x, domain) =>
    byBounds(domain, (lower, upper) => {
      if (domain.lower === 0 && domain.upper === 1) return logOf(x).sub(log1mOf(x));
      const [above, below] = [lower && logOf(x.sub(lower)), upper && logOf(upper.sub(x))];
      return above && below ? above.sub(below) : (above ?? below ?? x);
    }),
};

/** A whole number is its own coordinate. Its prior, not this map, rules out the other values. */
const WHOLE: Transform = {
  freeShape: (shape) => shape,
  constrain: (u) => ({ value: u.stopGradient(), logJacobian: lift(0) }),
  unconstrain: (x, domain) => where(contains(domain, x), x, Infinity),
};

/** log(K − 1), …, log 1, which put the centre of the simplex at the origin. */
export function stickOffsets(size: number): Expr {
  return lift(size - 1)
    .sub(new Expr(iota(size - 1)))
    .log();
}

/** The logarithms of the pieces of a stick, each break taking a logistic share of what is left. */
function logPieces(u: Expr): Expr {
  const logOdds = u.sub(stickOffsets(lastLength(u) + 1));
  const left = extendLast(logOdds.softplus().cumsum(), { before: 0 });
  return extendLast(logOdds.neg().softplus(), { after: 0 }).add(left).neg();
}

function breaksOf(pieces: Expr): Expr {
  const size = lastLength(pieces);
  return sliceLast(pieces, 0, size - 1)
    .log()
    .sub(sliceLast(sumsFromEnd(pieces), 1).log())
    .add(stickOffsets(size));
}

const STICK: Transform = {
  freeShape: (shape) => [...shape.slice(0, -1), shape[shape.length - 1] - 1],
  constrain(u) {
    const logs = logPieces(u);
    return { value: logs.exp(), logJacobian: logs };
  },
  unconstrain: breaksOf,
};

/** Its bounds are finite and are shared along the last axis. Between two, the gaps are the pieces of a stick. */
const INCREASING: Transform = {
  freeShape: (shape) => shape,
  constrain(u, shape, domain) {
    const [lower, upper] = boundsOf(domain);
    if (lower && upper) {
      const logs = logPieces(u);
      const value = between(lower, upper, sliceLast(logs, 0, lastLength(u)).exp().cumsum());
      return { value, logJacobian: logs.sum().add(upper.sub(lower).log().broadcastTo(shape).sum()) };
    }
    if (lower) return { value: lower.add(u.exp().cumsum()), logJacobian: u };
    if (upper) return { value: upper.sub(sumsFromEnd(u.exp())), logJacobian: u };
    const logGaps = sliceLast(u, 1);
    return { value: concat([sliceLast(u, 0, 1), logGaps.exp()], -1).cumsum(), logJacobian: logGaps };
  },
  unconstrain(x, domain) {
    const [lower, upper] = boundsOf(domain);
    const [first, last] = [sliceLast(x, 0, 1), sliceLast(x, lastLength(x) - 1)];
    if (!lower && !upper) return concat([first, gaps(x).log()], -1);
    const steps = concat([...(lower ? [first.sub(lower)] : []), gaps(x), ...(upper ? [upper.sub(last)] : [])], -1);
    return lower && upper ? breaksOf(steps) : steps.log();
  },
};

/** The positions below the diagonal, row by row: the order of their coordinates. */
export function belowDiagonal(size: number): { readonly row: number; readonly column: number }[] {
  return indicesBelow(size).flatMap((row) => indicesBelow(row).map((column) => ({ row, column })));
}

/** Matrices with the entries below the diagonal, moved `shift` columns to the right, and zeros elsewhere. */
function fillBelow(entries: Expr, shape: Shape, shift = 0): Expr {
  const size = shape[shape.length - 1];
  const sources = new Float64Array(size * size).fill(lastLength(entries));
  belowDiagonal(size).forEach(({ row, column }, i) => {
    sources[row * size + column + shift] = i;
  });
  return extendLast(entries, { after: 0 }).take(sources, -1).reshape(shape);
}

function readBelow(matrices: Expr, shift = 0): Expr {
  const size = lastLength(matrices);
  const positions = belowDiagonal(size).map(({ row, column }) => row * size + column + shift);
  return matrices.reshape([...matrices.shape.slice(0, -2), size * size]).take(positions, -1);
}

function triangleShape(shape: Shape, withDiagonal: boolean): Shape {
  const size = shape[shape.length - 1];
  return [...shape.slice(0, -2), (size * (size + (withDiagonal ? 1 : -1))) / 2];
}

/** The coordinates are the inverse hyperbolic tangents of the partial correlations. Lengths are kept as logarithms. */
const CORRELATION: Transform = {
  freeShape: (shape) => triangleShape(shape, false),
  constrain(u, shape) {
    const size = shape[shape.length - 1];
    const logSech = u.sub(u.mul(2).softplus()).add(Math.LN2);
    const logLeft = fillBelow(logSech, shape, 1).cumsum();
    const value = fillBelow(u.tanh(), shape)
      .add(new Expr(identity(size)))
      .mul(logLeft.exp());
    const logJacobian = logSech.mul(belowDiagonal(size).map(({ row, column }) => row + 1 - column));
    return { value, logJacobian, logDiagonal: diagonal(logLeft) };
  },
  unconstrain(x) {
    const [entries, lengths] = [readBelow(x), sumsFromEnd(x.square()).sqrt()];
    return entries.abs().add(readBelow(lengths)).div(readBelow(lengths, 1)).log().mul(entries.sign());
  },
};

/** The coordinates are the logarithms of the diagonal, then the entries below it. */
const COVARIANCE: Transform = {
  freeShape: (shape) => triangleShape(shape, true),
  constrain(u, shape) {
    const size = shape[shape.length - 1];
    const logDiagonal = sliceLast(u, 0, size);
    const value = fillBelow(sliceLast(u, size), shape).add(new Expr(diagonalMatrix(logDiagonal.exp().node)));
    return { value, logJacobian: logDiagonal, logDiagonal };
  },
  unconstrain: (x) => concat([diagonal(x).log(), readBelow(x)], -1),
};

/** The domains that a parameter can have. */
export type Space = Domain & { readonly kind: Exclude<Domain["kind"], "counts" | "covariance"> };

export function isSpace(domain: Domain): domain is Space {
  return domain.kind !== "counts" && domain.kind !== "covariance";
}

const TRANSFORMS: Readonly<Record<Space["kind"], Transform>> = {
  real: INTERVAL,
  integer: WHOLE,
  increasing: INCREASING,
  simplex: STICK,
  choleskyCorrelation: CORRELATION,
  choleskyCovariance: COVARIANCE,
};

/** The shape of the coordinates of a value of this shape. */
export function freeShape(space: Space, shape: Shape): Shape {
  return TRANSFORMS[space.kind].freeShape(shape);
}

export function constrain(space: Space, free: Expr, shape: Shape): Constrained {
  const made = TRANSFORMS[space.kind].constrain(free, shape, space);
  const { kind } = space;
  if (kind !== "real" && kind !== "integer")
    origins.set(made.value.node, { kind, free, logDiagonal: made.logDiagonal });
  return made;
}

export function unconstrain(space: Space, value: Expr): Expr {
  const origin = origins.get(value.node);
  // The same increasing vector has other coordinates under other bounds.
  if (origin?.kind === space.kind && space.kind !== "increasing") return origin.free;
  return TRANSFORMS[space.kind].unconstrain(value, space);
}
