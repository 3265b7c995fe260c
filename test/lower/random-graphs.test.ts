import fc from "fast-check";
import { describe, it } from "vitest";
import { compileGraph } from "../../src/graph/compile.js";
import { gradientGraph } from "../../src/graph/derive/index.js";
import type { Graph } from "../../src/graph/node.js";
import { opsIn } from "../../src/graph/traverse.js";
import { arbitraryGraph } from "../graph/arbitraries.js";
import { evaluateReference } from "../graph/reference.js";
import { expectAsReference, expectSame, run } from "./harness.js";

const RUNS = Number(process.env.FC_RUNS ?? 100);

// Sums run over a few thousand terms near 1 in another order, and the graphs' ODEs are solved to 1e-11 a step.
const toleranceFor = (graph: Graph): number => (opsIn(graph).has("ode") ? 1e-8 : 1e-11);

describe.each([false, true])("random graphs, with long axes: %s", (large) => {
  it("match the reference evaluator", () => {
    const property = fc.property(arbitraryGraph({ large }), ({ graph, inputs }) => {
      expectAsReference(graph, inputs, toleranceFor(graph));
    });
    fc.assert(property, { numRuns: 2 * RUNS });
  }, 600_000);

  it("have gradients that match it, with and without rewriting", () => {
    const property = fc.property(arbitraryGraph({ large, scalar: true, maxSteps: 4 }), ({ graph, inputs }) => {
      const gradient = gradientGraph(graph);
      const expected = evaluateReference(gradient, inputs);
      for (const outputs of [run(gradient, inputs), run(gradient, inputs, compileGraph(gradient))]) {
        for (const [i, output] of outputs.entries()) expectSame(output, expected[i], toleranceFor(graph));
      }
    });
    fc.assert(property, { numRuns: RUNS });
  }, 600_000);
});
