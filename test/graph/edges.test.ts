import { describe, expect, test } from "vitest";
import * as build from "../../src/graph/build.js";
import { gradientGraph } from "../../src/graph/derive/index.js";
import { Expr as Traced } from "../../src/graph/expr.js";
import {
  concat,
  customFunction,
  data,
  type Expr,
  grad,
  jvp,
  logSumExp,
  ode,
  scan,
  stack,
  vmap,
  where,
} from "../../src/graph/public.js";
import { sizeOf } from "../../src/graph/shape.js";
import { topologicalOrder } from "../../src/graph/traverse.js";
import { expectClose, nodesWithin, valuesAt } from "./helpers.js";
import { evaluateReference } from "./reference.js";

type Scalar = (x: Expr) => Expr;

const forward =
  (f: Scalar): Scalar =>
  (x) =>
    jvp(f, x, 1).tangent;

/** The derivatives from the first on, in every mix of the two modes. */
function expectDerivatives(f: Scalar, point: number, expected: readonly number[], tolerance?: number): void {
  let mixes = [f];
  for (const value of expected) {
    mixes = mixes.flatMap((g) => [grad(g), forward(g)]);
    for (const g of mixes) expectClose(valuesAt(g, point), [value], tolerance);
  }
}

function gradientNodes(f: Scalar, shape: number[]): ReturnType<typeof nodesWithin> {
  const input = build.input(shape);
  return nodesWithin(gradientGraph({ inputs: [input], outputs: [f(new Traced(input)).node] }).outputs);
}

const count = (nodes: ReturnType<typeof nodesWithin>, ...fns: string[]): number =>
  nodes.filter((node) => "fn" in node && fns.includes(node.fn)).length;

describe("a branch not taken", () => {
  const failing = customFunction({
    name: "root",
    value: ([x]) => Math.sqrt(x),
    pullback: (_, v, y) => [v.div(y.mul(2))],
  });

  test.each<[string, Scalar]>([
    ["sqrt", (x) => x.sqrt()],
    ["a chain", (x) => x.log().mul(x.sqrt()).exp().div(x.pow(1.5)).tanh()],
    ["a sum", (x) => x.sqrt().mul([1, 2]).square().cumsum().sum()],
    [
      "a product of matrices",
      (x) =>
        x
          .sqrt()
          .mul([[1, 2]])
          .matmul(x.mul([[1], [2]]))
          .sum(),
    ],
    ["a Cholesky factor", (x) => x.mul([1, 2]).diag().logDet()],
    ["a solve", (x) => x.sqrt().mul([1, 2]).diag().solve([x, x]).sum()],
    ["a scan", (x) => scan((c) => ({ carry: c.sqrt().mul(x) }), { init: x, length: 3 }).carry],
    ["an ODE", (x) => ode((_, y) => y.mul(x.sqrt()), { init: x, times: [1] }).sum()],
    ["a user's function", (x) => failing(x)],
  ])("leaves every derivative alone: %s", (_, branch) => {
    expectDerivatives((x) => where(x.greater(0), branch(x), 0), -1, [0, 0, 0]);
    expectDerivatives((x) => where(x.greater(0), branch(x), x.pow(3)).exp().log(), -1, [3, -6, 6]);
  });

  test("does not hide a failure in the branch that is taken", () => {
    expect(
      valuesAt(
        grad((x) => where(x.less(0), x.sqrt(), 0)),
        -1,
      ),
    ).toEqual([Number.NaN]);
  });

  test("nor does an entry that is not picked spoil the gradient", () => {
    expectClose(
      valuesAt(
        grad((x) => x.log().take([1, 1]).sum()),
        [0, 2],
      ),
      [0, 1],
    );
  });
});

