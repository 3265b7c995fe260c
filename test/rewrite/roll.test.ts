import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as build from "../../src/graph/build.js";
import { gradientGraph } from "../../src/graph/derive/index.js";
import { Expr } from "../../src/graph/expr.js";
import type { Graph } from "../../src/graph/node.js";
import { data, stack } from "../../src/graph/public.js";
import { restructure } from "../../src/graph/rewrite/index.js";
import { rollLoops } from "../../src/graph/rewrite/roll/index.js";
import { findRuns } from "../../src/graph/rewrite/roll/periods.js";
import { opsIn, topologicalOrder } from "../../src/graph/traverse.js";
import { evaluateReference } from "../graph/reference.js";
import { Choices, choices } from "./arbitraries.js";
import { expectClose, expectEquivalent, noise, pointFor, traced, workOn } from "./equivalence.js";

const RUNS = Number(process.env.REWRITE_RUNS ?? 60);

const sizeOfGraph = ({ outputs }: Graph): number => topologicalOrder(outputs).length;

function total(count: number, term: (i: number) => Expr): Expr {
  let sum = data(0);
  for (let i = 0; i < count; i++) sum = sum.add(term(i));
  return sum;
}

interface Iteration {
  readonly i: number;
  readonly theta: Expr;
  readonly means: readonly Expr[];
  readonly past: readonly Expr[];
}

type Formula = (at: Iteration) => Expr;

const WIDTH = 40;

/** A random expression of the iteration, in the ways that loops are written. */
function formula(pick: Choices, depth: number, looksBack: boolean): Formula {
  const numbers = noise(400, pick.below(99));
  const whole = (i: number, below: number): number => Math.floor((numbers[i] + 1) * 0.5 * below);
  const lag = 1 + pick.below(3);
  const leaves: Formula[] = [
    ({ i }) => data(numbers[i]),
    ({ i }) => data(whole(i, 3)),
    ({ i }) => new Expr(build.dataNode(numbers.slice(i, i + 1), [], `y${i}`)),
    ({ theta }) => theta.at(lag),
    ({ i, theta }) => theta.at(whole(i, WIDTH)),
    ({ i, means }) => means[whole(i, means.length)],
    ({ i, theta }) => data(numbers.slice(i, i + 3)).dot(theta.slice(0, 3)),
    ({ i, theta }) => data(numbers).reshape([100, 4]).at(i).matmul(theta.slice(4, 8)),
    ({ i, theta }) => theta.slice(i % 30, (i % 30) + 5, { step: lag }).sum(),
    ({ i, theta }) =>
      theta
        .reshape([2, 20])
        .slice(i % 20, (i % 20) + 1, { axis: 1 })
        .sum(),
    ({ i, theta }) =>
      theta
        .slice(0, 3)
        .mul(numbers[i])
        .logSoftmax()
        .at(whole(i + 1, 3)),
  ];
  if (depth === 0) return looksBack ? ({ past }) => past[past.length - lag] : pick.of(leaves);
  const [a, b] = [
    formula(pick, depth - 1, looksBack),
    formula(pick, pick.below(depth), looksBack && pick.below(3) === 0),
  ];
  return pick.of<Formula>([
    (at) => a(at).add(b(at)),
    (at) => b(at).sub(a(at)),
    (at) => a(at).mul(b(at)),
    (at) => a(at).sin(),
    (at) =>
      a(at)
        .square()
        .div(1 + whole(at.i, 2)),
    (at) => a(at).mul(0.5).sub(0.25).mul(2).add(1).mul(0.5),
    (at) => (whole(at.i, looksBack ? 40 : 2) === 1 ? b(at) : a(at)),
  ]);
}

function loopGraph(list: readonly number[], hasState: boolean): Graph {
  const pick = new Choices(list);
  const count = 30 + pick.below(40);
  const [update, term] = [formula(pick, 1 + pick.below(3), hasState), formula(pick, pick.below(3), hasState)];
  const [asStack, subtracts] = [pick.below(3) === 0, pick.below(2) === 0];
  return traced(WIDTH, (theta) => {
    const means = [0, 1, 2].map((k) => theta.at(k).exp());
    const past = [theta.at(5), theta.at(6), data(0.5)];
    const terms: Expr[] = [];
    let sum = data(0);
    for (let i = 0; i < count; i++) {
      const at = { i, theta, means, past };
      past.push(update(at).tanh());
      terms.push(term(at).sub(past[past.length - 1]));
      sum = subtracts && i % 3 === 0 ? sum.sub(terms[i]) : sum.add(terms[i]);
    }
    return asStack ? stack(terms).dot(noise(count, 1)) : sum;
  });
}

describe("rolling keeps values and gradients", () => {
  it.each([false, true])("of random loops, with state: %s", (hasState) => {
    let [shrunk, scanned] = [0, 0];
    const holds = (list: number[]): void => {
      const graph = loopGraph(list, hasState);
      const rolled = rollLoops(graph);
      if (2 * sizeOfGraph(rolled) < sizeOfGraph(graph)) shrunk++;
      if (opsIn(rolled).has("scan")) scanned++;
      const point = pointFor(graph, 1);
      const expected = evaluateReference(gradientGraph(graph), point);
      for (const result of [rolled, restructure(graph)])
        expectClose(evaluateReference(gradientGraph(result), point), expected);
    };
    fc.assert(fc.property(choices(80), holds), { numRuns: RUNS });
    expect(hasState ? scanned : shrunk).toBeGreaterThan(RUNS / 3);
  });
});

