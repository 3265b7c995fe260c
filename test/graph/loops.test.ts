import { describe, expect, test } from "vitest";
import * as build from "../../src/graph/build.js";
import { gradientGraph } from "../../src/graph/derive/index.js";
import { Expr as Traced } from "../../src/graph/expr.js";
import type { Graph } from "../../src/graph/node.js";
import { concat, data, type Expr, grad, jvp, type OdeOptions, ode, scan, stack, vmap } from "../../src/graph/public.js";
import { sizeOf } from "../../src/graph/shape.js";
import { expectClose, nodesWithin, valuesAt, valuesOf } from "./helpers.js";
import { evaluateReference } from "./reference.js";

const bad = (value: unknown): never => value as never;

function withGradient(f: (x: Expr) => Expr, shape: number[]): Graph {
  const input = build.input(shape);
  return gradientGraph({ inputs: [input], outputs: [f(new Traced(input)).node] });
}

describe("scan", () => {
  test("carries and emits records", () => {
    const { carry, emitted } = scan(
      ({ sum, product }, { a, b }) => ({ carry: { product: product.mul(b), sum: sum.add(a) }, emit: { before: sum } }),
      { init: { sum: 0, product: [1, 2] }, over: { a: [1, 2, 3], b: Int32Array.of(4, 5, 6) } },
    );
    expect([carry.sum, carry.product, emitted.before].map((x) => valuesOf(x))).toEqual([[6], [120, 240], [0, 1, 3]]);
  });

  test("takes a list of numbers as a vector, and a list with an expression as a tuple", () => {
    const vector = scan(([a, b]) => ({ carry: [b, a.add(b)] }), { init: [0, 1], length: 10 });
    expect(valuesOf(vector.carry)).toEqual([55, 89]);
    const tuple = scan(([a, b]) => ({ carry: [a.add(b.sum()), b] }), { init: [data(0), [1, 2]], length: 2 });
    expect(tuple.carry.map((x) => valuesOf(x))).toEqual([[6], [1, 2]]);
  });

  test("steps through a matrix's rows, and refuses a bare list of them as ambiguous", () => {
    const rows = [
      [1, 2],
      [3, 4],
      [5, 6],
    ];
    const step = (c, [x, y]) => ({ carry: c.add(x.mul(y)) });
    expect(valuesOf(scan(step, { init: 0, over: data(rows) }).carry)).toEqual([44]);
    expect(() => scan(step, { init: 0, over: rows })).toThrow(/over: data\(rows\)/);
  });

  test("in reverse keeps the order of the entries, and over nothing keeps its start", () => {
    const step = (sum: Expr, x: Expr): { carry: Expr; emit: Expr } => ({ carry: sum.add(x), emit: sum.add(x) });
    expect(valuesOf(scan(step, { init: 0, over: [1, 2, 3], reverse: true }).emitted)).toEqual([6, 5, 3]);
    const empty = scan(step, { init: 7, over: [] });
    expect([valuesOf(empty.carry), empty.emitted.shape]).toEqual([[7], [0]]);
  });

  test("has the derivatives of a power, through what nested steps capture", () => {
    const times = (c: Expr, x: Expr): Expr => scan((d) => ({ carry: d.mul(x) }), { init: c, length: 2 }).carry;
    const sixth = (x: Expr): Expr => scan((c) => ({ carry: times(c, x) }), { init: 1, length: 3 }).carry;
    const orders = [sixth, grad(sixth), grad(grad(sixth)), grad(grad(grad(sixth)))];
    expectClose(
      valuesAt((x) => orders.map((f) => f(x)), 2),
      [64, 192, 480, 960],
    );
  });

  test("a value and gradient take one scan each way, and the way back repeats no exp", () => {
    const f = (x: Expr): Expr => scan((c, y) => ({ carry: c.mul(y).exp() }), { init: x, over: [1, 2] }).carry;
    const nodes = nodesWithin(withGradient(f, []).outputs);
    expect(nodes.flatMap((node) => (node.op === "scan" ? node.reverse : []))).toEqual([false, true]);
    expect(nodes.filter((node) => node.op === "unary" && node.fn === "exp")).toHaveLength(1);
  });

  test("the way back sees the draws of the way there", () => {
    const noise = (): Expr => new Traced(build.random("normal", []));
    const inner = (c: Expr): Expr => scan((d) => ({ carry: d.mul(noise()) }), { init: c, length: 2 }).carry;
    const f = (x: Expr): Expr => scan((c) => ({ carry: inner(c).mul(noise()) }), { init: x, length: 2 }).carry;
    let drawn = 0;
    const outputs = evaluateReference(withGradient(f, []), [[2]], () => ++drawn);
    expect([outputs[0][0], outputs[1][0], drawn]).toEqual([1440, 720, 6]);
  });

  test("a step that reads one entry of a long array does not touch the rest on the way back", () => {
    const f = (x: Expr): Expr =>
      scan((c, i) => ({ carry: c.add(x.at(i).square()) }), { init: 0, over: [3, 5, 3] }).carry;
    const graph = withGradient(f, [50]);
    const inBodies = nodesWithin(graph.outputs).flatMap((node) =>
      node.op === "scan" ? nodesWithin(node.body.outputs) : [],
    );
    expect(inBodies.filter((node) => node.op !== "input" && sizeOf(node.shape) > 1)).toEqual([]);
    const point = Array.from({ length: 50 }, (_, i) => i);
    expectClose(
      evaluateReference(graph, [point])[1],
      point.map((i) => (i === 3 ? 12 : i === 5 ? 10 : 0)),
    );
  });

  test.each<[() => unknown, string]>([
    [() => scan((c) => ({ carry: c }), { init: 0 }), "the number of steps is unknown"],
    [() => scan((c) => ({ carry: c }), { init: 0, length: 2.5 }), "length is 2.5"],
    [() => scan((c) => ({ carry: c }), bad({ init: 0, lenght: 2 })), 'Write "length"'],
    [() => scan((c) => ({ carry: c }), { init: 0, over: { a: [1], b: [1, 2] } }), "over.b has the shape [2]"],
    [() => scan((c) => ({ carry: c }), { init: 0, over: [1, bad(null)] }), "over[1] is null"],
    [
      () =>
        scan((c, [x, y]) => ({ carry: c.add(x.mul(y)) }), {
          init: 0,
          over: [
            [1, 2, 3],
            [4, 5, 6],
          ],
        }),
      "over: { x, y }",
    ],
    [() => scan((c) => bad(c), { init: 0, length: 1 }), "Return { carry }"],
    [() => scan((c) => ({ carry: c, emits: c }), { init: 0, length: 1 }), 'Write "emit"'],
    [
      () => scan((c) => ({ carry: c.add([1, 2]) }), { init: 0, length: 1 }),
      "init has the shape [], but a step makes it [2]",
    ],
    [() => scan(() => ({ carry: bad({ b: 1 }) }), { init: { a: 0 }, length: 1 }), "Give the fields { a }"],
    [() => scan((c) => ({ carry: c, emit: c }), { init: [1, 2], length: 2 ** 30 }), "the limit is 2 GiB"],
  ])("refuses bad input %#", (attempt, message) => {
    expect(attempt).toThrow(message);
  });
});

