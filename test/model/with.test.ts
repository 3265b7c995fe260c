import { describe, expect, it } from "vitest";
import { ode, scan } from "../../src/graph/public.js";
import { stateOf } from "../../src/model/model.js";
import { binomial, compile, exponential, flat, missing, model, normal, poisson } from "../../src/model/public.js";
import { expectClose, logDensityOf, normalLogPdf } from "./helpers.js";

interface Inputs {
  readonly group: number[];
  readonly sigma: number;
  readonly y: number[];
}

function grouped({ group, sigma, y }: Inputs, onTrace = (): void => {}) {
  return model((m) => {
    onTrace();
    const a = m.param("a", normal(0, 1), { shape: [2] });
    m.observe("y", normal(a.take(m.data("group", group)), m.data("sigma", sigma)), y);
  });
}

function closedForm({ group, sigma, y }: Inputs, a: number[]): number {
  return y.reduce(
    (total, value, i) => total + normalLogPdf(value, a[group[i]], sigma),
    normalLogPdf(a[0]) + normalLogPdf(a[1]),
  );
}

const first = (): Inputs => ({ group: [0, 0, 1], sigma: 1, y: [0.1, 0.2, 0.3] });
const at = [0.4, -0.7];

describe("new values of the same shape", () => {
  it("need no tracing or compiling, and leave the first model as it was", () => {
    let traces = 0;
    const target = grouped(first(), () => traces++);
    const other = { group: [1, 0, 1], sigma: 2.5, y: [3, -1, 2] };
    const changed = target.with({ y: other.y }).with({ group: other.group, sigma: other.sigma });
    const expected = closedForm(other, at);
    other.y.fill(0);
    expectClose([logDensityOf(changed, at), logDensityOf(target, at)], [expected, closedForm(first(), at)]);
    expect(traces).toBe(1);
    expect(stateOf(changed).program).toBe(stateOf(target).program);
  });

  it.each<[RegExp, Record<string, unknown>]>([
    [/group\[2\] is 2, but the axis has length 2/, { group: [0, 1, 2] }],
    [/group\[0\] is 0.5/, { group: [0.5, 1, 1] }],
    [/sigma is -1/, { sigma: -1 }],
    [/y\[1\] is NaN/, { y: [0, Number.NaN, 0] }],
    [/y\[1\] is Infinity/, { y: [0, Infinity, 0] }],
    [/group\[1\] is Symbol/, { group: [0, missing, 0] }],
    [/no input "sigm". Write "sigma"/, { sigm: 1 }],
    [/no input "a"/, { a: [0, 0] }],
  ])("are checked: %s", (message, values) => {
    expect(() => grouped(first()).with(values as never)).toThrow(message);
  });

  it("are checked through what is computed from them", () => {
    const target = model((m) => {
      const a = m.param("a", flat(), { shape: [2], lower: m.data("floor", 0) });
      const n = m.data("n", [3, 3]);
      m.observe("k", binomial(n, 0.5), [2, 3]);
      m.observe("logs", normal(a.take(m.data("from1", [1, 2]).sub(1)), 1), m.data("raw", [1, 2]).log());
      m.factor(scan((total, i) => ({ carry: total.add(a.at(i)) }), { init: 0, over: m.data("path", [0, 1]) }).carry);
    });
    expect(() => target.with({ n: [3, 2] })).toThrow(/k\[1\] is 3.*not above 2/);
    expect(() => target.with({ from1: [0, 1] })).toThrow(/\[0\] is -1/);
    expect(() => target.with({ raw: [1, 0] })).toThrow(/logs\[1\] is -Infinity/);
    expect(() => target.with({ path: [0, 2] })).toThrow(/path\[1\] is 2/);
    expect(() => target.with({ floor: -Infinity })).toThrow(/-Infinity/);
    expect(() => target.with({ logs: [0, 0] })).toThrow(/is an expression of other inputs/);
  });

  it("are checked as the times of an ODE", () => {
    const target = model((m) => {
      const rate = m.param("rate", flat());
      m.factor(ode((_, y) => y.mul(rate), { init: 1, times: m.data("t", [1, 2]) }));
    });
    expectClose(logDensityOf(target.with({ t: [0, 1] }), [1]), 1 + Math.E, 1e-5);
    expect(() => target.with({ t: [2, 1] })).toThrow(/the step after times\[0\] is -1/);
    expect(() => target.with({ t: [-1, 1] })).toThrow(/times\[0\].* is -1/);
  });

  it("are not trusted to lie in a support because the first did", () => {
    const target = model((m) =>
      m.factor(
        exponential(1)
          .logDensity(m.data("x", [1, 2]))
          .add(poisson(1).logDensity(m.data("k", 0))),
      ),
    );
    expect([logDensityOf(target.with({ x: [1, -2] })), logDensityOf(target.with({ k: 0.5 }))]).toEqual([
      -Infinity,
      -Infinity,
    ]);
  });

  it("reach the many observations of a loop", () => {
    const target = model((m) => {
      const mu = m.param("mu", flat());
      for (let i = 0; i < 100; i++) m.observe(`y${i}`, normal(mu, 1), i);
    });
    expectClose(
      [target, target.with({ y0: 50, y99: 0 })].map((copy) => compile(copy).gradient([0])[0]),
      [4950, 4950 + 50 - 99],
    );
  });
});

describe("new values of another shape", () => {
  const longer = { group: [1, 1, 0, 0], y: [1, 2, 3, 4] };

  it("trace the model again, with the named values that it had", () => {
    const inputs = first();
    const target = grouped(inputs).with({ sigma: 3 });
    inputs.y.push(Number.NaN);
    expectClose(logDensityOf(target.with(longer), at), closedForm({ ...longer, sigma: 3 }, at));
    expectClose(logDensityOf(target.with({ group: [], y: [] }), at), closedForm({ group: [], sigma: 1, y: [] }, at));
    expectClose(
      logDensityOf(target.with({ y: [missing, 5, missing] }), at),
      closedForm({ group: [0], sigma: 3, y: [5] }, at),
    );
    expect(() => target.with({ y: longer.y })).toThrow(/y has the shape \[4\], and its distribution has \[3\]/);
  });

  it("let the parameters follow the data, and an observation share its data's name", () => {
    const target = model((m) => {
      const y = m.data("y", [1, 2]);
      m.observe("y", normal(m.param("mu", flat(), { shape: y.shape }), 1), y);
    });
    expectClose(compile(target.with({ y: [4, 5, 6] })).gradient([0, 0, 0]), [4, 5, 6]);
  });

  it("are refused once an array or a number that has no name has changed", () => {
    const settings = { centres: [0, 1], scale: 1 };
    const target = model((m) => {
      const total = scan((sum, centre) => ({ carry: sum.mul(settings.scale).add(centre) }), {
        init: 0,
        over: settings.centres,
      });
      m.observe("y", normal(total.carry, 1), [1]);
    });
    expectClose(logDensityOf(target.with({ y: [1, 1] })), 2 * normalLogPdf(0));
    for (const change of [
      { centres: [0, 2], scale: 1 },
      { centres: [0, 1], scale: 2 },
      { centres: [Number.NaN], scale: 1 },
    ]) {
      Object.assign(settings, change);
      expect(() => target.with({ y: [1, 1] })).toThrow(/has changed since it first ran/);
      expectClose(logDensityOf(target.with({ y: [2] })), normalLogPdf(1));
    }
  });
});
