import { ModelError } from "../core/errors.js";
import { BOOLEAN, checkOptions, optional } from "../core/options.js";
import * as build from "./build.js";
import * as compose from "./compose.js";
import { checkList, entryAt, type RangeOptions, reshapeInferring, sliceRange, takeAlong } from "./indexing.js";
import * as logSpace from "./log-space.js";
import type { BinaryOp, Node, Shape } from "./node.js";
import { leadingShape, MAX_RANK, type NumericArray, readShared } from "./read.js";
import { checkedAxis, formatShape, indicesBelow, sizeOf } from "./shape.js";

/** What an expression accepts: another, a number, a boolean, a typed array, or a rectangular array of any of these. */
export type Operand = Expr | number | boolean | NumericArray | readonly Operand[];

/**
 * An array of numbers whose shape is known now and whose values are computed later. Methods return new expressions.
 * Element-wise ones broadcast as in NumPy; truth values are 0 and 1; indices start at 0; negative axes count from the last.
 */
export class Expr {
  /** The recorded operation. It is for the library's own use. */
  declare readonly node: Node;

  constructor(node: Node) {
    this.node = node;
  }

  /** The length of each axis; empty for a scalar. */
  get shape(): Shape {
    return this.node.shape;
  }

  /** The length of the first axis. A scalar has none, and throws. */
  get length(): number {
    return this.shape[checkedAxis("length", 0, this.shape.length)];
  }

  /** x + y. */
  add(y: Operand): Expr {
    return combine("add", this, y);
  }

  /** x − y. */
  sub(y: Operand): Expr {
    return combine("sub", this, y);
  }

  /** x·y, element by element. */
  mul(y: Operand): Expr {
    return combine("mul", this, y);
  }

  /** x / y. */
  div(y: Operand): Expr {
    return combine("div", this, y);
  }

  /** x to the power y. */
  pow(y: Operand): Expr {
    return new Expr(compose.power(this.node, nodeOf(y, "pow")));
  }

  /** x·y, but 0 wherever x is 0, even if y is infinite or NaN: the way to write k·log(rate). */
  mulOrZero(y: Operand): Expr {
    return combine("mulOrZero", this, y);
  }

  /** The smaller of x and y, element by element. */
  minimum(y: Operand): Expr {
    return new Expr(build.binary("min", this.node, nodeOf(y, "minimum")));
  }

  /** The larger of x and y, element by element. */
  maximum(y: Operand): Expr {
    return new Expr(build.binary("max", this.node, nodeOf(y, "maximum")));
  }

  /** log(eˣ + eʸ), without overflow. */
  logAddExp(y: Operand): Expr {
    return new Expr(logSpace.logAddExp(this.node, nodeOf(y, "logAddExp")));
  }

  /** x². */
  square(): Expr {
    return this.mul(this);
  }

  /** −x. */
  neg(): Expr {
    return new Expr(build.unary("neg", this.node));
  }

  /** |x|. */
  abs(): Expr {
    return new Expr(build.unary("abs", this.node));
  }

  /** −1, 0 or 1. */
  sign(): Expr {
    return new Expr(build.unary("sign", this.node));
  }

  /** The largest whole number that is not above x. */
  floor(): Expr {
    return new Expr(build.unary("floor", this.node));
  }

  /** The square root. */
  sqrt(): Expr {
    return new Expr(build.unary("sqrt", this.node));
  }

  /** eˣ. */
  exp(): Expr {
    return new Expr(build.unary("exp", this.node));
  }

  /** The natural logarithm. */
  log(): Expr {
    return new Expr(build.unary("log", this.node));
  }

  /** log(1 + x), accurate near 0. */
  log1p(): Expr {
    return new Expr(build.unary("log1p", this.node));
  }

  /** eˣ − 1, accurate near 0. */
  expm1(): Expr {
    return new Expr(build.unary("expm1", this.node));
  }

  /** log(1 + eˣ), without overflow. */
  softplus(): Expr {
    return new Expr(build.unary("softplus", this.node));
  }

  /** 1 / (1 + e⁻ˣ), the inverse of `logit`. */
  logistic(): Expr {
    return new Expr(build.unary("logistic", this.node));
  }

  /** The hyperbolic tangent. */
  tanh(): Expr {
    return new Expr(build.unary("tanh", this.node));
  }

  /** The sine of x radians. */
  sin(): Expr {
    return new Expr(build.unary("sin", this.node));
  }

  /** The cosine of x radians. */
  cos(): Expr {
    return new Expr(build.unary("cos", this.node));
  }

  /** log |Γ(x)|. */
  lgamma(): Expr {
    return new Expr(build.unary("lgamma", this.node));
  }

  /** Φ(x), the standard normal distribution function. */
  normalCdf(): Expr {
    return new Expr(build.unary("normalCdf", this.node));
  }

  /** log Φ(x), accurate far into the tails. */
  normalLogCdf(): Expr {
    return new Expr(build.unary("normalLogCdf", this.node));
  }

