export { data } from "./data.js";
export type { Expr, Operand } from "./expr.js";
export { concat, logSumExp, stack, where } from "./functions.js";
export type { SliceOptions } from "./indexing.js";
export type { Shape } from "./node.js";
export type { Values } from "./read.js";
