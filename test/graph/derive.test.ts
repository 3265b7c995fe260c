import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as build from "../../src/graph/build.js";
import { gradientGraph, mapLeading, pullback, pushforward } from "../../src/graph/derive/index.js";
import type { Graph, Node } from "../../src/graph/node.js";
import { sizeOf } from "../../src/graph/shape.js";
import { opsIn, topologicalOrder } from "../../src/graph/traverse.js";
import { arbitraryGraph, RECIPE_NAMES, uniforms } from "./arbitraries.js";
import { expectClose, nodesWithin } from "./helpers.js";
import { evaluateReference } from "./reference.js";

const RUNS = Number(process.env.GRAPH_RUNS ?? 1);

type Point = readonly Float64Array[];

function randomPoint(nodes: readonly Node[], next: () => number): Float64Array[] {
  return nodes.map(({ shape }) => Float64Array.from({ length: sizeOf(shape) }, () => 2 * next() - 1));
}

const asData = (nodes: readonly Node[], point: Point): Node[] =>
  nodes.map(({ shape }, i) => build.dataNode(point[i], shape));

/** The derivative of a scalar graph along a direction, by either mode. */
function along({ inputs, outputs }: Graph, direction: Point, mode: string): Graph {
  const seeds = asData(inputs, direction);
  if (mode === "f") return { inputs, outputs: pushforward(outputs, inputs, seeds).tangents };
  const { cotangents } = pullback(outputs, [build.constant(1)], inputs);
  const terms = cotangents.map((cotangent, i) => build.reduce("sum", build.mul(cotangent, seeds[i])));
  return { inputs, outputs: [terms.reduce(build.add)] };
}

/** With step h = 1e-5, truncation is about h²·f‴ and rounding 1e-16/h, or 1e-12/h with ODEs: all below 1e-6. */
function centralDifference(graph: Graph, point: Point, direction: Point): number[] {
  const at = (h: number): number =>
    evaluateReference(
      graph,
      point.map((values, i) => values.map((value, j) => value + h * direction[i][j])),
    )[0][0];
  return [(at(1e-5) - at(-1e-5)) / 2e-5];
}

function expectClosed({ inputs, outputs }: Graph): void {
  expect(topologicalOrder(outputs).filter((node) => node.op === "input" && !inputs.includes(node))).toEqual([]);
  for (const node of topologicalOrder(outputs)) {
    if (node.args.some((arg) => arg.id >= node.id)) expect.fail("an argument is younger than its node");
    if (!("body" in node)) continue;
    expect(opsIn(node.body).has("data")).toBe(false);
    expectClosed(node.body);
  }
}

