import { describe, expect, it, vi } from "vitest";
import { randomKey } from "../../src/core/key.js";
import { withWorkspace } from "../../src/core/pool.js";
import { Stream } from "../../src/core/stream.js";
import { customFunction, data, scan } from "../../src/graph/public.js";
import { stateOf } from "../../src/model/model.js";
import * as d from "../../src/model/public.js";
import { compile, density, flat, model, normal } from "../../src/model/public.js";
import { loadTarget, packTarget, type Target, targetLayout, unpackTarget } from "../../src/model/target.js";
import { expectClose, expectMean, normalLogPdf } from "./helpers.js";

/** The two terms and the gradient, as a kernel would get them. */
function evaluate(target: Target, point: number[], beta?: number): number[] {
  return withWorkspace((workspace) => {
    const index = loadTarget(workspace, target).evaluator({ gradient: true, tempered: beta !== undefined });
    const [x, terms, gradient] = [workspace.store(point), workspace.allocate(2), workspace.allocate(point.length)];
    workspace.core.table.get(index)(x, workspace.store([beta ?? Number.NaN]), terms, gradient);
    return [...workspace.read(terms, 2), ...workspace.read(gradient, point.length)];
  });
}

function priorDraws(target: Target, count: number, start: number[]): number[][] {
  return withWorkspace((workspace) => {
    const [loaded, stream, x] = [loadTarget(workspace, target), new Stream(workspace), workspace.store(start)];
    stream.seek(randomKey(5));
    return Array.from({ length: count }, () => {
      loaded.drawPrior(stream.pointer, x);
      return loaded.constrain(x).flatMap((values) => [...values]);
    });
  });
}

const explain = (target: Target, x: number[]): string =>
  withWorkspace((workspace) => loadTarget(workspace, target).explainFailure(workspace.store(x)));

describe("a loaded model", () => {
  const target = model((m) => {
    const mu = m.param("mu", normal(0, 1));
    m.observe("y", normal(mu, 1), [2]);
    m.factor(mu.mul(3));
    m.priorFactor(mu.mul([2, 3]));
    return { twice: mu.mul(2), fixed: [7, 8] };
  });

  it("keeps prior and likelihood apart, and tempers only the likelihood's gradient", () => {
    const terms = [normalLogPdf(0.5) + 2.5, normalLogPdf(1.5) + 1.5];
    expectClose(evaluate(target, [0.5]), [...terms, 4.5 + 4.5]);
    expectClose(evaluate(target, [0.5], 0.2), [...terms, 4.5 + 0.2 * 4.5]);
    expect(targetLayout(target).properPrior).toBe(false);
  });

  it("keeps a failed likelihood out of the gradient at β = 0", () => {
    const failing = model((m) => {
      const x = m.param("x", normal(0, 1), { shape: [2] });
      m.observe("y", d.multiNormal(0, x.diag()), [1, 1]);
      m.factor(scan((total, entry) => ({ carry: total.add(entry.log()) }), { init: 0, over: x }).carry);
    });
    const [, likelihood, ...gradient] = evaluate(failing, [-1, 0], 0);
    expect(likelihood).toBeNaN();
    expectClose(gradient, [1, 0]);
  });

  it("reports, and compiles only what is asked for", () => {
    const fresh = model((m) => ({ twice: m.param("s", d.exponential(1), { upper: 3 }).mul(2), fixed: [7, 8] }));
    const cached = vi.spyOn(stateOf(fresh).program, "cached");
    withWorkspace((workspace) => {
      const [loaded, x, out] = [loadTarget(workspace, fresh), workspace.allocate(1), workspace.allocate(3)];
      loaded.evaluator({ gradient: true, tempered: false });
      workspace.core.table.get(loaded.reporter())(x, out);
      expectClose(workspace.read(out, 3), [3, 7, 8]);
    });
    expect(cached.mock.calls.map(([key]) => key)).toEqual(["gradient", "report"]);
  });

  it("draws from the prior in order, and leaves improper parameters alone", () => {
    const nested = model((m) => {
      const top = m.param("top", d.uniform(1, 3));
      m.param("below", d.uniform(0, 9), { upper: top });
      m.param("child", normal(m.param("free", flat()), 0.1));
      m.param("sorted", d.uniform(0, 1), { shape: [3], constraint: "ordered" });
      m.param("count", d.poisson(top));
    });
    const draws = priorDraws(nested, 3000, [0, 0, 42, 0, 0, 0, 0, 0]);
    for (const [i, expected] of [2, 1, 42, 42, 0.25, 0.5, 0.75, 2].entries())
      expectMean(
        draws.map((draw) => draw[i]),
        expected,
      );
  });

  it("draws coordinates for values too small for a double", () => {
    const sparse = model((m) => {
      m.param("s", d.gamma(0.001, 0.001));
      m.param("p", d.beta(0.001, 0.001));
      m.param("w", d.dirichlet([0.001, 0.001, 0.001]));
      m.param("L", d.lkjCholesky(2, 0.001));
    });
    withWorkspace((workspace) => {
      const [loaded, stream, x] = [loadTarget(workspace, sparse), new Stream(workspace), workspace.allocate(5)];
      stream.seek(randomKey(1));
      for (let i = 0; i < 100; i++) {
        loaded.drawPrior(stream.pointer, x);
        expect(compile(sparse).logDensity(workspace.read(x, 5))).toBeGreaterThan(-Infinity);
      }
    });
  });

  it("says what fails at a point", () => {
    const failing = model((m) => {
      const [a, b] = [m.param("a", flat()), m.param("b", flat(), { shape: [2] })];
      m.observe("y", d.uniform(0, a), [1, 3]);
      m.factor(b.sqrt());
    });
    expect(explain(failing, [2, 1, 1])).toBe(
      "the log likelihood of y[1] = 3 is -Infinity under uniform(lower = 0, upper = 2), at a = 2",
    );
    expect(explain(failing, [4, 1, -1])).toBe("factor number 1 (m.factor) is NaN, at b = [1, -1]");
    expect(explain(failing, [4, 1, 0])).toBe("the gradient with respect to b[1] is Infinity, at b = [1, 0]");
  });
});

