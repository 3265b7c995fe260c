import { expect } from "vitest";
import * as build from "../../src/graph/build.js";
import { evaluateGraph } from "../../src/graph/compile.js";
import { Expr, lift, type Operand } from "../../src/graph/expr.js";
import type { Graph, Node } from "../../src/graph/node.js";
import { readArray, type Values } from "../../src/graph/read.js";
import { opsIn, topologicalOrder } from "../../src/graph/traverse.js";
import { type Draw, evaluateReference } from "./reference.js";

/** The reference's values, once the compiled graph has been seen to agree with them, NaN for NaN. */
function evaluateBothWays(graph: Graph, inputs: Float64Array[]): number[] {
  const [expected] = evaluateReference(graph, inputs);
  const [compiled] = evaluateGraph(graph, inputs);
  const marked = (values: Float64Array): Float64Array => values.map((x) => (Number.isNaN(x) ? Number.MAX_VALUE : x));
  // Compiled ODEs allow an error of 1e-6 in each step; other operations differ only by rounding.
  expectClose(marked(compiled), marked(expected), opsIn(graph).has("ode") ? 1e-4 : 1e-11);
  return [...expected];
}

/** The flat values of an expression that has no inputs. */
export function valuesOf(expression: Operand): number[] {
  return evaluateBothWays({ inputs: [], outputs: [lift(expression).node] }, []);
}

/** A function's flat values at a point that it sees only as an input. With `draw`, only the reference runs. */
export function valuesAt(f: (x: Expr) => Operand, point: Values, draw?: Draw): number[] {
  const { values, shape } = readArray("valuesAt", point);
  const input = build.input(shape);
  const graph = { inputs: [input], outputs: [lift(f(new Expr(input))).node] };
  return draw ? [...evaluateReference(graph, [values], draw)[0]] : evaluateBothWays(graph, [values]);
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