describe("what rolling is for", () => {
  const N = 300;
  const [x, y] = [noise(N, 1), noise(N, 2)];
  const group = Array.from(x, (value) => Math.floor((value + 1) * 5));
  const rows = Array.from(x, (_, i) => [...noise(4, i)]);
  const matrix = data(rows);
  const cases: Record<string, (theta: Expr) => Expr> = {
    "a gather": (theta) => total(N, (i) => theta.at(group[i]).mul(x[i]).softplus()),
    "rows of a matrix": (theta) => total(N, (i) => matrix.at(i).matmul(theta.slice(0, 4)).exp()),
    "lifted rows": (theta) => total(N, (i) => data(rows[i]).dot(theta.slice(0, 4)).exp()),
    "a branch": (theta) => total(N, (i) => (y[i] > 0 ? theta.at(0).mul(x[i]).exp() : theta.at(1).add(x[i]).sin())),
    "indicators, whose ones are folded away": (theta) =>
      total(N, (i) => total(6, (j) => theta.at(j).mul(Number(noise(6, i)[j] > 0))).softplus()),
    "nested loops": (theta) =>
      total(3, (j) =>
        total(N / 3, (i) =>
          theta
            .at(j)
            .sub(x[3 * i + j])
            .cos(),
        ),
      ),
    "a stack": (theta) =>
      stack(group.map((g, i) => (y[i] > 0 ? theta.at(g).exp() : theta.at(0).mul(x[i])))).logSumExp(),
    "a recurrence": ([a, b, start]) => {
      let state = start;
      return total(N, (i) => {
        state = state.mul(a).add(b.mul(x[i])).tanh();
        return state.sub(y[i]).square();
      });
    },
  };

  it.each(Object.keys(cases))("leaves a small graph for %s", (name) => {
    const graph = traced(10, cases[name]);
    const result = restructure(graph);
    expect(sizeOfGraph(result)).toBeLessThan(N / 2);
    const point = pointFor(graph, 1);
    expectClose(evaluateReference(gradientGraph(result), point), evaluateReference(gradientGraph(graph), point));
  });

  it("rolls a recurrence whose zeros are folded away and whose terms are sometimes missing", () => {
    const counts = noise(3000, 3).map((u) => Math.floor(2 * (u + 1)));
    const graph = traced(2, ([rate, start]) => {
      let [state, sum] = [start, data(0)];
      for (const [t, count] of counts.entries()) {
        state = state.mul(rate).add(count);
        if (counts[t >> 1] !== 1) sum = sum.add(state.sub(1).square().log1p());
      }
      return sum;
    });
    const result = restructure(graph);
    expect(sizeOfGraph(result)).toBeLessThan(sizeOfGraph(graph) / 50);
    const point = pointFor(graph, 1);
    expectClose(evaluateReference(gradientGraph(result), point), evaluateReference(gradientGraph(graph), point));
  });

  it("goes on to sufficient statistics, and keeps named data replaceable", () => {
    const observed = (i: number): Expr => new Expr(build.dataNode(y.slice(i, i + 1), [], `y${i}`));
    const graph = traced(3, ([a, b, s]) =>
      total(N, (i) =>
        observed(i)
          .sub(a.add(b.mul(x[i])))
          .div(s.exp())
          .square(),
      ),
    );
    const result = restructure(graph);
    expect(workOn(result, 10)).toEqual([]);
    expect(topologicalOrder(result.outputs).filter((node) => node.op === "data" && node.name)).toHaveLength(N);
    expectEquivalent(restructure, graph, pointFor(graph, 1));
  });

  it("does not copy an array that each iteration computes afresh", () => {
    const graph = traced(50, (theta) => total(N, (i) => theta.exp().at(group[i]).mul(x[i]).sin()));
    expect(workOn(restructure(graph), N + 1)).toEqual([]);
  });

  it("keeps every draw of a loop", () => {
    const graph = traced(1, ([a]) => total(N, (i) => new Expr(build.random("normal", [])).mul(a).add(x[i])));
    expect(topologicalOrder(restructure(graph).outputs).filter((node) => node.op === "random")).toHaveLength(N);
  });

  it("passes an irregular chain of 50,000 steps through", () => {
    const steps = noise(50_000, 1);
    const graph = traced(1, ([a]) => steps.reduce((state, u) => (u > 0 ? state.sin() : state.add(a)), a));
    const point = pointFor(graph, 1);
    expectClose(evaluateReference(restructure(graph), point), evaluateReference(graph, point));
  });
});

describe("findRuns", () => {
  it("finds a period that holds a shorter, broken one", () => {
    const tokens = Int32Array.from([3, ...Array.from({ length: 20 }, () => [0, 1, 0, 1, 2]).flat(), 4]);
    expect(findRuns(tokens)).toEqual([{ start: 1, period: 5, count: 20 }]);
  });
});
