import { expect } from "vitest";
import { input } from "../../src/graph/build.js";
import { gradientGraph } from "../../src/graph/derive/index.js";
import { Expr } from "../../src/graph/expr.js";
import type { Graph, Node } from "../../src/graph/node.js";
import { followsFixed } from "../../src/graph/rewrite/match.js";
import { type Rules, settleGraph } from "../../src/graph/rewrite/settle.js";
import { sizeOf } from "../../src/graph/shape.js";
import { topologicalOrder } from "../../src/graph/traverse.js";
import { uniforms } from "../graph/arbitraries.js";
import { evaluateReference } from "../graph/reference.js";

export type Rewrite = (graph: Graph) => Graph;

/**
 * The test graphs take some hundred operations on each path, on values within about 1e3 of the result, and each
 * rounds by 1.1e-16.
 */
const TOLERANCE = 1e-10;

export function expectClose(
  actual: readonly Float64Array[],
  expected: readonly Float64Array[],
  tolerance = TOLERANCE,
): void {
  expect(actual.map((values) => values.length)).toEqual(expected.map((values) => values.length));
  for (const [k, wanted] of expected.entries()) {
    const scale = wanted.reduce((most, value) => (Number.isFinite(value) ? Math.max(most, Math.abs(value)) : most), 1);
    for (const [i, value] of wanted.entries()) {
      const found = actual[k][i];
      const agrees = Number.isFinite(value) ? Math.abs(found - value) <= tolerance * scale : !Number.isFinite(found);
      if (!agrees) expect.fail(`output ${k}, entry ${i}: ${found} in place of ${value}`);
    }
  }
}

/** The rewrite keeps the value and gradient of a scalar graph, whether it runs before differentiation or after. */
export function expectEquivalent(
  rewrite: Rewrite,
  graph: Graph,
  inputs: readonly Float64Array[],
  tolerance?: number,
): void {
  const differentiated = gradientGraph(graph);
  const expected = evaluateReference(differentiated, inputs);
  const rewritten = rewrite(graph);
  expect(rewritten.inputs).toBe(graph.inputs);
  expectClose(evaluateReference(gradientGraph(rewritten), inputs), expected, tolerance);
  expectClose(evaluateReference(rewrite(differentiated), inputs), expected, tolerance);
}

/** Merging of equal nodes, with these rules and no others. */
export function withRules(rules: Partial<Rules>): Rewrite {
  const none = (): undefined => undefined;
  return (graph) => settleGraph(graph, { exact: none, rounding: none, wholeSum: none, ...rules });
}

/** The nodes that are computed at each call: those that depend on more than data. */
export function working({ outputs }: Graph): Node[] {
  const fixed = new Set<Node>();
  const order = topologicalOrder(outputs);
  for (const node of order) if (followsFixed(node, (arg) => fixed.has(arg))) fixed.add(node);
  return order.filter((node) => !fixed.has(node) && node.op !== "input");
}

export const nameOf = (node: Node): string => ("fn" in node ? node.fn : node.op);

/** The sorted names of the working nodes with at least this many elements, but for reshapes. */
export function workOn(graph: Graph, elements = 0): string[] {
  const large = working(graph).filter((node) => sizeOf(node.shape) >= elements && node.op !== "reshape");
  return large.map(nameOf).sort();
}

/** Fixed numbers in (−1, 1). */
export function noise(count: number, seed: number): Float64Array {
  const next = uniforms(seed);
  return new Float64Array(count).map(() => 2 * next() - 1);
}

/** The graph of a scalar function of one vector. */
export function traced(size: number, fn: (theta: Expr) => Expr): Graph {
  const theta = input([size]);
  return { inputs: [theta], outputs: [fn(new Expr(theta)).node] };
}

export function pointFor({ inputs }: Graph, seed: number): Float64Array[] {
  return inputs.map(({ shape }, i) => noise(sizeOf(shape), seed + 101 * i));
}
