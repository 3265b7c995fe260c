// Derivatives of products, solves and the Cholesky factor (Murray, 2016), for any batch axes.
import * as build from "../build.js";
import { identity, swapAxes } from "../compose.js";
import type { CholeskyNode, MatmulNode, Node, SolveNode } from "../node.js";
import { finiteOrZero } from "./partials.js";

const { add, constant, matmul, mul, neg, solve, sub } = build;

/** A sum in which `undefined` stands for zero. */
export function plus(a: Node | undefined, b: Node | undefined): Node | undefined {
  return a && b ? add(a, b) : (a ?? b);
}

const orderOf = (a: Node): number => a.shape[a.shape.length - 1];

/** Ones on and below the diagonal of a matrix like this one. */
const lowerOnes = (a: Node): Node => build.cumsum(identity(orderOf(a)), 0);

function lowerTriangle(a: Node): Node {
  return build.where(lowerOnes(a), a, constant(0));
}

/** The lower triangle of a finite matrix, with its diagonal halved. */
function lowerHalf(a: Node): Node {
  return mul(a, sub(lowerOnes(a), mul(constant(0.5), identity(orderOf(a)))));
}

/** The symmetric matrix that has this lower triangle. */
function mirrorLower(a: Node): Node {
  return build.where(lowerOnes(a), a, swapAxes(a));
}

/** L⁻¹·S·L⁻ᵀ, or L⁻ᵀ·S·L⁻¹, of a symmetric S. */
function sandwich(factor: Node, symmetric: Node, transposed: boolean): Node {
  const form = { lower: true, transposed };
  return solve(factor, swapAxes(solve(factor, symmetric, form)), form);
}

export function choleskyTangent(node: CholeskyNode, tangent: Node): Node {
  return matmul(node, lowerHalf(sandwich(node, mirrorLower(tangent), false)));
}

/**
 * A matrix with the lower triangle of Lᵀ·tril(C). Entries of C above the diagonal do not reach it, so when C is an outer
 * product, as it is for L·z, its factors are kept apart and the work is quadratic.
 */
function pulledThrough(factor: Node, cotangent: Node): Node {
  const isOuter = cotangent.op === "matmul" && orderOf(cotangent.args[0]) === 1;
  if (!isOuter) return matmul(swapAxes(factor), lowerTriangle(cotangent));
  return matmul(matmul(swapAxes(factor), cotangent.args[0]), cotangent.args[1]);
}

export function choleskyCotangent(node: CholeskyNode, cotangent: Node): Node {
  const inner = mirrorLower(pulledThrough(node, cotangent));
  return lowerHalf(sandwich(node, inner, true));
}

export function solveTangent(node: SolveNode, ofMatrix: Node | undefined, ofRight: Node | undefined): Node {
  const read = ofMatrix && node.lower ? lowerTriangle(ofMatrix) : ofMatrix;
  const moved = read && neg(matmul(node.transposed ? swapAxes(read) : read, node));
  return solve(node.args[0], plus(ofRight, moved) as Node, node);
}

/** The cotangents of the matrix and of the right-hand side. */
export function solveCotangents(node: SolveNode, cotangent: Node): [Node, Node] {
  const ofRight = solve(node.args[0], cotangent, { lower: node.lower, transposed: !node.transposed });
  const full = node.transposed ? matmul(node, swapAxes(neg(ofRight))) : matmul(neg(ofRight), swapAxes(node));
  return [node.lower ? lowerTriangle(full) : full, ofRight];
}

/** NaN in one factor makes whole rows or columns of a product NaN. If the result was of use, those were masked. */
function harmless(x: Node): Node {
  const source = x.op === "reshape" || x.op === "transpose" || x.op === "broadcast" ? x.args[0] : x;
  return source.op === "data" ? x : finiteOrZero(x);
}

export function matmulCotangent(node: MatmulNode, arg: number, cotangent: Node, masked: boolean): Node {
  const other = swapAxes(masked ? harmless(node.args[1 - arg]) : node.args[1 - arg]);
  return arg === 0 ? matmul(cotangent, other) : matmul(other, cotangent);
}

/**
 * Zeros in place of NaN wherever the whole cotangent is 0: the operation, which failed, was in a branch not taken.
 * The first `batchRank` axes hold separate operations.
 */
export function unlessUnused(pulled: Node, cotangent: Node, batchRank: number): Node {
  const axes = cotangent.shape.map((_, axis) => axis).slice(batchRank);
  const used = build.reduce("sum", build.unary("abs", cotangent), axes);
  const aligned = pulled.shape.map((length, axis) => (axis < batchRank ? length : 1));
  return build.where(build.reshape(used, aligned), pulled, finiteOrZero(pulled));
}
