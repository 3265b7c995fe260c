import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as build from "../../src/graph/build.js";
import { gradientGraph } from "../../src/graph/derive/index.js";
import type { Expr } from "../../src/graph/expr.js";
import type { Graph, Node, OdeNode, ScanNode, Shape } from "../../src/graph/node.js";
import { data, ode, scan } from "../../src/graph/public.js";
import { restructure, simplify } from "../../src/graph/rewrite/index.js";
import { opsIn, topologicalOrder } from "../../src/graph/traverse.js";
import { evaluateReference } from "../graph/reference.js";
import { Choices, choices } from "./arbitraries.js";
import { expectClose, expectEquivalent, nameOf, noise, pointFor, traced, workOn } from "./equivalence.js";

const { add, constant, input, mul, sub, unary } = build;
const RUNS = Number(process.env.REWRITE_RUNS ?? 150);

const scansOf = ({ outputs }: Graph): ScanNode[] => topologicalOrder(outputs).filter((node) => node.op === "scan");

/** A scan whose carries are recurrences, totals, delays or fixed, in a scalar that uses some of its results. */
function scanGraph(list: readonly number[]): Graph {
  const pick = new Choices(list);
  const [length, carries, reverse] = [pick.of([5, 5, 5, 2, 1, 0]), 1 + pick.below(3), pick.below(2) === 1];
  const shapeOf = (): Shape => pick.of([[], [], [2], [70]]);
  const wide = shapeOf();
  const ports = Array.from({ length: carries + 4 }, () => input(pick.of([[], wide])));
  const pool: Node[] = [...ports];
  const any = (): Node => (pick.below(8) === 0 ? constant(0.5) : pick.of(pool));
  for (let count = 2 + pick.below(8); count > 0; count--) {
    const steps = [
      add,
      sub,
      mul,
      (a: Node) => unary("sin", a),
      (a: Node) => mul(constant(0.1), build.reduce("sum", a)),
    ];
    pool.push(pick.of(steps)(any(), any()));
  }
  const like = (node: Node, { shape }: Node): Node =>
    shape.length === 0 ? unary("tanh", build.reduce("sum", node)) : build.broadcast(unary("sin", node), shape);
  const next = ports
    .slice(0, carries)
    .map((carry) =>
      pick.of([
        () => like(any(), carry),
        () => add(carry, like(any(), carry)),
        () => sub(add(like(any(), carry), carry), like(any(), carry)),
        () => sub(like(any(), carry), carry),
        () => like(ports[carries], carry),
        () => carry,
      ])(),
    );
  const inputs = ports.map(({ shape }, i) => input(i >= carries && i < carries + 2 ? [length, ...shape] : shape));
  const args = inputs.map((arg) =>
    pick.below(5) === 0 ? build.broadcast(pick.of([constant(0.3), build.reduce("sum", inputs[0])]), arg.shape) : arg,
  );
  const body = { inputs: ports, outputs: [...next, any(), pool[pool.length - 1]] };
  const results = build.results(build.scan(body, args, { length, carries, sequences: 2, reverse }));
  const used = results
    .filter(() => pick.below(3) < 2)
    .map((result) => build.reduce("sum", mul(result, pick.data(result.shape))));
  return { inputs, outputs: [used.reduce(add, constant(0))] };
}

