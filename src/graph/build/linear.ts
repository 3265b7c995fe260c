import { ModelError } from "../../core/errors.js";
import type { Node, Shape } from "../node.js";
import { checkedShape, formatShape, sameShape } from "../shape.js";
import { nextId } from "./leaves.js";

/** Refuses a value whose last two axes are not of one length. */
export function checkSquare(name: string, { shape }: Node): void {
  if (shape.length >= 2 && shape.at(-1) === shape.at(-2)) return;
  throw new ModelError(name, `the matrix has the shape ${formatShape(shape)}`, "Give a square matrix");
}

function checkConformable(name: string, a: Shape, b: Shape): void {
  if (a.length >= 2 && b.length >= 2 && a.at(-1) === b.at(-2) && sameShape(a.slice(0, -2), b.slice(0, -2))) return;
  const problem = `the shapes ${formatShape(a)} and ${formatShape(b)} do not fit together`;
  throw new ModelError(name, problem, "Give the second as many rows as the first has columns");
}

export function matmul(a: Node, b: Node): Node {
  checkConformable("matmul", a.shape, b.shape);
  const shape = checkedShape("matmul", [...a.shape.slice(0, -1), b.shape[b.shape.length - 1]]);
  return { id: nextId(), op: "matmul", args: [a, b], shape };
}

export function cholesky(a: Node): Node {
  checkSquare("cholesky", a);
  return { id: nextId(), op: "cholesky", args: [a], shape: a.shape };
}

/** How a solve reads its matrix. Both are false unless given. */
export interface SolveForm {
  readonly lower?: boolean;
  readonly transposed?: boolean;
}

export function solve(a: Node, b: Node, { lower = false, transposed = false }: SolveForm = {}): Node {
  checkSquare("solve", a);
  checkConformable("solve", a.shape, b.shape);
  return { id: nextId(), op: "solve", args: [a, b], shape: b.shape, lower, transposed };
}

export function gramFactor(a: Node): Node {
  if (a.shape.length !== 2) throw new ModelError("gramFactor", `the shape is ${formatShape(a.shape)}`, "Give a matrix");
  return { id: nextId(), op: "gramFactor", args: [a], shape: checkedShape("gramFactor", [a.shape[1], a.shape[1]]) };
}
