// What can be told about a value while tracing. It spares the densities their guards and their least exact logarithms.
import { Expr } from "../graph/expr.js";
import { knownValues } from "../graph/known.js";
import type { BinaryOp, Node, UnaryOp } from "../graph/node.js";
import { rebuild } from "../graph/traverse.js";
import type { DomainKind } from "./domain.js";

/** Looking no deeper keeps tracing linear on the long chains that loops make. */
const DEPTH = 6;

/** What a transform knows about the value it made. */
export interface Origin {
  readonly kind: DomainKind;
  /** The unconstrained coordinates. */
  readonly free: Expr;
  /** For a Cholesky factor. */
  readonly logDiagonal?: Expr;
}

export const origins: WeakMap<Node, Origin> = new WeakMap();

function mayReadNamedData(node: Node, depth: number): boolean {
  if (node.op === "data") return node.name !== undefined;
  return node.args.some((arg) => depth === 0 || mayReadNamedData(arg, depth - 1));
}

/** Values that are known now and that no new data can change. */
export function settledValues(node: Node): Float64Array | undefined {
  const values = knownValues(node);
  return values && !mayReadNamedData(node, DEPTH) ? values : undefined;
}

/** Whether the node only picks or rearranges the entries of its first argument. */
function isView({ op }: Node): boolean {
  return op === "reshape" || op === "broadcast" || op === "slice" || op === "take" || op === "transpose";
}

/** The least and the greatest value, NaN aside. */
export type Range = readonly [number, number];

const ANYTHING: Range = [-Infinity, Infinity];
const NOT_NEGATIVE: Range = [0, Infinity];
const UNIT: Range = [0, 1];

const UNARY_RANGES: Partial<Record<UnaryOp, Range>> = {
  abs: NOT_NEGATIVE,
  sqrt: NOT_NEGATIVE,
  exp: NOT_NEGATIVE,
  softplus: NOT_NEGATIVE,
  logistic: UNIT,
  normalCdf: UNIT,
};

const dataRanges = new WeakMap<Float64Array, Range>();

export function rangeOfValues(values: Float64Array): Range {
  let range = dataRanges.get(values);
  if (range === undefined) {
    range = [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
    dataRanges.set(values, range);
  }
  return range;
}

function binaryRange(fn: BinaryOp, [a, b]: Range, [c, d]: Range): Range {
  if (fn === "add") return [a + c, b + d];
  if (fn === "sub") return [a - d, b - c];
  if (fn === "min") return [Math.min(a, c), Math.min(b, d)];
  if (fn === "max") return [Math.max(a, c), Math.max(b, d)];
  if (fn === "mul" && a >= 0 && c >= 0) return [0, b * d];
  return fn === "div" && a >= 0 && c >= 0 ? NOT_NEGATIVE : ANYTHING;
}

/** Bounds that hold for every entry, whatever the parameters and the named data. An end may be NaN for "unknown". */
export function rangeOf(node: Node, depth: number = DEPTH): Range {
  if (node.op === "constant") return [node.value, node.value];
  if (node.op === "data") return node.name === undefined ? rangeOfValues(node.values) : ANYTHING;
  if (node.op === "unary") return UNARY_RANGES[node.fn] ?? ANYTHING;
  if (depth === 0) return ANYTHING;
  if (isView(node)) return rangeOf(node.args[0], depth - 1);
  if (node.op !== "binary") return ANYTHING;
  const [a, b] = node.args;
  if (node.fn === "mul" && a === b) return NOT_NEGATIVE;
  return binaryRange(node.fn, rangeOf(a, depth - 1), rangeOf(b, depth - 1));
}

/** The argument of x, if x is this function of something. */
export function argumentOf(fn: UnaryOp, { node }: Expr): Expr | undefined {
  return node.op === "unary" && node.fn === fn ? new Expr(node.args[0]) : undefined;
}

/** Looks for an exact form through views. A loop over an array's entries shares one form of the array. */
function throughViews(direct: (x: Expr) => Expr | undefined): (x: Expr, depth?: number) => Expr | undefined {
  const arrays = new WeakMap<Node, Expr>();
  const find = (x: Expr, depth = DEPTH): Expr | undefined => {
    const { node } = x;
    if (!isView(node) && node.shape.length === 0) return direct(x);
    if (depth === 0 || arrays.has(node)) return arrays.get(node);
    const inner = isView(node) ? find(new Expr(node.args[0]), depth - 1) : undefined;
    const found = inner ? new Expr(rebuild(node, [inner.node, ...node.args.slice(1)])) : direct(x);
    if (found && node.shape.length > 0) arrays.set(node, found);
    return found;
  };
  return find;
}

/** The p of an x written as 1 − p. */
function complementOf({ node }: Expr): Expr | undefined {
  if (node.op !== "binary") return undefined;
  const [a, b] = node.args;
  if (node.fn === "sub" && a.op === "constant" && a.value === 1) return new Expr(b);
  return node.fn === "add" && b.op === "constant" && b.value === 1 ? argumentOf("neg", new Expr(a)) : undefined;
}

const exactLog1m = throughViews(
  (x) => argumentOf("logistic", x)?.softplus().neg() ?? argumentOf("normalCdf", x)?.neg().normalLogCdf(),
);

/** log x, if x was made from something that gives it without overflow or underflow. */
export const exactLog: (x: Expr) => Expr | undefined = throughViews((x) => {
  const complement = complementOf(x);
  if (complement) return exactLog1m(complement);
  return (
    argumentOf("exp", x) ??
    argumentOf("logistic", x)?.neg().softplus().neg() ??
    argumentOf("normalCdf", x)?.normalLogCdf() ??
    argumentOf("sqrt", x)?.log().mul(0.5)
  );
});

/** log x, in the most exact form to be had. */
export function logOf(x: Expr): Expr {
  return exactLog(x) ?? x.log();
}

/** log(1 − x), in the most exact form to be had. */
export function log1mOf(x: Expr): Expr {
  return exactLog1m(x) ?? x.neg().log1p();
}
