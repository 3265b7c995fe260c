import fc from "fast-check";
import { expect, test } from "vitest";
import * as build from "../../src/graph/build.js";
import { gradientGraph } from "../../src/graph/derive/index.js";
import type { Graph, Node } from "../../src/graph/node.js";
import { customFunction, data, scan } from "../../src/graph/public.js";
import { holdsHost, packGraphs, packNodes, unpackGraphs, unpackNodes } from "../../src/graph/serialise.js";
import { applyGraph } from "../../src/graph/traverse.js";
import { arbitraryGraph, RECIPE_NAMES } from "./arbitraries.js";
import { nodesWithin } from "./helpers.js";
import { evaluateReference } from "./reference.js";

test("graphs come back with the same values, order and sharing", () => {
  const recipes = RECIPE_NAMES.filter((name) => name !== "host");
  const ranks = (graphs: Graph[]): number[] => {
    const ids = graphs.flatMap(({ outputs }) => nodesWithin(outputs)).map(({ id }) => id);
    const rankOf = new Map([...new Set(ids)].sort((a, b) => a - b).map((id, rank) => [id, rank]));
    return ids.map((id) => rankOf.get(id) as number);
  };
  const property = fc.property(arbitraryGraph({ recipes, scalar: true }), ({ graph, inputs }) => {
    const graphs = [graph, gradientGraph(graph)];
    const copies = unpackGraphs(structuredClone(packGraphs(graphs)));
    expect(ranks(copies)).toEqual(ranks(graphs));
    expect(copies.map((copy) => evaluateReference(copy, inputs))).toEqual(
      graphs.map((g) => evaluateReference(g, inputs)),
    );
  });
  fc.assert(property, { numRuns: 50 });
});

test("a chain too deep to clone travels, with the names of its data", () => {
  let total: Node = build.dataNode(Float64Array.of(0.5), [], "__proto__");
  for (let i = 1; i <= 30_000; i++) total = build.add(total, build.constant(i));
  const outputs = unpackNodes(structuredClone(packNodes([total])));
  expect(evaluateReference({ inputs: [], outputs }, [])[0][0]).toBe(15_000 * 30_001 + 0.5);
  expect(nodesWithin(outputs)[0]).toMatchObject({ op: "data", name: "__proto__" });
});

test("a user's function is found, even inside a body, and refused", () => {
  const f = customFunction({ name: "mine", value: ([x]) => x });
  const outputs = [scan((c) => ({ carry: f(c) }), { init: 0, length: 2 }).carry.node];
  expect(holdsHost({ inputs: [], outputs })).toBe(true);
  expect(holdsHost({ inputs: [], outputs: [data([1]).exp().node] })).toBe(false);
  expect(() => packNodes(outputs)).toThrow("mine: a JavaScript function cannot travel");
});

test("each application of a graph makes its own draws", () => {
  const graph = { inputs: [], outputs: [build.random("uniform", [])] };
  const outputs = [...applyGraph(graph, []), ...applyGraph(graph, [])];
  let drawn = 0;
  expect(evaluateReference({ inputs: [], outputs }, [], () => ++drawn).map(([x]) => x)).toEqual([1, 2]);
});
