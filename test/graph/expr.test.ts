import { describe, expect, test } from "vitest";
import { DataError, LimitError, ModelError, OptionError } from "../../src/core/errors.js";
import { readArray } from "../../src/graph/data.js";
import type { DataNode } from "../../src/graph/node.js";
import { concat, data, type Expr, logSumExp, stack, where } from "../../src/graph/public.js";
import { expectClose, valuesAt, valuesOf } from "./helpers.js";

const ROWS = [
  [1, 2, 3],
  [4, 5, 6],
];
const M = data(ROWS);
const V = data([1, -2, 3]);
const S = data([
  [4, 2],
  [2, 10],
]);
const CUBE = data(Array.from({ length: 12 }, (_, i) => i)).reshape([2, 3, 2]);
const bad = (value: unknown): never => value as never;

describe("values and shapes", () => {
  test.each<[string, Expr, number[], number[]]>([
    ["a row broadcasts", M.add([10, 20, 30]), [2, 3], [11, 22, 33, 14, 25, 36]],
    ["a column meets a row", V.mul([[1], [2]]), [2, 3], [1, -2, 3, 2, -4, 6]],
    ["sub, div", V.sub(1).div(2), [3], [0, -1.5, 1]],
    ["powers", stack([0, 2, 3, -1, 4].map((p) => V.at(1).pow(p))), [5], [1, 4, -8, -0.5, 16]],
    ["minimum, maximum", V.minimum(2).maximum(-1), [3], [1, -1, 2]],
    ["logit", data([0.2]).logit(), [1], [-Math.log(4)]],
    ["digamma", data([1]).digamma(), [1], [-0.5772156649015329]],
    ["less, greater", concat([V.less(1), V.greater(1)]), [6], [0, 1, 0, 0, 0, 1]],
    ["or equal", concat([V.lessEqual(1), V.greaterEqual(1)]), [6], [1, 1, 0, 1, 0, 1]],
    ["equal", concat([V.equal(1), V.notEqual(1)]), [6], [1, 0, 0, 0, 1, 1]],
    ["and", data([0, 0, 2, -2]).and([0, 3, 0, 2]), [4], [0, 0, 0, 1]],
    ["or", data([0, 0, 2, -2]).or([0, 3, 0, 2]), [4], [0, 1, 1, 1]],
    ["where", where([true, false, true], M, 0), [2, 3], [1, 0, 3, 4, 0, 6]],
    ["sum", concat([M.sum(), M.sum(0), M.sum(-1)]), [6], [21, 5, 7, 9, 6, 15]],
    ["mean", concat([M.mean(), M.mean(1)]), [3], [3.5, 2, 5]],
    ["max, min", concat([M.max(), M.max(1), M.min(), M.min(0)]), [7], [6, 3, 6, 1, 1, 2, 3]],
    ["of nothing", stack([data([]).sum(), data([]).max(), data([]).logSumExp()]), [3], [0, -Infinity, -Infinity]],
    ["cumsum", concat([M.cumsum(), M.cumsum(0)]), [4, 3], [1, 3, 6, 4, 9, 15, 1, 2, 3, 5, 7, 9]],
    ["softmax", M.log().softmax(), [2, 3], [1 / 6, 2 / 6, 3 / 6, 4 / 15, 5 / 15, 6 / 15]],
    ["logSoftmax", M.log().logSoftmax(0).exp(), [2, 3], [1 / 5, 2 / 7, 3 / 9, 4 / 5, 5 / 7, 6 / 9]],
    ["logSumExp of pairs", M.log().logSumExp(0).exp(), [3], [5, 7, 9]],
    ["logSumExp", M.log().logSumExp(1).exp(), [2], [6, 15]],
    ["at", concat([M.at(1), M.at(1, 2), CUBE.at(1).at(2).at(0), CUBE.at(1).at(1, 1)]), [6], [4, 5, 6, 6, 10, 9]],
    ["at a computed index", stack([M.at(V.at(0), 2), M.at(0, V.at(0))]), [2], [6, 2]],
    ["take", V.take([[2], [0]]), [2, 1], [3, 1]],
    ["take along an axis", CUBE.take([2, 0], 1), [2, 2, 2], [4, 5, 0, 1, 10, 11, 6, 7]],
    ["slice", concat([V.slice(1), V.slice(0, -1), V.slice(3)]), [4], [-2, 3, 1, -2]],
    ["slice with a step", M.slice(0, 3, { axis: 1, step: 2 }), [2, 2], [1, 3, 4, 6]],
    ["reverse", M.reverse(1), [2, 3], [3, 2, 1, 6, 5, 4]],
    ["reshape", M.reshape([-1, 2]), [3, 2], [1, 2, 3, 4, 5, 6]],
    ["transpose", M.transpose(), [3, 2], [1, 4, 2, 5, 3, 6]],
    ["stack along an axis", stack([V, [7, 8, 9]], 1), [3, 2], [1, 7, -2, 8, 3, 9]],
    ["arrays that hold expressions", data([[V.at(0), 5], V.slice(1)]), [2, 2], [1, 5, -2, 3]],
    ["destructuring", stack([...V].reverse()), [3], [3, -2, 1]],
    ["vector by vector", V.matmul(V), [], [14]],
    ["matrix by vector", M.matmul(V), [2], [6, 12]],
    ["vector by matrix", data([1, -1]).matmul(M), [3], [-3, -3, -3]],
    ["matrix by matrix", M.matmul(M.transpose()), [2, 2], [14, 32, 32, 77]],
    ["batch by vector", CUBE.matmul([1, 1]), [2, 3], [1, 5, 9, 13, 17, 21]],
    ["vector by batch", V.matmul(CUBE), [2, 2], [8, 10, 20, 22]],
    ["matrix by batch", M.matmul(CUBE), [2, 2, 2], [16, 22, 34, 49, 52, 58, 124, 139]],
    ["diag", S.diag().diag(), [2, 2], [4, 0, 0, 10]],
    ["cholesky", S.cholesky(), [2, 2], [2, 0, 1, 3]],
    ["logDet", S.logDet(), [], [Math.log(36)]],
    ["solve", S.solve([8, 22]), [2], [1, 2]],
    ["solveLower", concat([S.solveLower([4, 22]), S.solveLower([8, 20], { transposed: true })]), [4], [1, 2, 1, 2]],
  ])("%s", (_, expression, shape, values) => {
    expect(expression.shape).toEqual(shape);
    expectClose(valuesOf(expression), values);
  });

  test.each([
    [[-1000, -1001], -999.6867383124818],
    [[1000, 1000, 1000], 1000 + Math.log(3)],
    [[-Infinity, 2], 2],
    [[-Infinity, -Infinity], -Infinity],
    [[-Infinity, -Infinity, -Infinity], -Infinity],
    [[Infinity, Infinity], Infinity],
    [[0, Infinity, -Infinity], Infinity],
  ])("every form of logSumExp of %j is %d", (terms, total) => {
    const forms = (x: Expr): Expr[] => [x.logSumExp(), logSumExp([...x]), [...x].reduce((a, b) => a.logAddExp(b))];
    expectClose(valuesAt(forms, terms), [total, total, total]);
  });

  test("logSumExp does not hide NaN", () => {
    const forms = (x: Expr): Expr[] => [x.logSumExp(), x.at(0).logAddExp(x.at(1)), x.at(1).logAddExp(x.at(0))];
    expect(valuesAt((x) => forms(x.log()), [0, -1])).toEqual([Number.NaN, Number.NaN, Number.NaN]);
  });
});

