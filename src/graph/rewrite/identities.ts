// Identities of the element-wise functions. Each gives NaN wherever the original does, so exp(log x) is left alone.
import { add, broadcast, constant, div, mul, neg, sub, unary, uniformValue, where } from "../build.js";
import { power } from "../compose.js";
import type { BinaryNode, Node, UnaryNode } from "../node.js";
import { elements, type Facts, isBinary, isUnary, square } from "./match.js";

/** log(a·eᵘ) is log a + u, for any sign of a. It saves a logarithm a row when a is smaller or comes from data. */
function logOfProduct(product: Node, facts: Facts): Node | undefined {
  const at = product.args.findLastIndex((factor) => isUnary(factor, "exp") && !facts.isFixed(factor));
  if (at < 0) return undefined;
  const other = product.args[1 - at];
  const isCheap = facts.isFixed(other) || elements(other) < elements(product) || isUnary(other, "exp");
  return isCheap ? add(unary("log", other), product.args[at].args[0]) : undefined;
}

function simplifyLog(x: Node, facts: Facts): Node | undefined {
  if (isUnary(x, "exp")) return x.args[0];
  if (isUnary(x, "sqrt")) return mul(constant(0.5), unary("log", x.args[0]));
  return isBinary(x, "mul") ? logOfProduct(x, facts) : undefined;
}

/** The sum of two choices on one condition, each of which is 0 on the other's side, as derivatives leave them. */
function joinBranches(a: Node, b: Node): Node | undefined {
  if (a.op !== "where" || b.op !== "where" || a.args[0] !== b.args[0]) return undefined;
  const isJoinable = uniformValue(a.args[2]) === 0 && uniformValue(b.args[1]) === 0;
  return isJoinable ? where(a.args[0], a.args[1], b.args[2]) : undefined;
}

function simplifyUnary({ fn, args: [x] }: UnaryNode, facts: Facts): Node | undefined {
  switch (fn) {
    case "log":
      return simplifyLog(x, facts);
    case "neg":
      return isBinary(x, "sub") && !facts.isShared(x) ? sub(x.args[1], x.args[0]) : undefined;
    case "abs":
      return isUnary(x, "exp") || isUnary(x, "abs") ? x : isUnary(x, "neg") ? unary(fn, x.args[0]) : undefined;
    case "stopGradient":
      return isUnary(x, "stopGradient") ? x : undefined;
    default:
      return undefined;
  }
}

function smallPower(base: Node, exponent: Node): Node | undefined {
  if (exponent.op !== "constant") return undefined;
  switch (exponent.value) {
    case 4:
      return square(square(base));
    case -2:
      return square(div(constant(1), base));
    case -0.5:
      return div(constant(1), unary("sqrt", base));
    default: {
      const plain = power(base, exponent);
      return isBinary(plain, "pow") ? undefined : plain;
    }
  }
}

function simplifyBinary({ fn, args: [a, b] }: BinaryNode, facts: Facts): Node | undefined {
  switch (fn) {
    case "add":
      if (isUnary(b, "neg")) return sub(a, b.args[0]);
      return isUnary(a, "neg") ? sub(b, a.args[0]) : (joinBranches(a, b) ?? joinBranches(b, a));
    case "sub":
      if (a.op === "constant" && a.value === 0) return neg(b);
      if (isUnary(b, "neg")) return add(a, b.args[0]);
      return isUnary(a, "neg") && !facts.isShared(a) ? neg(add(a.args[0], b)) : undefined;
    case "div": {
      const isOwnExp = isUnary(b, "exp") && !facts.isShared(b) && !facts.isFixed(b);
      return isOwnExp ? mul(a, unary("exp", neg(b.args[0]))) : undefined;
    }
    case "pow":
      return smallPower(a, b);
    case "mulOrZero":
      return b.op === "constant" && Number.isFinite(b.value) ? mul(b, a) : undefined;
    default:
      return undefined;
  }
}

/** A shorter way to compute an element-wise node. */
export function applyIdentities(node: Node, facts: Facts): Node | undefined {
  if (node.op === "unary") return simplifyUnary(node, facts);
  if (node.op === "binary") return simplifyBinary(node, facts);
  return node.op === "where" && node.args[1] === node.args[2] ? broadcast(node.args[1], node.shape) : undefined;
}
