import { expect } from "vitest";
import { randomKey } from "../../src/core/key.js";
import { evaluateGraph } from "../../src/graph/compile.js";
import { type Expr, lift, type Operand } from "../../src/graph/expr.js";
import { compile, flat, model, type Target } from "../../src/model/public.js";

/** The values of an expression that has no parameters. */
export function valuesOf(operand: Operand, seed = 0): number[] {
  return [...evaluateGraph({ inputs: [], outputs: [lift(operand).node] }, [], randomKey(seed))[0]];
}

/** The compiled sum of a function of `count` unconstrained numbers. */
export function traced(count: number, f: (...args: Expr[]) => Operand): ReturnType<typeof compile> {
  return compile(model((m) => m.factor(f(...m.param("x", flat(), { shape: [count] })))));
}

export function logDensityOf(target: Target, x: readonly number[] = []): number {
  return compile(target).logDensity(x);
}

/** Each entry is within a relative `tolerance` of what is expected, or within `floor` of it. */
export function expectClose(
  actual: number | ArrayLike<number>,
  expected: number | ArrayLike<number>,
  tolerance = 1e-12,
  floor = tolerance,
): void {
  const [got, wanted] = [actual, expected].map((value) => (typeof value === "number" ? [value] : Array.from(value)));
  const close = (want: number, i: number): boolean =>
    got[i] === want ||
    (Number.isFinite(want) && Math.abs(got[i] - want) <= Math.max(floor, tolerance * Math.abs(want)));
  expect(got).toEqual(wanted.map((want, i) => (close(want, i) ? got[i] : want)));
}

/** The matrix of central differences of f, with a row for each coordinate. Its error is about 1e-10. */
export function differences(f: (x: number[]) => ArrayLike<number>, x: readonly number[]): number[][] {
  const step = 1e-5;
  return x.map((_, i) => {
    const [up, down] = [step, -step].map((h) => f(x.map((value, j) => (j === i ? value + h : value))));
    return Array.from(up, (value, k) => (value - down[k]) / (2 * step));
  });
}

export function expectGradientMatches(target: Target, x: readonly number[]): void {
  const { logDensity, gradient } = compile(target);
  expectClose(gradient(x), differences((at) => [logDensity(at)], x).flat(), 1e-6);
}

export const mean = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0) / values.length;

/** The mean of independent values is within 5 of its standard errors, which fails by chance once in a million. */
export function expectMean(values: readonly number[], expected: number): void {
  const centre = mean(values);
  const error = Math.sqrt(mean(values.map((value) => (value - centre) ** 2)) / values.length);
  expect(Math.abs(centre - expected), `the mean is ${centre}, not ${expected}`).toBeLessThanOrEqual(5 * error + 1e-12);
}

/** By the Dvoretzky–Kiefer–Wolfowitz inequality, right draws are further than this from their CDF once in a million. */
export function cdfBand(count: number): number {
  return Math.sqrt(Math.log(2e6) / (2 * count));
}

export const normalLogPdf = (x: number, mu = 0, sigma = 1): number =>
  -0.5 * ((x - mu) / sigma) ** 2 - Math.log(sigma) - 0.5 * Math.log(2 * Math.PI);
