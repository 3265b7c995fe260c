import {
  bernoulliLogit,
  beta,
  compile,
  customFunction,
  density,
  dirichlet,
  findMode,
  flat,
  gamma,
  halfCauchy,
  InitError,
  LimitError,
  laplace,
  ModelError,
  mala,
  model,
  NumericalError,
  normal,
  OptionError,
  poisson,
  preconditioned,
  sample,
} from "ergodica";
import { describe, expect, it } from "vitest";
import { searchLine } from "../../src/kernels/optimise/line-search.js";
import { iterateAt, type Objective } from "../../src/kernels/optimise/objective.js";
import { chained, curve, expectMean } from "./support.js";

// A promised gain under 1e-14 puts a mode within about 1e-7 standard deviations.
const DIGITS = 6;

const rosenbrock = model((m) => {
  const x = m.param("x", flat(), { shape: [2] });
  const [a, b] = x;
  m.factor(b.sub(a.square()).square().mul(-100).sub(a.sub(1).square()));
});

const separated = model((m) => {
  const [a, b] = [m.param("a", flat()), m.param("b", flat())];
  m.param("c", gamma(2, 1));
  m.observe("y", bernoulliLogit(b.mul([1, 2, 3, 4]).add(a)), [0, 0, 1, 1]);
});

const centred = model((m) => {
  const theta = m.param("theta", normal(m.param("mu", normal(0, 5)), m.param("tau", halfCauchy(5))), { shape: [4] });
  m.observe("y", normal(theta, 10), [12, 3, -4, 7]);
});

describe("the line search", () => {
  // Finite only below 3, with its minimum at 2.
  const barrier: Objective = {
    dim: 1,
    evaluate([x], gradient) {
      gradient[0] = 1 / (3 - x) - 1;
      return -Math.log(3 - x) - x;
    },
  };

  it.each([1e-12, 0.01, 1, 3.5, 1e30])("meets the strong Wolfe conditions from a first step of %f", (length) => {
    const from = iterateAt(barrier, Float64Array.of(0));
    const to = searchLine(barrier, from, Float64Array.of(length)) ?? from;
    expect(to.value).toBeLessThan(from.value + 1e-4 * to.x[0] * from.gradient[0]);
    expect(Math.abs(to.gradient[0])).toBeLessThanOrEqual(0.9 * Math.abs(from.gradient[0]));
  });
});

