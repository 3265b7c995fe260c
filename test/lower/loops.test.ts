import { describe, expect, it } from "vitest";
import * as build from "../../src/graph/build.js";
import type { Graph, Node, Shape } from "../../src/graph/node.js";
import { check, expectSame, graphOf, run } from "./harness.js";

const { add, constant, mul, reduce, unary } = build;

describe("scans", () => {
  it.each<[Shape]>([[[]], [[3]], [[4, 4]], [[17]], [[40, 3]], [[300]]])(
    "carry, swap and emit values of shape %j",
    (shape) => {
      const body = graphOf([shape, shape, shape, shape], (a, b, entry, weight) => {
        const next = unary(
          "tanh",
          add(mul(a, unary("exp", weight)), add(entry, mul(constant(0.01), reduce("sum", b)))),
        );
        return [b, next, next, reduce("max", a), weight];
      });
      for (const length of [0, 1, 2, 35]) {
        for (const reverse of [false, true]) {
          check([shape, [length, ...shape]], (x, entries) => {
            const backwards = length === 0 ? entries : build.slice(entries, 0, length - 1, length, -1);
            return build.results(
              build.scan(body, [x, build.filled(1, shape), backwards, x], {
                length,
                carries: 2,
                sequences: 1,
                reverse,
              }),
            );
          });
        }
      }
    },
  );

  it("nest, with the inner one reading the outer one's entry", () => {
    const step = graphOf([[], [], []], (sum, entry, scale) => [unary("sin", add(sum, mul(entry, scale))), sum]);
    const body = graphOf([[], [23]], (carry, row) => {
      const inner = build.scan(step, [carry, row, reduce("sum", row)], {
        length: 23,
        carries: 1,
        sequences: 1,
        reverse: true,
      });
      return build.results(inner);
    });
    check([[], [19, 23]], (start, rows) =>
      build.results(build.scan(body, [start, rows], { length: 19, carries: 1, sequences: 1, reverse: false })),
    );
  });

  it("run a body that is too long for one function", () => {
    const body = graphOf([[], []], (carry, entry) => {
      let x: Node = carry;
      for (let i = 0; i < 2500; i++) x = add(mul(x, constant(0.999)), entry);
      return [mul(x, constant(0.001)), x];
    });
    check([[], [5]], (start, entries) =>
      build.results(build.scan(body, [start, entries], { length: 5, carries: 1, sequences: 1, reverse: false })),
    );
  });
});

describe("the adaptive solver", () => {
  const solver = (body: Graph, count: number, tolerance: number, maxSteps = 100_000): Graph =>
    graphOf([body.outputs[0].shape, [], [count]], (...args) => [
      build.ode(body, args, { relativeTolerance: tolerance, absoluteTolerance: tolerance, maxSteps }),
    ]);
  const decay = (n: number): Graph => graphOf([[], [n]], (t, y) => [mul(y, unary("cos", t))]);
  const square = graphOf([[], [1]], (_, y) => [mul(y, y)]);

  it.each([1e-4, 1e-7, 1e-11])("is accurate to its tolerance of %d, between its steps too", (tolerance) => {
    const times = Array.from({ length: 200 }, (_, i) => 1 + Math.floor(i / 2) / 20);
    for (const n of [1, 3, 41]) {
      const start = Array.from({ length: n }, (_, i) => 1 + i / n);
      const exact = times.flatMap((t) => start.map((y) => y * Math.exp(Math.sin(t) - Math.sin(1))));
      // The tolerance bounds each step's error; a few steps' worth can add up, and then grow by e.
      expectSame(run(solver(decay(n), 200, tolerance), [start, [1], times])[0], exact, 10 * tolerance);
    }
  });

  it("has order 5: it reaches 1e-10 within a hundred steps", () => {
    expectSame(run(solver(decay(1), 1, 1e-10, 100), [[1], [0], [3]])[0], [Math.exp(Math.sin(3))], 1e-9);
  });

  it("stays at rest, and returns the start at the starting time", () => {
    expect([...run(solver(square, 2, 1e-6), [[0], [0], [1, 1e9]])[0]]).toEqual([0, 0]);
    expect([...run(solver(square, 2, 1e-6), [[3], [2], [2, 2]])[0]]).toEqual([3, 3]);
  });

  it.each([
    ["a solution that blows up", [1], [0.5, 2], 100_000],
    ["too many steps", [1], [0.5, 0.999], 5],
    ["times that decrease", [1], [0.5, 0.25], 100_000],
    ["a time before the start", [1], [-0.5, 0.25], 100_000],
    ["an infinite time", [-1], [0.5, Infinity], 100_000],
    ["a start that is NaN", [Number.NaN], [0, 0.5], 100_000],
  ])("gives all NaN for %s", (_, start, times, maxSteps) => {
    expect([...run(solver(square, 2, 1e-6, maxSteps), [start, [0], times])[0]]).toEqual([Number.NaN, Number.NaN]);
  });

  it("shortens a step that leaves the slope's domain", () => {
    const draining = graphOf([[], [1]], (_, y) => [build.neg(unary("sqrt", y))]);
    expectSame(run(solver(draining, 1, 1e-4), [[1], [0], [1.95]])[0], [0.025 ** 2], 1e-3);
  });
});
