import { type Expr, lift, type Operand } from "./expr.js";

export { isList, type NumericArray, type ReadArray, type ReadOptions, readArray, type Values } from "./read.js";

/**
 * Makes an expression of a number, a boolean, a typed array or a rectangular nested array, which may hold expressions.
 * The values are copied. NaN and anything that is not a number are refused, by position.
 */
export function data(values: Operand): Expr {
  return lift(values, "data", "data");
}
