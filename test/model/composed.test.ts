import { describe, expect, it } from "vitest";
import { data, type Expr, where } from "../../src/graph/public.js";
import * as d from "../../src/model/public.js";
import {
  censored,
  compile,
  defineDistribution,
  exponential,
  finiteMixture,
  flat,
  missing,
  model,
  normal,
  poisson,
  truncated,
} from "../../src/model/public.js";
import { targetLayout } from "../../src/model/target.js";
import { expectClose, expectGradientMatches, logDensityOf, normalLogPdf, traced, valuesOf } from "./helpers.js";

const LOG_TAIL_AT_40 = -804.6084420137538;

/** The integral of a one-dimensional target, by the trapezoid rule, which is exact to rounding on these smooth tails. */
function totalMass(target: d.Target): number {
  const { logDensity } = compile(target);
  let total = 0;
  for (let u = -45; u < 45; u += 0.05) total += 0.05 * Math.exp(logDensity([u]));
  return total;
}

describe("truncation", () => {
  it.each<[string, d.Distribution, d.ParamOptions]>([
    ["a normal above 40", normal(0, 1), { lower: 40 }],
    ["a normal below −40", normal(0, 1), { upper: -40 }],
    ["a normal between 40 and 41", normal(0, 1), { lower: 40, upper: 41 }],
    ["a normal between −41 and −40", normal(0, 1), { lower: -41, upper: -40 }],
    ["a t about its centre", d.studentT(3, 1, 2), { lower: 0, upper: 5 }],
    ["a gamma", d.gamma(2, 3), { lower: -5, upper: 0.4 }],
    ["a half Cauchy", d.halfCauchy(2), { lower: 30 }],
    ["a beta", d.beta(2, 5), { lower: 0.9, upper: 7 }],
    ["a prior that is truncated already", truncated(normal(0, 1), { lower: 1, upper: 3 }), { upper: 2 }],
  ])("renormalises %s", (_, prior, options) => {
    expectClose(totalMass(model((m) => void m.param("x", prior, options))), 1, 1e-10);
  });

  it("has the known tail at 40, with its derivative", () => {
    const { logDensity, gradient } = traced(1, (mu) => truncated(normal(mu, 1), { lower: 40 }).logDensity(40.5));
    expectClose(logDensity([0]), normalLogPdf(40.5) - LOG_TAIL_AT_40);
    expectClose(gradient([0]), 40.5 - 40.0249688472, 1e-9);
  });

  it("renormalises for bounds that are parameters, and adds only the Jacobian for flat()", () => {
    const bounded = (prior: d.Distribution) =>
      model((m) => void m.param("b", prior, { lower: 0, upper: m.param("a", flat()) }));
    const jacobian = Math.log(2 * 0.25);
    expectClose(logDensityOf(bounded(flat()), [2, 0]), jacobian);
    expectClose(logDensityOf(bounded(exponential(1)), [2, 0]), jacobian - 1 - Math.log(1 - Math.exp(-2)));
    expectGradientMatches(bounded(d.weibull(2, 1)), [1.3, 0.4]);
    for (const prior of [flat(), normal(0, 1)]) expect(logDensityOf(bounded(prior), [-1, 0])).toBeNaN();
  });

  it("takes a bound for each row, infinite ones included", () => {
    const target = model((m) => {
      const row = normal(m.param("mu", flat()), m.param("sigma", flat(), { lower: 0 }));
      m.observe("y", truncated(row, { lower: [0, -Infinity, -Infinity], upper: [Infinity, 0, Infinity] }), [1, -2, 3]);
    });
    expectClose(logDensityOf(target, [0, 0]), normalLogPdf(1) + normalLogPdf(2) + normalLogPdf(3) + 2 * Math.LN2);
    expectGradientMatches(target, [0.3, -0.2]);
  });

  it("includes both ends of a discrete range", () => {
    expectClose(valuesOf(truncated(poisson(2), { lower: 1, upper: 3 }).logDensity([0, 1, 2, 3, 4]).exp()), [
      0,
      3 / 8,
      3 / 8,
      2 / 8,
      0,
    ]);
    expectClose(valuesOf(truncated(poisson(2), { lower: 3, upper: 3 }).logDensity(3)), 0);
  });

  it("refuses an empty range, and a distribution with no CDF", () => {
    expect(() => truncated(normal(0, 1), { lower: 2, upper: [3, 1] })).toThrow(/upper bound\[1\] is 1.*above 2/);
    expect(() => truncated(d.gamma(1, 1), { upper: -1 })).toThrow(/upper bound is -1/);
    expect(() => truncated(d.multiNormal(0, [[1]]), { lower: 0 })).toThrow(/multiNormal has no distribution function/);
    expect(() => truncated(normal(0, 1), { low: 0 } as d.Bounds)).toThrow(/no option "low".*"lower"/);
    expect(() => model((m) => m.observe("y", truncated(normal(0, 1), { lower: 0 }), [0, -1]))).toThrow(/y\[1\] is -1/);
  });
});