// RK4 with 100 steps of about 0.01 has an error near 0.01⁴; the reference solves "rk45" nodes to 1e-11.
describe.each<[Partial<OdeOptions>, number]>([
  [{}, 1e-9],
  [{ method: "rk4", steps: 100 }, 1e-7],
])("ode with %j", (method, tolerance) => {
  // y′ = −k·t·y has the solution y₀·exp(−k·(t² − t₀²)/2).
  const point = [2, 0.7, 0.3, 0.9, 1.6];
  const times = (x: Expr): Expr => x.slice(3);
  const solved = (x: Expr): Expr =>
    ode((t, y) => y.mul(t).mul(x.at(1)).neg(), { ...method, init: x.at(0), start: x.at(2), times: times(x) }).dot([
      1, 3,
    ]);
  const exact = (x: Expr): Expr =>
    times(x).square().sub(x.at(2).square()).mul(x.at(1)).div(-2).exp().mul(x.at(0)).dot([1, 3]);
  const direction = [1, -2, 0.5, 1.5, -1];

  test.each<[string, (f: (x: Expr) => Expr) => (x: Expr) => Expr]>([
    ["value", (f) => f],
    ["gradient in the start, a rate, and all times", (f) => grad(f)],
    ["tangent", (f) => (x) => jvp(f, x, direction).tangent],
    ["Hessian-vector product", (f) => (x) => jvp(grad(f), x, direction).tangent],
    ["mapped value", (f) => (x) => vmap(f)([x, x.mul(0.5)])],
  ])("matches the closed form's %s", (_, derive) => {
    expectClose(valuesAt(derive(solved), point), valuesAt(derive(exact), point), tolerance);
  });

  test("solves a system, at times that repeat and begin at the start", () => {
    const path = ode((_, [q, p]) => [p, q.neg()], { ...method, init: [0, 1], times: [0, 1, 1] });
    expect(path.shape).toEqual([3, 2]);
    expectClose(valuesOf(path), [0, 1, Math.sin(1), Math.cos(1), Math.sin(1), Math.cos(1)], tolerance);
  });
});

