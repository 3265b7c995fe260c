// Array operations that are compositions of primitives.
import { ModelError } from "../core/errors.js";
import * as build from "./build.js";
import type { Node, Shape } from "./node.js";
import { broadcastShapes, checkedAxis, formatShape, indicesBelow, sameShape, sizeOf } from "./shape.js";

/** The node with a new axis of length 1 at `axis`. */
export function expandAxis(x: Node, axis: number): Node {
  return build.reshape(x, [...x.shape.slice(0, axis), 1, ...x.shape.slice(axis)]);
}

export function flatten(x: Node): Node {
  return x.shape.length === 1 ? x : build.reshape(x, [sizeOf(x.shape)]);
}

/** Joins nodes of one shape along a new axis. */
export function stack(parts: readonly Node[], along = 0, name = "stack"): Node {
  if (parts.length === 0) throw new ModelError(name, "there is nothing to stack", "Give at least one value");
  const { shape } = parts[0];
  const odd = parts.findIndex((part) => !sameShape(part.shape, shape));
  if (odd >= 0) {
    const problem = `entry ${odd} has the shape ${formatShape(parts[odd].shape)}, and entry 0 has ${formatShape(shape)}`;
    throw new ModelError(name, problem, "Give entries of one shape");
  }
  const axis = checkedAxis(name, along, shape.length + 1);
  const expanded = Object.freeze([...shape.slice(0, axis), 1, ...shape.slice(axis)]);
  const rows = parts.map((part) => build.reshape(part, expanded));
  return build.concat(rows, axis);
}

/** Exchanges the last two axes. */
export function swapAxes(x: Node): Node {
  return moveAxis(x, x.shape.length - 1, x.shape.length - 2);
}

/** A transpose, or a reshape where only axes of length 1 move. */
function permute(x: Node, axes: readonly number[]): Node {
  const long = axes.filter((axis) => x.shape[axis] !== 1);
  const movesNothing = long.every((axis, i) => i === 0 || axis > long[i - 1]);
  const shape = axes.map((axis) => x.shape[axis]);
  return movesNothing ? build.reshape(x, shape) : build.transpose(x, axes);
}

/** Sums over the axes along which `shape` was stretched to that of x: the adjoint of broadcasting. */
export function sumTo(x: Node, shape: Shape): Node {
  if (sameShape(x.shape, shape)) return x;
  const extra = x.shape.length - shape.length;
  const axes = indicesBelow(x.shape.length).filter((axis) => x.shape[axis] !== (shape[axis - extra] ?? 1));
  return build.reshape(build.reduce("sum", x, axes), shape);
}

/** A reduction's result, shaped so that it broadcasts against what was reduced. */
export function keepAxes(reduced: Node, shape: Shape, axes: readonly number[] | undefined): Node {
  if (axes === undefined || axes.every((axis, i) => axis === i)) return reduced;
  const kept = shape.map((length, axis) => (axes.includes(axis) ? 1 : length));
  return build.reshape(reduced, kept);
}

/** Applies a batched matrix primitive by NumPy's rules: b may be a vector, and batch axes broadcast. */
function onMatrices(name: string, a: Node, b: Node, apply: (a: Node, b: Node) => Node): Node {
  const columns = b.shape.length === 1 ? expandAxis(b, 1) : b;
  const batch = broadcastShapes(name, a.shape.slice(0, -2), columns.shape.slice(0, -2));
  const [left, right] = [a, columns].map((x) => build.broadcast(x, [...batch, ...x.shape.slice(-2)]));
  const answer = apply(left, right);
  return b.shape.length === 1 ? build.reshape(answer, answer.shape.slice(0, -1)) : answer;
}

function checkInner(name: string, a: Shape, b: Shape): void {
  if (a.length > 0 && b.length > 0 && a.at(-1) === (b.at(-2) ?? b[0])) return;
  const mend =
    a.length === 0 || b.length === 0
      ? "Use mul or div with a scalar"
      : "Give the second as many rows as the first has columns";
  throw new ModelError(name, `the shapes ${formatShape(a)} and ${formatShape(b)} do not fit together`, mend);
}

