import { describe, expect, it } from "vitest";
import { DataError, LimitError } from "../../src/core/errors.js";
import { randomKey } from "../../src/core/key.js";
import { withWorkspace } from "../../src/core/pool.js";
import { Stream } from "../../src/core/stream.js";
import * as build from "../../src/graph/build.js";
import { compileAsIs, compileGraph, evaluateGraph, loadGraph } from "../../src/graph/compile.js";
import type { Graph, HostFunction, Node } from "../../src/graph/node.js";
import { type Draw, evaluateReference } from "../graph/reference.js";
import { check, expectSame, graphOf, KEY, run, someValues } from "./harness.js";

const { add, constant, mul, reduce, unary } = build;

function grouped(weights: Float64Array, groups: Float64Array): Graph {
  return graphOf([[20]], (effects) => {
    const [w, at] = [
      build.dataNode(weights, [weights.length], "w"),
      build.dataNode(groups, [groups.length], "__proto__"),
    ];
    const rows = mul(unary("exp", w), unary("tanh", add(w, build.take(effects, at))));
    return [reduce("sum", rows), build.scatterAdd(rows, at, 20), reduce("max", w)];
  });
}

describe("loading", () => {
  const sorted = Float64Array.from({ length: 999 }, (_, i) => Math.floor(i / 50));
  const shuffled = sorted.map((_, i) => (7 * i) % 19);
  const effects = [someValues(20)];

  it("takes other named data, with other indices, into the same code", () => {
    const graph = grouped(someValues(999, 1), sorted);
    const replacements = new Map([
      ["w", someValues(999, 2)],
      ["__proto__", shuffled],
    ]);
    const expected = evaluateReference(grouped(someValues(999, 2), shuffled), effects);
    for (const [i, output] of run(graph, effects, compileGraph(graph), replacements).entries())
      expectSame(output, expected[i], 1e-12);
  });

  it("refuses a replacement of another length", () => {
    const graph = grouped(someValues(999), sorted);
    expect(() => run(graph, effects, compileGraph(graph), new Map([["w", someValues(3)]]))).toThrow(DataError);
  });

  it("reuses one module for data of the same shapes", () => {
    const [first, second] = [sorted, shuffled].map((groups, i) => compileGraph(grouped(someValues(999, i), groups)));
    expect(second.modules[0]).toBe(first.modules[0]);
    expect(compileGraph(grouped(someValues(998), sorted.slice(1))).modules[0]).not.toBe(first.modules[0]);
  });

  it("keeps two loads of one module apart", () => {
    const compiled = compileGraph(
      graphOf([[]], (x) => [mul(x, reduce("sum", build.dataNode(new Float64Array(40), [40], "y")))]),
    );
    withWorkspace((workspace) => {
      const routines = [1, 2].map((y) =>
        loadGraph(workspace, compiled, new Map([["y", new Float64Array(40).fill(y)]])),
      );
      const [x, out] = [workspace.store([3]), workspace.allocate(2)];
      for (const [i, { call }] of routines.entries()) call(x, out + 8 * i);
      expect([...workspace.read(out, 2)]).toEqual([120, 240]);
    });
  });

  it("gives back the memory of data that only loading needs", () => {
    const summary = reduce("sum", unary("exp", build.dataNode(someValues(100_000))));
    const compiled = compileAsIs(graphOf([[]], (x) => [mul(x, summary)]));
    const taken = withWorkspace((workspace) => {
      const before = workspace.mark().top;
      loadGraph(workspace, compiled);
      return workspace.mark().top - before;
    });
    expect(taken).toBeLessThan(200);
  });

  it("takes more outputs than a function may have parameters", () => {
    check([[]], (x) => Array.from({ length: 1200 }, (_, i) => mul(x, constant(i))));
  });

  it("refuses arrays that do not fit together", () => {
    const graph = graphOf([[100_000_000]], (x) => {
      const sums = [1, 2, 3].map((c) => build.cumsum(add(x, constant(c))));
      return [sums.reduce(mul)];
    });
    expect(() => compileAsIs(graph)).toThrow(LimitError);
  });
});

describe("effects", () => {
  it("draws in the order of the nodes, inside scans too", () => {
    const step = graphOf([[]], (x) => [add(x, build.random("normal", [])), build.random("gamma", [constant(2)], [3])]);
    const graph = graphOf([[40]], (x) => {
      const late = build.random("gamma", [unary("exp", add(x, reduce("max", x)))]);
      const early = build.random("uniform", [], [5]);
      const walk = build.scan(step, [constant(0)], { length: 20, carries: 1, sequences: 0, reverse: false });
      const counts = build.random("poisson", [constant(30)], [2, 20]);
      return [build.random("binomial", [counts, constant(0.3)]), ...build.results(walk), early, late];
    });
    const inputs = [someValues(40)];
    const expected = withWorkspace((workspace) => {
      const stream = new Stream(workspace);
      const { drawUniform, drawNormal, drawGamma, drawPoisson, drawBinomial } = workspace.core;
      const draws = {
        uniform: drawUniform,
        normal: drawNormal,
        gamma: drawGamma,
        poisson: drawPoisson,
        binomial: drawBinomial,
      };
      const draw: Draw = (family, first, second) => draws[family](stream.pointer, first, second);
      stream.seek(KEY);
      return evaluateReference(graph, inputs, draw);
    });
    for (const [i, output] of run(graph, inputs).entries()) expectSame(output, expected[i], 1e-12);
  });

  it("draws by the key that is given", () => {
    const graph = graphOf([], () => [build.random("normal", [], [3])]);
    expect(evaluateGraph(graph, [], KEY)).toEqual(run(graph, []));
    expect(evaluateGraph(graph, [], randomKey(6))).not.toEqual(run(graph, []));
  });

  it("passes on what a host function throws", () => {
    const failing: HostFunction = {
      name: "failing",
      run() {
        throw new RangeError("from the host");
      },
    };
    expect(() =>
      evaluateGraph(
        graphOf([[2]], (x) => [build.host(failing, [x], [])]),
        [someValues(2)],
      ),
    ).toThrow("from the host");
  });
});

describe("long graphs", () => {
  it("compile a scalar recurrence of 400,000 nodes", () => {
    const values = someValues(50_000);
    const y = build.dataNode(values);
    const graph = graphOf([[]], (rate) => {
      const states: Node[] = [rate];
      for (let i = 0; i < values.length; i++)
        states.push(unary("tanh", add(mul(rate, states[i]), build.take(y, constant(i)))));
      // Going back over the states keeps all of them alive at once.
      return [states.reduceRight((sum, state) => add(mul(sum, constant(0.5)), state))];
    });
    const states = [0.3];
    for (const [i, value] of values.entries()) states.push(Math.tanh(0.3 * states[i] + value));
    const compiled = compileAsIs(graph);
    expect(compiled.modules.length).toBeGreaterThan(1);
    expectSame(run(graph, [[0.3]], compiled)[0], [states.reduceRight((sum, state) => sum * 0.5 + state)], 1e-13);
  }, 60_000);

  it.each([false, true])(
    "compile a long chain of arrays, with reductions between them: %s",
    (reduces) => {
      check([[21], []], (x, c) => {
        let y: Node = x;
        for (let i = 0; i < 1500; i++)
          y = unary("sin", add(mul(y, mul(constant(0.4), reduces ? reduce("max", y) : c)), x));
        return [y];
      });
    },
    60_000,
  );
});
