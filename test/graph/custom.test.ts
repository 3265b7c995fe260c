import { expect, test } from "vitest";
import { customFunction, type Expr, grad, jvp, scan, vmap, where } from "../../src/graph/public.js";
import { expectClose, valuesAt, valuesOf } from "./helpers.js";

const bad = (value: unknown): never => value as never;
const value = (x: Float64Array, [k]: Float64Array): Float64Array => x.map((entry) => k * entry * entry);
const plain = customFunction({ name: "squares", shape: [2], value });
const numeric = customFunction({
  name: "squares",
  shape: [2],
  value,
  gradient: ([x, [k]], v, y) => [x.map((entry, i) => 2 * k * entry * v[i]), (v[0] * y[0] + v[1] * y[1]) / k],
});
const traced = customFunction({
  name: "squares",
  shape: [2],
  value,
  pullback: ([x, k], v, y) => [x.mul([2, 2]).mul(k).mul(v), v.dot(y).div(k)],
});
const applied =
  (f: typeof plain) =>
  (x: Expr): Expr =>
    f(x.slice(0, 2), x.at(2));

test.each([numeric, traced])("gives first derivatives in both modes, mapped, and inside a scan %#", (f) => {
  const total = (x: Expr): Expr => applied(f)(x).dot([1, 10]);
  expectClose(valuesAt(grad(total), [1, 2, 3]), [6, 120, 41]);
  expectClose(
    valuesAt((x) => jvp(applied(f), x, [1, 1, 1]).tangent, [1, 2, 3]),
    [7, 16],
  );
  expectClose(
    valuesAt(vmap(grad(total)), [
      [1, 2, 3],
      [1, 1, 1],
    ]),
    [6, 120, 41, 2, 20, 11],
  );
  const twice = (x: Expr): Expr => scan((c) => ({ carry: f(c, 1) }), { init: x, length: 2 }).carry.sum();
  expectClose(valuesAt(grad(twice), [1, 2]), [4, 32]);
});

test("a derivative that was not given is an error, but only when it is needed", () => {
  expect(() => grad((x) => plain(x, 1).sum())([1, 2])).toThrow("squares: its derivative is needed, but it has none");
  expect(() => jvp((x) => plain(x, 1), [1, 2], [1, 1])).toThrow("squares: its derivative is needed");
  expect(() => grad((x) => grad((y) => numeric(y, 1).sum())(x).sum())([1, 2])).toThrow("the gradient of squares");
  const unneeded = (x: Expr): Expr => {
    const { carry } = scan(({ a, b }) => ({ carry: { a: a.mul(2), b: plain(a.add(b), 1) } }), {
      init: { a: x, b: x },
      length: 1,
    });
    return where(carry.b.greater(0), carry.a, 0)
      .mul(plain(x, 1).stopGradient())
      .add(plain([1, 2], 3))
      .sum();
  };
  expectClose(valuesAt(grad(unneeded), [1, 2]), [2, 8]);
  expectClose(
    valuesAt((x) => jvp(unneeded, x, [1, 1]).tangent, [1, 2]),
    [10],
  );
});

test.each<[() => unknown, string]>([
  [() => valuesOf(plain([1, 2, 3], 1)), "its value is an array of length 3. Return a flat array of 2 numbers"],
  [() => valuesOf(customFunction({ name: "f", value: () => bad(undefined) })(1)), "f: its value is undefined"],
  [() => valuesOf(customFunction({ name: "f", value: () => bad(["1"]) })(1)), 'its value holds "1" at 0'],
  [
    () => valuesAt(grad(customFunction({ name: "f", value: () => 0, gradient: () => bad(1) })), 1),
    "gradient returned 1",
  ],
  [() => grad(customFunction({ name: "f", value: () => 0, pullback: () => [[1, 2]] }))(1), "has the shape [2]"],
  [() => grad((x) => customFunction({ name: "f", value: () => 0, pullback: () => [x] })(x))(1), "from outside"],
  [() => customFunction({ name: "f", value: () => 0, gradient: () => [], pullback: () => [] }), "Give only one"],
  [() => customFunction(bad({ name: "f" })), "value is undefined"],
])("refuses a function that breaks its contract %#", (attempt, message) => {
  expect(attempt).toThrow(message);
});
