import { describe, it } from "vitest";
import * as build from "../../src/graph/build.js";
import type { Node, Shape } from "../../src/graph/node.js";
import { indicesBelow, sizeOf } from "../../src/graph/shape.js";
import { check, expectAsReference, graphOf, someValues } from "./harness.js";

const { add, binary, constant, mul, reduce, slice, unary } = build;

const data = (shape: Shape, seed = 9): Node => build.dataNode(someValues(sizeOf(shape), seed), shape);

/** Around the largest unrolled array, the widths of a loop's body, and one, two and four tiles. */
const LENGTHS = [1, 2, 15, 16, 17, 18, 31, 32, 33, 39, 127, 128, 129, 255, 256, 257, 258, 511, 513, 1024, 1031];

describe("fused loops", () => {
  it.each(LENGTHS)("handle the tail of %i elements", (n) => {
    check([[n], []], (x, c) => {
      const wave = unary("sin", mul(unary("exp", add(x, data([n]))), c));
      return [wave, mul(wave, x), reduce("sum", wave), reduce("max", add(wave, constant(-3))), unary("tanh", x)];
    });
    check([[n]], (x) => [reduce("sum", mul(x, x))]);
  });

  it.each([
    [[300, 2]],
    [[3, 301]],
    [[70, 12]],
    [[70, 13]],
    [[19, 21]],
    [[20, 100]],
    [[5, 129]],
    [[14, 257]],
    [[13, 14, 15]],
    [[2, 65, 3]],
    [[13, 2, 17]],
    [[6, 6]],
    [[2, 2, 2, 2, 2, 2]],
    [[13, 1, 13, 14]],
  ])("broadcast over and reduce along every set of axes of %j", (shape) => {
    for (let set = 0; set < 2 ** shape.length; set++) {
      const axes = indicesBelow(shape.length).filter((axis) => (set >> axis) & 1);
      const [kept, dropped] = [true, false].map((keep) =>
        shape.map((n, axis) => (axes.includes(axis) === keep ? 1 : n)),
      );
      check([kept, dropped, shape], (a, b, c) => {
        const crossed = unary("softplus", add(mul(a, b), c));
        return [reduce("sum", crossed, axes), reduce("max", add(a, b), axes), reduce("sum", crossed)];
      });
    }
  });

  it("read and write with any stride, backwards too", () => {
    for (const step of [-3, -1, 2, 5]) {
      const start = step < 0 ? 299 : 1;
      check([[300], [300, 17]], (x, y) => [
        unary("exp", slice(x, 0, start, 59, step)),
        build.pad(unary("exp", slice(x, 0, 0, 59)), 0, start, 300, step),
        build.pad(slice(y, 0, start, 33, step), 0, start, 301, step),
        build.transpose(mul(slice(y, 1, 16, 17, -1), y), [1, 0]),
      ]);
    }
  });

  it("add pads in place when they do not meet, and rightly when they do", () => {
    for (const second of [19, 20, 21, 0]) {
      check([[20], [30]], (x, y) => [add(build.pad(x, 0, 0, 90), build.pad(unary("exp", y), 0, second, 90, 2))]);
    }
  });

  it("hand scalars, memory and other passes' results to a pass", () => {
    check([[300], []], (x, c) =>
      [x, c, unary("tanh", c), unary("sin", x)].map((power) => binary("pow", unary("exp", x), power)),
    );
  });

  it("keep what a later loop needs from an earlier one", () => {
    check([[777]], (x) => {
      let y: Node = x;
      for (let i = 0; i < 5; i++) y = build.div(unary("exp", y), reduce("max", unary("exp", y)));
      return [y, reduce("sum", unary("exp", x))];
    });
  });

  it("treat infinities, signs and NaN as scalars do", () => {
    const edges = [0, 1, -1, 0.5, -2.5, 800, -800, Infinity, -Infinity, Number.NaN];
    const pairs = [edges.flatMap((a) => edges.map(() => a)), edges.flatMap(() => edges)];
    const everything = (x: Node, y: Node): Node[] => [
      ...(["add", "sub", "mul", "div", "min", "max", "less", "lessEqual", "equal", "mulOrZero"] as const).map((fn) =>
        binary(fn, x, y),
      ),
      ...(["abs", "sign", "floor", "sqrt", "softplus", "logistic"] as const).flatMap((fn) => [
        unary(fn, x),
        unary(fn, build.neg(x)),
      ]),
      ...(["min", "max"] as const).flatMap((fn) => [binary(fn, x, constant(0.5)), binary(fn, constant(Number.NaN), x)]),
      build.where(binary("less", x, y), x, y),
      build.where(binary("less", x, y), y, x),
      build.where(x, y, constant(0)),
      build.where(binary("less", x, y), constant(0), x),
      reduce("max", x),
    ];
    expectAsReference(graphOf([[100], [100]], everything), pairs, 1e-15, 0);
    for (let at = 0; at < 100; at += 10) {
      expectAsReference(
        graphOf([[10], [10]], everything),
        pairs.map((all) => all.slice(at, at + 10)),
        1e-15,
        0,
      );
    }
  });
});

