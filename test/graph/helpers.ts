import { expect } from "vitest";
import * as build from "../../src/graph/build.js";
import { Expr, lift, type Operand } from "../../src/graph/expr.js";
import type { Graph, Node } from "../../src/graph/node.js";
import { readArray, type Values } from "../../src/graph/read.js";
import { topologicalOrder } from "../../src/graph/traverse.js";
import { type Draw, evaluateReference } from "./reference.js";

/** The flat values of an expression that has no inputs. */
export function valuesOf(expression: Operand, draw?: Draw): number[] {
  return [...evaluateReference({ inputs: [], outputs: [lift(expression).node] }, [], draw)[0]];
}

/** A function's flat values at a point that it sees only as an input, so that nothing is folded. */
export function valuesAt(f: (x: Expr) => Operand, point: Values, draw?: Draw): number[] {
  const { values, shape } = readArray("valuesAt", point);
  const input = build.input(shape);
  return [...evaluateReference({ inputs: [input], outputs: [lift(f(new Expr(input))).node] }, [values], draw)[0]];
}

/** Each entry is within `tolerance`·(1 + |expected|), or is the same infinity. NaN never passes. */
export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance = 1e-12): void {
  expect(actual.length).toBe(expected.length);
  for (let i = 0; i < actual.length; i++) {
    const gap = Math.abs(actual[i] - expected[i]);
    if (actual[i] === expected[i] || (gap < Infinity && gap <= tolerance * (1 + Math.abs(expected[i])))) continue;
    expect.fail(`entry ${i} is ${actual[i]}, and ${expected[i]} was expected`);
  }
}

/** The nodes that the outputs reach, with those of the bodies within. */
export function nodesWithin(outputs: Graph["outputs"]): Node[] {
  return topologicalOrder(outputs).flatMap((node) =>
    "body" in node ? [node, ...nodesWithin(node.body.outputs)] : node,
  );
}
