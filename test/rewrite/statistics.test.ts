import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as build from "../../src/graph/build.js";
import { gradientGraph } from "../../src/graph/derive/index.js";
import { Expr } from "../../src/graph/expr.js";
import type { DataNode, Graph } from "../../src/graph/node.js";
import { data, where } from "../../src/graph/public.js";
import { restructure, simplify } from "../../src/graph/rewrite/index.js";
import { sizeOf } from "../../src/graph/shape.js";
import { opsIn, substitute, topologicalOrder } from "../../src/graph/traverse.js";
import { evaluateReference } from "../graph/reference.js";
import { Choices, choices } from "./arbitraries.js";
import { expectClose, expectEquivalent, noise, pointFor, traced, workOn } from "./equivalence.js";

const RUNS = Number(process.env.REWRITE_RUNS ?? 60);
const N = 240;

const named = (values: Float64Array, name: string, shape = [values.length]): Expr =>
  new Expr(build.dataNode(values, shape, name));
const column = (seed: number, shape = [N]): Expr => named(noise(sizeOf(shape), seed), `column ${seed}`, shape);
const wholes = (below: number, seed: number): Float64Array =>
  noise(N, seed).map((u) => Math.floor(((u + 1) / 2) * below));
const flags = (seed: number): Expr => named(wholes(2, seed), `flags ${seed}`);
const gradientWork = (graph: Graph, rows = N): string[] => workOn(simplify(gradientGraph(restructure(graph))), rows);

/** A sum of weighted, masked squares and linear terms of a random predictor. */
function regression(list: readonly number[]): Graph {
  const pick = new Choices(list);
  // Group 4 is empty, group 3 has one row, and a column may be constant within groups.
  const group = named(wholes(3, 1).with(7, 3), "group");
  const other = data(wholes(2, 2));
  return traced(24, (theta) => {
    const [scalar, table] = [
      () => theta.at(pick.below(4)),
      () => theta.slice(0, 15, { step: 3 }).add(theta.at(pick.below(9))),
    ];
    const values = (): Expr => pick.of([() => column(pick.below(4)), () => group, () => flags(pick.below(2))])();
    const part = (): Expr =>
      pick.of([
        () => values(),
        () => scalar(),
        () => scalar().mul(values()),
        () => column(5, [N, 3]).matmul(theta.slice(4, 7)),
        () => table().take(group),
        () => table().take(group).mul(values()),
        () => theta.slice(20, 22).take(other).mul(values()),
        () =>
          theta
            .slice(10, 20)
            .reshape([5, 2])
            .take(group)
            .mul(column(6, [N, 2]))
            .sum(1),
        () => where(flags(3), table().take(group), scalar()),
        () =>
          column(7, [N + 2])
            .slice(1, N + 1)
            .mul(scalar()),
      ])();
    let residual = column(9);
    for (let count = 1 + pick.below(4); count > 0; count--)
      residual = pick.below(2) ? residual.add(part()) : residual.sub(part());
    const scale = pick.of([() => scalar().exp(), () => column(8).exp(), () => table().exp().take(group)])();
    const square = pick.of([
      () => residual.div(scale).square(),
      () => residual.square().div(scale),
      () => residual.mul(values()).mul(residual),
    ])();
    const term = square
      .mul(-0.5)
      .sub(scale.log())
      .add(pick.below(3) === 0 ? part().mul(values()) : 1);
    return pick
      .of([() => term, () => term.mul(values()), () => where(flags(4), term, part()), () => flags(5).mulOrZero(term)])()
      .sum();
  });
}