describe.each(["lbfgs", "newton"] as const)("findMode by %s", (method) => {
  it("follows Rosenbrock's valley", () => {
    const { position, logDensity, iterations } = findMode(rosenbrock, { method, init: { x: [-1.2, 1] } });
    for (const x of position) expect(x).toBeCloseTo(1, DIGITS);
    expect(logDensity).toBeCloseTo(0, 12);
    expect(iterations).toBeLessThan(100);
  });

  it("copes with scales 10¹² apart", () => {
    const scales = Array.from({ length: 13 }, (_, i) => 10 ** (i - 6));
    const { position } = findMode(chained(scales, 0.9), { method });
    for (const [i, scale] of scales.entries()) expect(position[i] / scale).toBeCloseTo(1, DIGITS);
  });

  it("includes the Jacobian, and gives values that start a chain", async () => {
    const target = model((m) => {
      m.param("rate", gamma(3, 2), { shape: [2, 2] });
      m.param("__proto__", beta(2, 6));
      m.param("shares", dirichlet([1, 3, 4]));
    });
    const mode = findMode(target, { method });
    const expected = [1.5, 1.5, 1.5, 1.5, 0.25, 1 / 8, 3 / 8, 4 / 8];
    const found = Object.values(mode.values).flatMap((values) => [...values]);
    expect(Object.keys(mode.values)).toEqual(["rate", "__proto__", "shares"]);
    for (const [i, value] of expected.entries()) expect(found[i]).toBeCloseTo(value, DIGITS);
    expect(mode.logDensity).toBeCloseTo(compile(target).logDensity(mode.position), 12);
    const fit = await sample(target, { init: mode.values, kernel: mala({ stepSize: 1e-9 }), warmup: 0, draws: 1 });
    expect(fit.draws("shares")[1]).toBeCloseTo(3 / 8, DIGITS);
  });

  it("keeps out of a region of NaN beside the mode", () => {
    const target = curve(
      (x) => 0.01 * Math.log(x) - 100 * x,
      (x) => 0.01 / x - 100,
    );
    expect(findMode(target, { method }).position[0] / 1e-4).toBeCloseTo(1, 5);
  });

  it("climbs to the mode nearest init, and repeats itself for a seed", () => {
    const wells = curve(
      (x) => -((x * x - 1) ** 2),
      (x) => -4 * x * (x * x - 1),
    );
    for (const x of [-0.1, 0.1]) {
      expect(findMode(wells, { method, init: { x: [x] } }).position[0]).toBeCloseTo(Math.sign(x), DIGITS);
    }
    expect(findMode(wells, { method, seed: 7 })).toEqual(findMode(wells, { method, seed: 7 }));
    expect(() => findMode(wells, { method, init: { x: [0] } })).toThrow(/not a peak|not negative definite/);
  });

  it.each([
    [
      "a slope without end",
      curve(
        (x) => x,
        () => 1,
      ),
      /unbounded/,
    ],
    [
      "a bowl",
      curve(
        (x) => x * x,
        (x) => 2 * x,
      ),
      /unbounded/,
    ],
    [
      "a flat density",
      curve(
        () => 0,
        () => 0,
      ),
      /never falls off|not negative definite/,
    ],
    ["separated data", separated, /never falls off/],
    ["a centred hierarchy", centred, /did not converge.*centred hierarchy/],
    [
      "a peak at an undeclared edge",
      curve(
        (x) => (x > 0 ? -x : -Infinity),
        () => -1,
      ),
      /no step raises/,
    ],
    [
      "a gradient of the wrong sign",
      curve(
        (x) => -x * x,
        (x) => 2 * x,
      ),
      /wrong gradient/,
    ],
  ])("finds no mode in %s", (_name, target, message) => {
    for (const find of [findMode, laplace]) {
      expect(() => find(target, { method })).toThrow(NumericalError);
      expect(() => find(target, { method })).toThrow(message);
    }
  });

  it("stops at maxIterations", () => {
    expect(() => findMode(rosenbrock, { method, maxIterations: 2 })).toThrow(/did not converge in 2 iterations/);
  });
});