export function dot(a: Node, b: Node): Node {
  if (a.shape.length === 1 && sameShape(a.shape, b.shape)) return build.reduce("sum", build.mul(a, b));
  const problem = `the shapes are ${formatShape(a.shape)} and ${formatShape(b.shape)}`;
  throw new ModelError("dot", problem, "Give two vectors of one length, or use matmul");
}

/** The matrix product by NumPy's rules. */
export function matrixProduct(a: Node, b: Node): Node {
  checkInner("matmul", a.shape, b.shape);
  if (a.shape.length === 1 && b.shape.length === 1) return dot(a, b);
  if (a.shape.length === 2 || (a.shape.length > 2 && b.shape.length > 2))
    return onMatrices("matmul", a, b, build.matmul);
  if (b.shape.length > 2) {
    const rows = onMatrices("matmul", expandAxis(a, 0), b, build.matmul);
    return build.reshape(rows, [...b.shape.slice(0, -2), ...b.shape.slice(-1)]);
  }
  // One matrix on the right serves every row on the left, whatever axes those lie along.
  const leading = a.shape.slice(0, -1);
  const rows = build.reshape(a, [sizeOf(leading), b.shape[0]]);
  return build.reshape(onMatrices("matmul", rows, b, build.matmul), [...leading, ...b.shape.slice(1)]);
}

/** Solves for a vector or for each column of a matrix; batch axes broadcast. */
export function solveSystem(a: Node, b: Node, form: build.SolveForm = {}): Node {
  build.checkSquare("solve", a);
  checkInner("solve", a.shape, b.shape);
  return onMatrices("solve", a, b, (matrix, columns) => build.solve(matrix, columns, form));
}

/** The diagonals of [...batch, n, n]. */
export function diagonalOf(a: Node): Node {
  build.checkSquare("diag", a);
  const n = a.shape[a.shape.length - 1];
  return build.slice(build.reshape(a, [...a.shape.slice(0, -2), n * n]), -1, 0, n, n + 1);
}

/** The diagonal matrices made from [...batch, n]. */
export function diagonalMatrix(v: Node): Node {
  const n = v.shape[v.shape.length - 1];
  return build.reshape(build.pad(v, -1, 0, n * n, n + 1), [...v.shape, n]);
}

/** The identity matrix, made without data so that a body may hold it. */
export function identity(n: number): Node {
  return diagonalMatrix(build.filled(1, [n]));
}

/** The vector 0, 1, …, count − 1, made without data so that a body may hold it. */
export function iota(count: number): Node {
  return build.sub(build.cumsum(build.filled(1, [count])), build.constant(1));
}

/** The log determinant of a positive definite matrix. */
export function logDet(a: Node): Node {
  build.checkSquare("logDet", a);
  const logDiagonal = build.unary("log", diagonalOf(build.cholesky(a)));
  return build.mul(build.constant(2), build.reduce("sum", logDiagonal, [-1]));
}

/** Small whole and half powers need no call of `pow`. */
export function power(base: Node, exponent: Node): Node {
  switch (exponent.op === "constant" ? exponent.value : undefined) {
    case 0:
      return build.filled(1, base.shape);
    case 2:
      return build.mul(base, base);
    case 3:
      return build.mul(build.mul(base, base), base);
    case 0.5:
      return build.unary("sqrt", base);
    case -1:
      return build.div(build.constant(1), base);
    default:
      return build.binary("pow", base, exponent);
  }
}

/** 1 where an index is a whole number that lies in an axis of this length, else 0. */
export function inRange(indices: Node, length: number): Node {
  const isCount = build.binary("equal", indices, build.unary("abs", build.unary("floor", indices)));
  return build.mul(isCount, build.binary("less", indices, build.constant(length)));
}

/** Moves one axis to another place, keeping the order of the rest. */
export function moveAxis(x: Node, from: number, to: number): Node {
  const axes = indicesBelow(x.shape.length).filter((axis) => axis !== from);
  axes.splice(to, 0, from);
  return permute(x, axes);
}
