import { describe, it } from "vitest";
import { data } from "../../src/graph/public.js";
import { compile, flat, model, normal } from "../../src/model/public.js";
import { expectClose } from "./helpers.js";

const ROWS = 100_000;
const x = Array.from({ length: ROWS }, (_, i) => Math.sin(i));
const y = x.map((value, i) => 1 + 2 * value + Math.cos(7 * i));

describe("a plain for loop", { timeout: 120_000 }, () => {
  it("over 100,000 independent observations gives the closed-form gradient", () => {
    const target = model((m) => {
      const [a, b, s] = [m.param("a", flat()), m.param("b", flat()), m.param("s", flat(), { lower: 0 })];
      for (let i = 0; i < ROWS; i++) m.observe(`y${i}`, normal(b.mul(x[i]).add(a), s), y[i]);
    });
    const expected = [0, 0, 1];
    for (let i = 0; i < ROWS; i++) {
      const residual = y[i] - 0.5 - 1.5 * x[i];
      expected[0] += residual / 4;
      expected[1] += (residual * x[i]) / 4;
      expected[2] += (residual * residual) / 4 - 1;
    }
    expectClose(compile(target).gradient([0.5, 1.5, Math.LN2]), expected, 1e-10);
  });

  it("over a recurrence of 100,000 factors gives the closed-form gradient", () => {
    const target = model((m) => {
      const decay = m.param("decay", flat());
      let level = data(0);
      for (let i = 0; i < ROWS; i++) {
        level = level.mul(decay).add(x[i]);
        m.factor(normal(level, 1).logDensity(y[i]));
      }
    });
    let [level, slope, expected] = [0, 0, 0];
    for (let i = 0; i < ROWS; i++) {
      [level, slope] = [0.8 * level + x[i], 0.8 * slope + level];
      expected += (y[i] - level) * slope;
    }
    expectClose(compile(target).gradient([0.8]), expected, 1e-10);
  });

  it("over 5,000 scalar parameters, each given the last, gives the closed-form gradient", () => {
    const point = x.slice(0, 5000);
    const target = model((m) => {
      let last = data(0);
      for (let i = 0; i < point.length; i++) last = m.param(`x${i}`, normal(last, 1));
    });
    const { gradient, constrain, unconstrain } = compile(target);
    expectClose(
      gradient(point),
      point.map((value, i) => (point[i - 1] ?? 0) - value + (point[i + 1] ?? value) - value),
    );
    expectClose(unconstrain(constrain(point)), point);
  });
});