describe("edges of domains", () => {
  test("Poisson(0 | rate 0) is 0 with derivative −1", () => {
    for (const k of [data(0), data([0, 0]).at(1)]) {
      const logMass: Scalar = (rate) => k.mulOrZero(rate.log()).sub(rate);
      expectClose(valuesAt(logMass, 0), [0]);
      expectDerivatives(logMass, 0, [-1, 0, 0]);
    }
  });

  test.each<[string, Scalar]>([
    ["within an array", (terms) => terms.logSumExp()],
    ["across a list", (terms) => logSumExp([...terms])],
    ["in pairs", (terms) => terms.at(0).logAddExp(terms.at(1)).logAddExp(terms.at(2))],
  ])("a mixture weight of 0 leaves a finite gradient %s", (_, total) => {
    const f: Scalar = (x) =>
      total(
        x
          .slice(0, 3)
          .log()
          .add(x.at(3).mul([1, 2, 3])),
      );
    expectClose(valuesAt(grad(f), [0, 0, 0.5, 0]), [0, 0, 2, 3]);
    expectClose(
      valuesAt((x) => jvp(f, x, [1, 0, 1, 1]).tangent, [0, 0, 0.5, 0]),
      [5],
    );
    expect(valuesAt(grad(total), [-Infinity, -Infinity, -Infinity]).every(Number.isFinite)).toBe(true);
  });

  test("sums in log space have exact derivatives at ties", () => {
    expectDerivatives((x) => x.logAddExp(0), 0, [1 / 2, 1 / 4, 0]);
    expectDerivatives((x) => logSumExp([x, 0, 0]), 0, [1 / 3, 2 / 9, 2 / 27]);
    expectDerivatives((x) => stack([x, 0, 0]).logSumExp(), 0, [1 / 3, 2 / 9, 2 / 27]);
  });

  test("tied maxima share the derivative", () => {
    expectClose(
      valuesAt(
        grad((x) => x.max()),
        [2, 1, 2],
      ),
      [0.5, 0, 0.5],
    );
    expectDerivatives((x) => x.maximum(x), 1, [1, 0]);
  });

  test("powers at base 0 and at negative bases", () => {
    expectDerivatives((x) => x.pow(4), -2, [-32, 48, -48]);
    expectDerivatives((x) => x.pow(-2), -1, [2, 6, 24]);
    expectDerivatives((x) => x.pow([0, 1, 2, 3]).sum(), 0, [1, 2, 6]);
    expectDerivatives((x) => data([0]).pow(x).sum(), 2, [0, 0, 0]);
    expectDerivatives((x) => x.pow(x.add(3)), 0, [0, 0]);
  });

  // From mpmath: npdf(x) / ncdf(x).
  test.each([
    [-40, 40.02496884720726],
    [-59, 59.01693942840625],
    [-61, 61.01638464312924],
    [-1e9, 1e9],
    [40, 0],
  ])("the normal log CDF at %d has the derivative %d", (x, slope) => {
    expectDerivatives((z) => z.normalLogCdf(), x, [slope], 1e-11);
  });

  test("an index out of range gives NaN when taken, and nothing when scattered, mapped or not", () => {
    const pick = vmap((row, index) => row.at(index));
    expect(
      valuesAt(
        (i) =>
          pick(
            [
              [1, 2],
              [3, 4],
              [5, 6],
            ],
            i,
          ),
        [2, -1, 1],
      ),
    ).toEqual([Number.NaN, Number.NaN, 6]);
    const scatter = (x: Expr): Expr => new Traced(build.scatterAdd(x.node, data([0.5, 7, 1]).node, 2));
    expectClose(
      valuesAt(
        grad((x) => scatter(x).dot([2, 3])),
        [1, 1, 1],
      ),
      [0, 0, 3],
    );
  });
});

