// Pieces that several families share.
import * as build from "../../graph/build.js";
import { Expr, lift, nodeOf, type Operand } from "../../graph/expr.js";
import { where } from "../../graph/functions.js";
import type { RandomFamily, Shape, SpecialOp } from "../../graph/node.js";
import { indicesBelow, sizeOf } from "../../graph/shape.js";

export const LOG_PI = 1.1447298858494002;
export const HALF_LOG_TWO_PI = 0.9189385332046728;

/** log(1 − eˣ) for x ≤ 0 (Mächler, 2012). */
export function log1mexp(x: Expr): Expr {
  return where(x.greater(-Math.LN2), x.expm1().neg().log(), x.exp().neg().log1p());
}

/** When a is this many times b, and 1, four terms of a series in 1/a are exact to rounding, and lgammas lose digits. */
const SERIES_FROM = 1000;

/** log Γ(a + b) − log Γ(a) − b·log a, which goes to 0 as a grows. The series calls no special function. */
export function logGammaRatio(a: Expr, offset: Operand): Expr {
  const b = lift(offset);
  if (build.uniformValue(b.node) === 0) return b;
  const direct = (): Expr => a.add(b).lgamma().sub(a.lgamma()).sub(a.log().mul(b));
  // For a whole b this is Σ log(1 + j/a) over j < b, expanded with the sums of the powers of j.
  const series = (): Expr => {
    const first = b.mul(b.sub(1)).div(2);
    const second = first.mul(b.mul(2).sub(1)).div(3);
    const terms = [first, second.div(-2), first.square().div(3), second.mul(first.mul(6).sub(1)).div(-20)];
    const small = lift(1).div(a);
    return terms.reduceRight((rest, term) => term.add(rest.mul(small))).mul(small);
  };
  const isSmall = a.less(b.maximum(1).mul(SERIES_FROM));
  if (isSmall.node.op === "constant") return isSmall.node.value ? direct() : series();
  return where(isSmall, direct(), series());
}

function special(fn: SpecialOp, args: readonly Operand[], orders: readonly number[]): Expr {
  return new Expr(
    build.special(
      fn,
      args.map((arg) => nodeOf(arg)),
      orders,
    ),
  );
}

/** Logarithms of the regularised incomplete gamma and beta functions. */
export const logGammaLower = (a: Operand, x: Expr): Expr => special("logGammaLower", [a, x], [0]);
export const logGammaUpper = (a: Operand, x: Expr): Expr => special("logGammaUpper", [a, x], [0]);
export const logBetaLower = (a: Operand, b: Operand, x: Expr): Expr => special("logBetaLower", [a, b, x], [0, 0]);

export function random(family: RandomFamily, shape: Shape, ...args: Expr[]): Expr {
  return new Expr(
    build.random(
      family,
      args.map((arg) => arg.node),
      shape,
    ),
  );
}

export function exponentialDraw(shape: Shape): Expr {
  return random("uniform", shape).log().neg();
}

/** The logarithm of a gamma draw, which does not underflow when alpha is small. */
export function logGammaDraw(alpha: Expr, shape: Shape): Expr {
  return random("gamma", shape, alpha.add(1)).log().sub(exponentialDraw(shape).div(alpha));
}

export function lastLength({ shape }: Expr): number {
  return shape[shape.length - 1];
}

/** x with one more axis, of length 1, at the end. */
export function asColumn(x: Expr): Expr {
  return x.reshape([...x.shape, 1]);
}

/** Entries `start` up to `end` of the last axis. */
export function sliceLast(x: Expr, start: number, end: number = lastLength(x)): Expr {
  return x.slice(start, end, { axis: -1 });
}

/** One position of the last axis, which is dropped. */
export function entryOfLast(x: Expr, index: number): Expr {
  return x.shape.length === 1 ? x.at(index) : sliceLast(x, index, index + 1).reshape(x.shape.slice(0, -1));
}

/** x with a number put before it, after it, or both, along its last axis. */
export function extendLast(x: Expr, ends: { readonly before?: number; readonly after?: number }): Expr {
  const end = (value?: number) => (value === undefined ? [] : [build.filled(value, [...x.shape.slice(0, -1), 1])]);
  return new Expr(build.concat([...end(ends.before), x.node, ...end(ends.after)], -1));
}

/** Each entry plus all that follow it along the last axis. */
export function sumsFromEnd(x: Expr): Expr {
  return new Expr(build.cumsum(x.node, -1, true));
}

/** Rows up to this long are compiled as separate columns, where a mask is cheaper than a look-up. */
const SHORT_ROW = 12;

/** From each row of a table, the entry at its own index, which is in range. Rows and indices broadcast. */
export function pick(table: Expr, index: Expr): Expr {
  if (table.shape.length === 1) return new Expr(build.take(table.node, index.node));
  if (lastLength(table) <= SHORT_ROW)
    return asColumn(index)
      .equal(indicesBelow(lastLength(table)))
      .mulOrZero(table)
      .sum(-1);
  const rows = table.shape.slice(0, -1);
  const starts = new Expr(
    build.dataNode(
      new Float64Array(sizeOf(rows)).map((_, row) => row * lastLength(table)),
      rows,
    ),
  );
  return new Expr(build.take(table.reshape([sizeOf(table.shape)]).node, starts.add(index).node));
}

/** Indices drawn in proportion to the weights along the last axis. One of weight 0 is never drawn. */
export function indexDraw(weights: Expr, shape: Shape): Expr {
  const running = weights.cumsum();
  const level = random("uniform", shape).mul(entryOfLast(running, lastLength(weights) - 1));
  return running.less(asColumn(level)).sum(-1);
}