describe("reading data", () => {
  test("every kind of array gives the same values", () => {
    const kinds = [Float32Array.of(1, 0, 1), Int32Array.of(1, 0, 1), [true, false, true], Object.freeze([1, 0, 1])];
    for (const kind of kinds) expect(valuesOf(data(kind))).toEqual([1, 0, 1]);
    expect(data([Float64Array.of(1, 2), [3, 4]]).shape).toEqual([2, 2]);
    expect(data([[], []]).shape).toEqual([2, 0]);
  });

  test("an array is copied once until it changes, and a change does not reach earlier expressions", () => {
    const array = Float64Array.of(1, 2);
    const [first, second] = [data(array), data(array)];
    expect((second.node as DataNode).values).toBe((first.node as DataNode).values);
    array[1] = 5;
    expect([valuesOf(first), valuesOf(data(array))].flat()).toEqual([1, 2, 1, 5]);
    array[0] = Number.NaN;
    expect(() => data(array)).toThrow("data[0] is NaN");
  });

  test("a marker of missing entries is accepted only on request", () => {
    const read = readArray(
      "observe",
      [
        [1, null],
        [null, 4],
      ],
      { name: "y", isMissing: (entry) => entry === null },
    );
    expect([[...read.values], read.missing]).toEqual([
      [1, 0, 0, 4],
      [1, 2],
    ]);
    expect(() => readArray("observe", [1, null], { name: "y" })).toThrow("observe: y[1] is null");
  });
});

