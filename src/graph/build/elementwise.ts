import { ModelError } from "../../core/errors.js";
import type { BinaryOp, Node, RandomFamily, Shape, SpecialOp, UnaryOp } from "../node.js";
import { broadcastShapes, broadcastsTo, checkedShape, formatShape, SCALAR } from "../shape.js";
import { broadcast, filled } from "./layout.js";
import { constant, nextId } from "./leaves.js";

/** The result where JavaScript gives the same bits on every runtime. */
export function exactUnary(fn: UnaryOp, x: number): number | undefined {
  switch (fn) {
    case "neg":
      return -x;
    case "abs":
      return Math.abs(x);
    case "sign":
      return Math.sign(x);
    case "floor":
      return Math.floor(x);
    case "sqrt":
      return Math.sqrt(x);
    case "stopGradient":
      return x;
    default:
      return undefined;
  }
}

/** The result where JavaScript gives the same bits on every runtime: everything but `pow`. */
export function exactBinary(fn: BinaryOp, a: number, b: number): number | undefined {
  switch (fn) {
    case "add":
      return a + b;
    case "sub":
      return a - b;
    case "mul":
      return a * b;
    case "div":
      return a / b;
    case "min":
      return Math.min(a, b);
    case "max":
      return Math.max(a, b);
    case "less":
      return Number(a < b);
    case "lessEqual":
      return Number(a <= b);
    case "equal":
      return Number(a === b);
    case "mulOrZero":
      return a === 0 ? 0 : a * b;
    case "pow":
      return undefined;
  }
}

export function unary(fn: UnaryOp, x: Node): Node {
  const folded = x.op === "constant" ? exactUnary(fn, x.value) : undefined;
  if (folded !== undefined) return constant(folded);
  if (fn === "neg" && x.op === "unary" && x.fn === "neg") return x.args[0];
  return { id: nextId(), op: "unary", args: [x], shape: x.shape, fn };
}

function foldLeft(fn: BinaryOp, a: number, b: Node): Node | undefined {
  if (fn === "mulOrZero") return a === 0 ? filled(0, b.shape) : binary("mul", constant(a), b);
  return (fn === "add" && a === 0) || (fn === "mul" && a === 1) ? b : undefined;
}

function isRightIdentity(fn: BinaryOp, b: number): boolean {
  if (b === 0) return fn === "add" || fn === "sub";
  return b === 1 && (fn === "mul" || fn === "div" || fn === "pow" || fn === "mulOrZero");
}

export function binary(fn: BinaryOp, a: Node, b: Node): Node {
  if (b.op === "constant") {
    const folded = a.op === "constant" ? exactBinary(fn, a.value, b.value) : undefined;
    if (folded !== undefined) return constant(folded);
    if (isRightIdentity(fn, b.value)) return a;
  } else if (a.op === "constant") {
    const folded = foldLeft(fn, a.value, b);
    if (folded) return folded;
  }
  const shape = a.shape === b.shape ? a.shape : broadcastShapes(fn, a.shape, b.shape);
  return { id: nextId(), op: "binary", args: [a, b], shape, fn };
}

export const neg = (x: Node): Node => unary("neg", x);
export const add = (a: Node, b: Node): Node => binary("add", a, b);
export const sub = (a: Node, b: Node): Node => binary("sub", a, b);
export const mul = (a: Node, b: Node): Node => binary("mul", a, b);
export const div = (a: Node, b: Node): Node => binary("div", a, b);
export const mulOrZero = (a: Node, b: Node): Node => binary("mulOrZero", a, b);

/** The shape that all the nodes stretch to. */
export function commonShape(name: string, nodes: readonly Node[]): Shape {
  let shape = SCALAR;
  for (const node of nodes) shape = broadcastShapes(name, shape, node.shape);
  return shape;
}

export function special(fn: SpecialOp, args: readonly Node[], orders: readonly number[]): Node {
  const [arity, orderCount] = fn === "polygamma" ? [1, 1] : fn === "logBetaLower" ? [3, 2] : [2, 1];
  if (args.length !== arity || orders.length !== orderCount || !orders.every((n) => Number.isInteger(n) && n >= 0)) {
    const problem = `it got ${args.length} arguments and the orders ${formatShape(orders)}`;
    throw new ModelError(fn, problem, `Give ${arity} arguments and ${orderCount} whole orders, 0 or more`);
  }
  return { id: nextId(), op: "special", args, shape: commonShape(fn, args), fn, orders };
}

export function where(condition: Node, a: Node, b: Node): Node {
  const args = [condition, a, b];
  const shape = commonShape("where", args);
  if (condition.op === "constant") return broadcast(condition.value !== 0 ? a : b, shape);
  return { id: nextId(), op: "where", args, shape };
}

const RANDOM_ARITY: Readonly<Record<RandomFamily, number>> = {
  uniform: 0,
  normal: 0,
  gamma: 1,
  poisson: 1,
  binomial: 2,
};

export function random(family: RandomFamily, args: readonly Node[], shape: Shape = commonShape(family, args)): Node {
  if (args.length !== RANDOM_ARITY[family] || !args.every((arg) => broadcastsTo(arg.shape, shape))) {
    const problem = `its parameters have the shapes ${args.map((arg) => formatShape(arg.shape)).join(", ")}`;
    throw new ModelError(family, problem, `Give ${RANDOM_ARITY[family]} that broadcast to ${formatShape(shape)}`);
  }
  return { id: nextId(), op: "random", args, shape: checkedShape(family, shape), family };
}
