/** The element-wise primitives, on terms. */
import { exactBinary, exactUnary } from "../build.js";
import type { BinaryOp, SpecialOp, UnaryOp } from "../node.js";
import type { Builder } from "./builder.js";
import { tabulatedLgamma } from "./tabulate.js";
import { type Choice, isConstant, type Term } from "./term.js";

export function choose(b: Builder, test: Choice, left: Term, right: Term, yes: Term, no: Term): Term {
  if (yes === no) return yes;
  if (left.op !== "constant" || right.op !== "constant") {
    if (test === "ifLess" && yes === right && no === left) return b.pure("larger", [left, right]);
    if (test === "ifLess" && yes === left && no === right) return b.pure("smaller", [right, left]);
    return b.pure(test, [left, right, yes, no]);
  }
  const holds = left.value === right.value ? test !== "ifLess" : test !== "ifEqual" && left.value < right.value;
  return holds ? yes : no;
}

export function whereTerm(b: Builder, condition: Term, yes: Term, no: Term): Term {
  const { op, args } = condition;
  const isChoice = op === "ifLess" || op === "ifLessEqual" || op === "ifEqual";
  if (isChoice && isConstant(args[2], 1) && isConstant(args[3], 0)) return choose(b, op, args[0], args[1], yes, no);
  return choose(b, "ifEqual", condition, b.constant(0), no, yes);
}

/** exp(−|x|), which softplus and logistic of ±x all share. */
function decay(b: Builder, x: Term): Term {
  return unaryTerm(b, "exp", unaryTerm(b, "neg", unaryTerm(b, "abs", x)));
}

export function unaryTerm(b: Builder, fn: UnaryOp, x: Term): Term {
  const exact = x.op === "constant" ? exactUnary(fn, x.value) : undefined;
  if (exact !== undefined) return b.constant(exact);
  switch (fn) {
    case "stopGradient":
      return x;
    case "neg":
      return x.op === "neg" ? x.args[0] : b.pure(fn, [x]);
    case "abs":
      return b.pure(fn, [x.op === "neg" ? x.args[0] : x]);
    case "floor":
    case "sqrt":
      return b.pure(fn, [x]);
    case "sign": {
      const zero = b.constant(0);
      return choose(b, "ifLess", zero, x, b.constant(1), choose(b, "ifLess", x, zero, b.constant(-1), x));
    }
    case "softplus": {
      const zero = b.constant(0);
      return binaryTerm(b, "add", choose(b, "ifLess", zero, x, x, zero), unaryTerm(b, "log1p", decay(b, x)));
    }
    case "logistic": {
      const [zero, one, small] = [b.constant(0), b.constant(1), decay(b, x)];
      const larger = binaryTerm(b, "div", one, binaryTerm(b, "add", one, small));
      const smaller = binaryTerm(b, "mul", small, larger);
      if (x.op === "neg") return choose(b, "ifLess", zero, x.args[0], smaller, larger);
      return choose(b, "ifLess", x, zero, smaller, larger);
    }
    case "lgamma":
      return tabulatedLgamma(b, 0, x) ?? b.pure("call", [x], fn);
    default:
      return b.pure("call", [x], fn);
  }
}

export function binaryTerm(b: Builder, fn: BinaryOp, x: Term, y: Term): Term {
  const exact = x.op === "constant" && y.op === "constant" ? exactBinary(fn, x.value, y.value) : undefined;
  if (exact !== undefined) return b.constant(exact);
  switch (fn) {
    case "add":
      if (isConstant(x, 0)) return y;
      return isConstant(y, 0) ? x : b.pure(fn, [x, y]);
    case "sub":
      return isConstant(y, 0) ? x : b.pure(fn, [x, y]);
    case "mul":
      if (isConstant(x, 1)) return y;
      return isConstant(y, 1) ? x : b.pure(fn, [x, y]);
    case "div":
      return isConstant(y, 1) ? x : b.pure(fn, [x, y]);
    case "min":
    case "max": {
      const [bound, other] = x.op === "constant" ? [x, y] : [y, x];
      if (bound.op !== "constant" || Number.isNaN(bound.value)) return b.pure(fn, [x, y]);
      return b.pure(fn === "min" ? "smaller" : "larger", [other, bound]);
    }
    case "pow":
      return isConstant(y, 2) ? b.pure("mul", [x, x]) : b.pure("call", [x, y], fn);
    case "less":
      return choose(b, "ifLess", x, y, b.constant(1), b.constant(0));
    case "lessEqual":
      return choose(b, "ifLessEqual", x, y, b.constant(1), b.constant(0));
    case "equal":
      return choose(b, "ifEqual", x, y, b.constant(1), b.constant(0));
    case "mulOrZero":
      return whereTerm(b, x, binaryTerm(b, "mul", x, y), b.constant(0));
  }
}

export function specialTerm(b: Builder, fn: SpecialOp, orders: readonly number[], args: Term[]): Term {
  const tabulated = fn === "polygamma" ? tabulatedLgamma(b, orders[0] + 1, args[0]) : undefined;
  if (tabulated !== undefined) return tabulated;
  const term = b.pure("call", args, fn, orders[0], orders[1] ?? 0);
  term.orders = orders;
  return term;
}

/** Combines in a balanced tree, whose additions do not wait on one another. */
export function combineTerms(
  b: Builder,
  fn: "add" | "max",
  terms: readonly Term[],
  from = 0,
  to: number = terms.length,
): Term {
  if (to - from === 1) return terms[from];
  const middle = (from + to + 1) >> 1;
  return binaryTerm(b, fn, combineTerms(b, fn, terms, from, middle), combineTerms(b, fn, terms, middle, to));
}