describe("bad input", () => {
  const loop: unknown[] = [];
  loop.push(loop);
  const long = new Array(30_000).fill(0);

  test.each<[() => unknown, new (...args: never[]) => Error, string]>([
    [() => data(bad([1, "2"])), DataError, 'data[1] is "2". Convert it with Number()'],
    [
      () =>
        data(
          bad([
            [1, 2],
            [3, null],
          ]),
        ),
      DataError,
      "data[1][1] is null",
    ],
    [() => data(bad(new Array(2))), DataError, "data[0] is undefined"],
    [() => data(Float32Array.of(1, Number.NaN)), DataError, "data[1] is NaN"],
    [() => data(bad(BigInt64Array.of(1n))), DataError, "data[0] is 1n"],
    [() => data([[1, 2], [3]]), DataError, "data[1] has length 1. Give an array of length 2"],
    [() => data([[1, 2], 3]), DataError, "data[1] is 3"],
    [() => data([1, [2]]), DataError, "data[1] is an array of length 1"],
    [() => data(bad({ length: 1 })), DataError, "data is an object"],
    [() => data(bad(loop)), DataError, "does not hold itself"],
    [() => data(bad([1, loop])), DataError, "data[1] is an array"],
    [() => data(bad([V.at(0), undefined])), DataError, "data[1] is undefined"],
    [() => data([V, 1]), ModelError, "entry 1 has the shape [], and entry 0 has [3]"],
    [() => V.add(bad(undefined)), DataError, "add: operand is undefined"],
    [() => V.mul(Number.NaN), DataError, "mul: operand is NaN"],
    [() => V.at(3), DataError, "the index is 3, but the axis has length 3. Give a whole number from 0 to 2"],
    [() => V.at(-1), DataError, "the index is -1"],
    [() => M.at(0, 3), DataError, "index 1 is 3"],
    [() => M.at(0).at(3), DataError, "the index is 3"],
    [() => V.at(0, 0), ModelError, "2 indices came for the shape [3]"],
    [() => V.at(bad([0, 1])), ModelError, "use take"],
    [() => V.at(M.at(1, 0)), DataError, "the index is 4"],
    [() => V.take([0, 2.5]), DataError, "indices[1] is 2.5"],
    [() => V.take(data([1, 0]).sub(1)), DataError, "indices[1] is -1"],
    [() => V.take(M.transpose().slice(0, 1).sub(1)), DataError, "indices[0][1] is 3"],
    [() => V.slice(0, 4), OptionError, "end is 4"],
    [() => V.slice(2, 1), ModelError, "lies before the start"],
    [() => V.slice(0, 2, bad({ stpe: 2 })), OptionError, 'Write "step"'],
    [() => M.add([1, 2]), ModelError, "add: the shapes [2, 3] and [2] do not broadcast"],
    [() => M.matmul(M), ModelError, "the shapes [2, 3] and [2, 3] do not fit"],
    [() => V.dot([1]), ModelError, "two vectors of one length"],
    [() => M.cholesky(), ModelError, "Give a square matrix"],
    [() => M.sum(2), ModelError, "there is no axis 2"],
    [() => M.sum(bad([0, 1])), ModelError, "there is no axis an array"],
    [() => V.at(0).max(0), ModelError, "a.maximum(b)"],
    [() => M.reshape([4, -1]), ModelError, "cannot become [4, -1]"],
    [() => M.reshape([-1, -1]), ModelError, "reshape"],
    [() => M.reshape([2.5, 2]), ModelError, "whole numbers"],
    [() => M.transpose([0, 0]), ModelError, "Name each of the 2 axes once"],
    [() => concat([M, V]), ModelError, "part 1 has the shape [3]"],
    [() => stack(bad(V)), ModelError, "Give a list"],
    [() => bad(V) + 1, ModelError, "Write a.add(b) for a + b"],
    [() => bad(V) > 1, ModelError, "a.greater(b) for a > b"],
    [() => Math.exp(bad(V)), ModelError, "a.exp() for Math.exp(a)"],
    [() => data(long).reshape([-1, 1]).mul(long), LimitError, "the limit is 2 GiB"],
    [() => data(long.map(() => long)), LimitError, "the limit is 2 GiB"],
    [() => data(new Array(2 ** 30)), LimitError, "the limit is 2 GiB"],
  ])("case %#", (attempt, type, message) => {
    expect(attempt).toThrow(type);
    expect(attempt).toThrow(message);
  });

  test("an expression may still be printed", () => {
    expect(`${M}`).toBe("Expr[2, 3]");
  });
});
