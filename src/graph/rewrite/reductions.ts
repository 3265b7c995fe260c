// Sums over axes: whatever does not vary along the axes is taken out of the loop.
import {
  binary,
  broadcast,
  constant,
  filled,
  matmul,
  mul,
  mulOrZero,
  reduce,
  reshape,
  scatterAdd,
  transpose,
  where,
} from "../build.js";
import type { Node, ReduceNode } from "../node.js";
import { sameShape, sizeOf } from "../shape.js";
import { addAll, elements, type Facts, isAddition, isBinary, isScalar, splitScale, sumAll } from "./match.js";
import { isExactDifference } from "./sums.js";

/** Smaller products are quicker inline than as a call. */
const MIN_MATRIX = 32;

/** The shape of a node with leading axes of length 1 added, up to a rank. */
function aligned({ shape }: Node, rank: number): number[] {
  return new Array<number>(rank - shape.length).fill(1).concat(shape);
}

/** The sum of an operand of the summand, as if it had been broadcast to the summand's shape. */
function sumOf(operand: Node, sum: ReduceNode): Node {
  return reduce("sum", broadcast(operand, sum.args[0].shape), sum.axes);
}

function sumOfBroadcast(sum: ReduceNode, x: Node): Node {
  const full = sum.args[0].shape;
  const own = aligned(x, full.length);
  const copies = sizeOf(sum.axes.map((axis) => full[axis] / own[axis]));
  return broadcast(mul(constant(copies), reduce("sum", reshape(x, own), sum.axes)), sum.shape);
}

/** Σ a·b as Σ a·(Σ b), the inner sum running over the axes along which a does not vary. */
function factorOut(sum: ReduceNode, a: Node, b: Node): Node | undefined {
  const full = sum.args[0].shape;
  const own = aligned(a, full.length);
  const inner = sum.axes.filter((axis) => own[axis] === 1 && full[axis] !== 1);
  if (inner.length === 0) return undefined;
  const kept = aligned(b, full.length).map((length, axis) => (inner.includes(axis) ? 1 : length));
  const partial = reshape(reduce("sum", reshape(b, aligned(b, full.length)), inner), kept);
  if (inner.length < sum.axes.length) return reduce("sum", mul(a, partial), sum.axes);
  const drop = (x: Node, shape: number[]): Node =>
    reshape(
      x,
      shape.filter((_, axis) => !sum.axes.includes(axis)),
    );
  return mul(drop(a, own), drop(partial, kept));
}

/** A data matrix times a vector, written as a product and a sum. */
function asMatrixProduct({ args: [product], axes, shape }: ReduceNode, facts: Facts): Node | undefined {
  if (product.shape.length !== 2 || axes.length !== 1 || elements(product) < MIN_MATRIX) return undefined;
  const [matrix, vector] = facts.isFixed(product.args[0]) ? product.args : product.args.toReversed();
  const length = product.shape[axes[0]];
  if (!facts.isFixed(matrix) || !sameShape(matrix.shape, product.shape)) return undefined;
  if (elements(vector) !== length || aligned(vector, 2)[axes[0]] !== length) return undefined;
  return reshape(matmul(transpose(matrix, [1 - axes[0], axes[0]]), reshape(vector, [length, 1])), shape);
}

function gainsFromSplit(addend: Node, summand: Node, facts: Facts): boolean {
  if (facts.isFixed(addend) || elements(addend) < elements(summand)) return true;
  if (isAddition(addend)) return !facts.isShared(addend);
  return splitScale(addend) !== undefined;
}

function simplifySum(sum: ReduceNode, facts: Facts): Node | undefined {
  const x = sum.args[0];
  if (x.op === "broadcast") return sumOfBroadcast(sum, x.args[0]);
  const split = splitScale(x);
  if (split) return mul(split.scale, sumOf(split.core, sum));
  if (x.op === "pad" && sum.axes.includes(x.axis)) return reduce("sum", x.args[0], sum.axes);
  if (facts.isShared(x)) return undefined;
  const [a, b, c] = x.args;
  if (isAddition(x)) {
    const gains = gainsFromSplit(a, x, facts) || gainsFromSplit(b, x, facts);
    return gains && !isExactDifference(x, facts) ? binary(x.fn, sumOf(a, sum), sumOf(b, sum)) : undefined;
  }
  if (isBinary(x, "mul")) return factorOut(sum, a, b) ?? factorOut(sum, b, a) ?? asMatrixProduct(sum, facts);
  if (isBinary(x, "mulOrZero") && isScalar(a)) return mulOrZero(a, sumOf(b, sum));
  if (x.op === "where" && isScalar(a)) return where(a, sumOf(b, sum), sumOf(c, sum));
  if (!isScalar(sum)) return undefined;
  if (x.op === "transpose" || (x.op === "reduce" && x.fn === "sum")) return sumAll(a);
  return x.op === "concat" && x.args.length <= 4 ? addAll(x.args.map(sumAll)) : undefined;
}

/** A sum or a scatter with less work inside it. */
export function simplifyReduction(node: Node, facts: Facts): Node | undefined {
  if (node.op === "reduce") return node.fn === "sum" ? simplifySum(node, facts) : undefined;
  if (node.op !== "scatterAdd") return undefined;
  const [values, indices] = node.args;
  if (values.op !== "broadcast" || !isScalar(values.args[0]) || !facts.isFixed(indices)) return undefined;
  return mul(values.args[0], scatterAdd(filled(1, values.shape), indices, node.shape[0]));
}
