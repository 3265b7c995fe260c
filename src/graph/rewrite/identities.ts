// Identities of the element-wise functions. Each gives NaN wherever the original does, so exp(log x) is left alone.
import { add, broadcast, constant, div, mul, neg, sub, unary } from "../build.js";
import { power } from "../compose.js";
import type { BinaryNode, Node, UnaryNode } from "../node.js";
import { type Facts, isBinary, isUnary, square } from "./match.js";

function simplifyLog(x: Node): Node | undefined {
  if (x.op !== "unary") return undefined;
  const inner = x.args[0];
  if (x.fn === "exp") return inner;
  return x.fn === "sqrt" ? mul(constant(0.5), unary("log", inner)) : undefined;
}

function simplifyUnary({ fn, args: [x] }: UnaryNode, facts: Facts): Node | undefined {
  switch (fn) {
    case "log":
      return simplifyLog(x);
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

function simplifyBinary({ fn, args: [a, b] }: BinaryNode): Node | undefined {
  switch (fn) {
    case "add":
      return isUnary(b, "neg") ? sub(a, b.args[0]) : isUnary(a, "neg") ? sub(b, a.args[0]) : undefined;
    case "sub":
      if (a.op === "constant" && a.value === 0) return neg(b);
      return isUnary(b, "neg") ? add(a, b.args[0]) : undefined;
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
  if (node.op === "binary") return simplifyBinary(node);
  return node.op === "where" && node.args[1] === node.args[2] ? broadcast(node.args[1], node.shape) : undefined;
}
