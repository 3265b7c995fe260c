// The derivatives of element-wise primitives. Their Jacobians are diagonal, so one rule serves both directions.
import * as build from "../build.js";
import { power } from "../compose.js";
import type { BinaryNode, Node, SpecialNode, UnaryNode, WhereNode } from "../node.js";
import { specialPartial } from "./special.js";

const { add, binary, constant, div, mul, mulOrZero, neg, sub, unary, where } = build;

/** How much care a tangent or cotangent needs, where it is 0 and the factor that it meets is not finite. */
export type Guard = typeof PLAIN | typeof VANISHING | typeof MASKED;
/** Every entry counts, so a factor that is not finite is a real failure. */
export const PLAIN = 0;
/** Entries may be 0 for a weight of 0 or an entry not picked: functions with a pole or an edge must then give 0. */
export const VANISHING = 1;
/** Entries may be 0 for a branch not taken, in which any value at all may be NaN. */
export const MASKED = 2;

export type ElementwiseNode = UnaryNode | BinaryNode | SpecialNode | WhereNode;

export function atLeast(a: Guard, b: Guard): Guard {
  return a > b ? a : b;
}

const HALF_LOG_TWO_PI = 0.9189385332046728;

function times(v: Node, factor: Node, guarded: boolean): Node {
  return guarded && !(factor.op === "constant" && Number.isFinite(factor.value))
    ? mulOrZero(v, factor)
    : mul(v, factor);
}

function over(v: Node, divisor: Node, guarded: boolean): Node {
  return guarded ? times(v, div(constant(1), divisor), true) : div(v, divisor);
}

function normalLogDensity(x: Node): Node {
  return sub(mul(constant(-0.5), mul(x, x)), constant(HALF_LOG_TWO_PI));
}

/** φ(x)/Φ(x). Far in the left tail the two logarithms cancel, and the asymptotic series is the more exact. */
function normalHazard(x: Node, logCdf: Node): Node {
  const u = div(constant(1), mul(x, x));
  const series = [-10, 2, -1, -1].map<Node>(constant).reduce((sum, coefficient) => add(mul(sum, u), coefficient));
  return where(binary("less", x, constant(-60)), mul(x, series), unary("exp", sub(normalLogDensity(x), logCdf)));
}

function scaleUnary(node: UnaryNode, v: Node, guard: Guard): Node {
  const x = node.args[0];
  const masked = guard === MASKED;
  const careful = guard !== PLAIN;
  switch (node.fn) {
    case "neg":
      return neg(v);
    case "abs":
      return times(v, unary("sign", x), masked);
    case "sqrt":
      return over(mul(v, constant(0.5)), node, careful);
    case "exp":
      return times(v, node, masked);
    case "log":
      return over(v, x, careful);
    case "log1p":
      return over(v, add(x, constant(1)), careful);
    case "expm1":
      return times(v, add(node, constant(1)), masked);
    case "softplus":
      return times(v, unary("logistic", x), masked);
    case "logistic":
      return times(v, mul(node, sub(constant(1), node)), masked);
    case "tanh":
      return times(v, sub(constant(1), mul(node, node)), masked);
    case "sin":
      return times(v, unary("cos", x), masked);
    case "cos":
      return neg(times(v, unary("sin", x), masked));
    case "lgamma":
      return times(v, build.special("polygamma", [x], [0]), careful);
    case "normalCdf":
      return times(v, unary("exp", normalLogDensity(x)), masked);
    case "normalLogCdf":
      return times(v, normalHazard(x, node), careful);
    case "normalQuantile":
      return times(v, unary("exp", neg(normalLogDensity(node))), careful);
    case "sign":
    case "floor":
    case "stopGradient":
      return constant(0);
  }
}

/** x, with 0 for NaN and the infinities. */
export function finiteOrZero(x: Node): Node {
  return where(binary("less", unary("abs", x), constant(Infinity)), x, constant(0));
}

/** a·b, but 0 where either is. It tests the product, since a test of a = 0 would lose the derivative in a there. */
function mulEitherZero(a: Node, b: Node): Node {
  const product = mulOrZero(a, b);
  return where(binary("equal", product, product), product, mulOrZero(b, a));
}

/** Where `min` or `max` gives its first argument, which it does at a tie. */
export function picksFirst({ fn, args: [a, b] }: BinaryNode): Node {
  return fn === "min" ? binary("lessEqual", a, b) : binary("lessEqual", b, a);
}

function onBranch(condition: Node, first: boolean, v: Node): Node {
  return first ? where(condition, v, constant(0)) : where(condition, constant(0), v);
}

function powerPartial(node: BinaryNode, arg: number): Node {
  const [base, exponent] = node.args;
  if (arg === 0) return mulOrZero(exponent, power(base, sub(exponent, constant(1))));
  // 0 to any positive power is 0, so the derivative in the exponent is 0 there and not 0·log 0.
  return mul(node, unary("log", where(base, base, constant(1))));
}

function scaleBinary(node: BinaryNode, arg: number, v: Node, guard: Guard): Node {
  const [a, b] = node.args;
  const masked = guard === MASKED;
  switch (node.fn) {
    case "add":
      return v;
    case "sub":
      return arg === 0 ? v : neg(v);
    case "mul":
      return times(v, arg === 0 ? b : a, masked);
    case "div":
      return arg === 0 ? over(v, b, masked) : neg(times(over(v, b, masked), node, masked));
    case "mulOrZero":
      // If b is not finite, either the value is not, or a is a masked 0 and nothing may leak through it.
      if (arg === 0) return mul(v, finiteOrZero(b));
      return masked && a.op !== "data" ? mulEitherZero(a, v) : mulOrZero(a, v);
    case "pow":
      return times(v, powerPartial(node, arg), guard !== PLAIN);
    case "min":
    case "max":
      return onBranch(picksFirst(node), arg === 0, v);
    case "less":
    case "lessEqual":
    case "equal":
      return constant(0);
  }
}

/** v times the node's derivative in one argument. The result broadcasts to the node's shape. */
export function scaleByPartial(node: ElementwiseNode, arg: number, v: Node, guard: Guard): Node {
  switch (node.op) {
    case "unary":
      return scaleUnary(node, v, guard);
    case "binary":
      return scaleBinary(node, arg, v, guard);
    case "special":
      return times(v, specialPartial(node, arg), guard !== PLAIN);
    case "where":
      return onBranch(node.args[0], arg === 1, v);
  }
}

/** Whether the node is x·x, whose two equal terms are cheaper as one. */
export function isSquare(node: Node): boolean {
  return node.op === "binary" && node.fn === "mul" && node.args[0] === node.args[1];
}

/** What a broadcast stretches. Element-wise rules work on that, and stretch only their result. */
export function compact(v: Node): Node {
  return v.op === "broadcast" ? v.args[0] : v;
}

/** Whether a `where` only orders the two values that it compares, so that neither is a branch that may be NaN. */
function onlyOrders({ args: [condition, a, b] }: WhereNode): boolean {
  return (
    condition.op === "binary" &&
    condition.fn === "less" &&
    condition.args.includes(a) &&
    condition.args.includes(b) &&
    a !== b
  );
}

/** The care that a cotangent needs once it has passed through the node to one argument. */
export function guardBehind(node: ElementwiseNode, arg: number, guard: Guard): Guard {
  if (node.op === "where") return onlyOrders(node) ? atLeast(guard, VANISHING) : MASKED;
  if (node.fn === "mulOrZero" && arg === 1) return MASKED;
  return node.fn === "exp" || node.fn === "min" || node.fn === "max" ? atLeast(guard, VANISHING) : guard;
}