describe("the gradient of an adaptive ODE", () => {
  const stateSizes = (f: (x: Expr) => Expr): number[] =>
    nodesWithin(withGradient(f, [40]).outputs).flatMap((node) => (node.op === "ode" ? node.shape[1] : []));

  test("is one solve, with one more copy of the state for each number that varies", () => {
    const rates = data([1, 2]);
    const f = (x: Expr): Expr =>
      ode((_, [a, b]) => [a.mul(x.at(0)).mul(rates.at(0)), b.mul(x.at(0).neg()).add(x.at(0).exp().mul(a))], {
        init: [x.at(1), 1],
        times: [1, 2],
      }).sum();
    expect(stateSizes(f)).toEqual([2 * (1 + 2)]);
    expect(stateSizes((x) => ode((_, y) => y.mul(x.sum()), { init: [1, 2], times: [1] }).sum())).toEqual([2 * (1 + 1)]);
  });

  test("is right with many directions", () => {
    const rates = Array.from({ length: 20 }, (_, i) => i / 20);
    const f = (x: Expr): Expr => {
      const [init, k] = [x.slice(0, 20), concat([x.slice(20, 39), 0.5])];
      return ode((_, y) => y.mul(k).mul(x.at(39)), { init, times: [1] }).sum();
    };
    const exact = (x: Expr): Expr =>
      concat([x.slice(20, 39), 0.5])
        .mul(x.at(39))
        .exp()
        .dot(x.slice(0, 20));
    const point = [...rates.toReversed(), ...rates];
    expectClose(valuesAt(grad(f), point), valuesAt(grad(exact), point), 1e-9);
  });

  test("stays finite where a state that nothing moves sits at the edge of sqrt", () => {
    const f = (x: Expr): Expr => ode((_, [a, b]) => [a.mul(x).add(b.sqrt()), 0], { init: [1, 0], times: [1] }).sum();
    expectClose(valuesAt(grad(f), 1), [Math.E], 1e-9);
  });
});

test.each<[Partial<OdeOptions>, string]>([
  [{ times: [1, 0.5] }, "times[1] is 0.5, which is before times[0], 1"],
  [{ start: 2 }, "times[0] is 1, which is before start, 2"],
  [{ times: [1, Infinity] }, "times[1] is Infinity"],
  [{ times: 1 }, "times has the shape []"],
  [{ init: [[1]] }, "init has the shape [1, 1]"],
  [{ init: [1, 2] }, "Return one slope for each entry"],
  [{ relativeTolerance: 0 }, "relativeTolerance is 0"],
  [{ steps: 5 }, 'write method: "rk4"'],
  [{ method: "rk4", maxSteps: 5 }, 'maxSteps means nothing to "rk4"'],
  [{ method: bad("euler") }, 'method is "euler"'],
])("ode refuses %j", (options, message) => {
  expect(() => ode((_, y) => stack([y.sum()]), { init: [1], times: [1], ...options })).toThrow(message);
});
