// Operations on several expressions, none of which comes first.
import { describeValue, ModelError } from "../core/errors.js";
import * as build from "./build.js";
import * as compose from "./compose.js";
import { Expr, nodeOf, type Operand } from "./expr.js";
import { logSumExpAcross } from "./log-space.js";
import type { Node } from "./node.js";

/** The nodes of a list of operands that is not empty. */
export function nodesOf(name: string, parts: readonly Operand[]): Node[] {
  if (!Array.isArray(parts) || parts.length === 0) {
    throw new ModelError(name, `it was given ${describeValue(parts)}`, `Give a list of values, as in ${name}([a, b])`);
  }
  return Array.from(parts, (part, i) => nodeOf(part, name, `parts[${i}]`));
}

/** `a` where the condition is not 0, else `b`. NaN in the branch that is not taken harms neither value nor derivative. */
export function where(condition: Operand, a: Operand, b: Operand): Expr {
  return new Expr(
    build.where(nodeOf(condition, "where", "condition"), nodeOf(a, "where", "a"), nodeOf(b, "where", "b")),
  );
}

/** Joins values of one shape along a new axis, by default the first. */
export function stack(parts: readonly Operand[], axis = 0): Expr {
  return new Expr(compose.stack(nodesOf("stack", parts), axis));
}

/** Joins arrays along an existing axis, by default the first. A scalar counts as a vector of one entry. */
export function concat(parts: readonly Operand[], axis = 0): Expr {
  const arrays = nodesOf("concat", parts).map((part) => (part.shape.length === 0 ? compose.flatten(part) : part));
  return new Expr(build.concat(arrays, axis));
}

/** log(eᵃ + eᵇ + …) across a list of terms, which broadcast. To sum within one array, use its `logSumExp` method. */
export function logSumExp(terms: readonly Operand[]): Expr {
  return new Expr(logSumExpAcross(nodesOf("logSumExp", terms)));
}