describe("laplace", () => {
  it("is exact on a normal of very unequal scales, from differences of its gradient", () => {
    const [scales, rho] = [[1e-6, 1, 1e6], 0.9];
    const { mean, covariance, logEvidence } = laplace(chained(scales, rho));
    for (const [i, a] of scales.entries()) {
      expect(mean[i] / a).toBeCloseTo(1, DIGITS);
      for (const [j, b] of scales.entries()) expect(covariance[i][j] / (a * b)).toBeCloseTo(rho ** Math.abs(i - j), 7);
    }
    expect(logEvidence).toBeCloseTo(1.5 * Math.log(2 * Math.PI) + Math.log(1 - rho * rho), 7);
  });

  it("sizes its differences to a narrow, skewed peak", () => {
    const scale = 1e-7;
    const target = curve(
      (x) => (3 * x) / scale - Math.exp(x / scale),
      (x) => (3 - Math.exp(x / scale)) / scale,
    );
    const { mean, covariance } = laplace(target, { init: { x: [0] } });
    expect(mean[0] / scale).toBeCloseTo(Math.log(3), DIGITS);
    expect(covariance[0][0] / scale ** 2).toBeCloseTo(1 / 3, 7);
  });

  it.each(["lbfgs", "newton"] as const)("gives a conjugate model's evidence by %s, with replaced data", (method) => {
    const y = [1.5, -0.2, 2.7, 0.9];
    const conjugate = model((m) => m.observe("y", normal(m.param("mu", normal(0, 2)), 1), [0, 0, 0, 0]));
    laplace(conjugate);
    const { mean, covariance, logEvidence } = laplace(conjugate.with({ y }), { method });
    const [sum, squares] = [y.reduce((a, b) => a + b), y.reduce((a, b) => a + b * b, 0)];
    expect(mean[0]).toBeCloseTo(sum / 4.25, 12);
    expect(covariance[0][0]).toBeCloseTo(1 / 4.25, 12);
    expect(logEvidence).toBeCloseTo(-2 * Math.log(2 * Math.PI) - 0.5 * (Math.log(17) + squares - sum ** 2 / 4.25), 12);
  });

  it("inverts Rosenbrock's Hessian", () => {
    const found = laplace(rosenbrock).covariance.flat();
    for (const [i, entry] of [0.5, 1, 1, 2.005].entries()) expect(found[i]).toBeCloseTo(entry, 9);
  });

  it("gives Stirling's formula for a gamma", () => {
    const { covariance, logEvidence } = laplace(model((m) => void m.param("x", gamma(5, 3))));
    expect(covariance[0][0]).toBeCloseTo(1 / 5, 10);
    expect(Math.exp(logEvidence) * 24).toBeCloseTo(Math.sqrt((2 * Math.PI) / 5) * (5 / Math.E) ** 5, 9);
  });

  it("falls back on differences for a custom function", () => {
    const square = customFunction({ name: "square", value: ([x]) => x * x, gradient: ([[x]], [c]) => [[2 * x * c]] });
    const target = model((m) => m.factor(square(m.param("x", normal(0, 1))).neg()));
    expect(laplace(target).covariance[0][0]).toBeCloseTo(1 / 3, 8);
  });

  it("preconditions a kernel", async () => {
    const target = chained([1e-3, 1e3], 0.99);
    const { mean, metric, values } = laplace(target);
    const kernel = preconditioned(mala({ stepSize: 1.2 }), { mean, metric });
    const fit = await sample(target, { kernel, init: values, warmup: 0, seed: 1 });
    expectMean(fit.chains("x[1]"), (x) => (x / 1e3 - 1) ** 2, 1, 0.05);
  });

  it("refuses a ridge, a flat top and a saddle", () => {
    const ridge = model((m) => m.observe("y", normal(m.param("a", flat()).add(m.param("b", flat()).mul(0.3)), 1), 2));
    const saddle = density({
      dim: 2,
      logDensity: ([x, y]) => -x * x - (y * y - 1) ** 2,
      gradient: ([x, y], out) => out.set([-2 * x, -4 * y * (y * y - 1)]),
    });
    expect(() => laplace(ridge)).toThrow(/not negative definite/);
    expect(() =>
      laplace(
        curve(
          (x) => -(x ** 4),
          (x) => -4 * x ** 3,
        ),
      ),
    ).toThrow(/not negative definite/);
    expect(() => laplace(saddle, { init: { x: [1, 0] } })).toThrow(/not negative definite/);
  });
});

describe("what cannot be optimised", () => {
  const large = model((m) => void m.param("x", normal(3, 2), { shape: [2001] }));

  it.each<[() => unknown, new (...args: never[]) => Error, RegExp]>([
    [() => findMode(curve((x) => -x * x)), ModelError, /findMode: the target has no gradient/],
    [() => laplace(model((m) => void m.param("k", poisson(2)))), ModelError, /"k" is discrete/],
    [() => findMode({} as never), OptionError, /the target is an object/],
    [() => findMode(rosenbrock, { method: "bfgs" as never }), OptionError, /method is "bfgs"/],
    [() => findMode(rosenbrock, { tolerance: 0 }), OptionError, /tolerance is 0/],
    [() => laplace(rosenbrock, { sead: 1 } as never), OptionError, /Write "seed"/],
    [
      () =>
        findMode(
          curve(
            () => -Infinity,
            () => 0,
          ),
        ),
      InitError,
      /none of 100 random starts/,
    ],
    [() => laplace(large), LimitError, /limit for a Hessian is 2000/],
    [() => findMode(large, { method: "newton" }), LimitError, /Use method: "lbfgs"/],
  ])("gets a typed error: %#", (call, type, message) => {
    expect(call).toThrow(type);
    expect(call).toThrow(message);
  });

  it("does not include a large target, for L-BFGS", () => {
    expect(Math.max(...findMode(large).position.map((x) => Math.abs(x - 3)))).toBeLessThan(1e-6);
  });
});
