import { expect, it } from "vitest";
import { randomKey, splitKey } from "../../src/core/key.js";
import { data } from "../../src/graph/public.js";
import * as d from "../../src/model/public.js";
import { compile, flat, type ModelBuilder, missing, model, normal } from "../../src/model/public.js";
import { type Simulation, simulate } from "../../src/model/simulate.js";
import { expectClose, expectMean } from "./helpers.js";

const runs = (target: d.Model, count: number): Simulation[] =>
  Array.from({ length: count }, (_, i) => simulate(target, splitKey(randomKey(3), i)));

it("draws observations given the parameters, with the model's current data", () => {
  const target = model((m) => {
    const mu = m.param("mu", normal(m.data("centre", 0), 2));
    const y = m.data("raw", [0, 0]);
    m.observe("y", normal(mu, 1), y);
    m.observe("echo", normal(y.at(1), 1e-9), 0);
    return { residual: y.sub(mu) };
  }).with({ centre: 5 });
  const drawn = runs(target, 1500);
  const mus = drawn.map(({ parameters }) => parameters.get("mu")?.[0] ?? Number.NaN);
  const residuals = drawn.map(({ data }, i) => (data.raw as number[])[1] - mus[i]);
  expectMean(mus, 5);
  expectMean(
    mus.map((mu) => (mu - 5) ** 2),
    4,
  );
  expectMean(
    residuals.map((residual) => residual ** 2),
    1,
  );
  expectClose(
    drawn.map(({ variables }) => variables.get("residual")?.[1] ?? Number.NaN),
    residuals,
  );
  expectClose(
    drawn.map(({ data }) => data.echo as number),
    drawn.map(({ data }) => (data.raw as number[])[1]),
    1e-8,
  );
  expect(runs(target, 1)[0]).toEqual(drawn[0]);
});

it("gives data that `with` takes, under which the score at the drawn parameters has mean 0", () => {
  const target = model((m) => {
    const scale = m.param("scale", d.gamma(5, 5), { lower: 0.5 });
    const centres = m.param("centres", normal(0, scale), { shape: [2], constraint: "positiveOrdered" });
    const weights = m.param("weights", d.dirichlet([3, 2]));
    const factor = m.param("factor", d.lkjCholesky(2, 4));
    m.observe("cut", d.truncated(normal(centres, scale), { upper: 1 }), [
      [0, 0],
      [0, missing],
    ]);
    m.observe("capped", d.censored(d.weibull(2, scale), { upper: 1 }), [1, 1]);
    m.observe("mixed", d.finiteMixture(weights, [normal(centres.at(0), 1), normal(centres.at(1), 1)]), [0, 0]);
    m.observe("counts", d.multinomial(weights), [
      [1, 2],
      [0, 7],
    ]);
    m.observe("pair", d.multiNormalCholesky(m.impute("x", normal(scale, 1), [0, missing]), factor), [0, 0]);
  });
  const drawn = runs(target, 600);
  const scores = drawn.map(({ data, position }) => compile(target.with(data)).gradient(position));
  for (let i = 0; i < scores[0].length; i++)
    expectMean(
      scores.map((score) => score[i]),
      0,
    );
  expect((drawn[0].data.cut as d.Observed[][])[1][1]).toBe(missing);
  expect((drawn[0].data.counts as number[][]).map(([a, b]) => a + b)).toEqual([3, 7]);
});

it("keeps draws that underflow observable", () => {
  const target = model((m) => {
    m.observe("tiny", d.gamma(0.001, 1), Array(50).fill(1));
    m.observe("edge", d.beta(0.001, 0.001), Array(50).fill(0.5));
  });
  expect(compile(target.with(runs(target, 1)[0].data)).logDensity([])).toBeGreaterThan(-Infinity);
});

it.each<[RegExp, (m: ModelBuilder) => unknown]>([
  [/the prior of "a" is improper/, (m) => m.param("a", flat(), { lower: 0 })],
  [
    /the prior of "a" is improper, is not normalised/,
    (m) => m.param("a", normal([0, 5], 1), { constraint: "ordered" }),
  ],
  [/a factor has no draws/, (m) => m.factor(m.param("a", normal(0, 1)))],
  [/"y" is a computed expression/, (m) => m.observe("y", normal(0, 1), data([1, 2]).log())],
  [
    /"y" has no draw/,
    (m) => m.observe("y", d.defineDistribution({ name: "own", logDensity: (x) => x.abs().mul(-2) }), 1),
  ],
  [
    /"y" is used before it is drawn/,
    (m) => {
      const y = m.data("y", [1, 2]);
      m.observe("y", normal(y.reverse(), 1), y);
    },
  ],
  [
    /"y" is used before it is drawn/,
    (m) => {
      const y = m.data("y", [1, 2]);
      m.observe("y", normal(m.param("a", normal(y.mean(), 1)), 1), y);
    },
  ],
])("refuses what cannot be run forwards: %s", (message, declare) => {
  expect(() =>
    runs(
      model((m) => void declare(m)),
      1,
    ),
  ).toThrow(message);
});