describe("unconstrain", () => {
  const { unconstrain, constrain } = compile(
    model((m) => {
      const a = m.param("a", flat(), { lower: 0, upper: 1 });
      m.param("b", flat(), { lower: 0, upper: data(1).sub(a) });
      m.param("w", d.dirichlet([1, 1]), { shape: [2, 2] });
      m.param("o", flat(), { shape: [2], constraint: "ordered" });
    }),
  );

  it("sees the new values of the parameters that bounds depend on, in any order", () => {
    const { a, b, w } = constrain(
      unconstrain({
        b: 0.7,
        w: [
          [0.1, 0.9],
          [0.6, 0.4],
        ],
        a: 0.2,
      }),
    );
    expectClose([...a, ...b, ...w], [0.2, 0.7, 0.1, 0.9, 0.6, 0.4]);
  });

  it.each<[RegExp, Record<string, unknown>]>([
    [/no parameter "c"/, { c: 1 }],
    [/a is 1.*below 1/, { a: 1 }],
    [/a is NaN/, { a: Number.NaN }],
    [/a has the shape \[2\]/, { a: [0.1, 0.2] }],
    [/b is 0.9, which is not within its bounds/, { a: 0.2, b: 0.9 }],
    [
      /w\[1\] sums to 1.1/,
      {
        w: [
          [0.5, 0.5],
          [0.5, 0.6],
        ],
      },
    ],
    [/o\[1\] is 0, after 1/, { o: [1, 0] }],
  ])("refuses: %s", (message, values) => {
    expect(() => unconstrain(values as never)).toThrow(message);
  });
});