describe("take and scatterAdd", () => {
  const orders: Record<string, (i: number, count: number, rows: number) => number> = {
    sorted: (i, count, rows) => Math.floor((i * rows) / count),
    shuffled: (i, _, rows) => (i * i + 3 * i) % rows,
    equal: (_, __, rows) => rows - 1,
    invalid: (i, _, rows) => [0, -1, rows, 0.5, Number.NaN, Infinity, 2 ** 32, rows - 1, -0][i % 9],
  };
  const cases = Object.keys(orders).flatMap((order) => [[], [3], [21]].map((row) => [order, row] as const));

  it.each(cases)("follow %s indices into rows of shape %j, as data or as inputs", (order, row) => {
    for (const [count, rows] of [
      [1, 40],
      [9, 3],
      [9, 200],
      [17, 1],
      [601, 7],
      [600, 301],
    ]) {
      const indices = Float64Array.from({ length: count }, (_, i) => orders[order](i, count, rows));
      const graph = graphOf([[rows, ...row], [count, ...row], [count]], (table, values, given) =>
        [given, build.dataNode(indices)].flatMap((at) => [build.take(table, at), build.scatterAdd(values, at, rows)]),
      );
      expectAsReference(graph, [someValues(rows * sizeOf(row)), someValues(count * sizeOf(row)), indices]);
    }
  });

  it("take one row of a reversed array", () => {
    const graph = graphOf([[50, 2], []], (x, at) => [build.take(slice(x, 0, 49, 50, -1), at)]);
    for (const at of [0, 49, 50, -1, 7.5, Number.NaN]) expectAsReference(graph, [someValues(100), [at]]);
  });
});

describe("matrix products", () => {
  const sides = [1, 3, 12, 13, 70];

  it.each(sides)("with an inner side of %i match for every way of storing their factors", (k) => {
    for (const m of [...sides, 531]) {
      for (const n of [1, 3, 13]) {
        check(
          [
            [m, k],
            [k, m],
            [k, n],
            [n, k],
          ],
          (a, flippedA, b, flippedB) => {
            const [turnedA, turnedB] = [flippedA, flippedB].map((x) => build.transpose(x, [1, 0]));
            return [
              build.matmul(a, b),
              build.matmul(turnedA, turnedB),
              build.matmul(data([m, k]), b),
              build.matmul(a, data([k, n])),
            ];
          },
        );
      }
    }
  });

  it.each([2, 12, 13, 24, 65, 200])("give a regression on %i columns and its gradient", (k) => {
    for (const n of [64, 255, 1031]) {
      check(
        [[k, 1]],
        (beta) => {
          const x = data([n, k]);
          const residual = unary("tanh", add(build.matmul(x, beta), data([n, 1])));
          return [
            reduce("sum", residual),
            build.matmul(build.transpose(x, [1, 0]), residual),
            build.matmul(build.reshape(residual, [1, n]), x),
          ];
        },
        1e-11,
      );
    }
  });
});

describe("a tall matrix that is an input", () => {
  it("is multiplied on either side, in the loop that also reads its columns", () => {
    check(
      [
        [300, 14],
        [14, 1],
      ],
      (x, beta) => {
        const turned = build.transpose(x, [1, 0]);
        const rows = mul(unary("exp", slice(x, 1, 0, 1)), build.matmul(x, beta));
        return [
          rows,
          build.matmul(turned, rows),
          build.matmul(turned, build.filled(2, [300, 1])),
          build.matmul(build.reshape(beta, [1, 14]), turned),
        ];
      },
      1e-11,
    );
  });
});

describe("empty arrays", () => {
  it("reduce, join, multiply and index", () => {
    check([[0], [0, 3], [3]], (none, noRows, x) => [
      unary("exp", none),
      reduce("sum", noRows, [0]),
      reduce("max", none),
      build.concat([none, x, none]),
      build.pad(none, 0, 0, 40),
      build.matmul(build.transpose(noRows, [1, 0]), noRows),
      build.take(none, x),
      build.scatterAdd(noRows, none, 20),
      build.gramFactor(noRows),
    ]);
  });
});