  /** The inverse of Φ. */
  normalQuantile(): Expr {
    return new Expr(build.unary("normalQuantile", this.node));
  }

  /** The same value, treated as a constant by derivatives. */
  stopGradient(): Expr {
    return new Expr(build.unary("stopGradient", this.node));
  }

  /** log(x / (1 − x)). */
  logit(): Expr {
    return this.log().sub(this.neg().log1p());
  }

  /** The derivative of `lgamma`. */
  digamma(): Expr {
    return new Expr(build.special("polygamma", [this.node], [0]));
  }

  /** x < y. */
  less(y: Operand): Expr {
    return combine("less", this, y);
  }

  /** x ≤ y. */
  lessEqual(y: Operand): Expr {
    return combine("lessEqual", this, y);
  }

  /** x = y. */
  equal(y: Operand): Expr {
    return combine("equal", this, y);
  }

  /** x > y. */
  greater(y: Operand): Expr {
    return lift(y, "greater").less(this);
  }

  /** x ≥ y. */
  greaterEqual(y: Operand): Expr {
    return lift(y, "greaterEqual").lessEqual(this);
  }

  /** x ≠ y. */
  notEqual(y: Operand): Expr {
    return this.equal(lift(y, "notEqual")).not();
  }

  /** 1 where x is 0, else 0. */
  not(): Expr {
    return this.equal(0);
  }

  /** 1 where neither is 0, else 0. */
  and(y: Operand): Expr {
    return this.not().add(lift(y, "and").not()).not();
  }

  /** 1 where either is not 0, else 0. */
  or(y: Operand): Expr {
    return this.not().mul(lift(y, "or").not()).not();
  }

  /** The sum along an axis, or of everything. */
  sum(axis?: number): Expr {
    return new Expr(build.reduce("sum", this.node, axesOf("sum", this, axis)));
  }

  /** The mean along an axis, or of everything. */
  mean(axis?: number): Expr {
    const axes = axesOf("mean", this, axis);
    return this.sum(axis).div(axes ? this.shape[axes[0]] : sizeOf(this.shape));
  }

  /** The largest entry along an axis, or of all. To compare two values, use `maximum`. */
  max(axis?: number): Expr {
    return new Expr(build.reduce("max", this.node, axesOf("max", this, axis)));
  }

  /** The smallest entry along an axis, or of all. To compare two values, use `minimum`. */
  min(axis?: number): Expr {
    return new Expr(build.reduce("max", build.neg(this.node), axesOf("min", this, axis))).neg();
  }

  /** log Σ eˣ along an axis, or over everything, without overflow. */
  logSumExp(axis?: number): Expr {
    return new Expr(logSpace.logSumExp(this.node, axesOf("logSumExp", this, axis)));
  }

  /** eˣ scaled to sum to 1 along an axis, by default the last. */
  softmax(axis = -1): Expr {
    return new Expr(logSpace.softmax(this.node, checkedAxis("softmax", axis, this.shape.length)));
  }

  /** The logarithm of `softmax`, without underflow. */
  logSoftmax(axis = -1): Expr {
    return new Expr(logSpace.logSoftmax(this.node, checkedAxis("logSoftmax", axis, this.shape.length)));
  }

  /** Running sums along an axis, by default the last. */
  cumsum(axis = -1): Expr {
    return new Expr(build.cumsum(this.node, axis));
  }

  /** The entry or row at one index for each leading axis. A computed index that is out of range gives NaN. */
  at(...indices: (number | Expr)[]): Expr {
    const nodes = indices.map((index) => nodeOf(index, "at", "the index"));
    return new Expr(entryAt(this.node, nodes));
  }

  /** The entries at an array of indices along an axis, by default the first. */
  take(indices: Operand, axis = 0): Expr {
    return new Expr(takeAlong("take", this.node, nodeOf(indices, "take", "indices"), axis));
  }

  /** The entries from `start` up to but not including `end`. Negative positions count from the far end. */
  slice(start = 0, end?: number, options: RangeOptions = {}): Expr {
    return new Expr(sliceRange(this.node, start, end, options));
  }

  /** The entries in the opposite order along an axis, by default the first. */
  reverse(axis = 0): Expr {
    const length = this.shape[checkedAxis("reverse", axis, this.shape.length)];
    return length < 2 ? this : new Expr(build.slice(this.node, axis, length - 1, length, -1));
  }

  /** The same entries, row by row, in another shape. One length may be −1, for whatever is left. */
  reshape(shape: Shape): Expr {
    return new Expr(reshapeInferring(this.node, shape));
  }

  /** The value stretched to a shape. */
  broadcastTo(shape: Shape): Expr {
    checkList("broadcastTo", "the shape", shape);
    return new Expr(build.broadcast(this.node, shape));
  }

  /** The axes in the given order, by default reversed. */
  transpose(axes: readonly number[] = indicesBelow(this.shape.length).reverse()): Expr {
    checkList("transpose", "the list of axes", axes);
    const order = axes.map((axis) => checkedAxis("transpose", axis, this.shape.length));
    return new Expr(build.transpose(this.node, order));
  }