describe("scan fission", () => {
  it("keeps the values and gradients of random scans", () => {
    const holds = (graph: Graph): void => expectEquivalent(simplify, graph, pointFor(graph, 3));
    fc.assert(
      fc.property(
        choices(160)
          .filter((list) => list.length > 0)
          .map(scanGraph),
        holds,
      ),
      { numRuns: RUNS },
    );
  });

  it("leaves one product and one sum a step in each direction of a volatility recursion", () => {
    const graph = traced(4, ([mu, a, b, c]) => {
      const step = ({ variance, error, total }: Record<"variance" | "error" | "total", Expr>, y: Expr) => {
        const next = a.exp().add(b.logistic().mul(error.square())).add(c.logistic().mul(variance));
        const residual = y.sub(mu);
        return {
          carry: { variance: next, error: residual, total: total.sub(next.log()).sub(residual.square().div(next)) },
        };
      };
      return scan(step, { init: { variance: 1, error: 0, total: 0 }, over: noise(30, 1) }).carry.total;
    });
    expectEquivalent(restructure, graph, pointFor(graph, 1));
    const loops = scansOf(simplify(gradientGraph(restructure(graph))));
    expect(loops.map((loop) => loop.carries)).toEqual([1, 1]);
    for (const { body } of loops) expect(workOn(body).filter((name) => name !== "add")).toEqual(["mul"]);
  });

  it("leaves no exp or log in the backward pass of a forward algorithm", () => {
    const graph = traced(12, (theta) => {
      const transitions = theta.slice(0, 9).reshape([3, 3]).logSoftmax();
      const step = (alpha: Expr, y: Expr) => ({
        carry: alpha
          .add(transitions)
          .logSumExp(1)
          .sub(y.sub(theta.slice(9)).square()),
      });
      return scan(step, { init: data([0, 0, 0]), over: noise(20, 1) }).carry.logSumExp();
    });
    expectEquivalent(restructure, graph, pointFor(graph, 1));
    const backward = scansOf(simplify(gradientGraph(restructure(graph)))).find((loop) => loop.reverse) as ScanNode;
    expect(backward.carries).toBe(1);
    expect(workOn(backward.body).filter((name) => name === "exp" || name === "log")).toEqual([]);
  });

  it("removes a scan that has no recurrence, and results that nothing uses", () => {
    const total = traced(
      2,
      ([a, b]) => scan((sum, y) => ({ carry: sum.add(y.mul(a).exp()) }), { init: b, over: noise(9, 1) }).carry,
    );
    expect(scansOf(simplify(total))).toEqual([]);
    const partly = traced(2, ([a, b]) => {
      const step = ({ p, q }: Record<"p" | "q", Expr>) => ({ carry: { p: p.sin(), q: q.cos() }, emit: q.exp() });
      return scan(step, { init: { p: a, q: b }, length: 9 }).carry.p;
    });
    expect(scansOf(simplify(partly)).map(({ body }) => body.outputs.map(nameOf))).toEqual([["sin"]]);
  });

  it("leaves each draw inside its loop", () => {
    const state = input([]);
    const body = { inputs: [state], outputs: [add(state, unary("exp", build.random("normal", [])))] };
    const loop = build.scan(body, [constant(0)], { length: 5, carries: 1, sequences: 0, reverse: false });
    const graph = simplify({ inputs: [], outputs: build.results(loop) });
    expect(topologicalOrder(graph.outputs).some((node) => node.op === "random")).toBe(false);
    expect(opsIn(scansOf(graph)[0].body).has("random")).toBe(true);
  });
});

describe("ODE bodies", () => {
  it("have their invariant work hoisted, but only after differentiation", () => {
    const [t, y, rate, k] = [input([]), input([1]), input([]), input([])];
    const body = { inputs: [t, y, rate], outputs: [mul(unary("cos", rate), y)] };
    const form = { relativeTolerance: 1e-8, absoluteTolerance: 1e-8, maxSteps: 1000 };
    const solve = build.ode(body, [build.filled(1, [1]), constant(0), build.dataNode(Float64Array.of(1, 2)), k], form);
    const graph = { inputs: [k], outputs: [solve] };
    expect(workOn((simplify(graph).outputs[0] as OdeNode).body)).toEqual(["mul"]);
    expect(workOn((restructure(graph).outputs[0] as OdeNode).body)).toEqual(["cos", "mul"]);
    expectClose(evaluateReference(simplify(graph), pointFor(graph, 1)), evaluateReference(graph, pointFor(graph, 1)));
  });

  it("keep their values and gradients", () => {
    const graph = traced(3, ([a, b, c]) => {
      const slopes = (_: Expr, [u, v]: Expr): Expr[] => [a.sub(b.mul(v)).mul(u), c.mul(u).sub(1).mul(v)];
      return ode(slopes, { init: [1, 2], times: [0.5, 1] })
        .square()
        .sum();
    });
    expectEquivalent(simplify, graph, pointFor(graph, 1));
  });
});
