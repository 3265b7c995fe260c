import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { exp } from "../../src/core/math.js";
import * as build from "../../src/graph/build.js";
import { gradientGraph } from "../../src/graph/derive/index.js";
import { logSoftmax } from "../../src/graph/log-space.js";
import type { Graph, Node } from "../../src/graph/node.js";
import { sinkBroadcasts } from "../../src/graph/rewrite/broadcasts.js";
import { foldConstants } from "../../src/graph/rewrite/fold.js";
import { applyIdentities } from "../../src/graph/rewrite/identities.js";
import { restructure, simplify } from "../../src/graph/rewrite/index.js";
import { simplifyLayout } from "../../src/graph/rewrite/layout.js";
import { isElementwise, type Rule } from "../../src/graph/rewrite/match.js";
import { gatherFactors } from "../../src/graph/rewrite/products.js";
import { simplifyReduction } from "../../src/graph/rewrite/reductions.js";
import { collectTerms } from "../../src/graph/rewrite/sums.js";
import { workOnTable } from "../../src/graph/rewrite/tables.js";
import { topologicalOrder } from "../../src/graph/traverse.js";
import { arbitraryGraph, type GraphCase } from "../graph/arbitraries.js";
import { evaluateReference } from "../graph/reference.js";
import { algebraGraphs } from "./arbitraries.js";
import { expectClose, expectEquivalent, nameOf, noise, pointFor, withRules, workOn } from "./equivalence.js";

const { add, binary, broadcast, constant, dataNode, div, input, mul, neg, pad, slice, sub, take, unary } = build;

const N = 40;
const RUNS = Number(process.env.REWRITE_RUNS ?? 40);
const [s, t, x, y, table] = [input([]), input([]), input([N]), input([N]), input([4])];
const graphOf = (...outputs: Node[]): Graph => ({ inputs: [s, t, x, y, table], outputs });
const simplified = (node: Node): Node => simplify(graphOf(node)).outputs[0];
const sum = (node: Node): Node => build.reduce("sum", node);
const column = (seed: number): Node => dataNode(noise(N, seed), [N], `column ${seed}`);
const group = dataNode(new Float64Array(N).map((_, i) => i % 4));
const longWork = (...outputs: Node[]): string[] => workOn(simplify(graphOf(...outputs)), N);

function valueAt(node: Node, given: Partial<Record<"s" | "t" | "x" | "table", number | number[]>>): number[] {
  const graph = simplify(graphOf(node));
  const values = [given.s, given.t, given.x, 1, given.table].map((value = 1, i) => {
    const size = graph.inputs[i].shape[0] ?? 1;
    return typeof value === "number" ? new Float64Array(size).fill(value) : Float64Array.from(value);
  });
  return [...evaluateReference(graph, values)[0]];
}

describe("each rule keeps values and gradients on random graphs", () => {
  const onElementwise =
    (rule: Rule): Rule =>
    (node, facts) =>
      isElementwise(node) ? rule(node, facts) : undefined;
  it.each<[string, "exact" | "rounding" | "wholeSum", Rule]>([
    ["constant folding", "exact", foldConstants],
    ["layout", "exact", simplifyLayout],
    ["broadcasts", "exact", onElementwise(sinkBroadcasts)],
    ["identities", "rounding", applyIdentities],
    ["factors", "rounding", gatherFactors],
    ["reductions", "rounding", simplifyReduction],
    ["tables", "rounding", onElementwise(workOnTable)],
    ["like terms", "wholeSum", collectTerms],
  ])("%s", (_, kind, rule) => {
    let fired = 0;
    const counted: Rule = (node, facts) => {
      const better = rule(node, facts);
      if (better) fired++;
      return better;
    };
    const holds = (graph: Graph): void => expectEquivalent(withRules({ [kind]: counted }), graph, pointFor(graph, 1));
    fc.assert(fc.property(algebraGraphs, holds), { numRuns: RUNS });
    expect(fired).toBeGreaterThan(0);
  });

  it.each([simplify, restructure])("all together, in %o", (rewrite) => {
    const holds = (graph: Graph): void => expectEquivalent(rewrite, graph, pointFor(graph, 2));
    fc.assert(fc.property(algebraGraphs, holds), { numRuns: 3 * RUNS });
  });

  it.each([simplify, restructure])("on every kind of primitive, in %o", (rewrite) => {
    // The reference solves an ODE to about 1e-11, and a graph may magnify that.
    const holds = ({ graph, inputs }: GraphCase): void => expectEquivalent(rewrite, graph, inputs, 1e-8);
    fc.assert(fc.property(arbitraryGraph({ scalar: true }), holds), { numRuns: 2 * RUNS });
  });
});