describe("censoring", () => {
  it("counts the whole tail at a bound", () => {
    const scores = censored(normal(0, 1), { lower: -40, upper: 9 }).logDensity([-41, -40, 0.5, 9, 10]);
    expectClose(valuesOf(scores), [-Infinity, LOG_TAIL_AT_40, normalLogPdf(0.5), -43.628149113332114, -Infinity]);
  });

  it("gives survival times their likelihood", () => {
    const [times, seen] = [
      [1, 2, 4],
      [true, false, true],
    ];
    const target = model((m) =>
      m.observe("t", censored(exponential(m.param("rate", flat())), { upper: where(seen, Infinity, times) }), times),
    );
    expectClose(logDensityOf(target, [0.3]), 2 * Math.log(0.3) - 0.3 * 7);
    expectClose(compile(target).gradient([0.3]), 2 / 0.3 - 7);
  });

  it("is refused as a prior", () => {
    expect(() => model((m) => void m.param("x", censored(normal(0, 1), { lower: 0 })))).toThrow(
      /censored cannot be a prior/,
    );
  });
});

describe("finite mixtures", () => {
  const components = [normal(0, 1), normal(3, 2)];
  const [first, second] = [normalLogPdf(1), normalLogPdf(1, 3, 2)].map(Math.exp);

  it("takes its weights as a list, an array or a row for each outcome", () => {
    const expected = Math.log(0.3 * first + 0.7 * second);
    expectClose(valuesOf(finiteMixture([0.3, 0.7], components).logDensity(1)), expected);
    expectClose(
      valuesOf(
        finiteMixture(
          [
            [0.3, 0.7],
            [1, 0],
          ],
          components,
        ).logDensity(1),
      ),
      [expected, Math.log(first)],
    );
    expectClose(
      traced(1, (p) => finiteMixture([p, data(1).sub(p)], components).logDensity(1)).logDensity([0.3]),
      expected,
    );
    expectClose(
      traced(1, (u) => finiteMixture([u.logistic(), data(1).sub(u.logistic())], components).logDensity(1)).logDensity([
        Math.log(3 / 7),
      ]),
      expected,
    );
  });

  it("has the right derivative at a weight of 0", () => {
    const { logDensity, gradient } = traced(1, (p) => finiteMixture([p, data(1).sub(p)], components).logDensity(1));
    expectClose([logDensity([0]), ...gradient([0])], [Math.log(second), first / second - 1]);
    expectClose(
      traced(2, (a, b) => finiteMixture([0, 1], [normal(a, 1), normal(b, 1)]).logDensity(1)).gradient([0, 3]),
      [0, -2],
    );
  });

  it("stays finite far from every component, and outside the support of one", () => {
    expectClose(valuesOf(finiteMixture([0.5, 0.5], components).logDensity(1000)), normalLogPdf(1000, 3, 2) - Math.LN2);
    const target = model((m) => {
      const weights = m.param("w", d.dirichlet([2, 2, 2]));
      const scale = m.param("s", d.halfNormal(1));
      m.observe("y", finiteMixture(weights, [normal(0, scale), d.gamma(scale, 1), d.logNormal(0, scale)]), [-1, 0, 2]);
    });
    expectGradientMatches(target, [0.2, -0.3, 0.1]);
  });

  it("refuses weights and components that do not fit", () => {
    expect(() => finiteMixture([0.3, 0.6], components)).toThrow(/weights sums to 0.89/);
    expect(() => finiteMixture([0.5, 0.25, 0.25], components)).toThrow(/there are 2 components/);
    expect(() => finiteMixture([0.5, 0.5], [normal(0, 1), poisson(1)])).toThrow(/all discrete or all continuous/);
    expect(() => finiteMixture([0.5, 0.5], [normal(0, 1), flat()])).toThrow(/no proper density/);
  });
});