describe("the cost of a gradient", () => {
  test("sums in log space call exp and log no more often than their values do", () => {
    const calls = (f: Scalar): number => count(gradientNodes(f, [3]), "exp", "log", "log1p", "logistic", "softplus");
    expect(calls((x) => x.at(0).logAddExp(x.at(1)))).toBe(2);
    expect(calls((x) => logSumExp([...x]))).toBe(4);
    expect(calls((x) => x.logSumExp())).toBe(2);
  });

  test("ordinary models need no masks", () => {
    const f: Scalar = (x) => x.at(0).mul([1, 2]).add(x.at(1)).exp().div(x.at(2)).logAddExp(x.at(0).square()).sum();
    expect(count(gradientNodes(f, [3]), "mulOrZero")).toBe(0);
  });

  test.each<[string, (x: Expr, i: number) => Expr]>([
    ["entries", (x, i) => x.at(i)],
    ["entries of rows", (x, i) => x.at(i).at(0)],
    ["entries at data", (x, i) => x.at(data([i]).at(0))],
    ["overlapping windows", (x, i) => x.slice(i, i + 3)],
    ["strided windows", (x, i) => x.slice(i, i + 3, { step: 2 })],
    ["small gathers", (x, i) => x.take([i, i + 2])],
  ])("many %s cost work in proportion to their number", (_, piece) => {
    const n = 400;
    const f: Scalar = (x) => Array.from({ length: n }, (_, i) => piece(x, i).square().sum()).reduce((a, b) => a.add(b));
    const work = gradientNodes(f, [n + 2, 1]).reduce((sum, node) => sum + sizeOf(node.shape), 0);
    expect(work).toBeLessThan(50 * n);
    const point = Array.from({ length: n + 2 }, (_, i) => [i % 7]);
    const direction = point.map((_, i) => [(i % 5) - 2]);
    const both = valuesAt((x) => concat([grad(f)(x).mul(direction).sum(), jvp(f, x, direction).tangent]), point);
    expect(both[0]).toBe(both[1]);
  });

  test("a chain far deeper than the call stack is differentiated", () => {
    const input = build.input([2]);
    const [mu, sigma] = new Traced(input);
    let [total, sum] = [data(0), 0];
    for (let i = 0; i < 30_000; i++) {
      total = total.add(mu.sub(i % 10).div(sigma));
      sum += 1 - (i % 10);
    }
    const graph = gradientGraph({ inputs: [input], outputs: [total.node] });
    expect(topologicalOrder(graph.outputs).length).toBeGreaterThan(150_000);
    expectClose(evaluateReference(graph, [[1, 2]])[1], [15_000, -sum / 4]);
  });
});

describe("grad, jvp and vmap", () => {
  test("an inner derivative does not confuse its variable with an outer one", () => {
    expectClose(
      valuesAt(
        grad((x) => x.mul(grad((y) => x.add(y))(x))),
        3,
      ),
      [1],
    );
  });

  test("mapped tangents of a gradient are the Hessian", () => {
    const f: Scalar = (x) => x.at(0).pow(3).mul(x.at(1));
    const hessian: Scalar = (x) => vmap((unit) => jvp(grad(f), x, unit).tangent)(data([1, 1]).diag());
    expectClose(valuesAt(hessian, [2, 5]), [60, 12, 12, 0]);
  });

  test("mapping gives a gradient for each datum", () => {
    const each: Scalar = (mu) => vmap((y) => grad((m) => m.sub(y).square())(mu))([1, 2, 4]);
    expectClose(valuesAt(each, 3), [4, 2, -2]);
  });

  test("each entry makes its own draws, and shares those made outside", () => {
    const normal = (): Expr => new Traced(build.random("normal", []));
    const f: Scalar = (x) => {
      const shared = normal();
      return vmap((entry) => [
        entry,
        shared,
        normal(),
        scan((c) => ({ carry: c.add(normal()) }), { init: 0, length: 2 }).carry,
      ])(x);
    };
    let drawn = 0;
    expectClose(
      valuesAt(f, [10, 20], () => ++drawn),
      [10, 1, 2, 4 + 6, 20, 1, 3, 5 + 7],
    );
  });

  test("say what is wrong", () => {
    expect(() => grad((x) => x)([1, 2])).toThrow("Return a scalar");
    expect(() => jvp((x) => x, [1, 2], 1)).toThrow("Give the shape of x, [2]");
    expect(() => vmap((a, b) => a.add(b))([1, 2], [1])).toThrow("the shapes ([2], [1])");
    expect(() => grad((x) => new Traced(build.random("gamma", [x.node])))(1)).toThrow(
      "a gamma draw: its derivative is needed",
    );
  });
});