describe("merging", () => {
  it("shares equal nodes, in either order of a product, and equal unnamed data", () => {
    const lifted = (): Node => dataNode(noise(N, 1));
    const [a, b] = simplify(graphOf(unary("exp", mul(x, lifted())), unary("exp", mul(lifted(), x)))).outputs;
    expect(a).toBe(b);
  });

  it("keeps apart draws, named data, zeros of two signs and data that differ in one place", () => {
    const [values, other] = [noise(1000, 1), noise(1000, 1).with(777, 5)];
    const pairs = [
      [build.random("normal", []), build.random("normal", [])],
      [dataNode(values, [1000], "a"), dataNode(values, [1000], "b")],
      [dataNode(values, [1000], "a"), dataNode(values)],
      [constant(0), constant(-0)],
      [dataNode(values), dataNode(other)],
    ];
    for (const pair of pairs) expect(new Set(simplify(graphOf(...pair)).outputs).size).toBe(2);
  });

  it("folds constants with the core's functions", () => {
    expect(simplified(unary("exp", dataNode(Float64Array.of(0.3), [])))).toMatchObject({ value: exp(0.3) });
    expect(simplified(unary("exp", dataNode(Float64Array.of(0.3), [], "named"))).op).toBe("unary");
    expect(valueAt(build.reduce("max", slice(x, 0, 0, 0)), {})).toEqual([-Infinity]);
  });

  it("takes a chain of 100,000 nodes without recursion", () => {
    let chain: Node = x;
    for (let i = 0; i < 33_000; i++) chain = add(mul(chain, s), y);
    expect(topologicalOrder(simplify(graphOf(sum(chain))).outputs).length).toBeLessThan(70_000);
  });
});

describe("what the algebra is for", () => {
  it("leaves a normal density and its gradient one difference, one square and one product a row", () => {
    const z = div(sub(column(1), x), broadcast(s, [N]));
    const density = sum(sub(sub(mul(constant(-0.5), mul(z, z)), unary("log", s)), constant(0.9)));
    const gradient = gradientGraph(restructure({ inputs: [s, x], outputs: [density] }));
    expect(workOn(simplify(gradient), N)).toEqual(["mul", "mul", "sub"]);
  });

  it("divides by data through a reciprocal, and multiplies data together once", () => {
    expect(longWork(mul(div(x, column(1)), column(2)))).toEqual(["mul"]);
  });

  it("does element-wise work before a broadcast", () => {
    expect(longWork(unary("exp", add(broadcast(s, [N]), t)))).toEqual(["broadcast"]);
  });

  it("splits data and scalars off a sum, and takes factors out of it", () => {
    const term = add(sub(mul(s, mul(t, unary("exp", x))), unary("lgamma", column(1))), t);
    expect(longWork(sum(term))).toEqual(["exp"]);
    expect(longWork(build.scatterAdd(mul(neg(x), s), group, 4))).toEqual([]);
  });

  it("collects like terms and scalar addends", () => {
    expect(longWork(add(add(mul(s, x), unary("exp", y)), mul(t, x)))).toEqual(["add", "exp", "mul"]);
    expect(longWork(sub(add(unary("exp", x), s), t))).toEqual(["add", "exp"]);
  });

  it("cancels functions and rearrangements", () => {
    expect(simplified(unary("log", unary("exp", x)))).toBe(x);
    expect(longWork(unary("log", div(s, unary("exp", x))))).toEqual(["sub"]);
    expect(longWork(binary("pow", x, constant(4)))).toEqual(["mul", "mul"]);
    expect(simplified(slice(build.concat([y, x, y]), 0, N, N))).toBe(x);
    expect(simplified(slice(pad(x, 0, 3, 3 * N, 2), 0, 3, N, 2))).toBe(x);
    expect(simplified(build.concat([slice(x, 0, 0, 7), slice(x, 0, 7, N - 7)]))).toBe(x);
    const flipped = build.transpose(build.transpose(build.reshape(x, [5, 8]), [1, 0]), [1, 0]);
    expect(simplified(build.reshape(flipped, [N]))).toBe(x);
  });

  it("joins a sum of disjoint pads", () => {
    expect(longWork(add(add(pad(y, 0, N + 4, 3 * N), pad(x, 0, 0, 3 * N)), pad(table, 0, N, 3 * N)))).toEqual([
      "concat",
    ]);
  });

  it("works on a table before gathering from it", () => {
    expect(longWork(unary("exp", add(mul(take(table, group), s), t)))).toEqual(["take"]);
    expect(longWork(div(x, take(table, group)))).toEqual(["mul", "take"]);
  });

  it("makes a matrix product of rows times a vector", () => {
    const rows = build.reduce("sum", mul(dataNode(noise(4 * N, 1), [N, 4]), table), [1]);
    expect(longWork(rows)).toEqual(["matmul"]);
  });
});