describe("sufficient statistics", () => {
  it("keep the values and gradients of random regressions", () => {
    let factored = 0;
    const holds = (graph: Graph): void => {
      if (gradientWork(graph).length === 0) factored++;
      expectEquivalent(restructure, graph, pointFor(graph, 1));
    };
    fc.assert(fc.property(choices(60).map(regression), holds), { numRuns: RUNS });
    expect(factored).toBeGreaterThan(RUNS / 2);
  });

  const [x, y, group] = [column(1), column(2), named(wholes(6, 1), "group")];
  const normal = (residual: Expr, sigma: Expr): Expr => residual.div(sigma).square().mul(-0.5).sub(sigma.log()).sum();
  const cases: Record<string, (theta: Expr) => Expr> = {
    "a design matrix": (theta) =>
      normal(y.sub(column(3, [N, 8]).matmul(theta.slice(0, 8)).add(theta.at(8))), theta.at(9).exp()),
    "known sigmas": ([a, b]) => normal(y.sub(a.add(b.mul(x))), column(3).exp()),
    "group intercepts and slopes": (theta) =>
      normal(y.sub(theta.slice(0, 6).take(group).add(theta.slice(6).take(group).mul(x))), theta.at(0).exp()),
    "group sigmas": (theta) => normal(y.sub(theta.slice(0, 6).take(group)), theta.slice(6).exp().take(group)),
    "group variances": (theta) => y.sub(theta.at(0).mul(x)).square().div(theta.slice(6).exp().take(group)).sum(),
    "a mean and a sigma for each column": (theta) =>
      normal(column(3, [N, 6]).sub(theta.slice(0, 6)), theta.slice(6).exp()),
    "counts with a rate for each group": (theta) =>
      y.mulOrZero(theta.slice(6).take(group)).sub(theta.slice(6).take(group).exp()).sum(),
    "correlated vectors with a regression in their mean": (theta) => {
      const residuals = column(3, [N, 2])
        .sub(column(4, [N, 3]).matmul(theta.slice(0, 6).reshape([3, 2])))
        .sub(theta.slice(6, 8));
      return theta.slice(8).exp().reshape([2, 2]).solveLower(residuals.transpose()).square().sum(0).mul(-0.5).sum();
    },
    "two outcomes": ([p]) => where(flags(1), p.logistic().log(), p.neg().logistic().log()).sum(),
  };

  it.each(Object.keys(cases))("leave no pass over the rows for %s, whatever data are loaded", (name) => {
    const graph = traced(12, cases[name]);
    expect(gradientWork(graph)).toEqual([]);
    const reloaded = ({ inputs, outputs }: Graph): Graph => {
      const arrays = topologicalOrder(outputs).filter((node): node is DataNode => node.op === "data" && !!node.name);
      const changed = ({ name, values, shape }: DataNode) =>
        build.dataNode(name === "group" ? wholes(4, 9) : values.toReversed(), shape);
      return {
        inputs,
        outputs: substitute(
          outputs,
          arrays.map((node) => [node, changed(node)]),
        ),
      };
    };
    const [before, after] = [graph, restructure(graph)].map((g) =>
      evaluateReference(gradientGraph(reloaded(g)), pointFor(graph, 1)),
    );
    expectClose(after, before);
  });

  it("are not used where there are nearly as many parameters as rows", () => {
    const graph = traced(200, (theta) =>
      y
        .sub(column(3, [N, 200]).matmul(theta))
        .square()
        .sum(),
    );
    expect(opsIn(restructure(graph)).has("gramFactor")).toBe(false);
  });

  it("ignore masked rows and unused groups, however bad they are", () => {
    const holed = named(noise(N, 1).with(3, Number.NaN), "holed");
    const present = named(new Float64Array(N).fill(1).with(3, 0), "present");
    const graph = traced(7, (theta) => where(present, holed.sub(theta.log().take(group)).square(), 0).sum());
    const point = [Float64Array.of(1, 2, 3, 4, 5, 6, 0)];
    expect(gradientWork(graph)).toEqual([]);
    expect(evaluateReference(gradientGraph(graph), point).every((values) => values.every(Number.isFinite))).toBe(true);
    expectEquivalent(restructure, graph, point);
    const none = named(new Float64Array(N), "none");
    const unused = traced(1, ([a]) => where(none, y.sub(a).square().div(a), a).sum());
    expectEquivalent(restructure, unused, [Float64Array.of(0)]);
    const counts = traced(1, ([rate]) => named(new Float64Array(N), "zeros").mulOrZero(rate.log()).sub(rate).sum());
    expect(evaluateReference(gradientGraph(restructure(counts)), [Float64Array.of(0)]).map(([v]) => v + 0)).toEqual([
      0,
      -N,
    ]);
  });

  it("do not take apart the exact differences in a log softmax", () => {
    const chosen = named(
      new Float64Array(4 * N).map((_, i) => Number(i % 4 === 0)),
      "chosen",
      [N, 4],
    );
    const graph = traced(4, (theta) => chosen.mulOrZero(theta.mul(column(1, [N, 1])).logSoftmax()).sum());
    expect(evaluateReference(restructure(graph), [new Float64Array(4).fill(1e18)])[0][0]).toBeCloseTo(
      -N * Math.log(4),
      9,
    );
  });

  it("keep the NaN of a bad parameter or of an index out of range", () => {
    const stray = build.dataNode(wholes(6, 1).with(5, 6), [N], "stray");
    const gathered = (theta: Expr): Expr => new Expr(build.take(theta.node, stray));
    const sums = [
      (theta: Expr) => y.sub(gathered(theta)).square().sum(),
      (theta: Expr) => gathered(theta).exp().sum(),
      (theta: Expr) => y.sub(theta.neg().log().take(group)).square().sum(),
      (theta: Expr) =>
        y
          .sub(theta.at(0).neg().log().mul(x.mul(0)))
          .square()
          .sum(),
    ];
    for (const sum of sums)
      expect(evaluateReference(restructure(traced(6, sum)), [new Float64Array(6).fill(1)])[0][0]).toBeNaN();
  });
});