describe("missing observations", () => {
  it("drop out of the likelihood and of its gradient", () => {
    const fitted = (y: d.Observed) =>
      compile(model((m) => m.observe("y", d.gamma(m.param("a", d.halfNormal(2)), 2), y)));
    const [gappy, whole] = [
      fitted([
        [1.5, missing],
        [missing, 0.2],
      ]),
      fitted([1.5, 0.2]),
    ];
    expectClose(
      [gappy.logDensity([0.4]), ...gappy.gradient([0.4])],
      [whole.logDensity([0.4]), ...whole.gradient([0.4])],
    );
    expectClose(fitted([missing, missing]).gradient([0.4]), fitted([]).gradient([0.4]));
  });

  it("drop out as whole vectors only", () => {
    const fitted = (y: d.Observed) =>
      model((m) => m.observe("y", d.dirichlet(m.param("a", exponential(1), { shape: [2] })), y));
    expectClose(
      compile(
        fitted([
          [0.3, 0.7],
          [missing, missing],
        ]),
      ).gradient([0.1, 0.2]),
      compile(fitted([[0.3, 0.7]])).gradient([0.1, 0.2]),
    );
    expect(() =>
      fitted([
        [0.3, 0.7],
        [missing, 1],
      ]),
    ).toThrow(/y\[1\] is partly missing/);
  });

  it("are not what NaN or null means", () => {
    for (const gap of [Number.NaN, null]) {
      expect(() => model((m) => m.observe("y", normal(0, 1), [1, gap as number]))).toThrow(
        /y\[1\] is (NaN|null).*`missing`/,
      );
    }
  });

  it("are imputed as parameters, on their own support", () => {
    const target = model((m) => {
      const x = m.impute("x", exponential([1, 2, 3]), [0.5, missing, 1]);
      m.observe("y", normal(x, 1), [0, 0, 0]);
    });
    const prior = Math.log(2) - 2 * 4 + Math.log(4);
    const likelihood = -0.5 + Math.log(3) - 3 + normalLogPdf(0.5) + normalLogPdf(4) + normalLogPdf(1);
    expect(target.names).toEqual(["x_missing"]);
    expect(targetLayout(target).properPrior).toBe(true);
    expectClose(logDensityOf(target, [Math.log(4)]), prior + likelihood);
    expect(compile(target.with({ x: [missing, missing, 1] })).dim).toBe(2);
    expectClose(logDensityOf(target.with({ x: [0.5, 4, 1] })), prior + likelihood - Math.log(4));
  });

  it("are imputed within a vector", () => {
    const joint = d.multiNormal(
      [0, 1],
      [
        [2, 0.5],
        [0.5, 1],
      ],
    );
    expectClose(
      logDensityOf(
        model((m) => void m.impute("y", joint, [[0.3, missing]])),
        [2],
      ),
      valuesOf(joint.logDensity([0.3, 2])),
    );
  });
});

describe("a user's own distribution", () => {
  const pareto = (alpha: Expr | number[]): d.Distribution =>
    defineDistribution({
      name: "pareto",
      lower: 1,
      logDensity: (x) =>
        data(alpha)
          .log()
          .sub(x.log().mul(data(alpha).add(1))),
      logSurvival: (x) => x.log().mul(alpha).neg(),
    });

  it("takes its shape from its arguments and its transform from its support", () => {
    expect(pareto([1, 2]).shape).toEqual([2]);
    expectClose(valuesOf(pareto([1, 2]).logDensity([0.5, 2])), [-Infinity, Math.log(2 / 8)]);
    expectClose(totalMass(model((m) => void m.param("x", pareto([2])))), 1, 1e-10);
    expectClose(totalMass(model((m) => void m.param("x", pareto([2]), { lower: 3, upper: 4 }))), 1, 1e-10);
    expect(() => model((m) => m.observe("y", pareto([2]), [2, 0.5]))).toThrow(
      /y\[1\] is 0.5, outside the support of pareto/,
    );
  });

  it("may have vectors as outcomes", () => {
    const pair = defineDistribution({
      name: "pair",
      eventShape: [2],
      logDensity: (x) => normal(0, 1).logDensity(x).sum(-1),
    });
    const target = model((m) => void m.param("x", pair, { shape: [2, 2] }));
    expectClose(logDensityOf(target, [1, 1, 1, 1]), 4 * normalLogPdf(1));
    expect(targetLayout(target).properPrior).toBe(false);
  });

  it("is refused if it sums over outcomes, draws the wrong shape or misspells a part", () => {
    const summed = defineDistribution({
      name: "own",
      logDensity: (x) => x.square().sum().neg(),
      draw: () => normal(0, 1).draw(),
    });
    expect(() => summed.logDensity([1, 2])).toThrow(/one value for each outcome/);
    expect(() => summed.draw([3])).toThrow(/shape \[\] when asked for \[3\]/);
    expect(() => defineDistribution({ name: "own", logdensity: () => 0 } as never)).toThrow(/Write "logDensity"/);
  });
});