describe("what the algebra must not do", () => {
  it("keeps the NaN of an invalid parameter", () => {
    const logS = unary("log", s);
    const root = unary("sqrt", s);
    const spoilt = mul(logS, x);
    const nodes = [
      unary("exp", logS),
      mul(constant(0), logS),
      sub(logS, logS),
      mul(root, root),
      sum(sub(spoilt, spoilt)),
    ];
    for (const node of nodes) expect(valueAt(node, { s: -1 }), nameOf(node)).toEqual([Number.NaN]);
  });

  it("keeps a NaN that any one input brings into a random graph", () => {
    const holds = (graph: Graph, which: number): void => {
      const point = pointFor(graph, 1);
      point[which % point.length][which % point[which % point.length].length] = Number.NaN;
      expectClose(evaluateReference(restructure(graph), point), evaluateReference(graph, point));
    };
    fc.assert(fc.property(algebraGraphs, fc.noBias(fc.nat()), holds), { numRuns: 3 * RUNS });
  });

  it("keeps a guarded product 0 beside an infinity", () => {
    expect(valueAt(sum(build.mulOrZero(mul(s, y), neg(unary("log", x)))), { s: 0, x: 0 }).map(Math.abs)).toEqual([0]);
  });

  it("keeps differences that cancel exactly", () => {
    expect(valueAt(sum(logSoftmax(mul(s, x), 0)), { s: -1e18 })[0]).toBeCloseTo(-N * Math.log(N), 10);
    expect(valueAt(add(sub(x, s), t), { x: 1e18, s: 1e18, t: 0.5 })[0]).toBe(0.5);
    expect(valueAt(sum(sub(x, s)), { x: 1e15 + 0.125, s: 1e15 })).toEqual([N * 0.125]);
  });

  it("keeps a quotient exact where it is rounded down or compared", () => {
    const quotient = (): Node => div(x, constant(49));
    const nodes = [unary("floor", quotient()), binary("equal", quotient(), constant(1))];
    for (const node of nodes) expect(valueAt(add(node, mul(constant(0), quotient())), { x: 49 })[0]).toBe(1);
  });

  it("does not let a row of a table that is never gathered spoil a gradient", () => {
    const some = dataNode(new Float64Array(N).map((_, i) => i % 3));
    const graph = graphOf(sum(mul(x, unary("log", mul(s, take(table, some))))));
    const point = pointFor(graph, 1)
      .with(0, Float64Array.of(2))
      .with(4, Float64Array.of(1, 2, 3, -Infinity));
    expectEquivalent(simplify, graph, point);
  });

  it("does not multiply extreme constants together", () => {
    expect(valueAt(mul(constant(1e200), mul(constant(1e200), x)), { x: 1e-300 })[0] / 1e100).toBeCloseTo(1, 12);
  });
});