describe("packing", () => {
  it("gives a copy with the same bits, the current data and the same prior draws", () => {
    const target = model((m) => {
      const s = m.param("s", normal(1, 2), { lower: m.data("floor", 0) });
      const k = m.param("k", d.binomial(m.data("n", 3), 0.4));
      m.observe(
        "y",
        normal(scan((level, x) => ({ carry: level.mul(0.5).add(x) }), { init: k, over: [1, 2] }).carry, s),
        [1, 2],
      );
    }).with({ y: [4, 5], floor: 0.5, n: 7 });
    const copy = unpackTarget(structuredClone(packTarget(target)));
    expect(targetLayout(copy)).toEqual(targetLayout(target));
    expect(evaluate(copy, [0.3, 5])).toEqual(evaluate(target, [0.3, 5]));
    expect(priorDraws(copy, 3, [0, 0])).toEqual(priorDraws(target, 3, [0, 0]));
  });

  it("refuses plain functions, saying why", () => {
    const own = customFunction({ name: "own", value: ([x]) => -x * x });
    expect(() => packTarget(model((m) => m.factor(own(m.param("x", flat())))))).toThrow(/customFunction.*workers: 0/);
    expect(() => packTarget(density({ dim: 1, logDensity: () => 0 }))).toThrow(/plain JavaScript functions/);
  });
});

describe("density", () => {
  it("is all likelihood, and hands over arrays that may be kept or spoilt", () => {
    const kept: Float64Array[] = [];
    const target = density({
      dim: 2,
      logDensity(x) {
        kept.push(x);
        const value = -x[0] * x[1];
        x.fill(Number.NaN);
        return value;
      },
      gradient(x, out) {
        kept.push(x);
        out[0] -= x[1];
        out[1] -= x[0];
      },
    });
    expectClose(evaluate(target, [2, 3], 0.5), [0, -6, -1.5, -1]);
    expectClose(compile(target).gradient([5, 7]), [-7, -5]);
    expect([...kept[1]]).toEqual([2, 3]);
    expectClose(compile(target).unconstrain({ x: [1, 2] }), [1, 2]);
  });

  it("may call compiled targets from inside", () => {
    const inner = compile(model((m) => void m.param("x", normal(0, 1))));
    expectClose(compile(density({ dim: 1, logDensity: (x) => inner.logDensity(x) })).logDensity([2]), normalLogPdf(2));
  });

  it("refuses bad options, results and points", () => {
    const logDensity = (): number => 0;
    expect(() => density({ dim: 0, logDensity })).toThrow(/dim is 0/);
    expect(() => density({ dim: 1e9, logDensity })).toThrow(/limit is 2 GiB/);
    expect(() => density({ dim: 1, logDensity, gradeint: () => {} } as never)).toThrow(/Write "gradient"/);
    for (const result of [undefined, "1", [1], Promise.resolve(1)]) {
      expect(() => compile(density({ dim: 1, logDensity: () => result as never })).logDensity([0])).toThrow(
        /logDensity returned/,
      );
    }
    expect(() => compile(density({ dim: 1, logDensity, gradient: (x) => [-x[0]] })).gradient([1])).toThrow(
      /left out untouched/,
    );
    expect(() => compile(density({ dim: 1, logDensity })).gradient([1])).toThrow(/a gradient is needed/);
    expect(() => compile(density({ dim: 1, logDensity })).logDensity([1, 2])).toThrow(/x has length 2/);
    expect(() => compile(density({ dim: 1, logDensity })).logDensity(["1"] as never)).toThrow(/x\[0\] is "1"/);
  });

  it("says what fails at a point", () => {
    const target = density({
      dim: 1,
      logDensity: ([x]) => Math.log(x),
      gradient: (_, out) => void out.fill(Number.NaN),
    });
    expect([explain(target, [0]), explain(target, [1])]).toEqual([
      "logDensity is -Infinity at x = [0]",
      "the gradient is [NaN] at x = [1]",
    ]);
  });
});

it("keeps 500 compiled models usable on a handful of memories", () => {
  const Memory = WebAssembly.Memory;
  let made = 0;
  WebAssembly.Memory = new Proxy(Memory, {
    construct(original, args) {
      made++;
      return Reflect.construct(original, args);
    },
  });
  try {
    const kept = Array.from({ length: 500 }, (_, i) => compile(model((m) => void m.param("x", normal(i, 1)))));
    for (const x of [0, 1])
      expectClose(
        kept.map(({ gradient }) => gradient([x])[0]),
        kept.map((_, i) => i - x),
      );
    expect(made).toBeLessThanOrEqual(8);
  } finally {
    WebAssembly.Memory = Memory;
  }
});