describe("random graphs", () => {
  test("cover every primitive that has a fixed value, and stay finite", () => {
    const seen = new Set<string>();
    for (const { graph, inputs } of fc.sample(arbitraryGraph({ scalar: true }), 400)) {
      for (const node of nodesWithin(graph.outputs)) seen.add("fn" in node ? `${node.op} ${node.fn}` : node.op);
      expect(Math.abs(evaluateReference(graph, inputs)[0][0])).toBeLessThan(10);
    }
    // 19 unary, 11 binary, 4 special and 2 reducing functions, and 21 other primitives.
    expect(seen.size).toBe(57);
  });

  test("the gradient's graph keeps the value, is closed, and matches finite differences", () => {
    const property = fc.property(arbitraryGraph({ scalar: true }), ({ graph, inputs, seed }) => {
      const derived = gradientGraph(graph);
      expectClosed(derived);
      const direction = randomPoint(graph.inputs, uniforms(seed));
      const [value, ...gradient] = evaluateReference(derived, inputs);
      const slope = gradient.reduce((sum, part, i) => part.reduce((s, g, j) => s + g * direction[i][j], sum), 0);
      expectClose(value, evaluateReference(graph, inputs)[0], 1e-10);
      expectClose([slope], centralDifference(graph, inputs, direction), 1e-6);
    });
    fc.assert(property, { numRuns: 200 * RUNS });
  });

  test("forward and reverse are adjoint on long and empty arrays", () => {
    const recipes = RECIPE_NAMES.filter((name) => name !== "ode" && name !== "special");
    const property = fc.property(arbitraryGraph({ large: true, recipes, maxSteps: 4 }), ({ graph, inputs, seed }) => {
      const next = uniforms(seed);
      const [u, v] = [randomPoint(graph.outputs, next), randomPoint(graph.inputs, next)];
      const inner = (outputs: Node[], weights: Point): number =>
        evaluateReference({ inputs: graph.inputs, outputs }, inputs).reduce(
          (sum, part, i) => part.reduce((s, value, j) => s + value * weights[i][j], sum),
          0,
        );
      const forward = inner(pushforward(graph.outputs, graph.inputs, asData(graph.inputs, v)).tangents, u);
      const reverse = inner(pullback(graph.outputs, asData(graph.outputs, u), graph.inputs).cotangents, v);
      expectClose([forward], [reverse], 1e-10);
    });
    fc.assert(property, { numRuns: 40 * RUNS });
  });

  test.each(RECIPE_NAMES.filter((name) => name !== "gram"))("%s: any mix of modes is right to third order", (name) => {
    const modes = fc.array(fc.constantFrom("f", "r"), { minLength: 3, maxLength: 3 });
    const recipes = name === "scan" ? ([name, name, "binary", "kink", "index", "host"] as const) : [name];
    const graphs = arbitraryGraph({ scalar: true, recipes, maxSteps: name === "ode" ? 1 : 2 });
    const property = fc.property(graphs, modes, ({ graph, inputs, seed }, mix) => {
      const next = uniforms(seed);
      let lower = graph;
      for (const mode of mix) {
        const direction = randomPoint(graph.inputs, next);
        const higher = along(lower, direction, mode);
        expectClosed(higher);
        expectClose(evaluateReference(higher, inputs)[0], centralDifference(lower, inputs, direction), 1e-6);
        lower = higher;
      }
    });
    fc.assert(property, { numRuns: (name === "ode" ? 4 : 25) * RUNS });
  });

  test("mapping equals a loop, for values and for gradients", () => {
    const flags = fc.array(fc.boolean(), { minLength: 3, maxLength: 3 });
    const size = fc.constantFrom(2, 3, 1, 0);
    const graphs = fc.oneof(
      arbitraryGraph({ maxSteps: 4 }).map((plain) => ({ plain, graph: plain.graph })),
      arbitraryGraph({ maxSteps: 3, scalar: true }).map((plain) => ({ plain, graph: gradientGraph(plain.graph) })),
    );
    const property = fc.property(graphs, flags, size, ({ plain, graph }, mapped, count) => {
      const next = uniforms(plain.seed);
      const points = Array.from({ length: count }, () =>
        randomPoint(graph.inputs, next).map((own, i) => (mapped[i] ? own : plain.inputs[i])),
      );
      const inputs = graph.inputs.map(({ shape }, i) => build.input(mapped[i] ? [count, ...shape] : shape));
      const batched = { inputs, outputs: mapLeading(graph, inputs, mapped, count) };
      expectClosed(batched);
      const stacked = plain.inputs.map((shared, i) => (mapped[i] ? points.flatMap((point) => [...point[i]]) : shared));
      const looped = points.map((point) => evaluateReference(graph, point));
      for (const [i, actual] of evaluateReference(batched, stacked).entries()) {
        expect(batched.outputs[i].shape).toEqual([count, ...graph.outputs[i].shape]);
        expectClose(
          actual,
          looped.flatMap((outputs) => [...outputs[i]]),
        );
      }
    });
    fc.assert(property, { numRuns: 200 * RUNS });
  });
});

test("the gradient through chol(A)·z, which keeps an outer product apart, equals central differences", () => {
  const property = fc.property(fc.integer({ min: 1, max: 12 }), fc.nat(), (n, seed) => {
    const next = uniforms(seed);
    const inputs = [build.input([n, n]), build.input([n, 1])];
    const diagonal = Float64Array.from({ length: n * n }, (_, i) => (i % (n + 1) === 0 ? n + 1 : 0));
    const factor = build.cholesky(build.add(inputs[0], build.dataNode(diagonal, [n, n])));
    const graph = { inputs, outputs: [build.reduce("sum", build.unary("sin", build.matmul(factor, inputs[1])))] };
    const [point, direction] = [randomPoint(inputs, next), randomPoint(inputs, next)];
    const slope = evaluateReference(along(graph, direction, "r"), point)[0];
    expectClose(slope, centralDifference(graph, point, direction), 1e-6);
  });
  fc.assert(property, { numRuns: 40 });
});