describe("the accuracy of a factored sum of squares", () => {
  // Whole numbers below 2⁵³ are exact, so these residuals are known exactly. Orthogonal steps perturb each column by
  // about √rows · ε of its length, which moves the length of the residuals by no more than that much of Σ‖column‖·|β|.
  const residuals = noise(N, 1).map((u) => Math.round(3 * u));
  const exactLength = Math.sqrt(residuals.reduce((sum, r) => sum + r * r, 0));
  const years = new Float64Array(N).map((_, i) => 2000 + (i % 40));
  const group = wholes(4, 2);

  function expectAccurate(graph: Graph, beta: readonly number[], largestTerms: number): void {
    expect(gradientWork(graph)).toEqual([]);
    const bound = Math.sqrt(N) * Number.EPSILON * Math.sqrt(N) * largestTerms;
    const [[squares]] = evaluateReference(restructure(graph), [Float64Array.from(beta)]);
    expect(Math.abs(Math.sqrt(squares) - exactLength)).toBeLessThan(bound);
    // The cross-products would be wrong by ε·rows·largestTerms², which is more than the whole answer.
    expect(Number.EPSILON * N * largestTerms ** 2).toBeGreaterThan(exactLength ** 2);
    expect(bound).toBeLessThan(1e-3 * exactLength);
  }

  it("holds for a cubic in calendar years with a nearly exact fit", () => {
    const beta = [7, -5, 3, 1];
    const powers = Array.from(years, (t) => [1, t, t * t, t * t * t]);
    const y = powers.map((row, i) => row.reduce((sum, value, j) => sum + value * beta[j], residuals[i]));
    expectAccurate(
      traced(4, (theta) => data(y).sub(data(powers).matmul(theta)).square().sum()),
      beta,
      2e10,
    );
  });

  it("holds within groups, for a large mean and nearly collinear columns", () => {
    const beta = [1e9, 2e9, -3e9, 4e9, 1e6, -2e6, 1e6, 5e5, 3];
    const y = years.map((t, i) => beta[group[i]] + beta[4 + group[i]] * t + beta[8] * t * t + residuals[i]);
    const mean = (theta: Expr): Expr =>
      theta
        .slice(0, 4)
        .take(group)
        .add(theta.slice(4, 8).take(group).mul(years))
        .add(theta.at(8).mul(years.map((t) => t * t)));
    expectAccurate(
      traced(9, (theta) => data(y).sub(mean(theta)).square().sum()),
      beta,
      2e10,
    );
  });
});