  /** The inner product of two vectors. */
  dot(y: Operand): Expr {
    return new Expr(compose.dot(this.node, nodeOf(y, "dot")));
  }

  /** The matrix product. A vector is a row on the left and a column on the right; leading axes broadcast. */
  matmul(y: Operand): Expr {
    return new Expr(compose.matrixProduct(this.node, nodeOf(y, "matmul")));
  }

  /** The diagonal matrix of a vector, or the diagonal of a square matrix. */
  diag(): Expr {
    return new Expr(this.shape.length === 1 ? compose.diagonalMatrix(this.node) : compose.diagonalOf(this.node));
  }

  /** The lower Cholesky factor, read from the lower triangle. It is NaN unless the matrix is positive definite. */
  cholesky(): Expr {
    return new Expr(build.cholesky(this.node));
  }

  /** The log determinant of a positive definite matrix, read from its lower triangle. */
  logDet(): Expr {
    return new Expr(compose.logDet(this.node));
  }

  /** The x with A·x = b, for a vector or matrix b. */
  solve(b: Operand): Expr {
    return new Expr(compose.solveSystem(this.node, nodeOf(b, "solve")));
  }

  /** The x with L·x = b, or Lᵀ·x = b when `transposed` (false by default). Only the lower triangle is read. */
  solveLower(b: Operand, options: { readonly transposed?: boolean } = {}): Expr {
    checkOptions("solveLower", options, ["transposed"]);
    const transposed = optional("solveLower", "transposed", options.transposed, BOOLEAN);
    return new Expr(compose.solveSystem(this.node, nodeOf(b, "solveLower"), { lower: true, transposed }));
  }

  /** The entries along the first axis, so that `const [a, b] = x` works. */
  *[Symbol.iterator](): Generator<Expr, void, undefined> {
    for (let i = 0; i < this.length; i++) yield this.at(i);
  }

  /** Names the shape. */
  toString(): string {
    return `Expr${formatShape(this.shape)}`;
  }

  /** An expression has no value yet, so JavaScript's own operators and `Math` refuse it. */
  [Symbol.toPrimitive](hint: string): string {
    if (hint === "string") return this.toString();
    throw new ModelError(
      "expression",
      `a traced value of shape ${formatShape(this.shape)} was used as a plain number, but it has no value yet`,
      "Write a.add(b) for a + b, a.mul(b) for a * b, a.greater(b) for a > b, a.exp() for Math.exp(a), " +
        "and where(condition, a, b) for a branch",
    );
  }
}

function combine(fn: BinaryOp, x: Expr, y: Operand): Expr {
  return new Expr(build.binary(fn, x.node, nodeOf(y, fn)));
}

function axesOf(where: string, x: Expr, axis: number | undefined): number[] | undefined {
  if (axis === undefined) return undefined;
  if ((where === "max" || where === "min") && (typeof axis !== "number" || x.shape.length === 0)) {
    throw new ModelError(where, "its argument is an axis to reduce", `To compare two values, write a.${where}imum(b)`);
  }
  return [checkedAxis(where, axis, x.shape.length)];
}

/** A loop of its own: one that also read arrays of objects would make V8 box every number in the user's rows. */
function isAllNumbers(row: readonly unknown[]): boolean {
  for (let i = 0; i < row.length; i++) if (typeof row[i] !== "number") return false;
  return true;
}

/** Whether an expression lies within. It is `undefined` for an array that holds itself, which the reader then reports. */
function holdsExpr(array: readonly unknown[], depth: number): boolean | undefined {
  if (depth > MAX_RANK) return undefined;
  if (typeof array.at(0) === "number" && isAllNumbers(array)) return false;
  for (let i = 0; i < array.length && array[i] !== undefined; i++) {
    const entry = array[i];
    const found = Array.isArray(entry) ? holdsExpr(entry, depth + 1) : entry instanceof Expr;
    if (found !== false) return found;
  }
  return false;
}

/** The node of an operand. Errors name the function `where`, and call the operand `name`. */
export function nodeOf(operand: Operand, where = "data", name = "operand"): Node {
  if (operand instanceof Expr) return operand.node;
  if (typeof operand === "number" && !Number.isNaN(operand)) return build.constant(operand);
  // An array too large to hold is refused before it is searched.
  if (Array.isArray(operand)) leadingShape(where, name, operand);
  if (Array.isArray(operand) && holdsExpr(operand, 0)) {
    const entries = Array.from(operand, (entry, i) =>
      entry instanceof Expr ? entry.node : nodeOf(entry, where, `${name}[${i}]`),
    );
    return compose.stack(entries, 0, where);
  }
  const { values, shape } = readShared(where, operand, name);
  return shape.length === 0 ? build.constant(values[0]) : build.dataNode(values, shape);
}

/** An operand as an expression. Errors name the function `where`, and call the operand `name`. */
export function lift(operand: Operand, where = "data", name = "operand"): Expr {
  return operand instanceof Expr ? operand : new Expr(nodeOf(operand, where, name));
}
