import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as build from "../../src/graph/build.js";
import { compileAsIs } from "../../src/graph/compile.js";
import type { Graph, Node } from "../../src/graph/node.js";
import { evaluateReference } from "../graph/reference.js";
import { check, expectAsReference, expectSame, graphOf, run, someValues } from "./harness.js";

const { constant, mul, reduce, unary } = build;

function importsOf(graph: Graph): string[] {
  const imports = WebAssembly.Module.imports(compileAsIs(graph).modules[0]);
  return imports.flatMap(({ kind, name }) => (kind === "function" ? [name] : [])).sort();
}

const EXTREMES = [
  0,
  -0,
  -1,
  -2,
  -1 + 2 ** -53,
  5e-324,
  1e-310,
  1e-300,
  1e300,
  Number.MAX_VALUE,
  Infinity,
  -Infinity,
  Number.NaN,
];

/** Numbers around one power of ten, some of them replaced by extremes. */
const arrays = fc
  .record({
    length: fc.integer({ min: 17, max: 800 }),
    power: fc.oneof(fc.integer({ min: -300, max: 300 }), fc.integer({ min: -2, max: 2 })),
    signed: fc.boolean(),
    seed: fc.nat(),
    extremes: fc.array(fc.tuple(fc.nat(), fc.constantFrom(...EXTREMES)), { maxLength: 2 }),
  })
  .map(({ length, power, signed, seed, extremes }) => {
    const values = someValues(length, seed).map((x) => 10 ** power * (signed ? x : Math.abs(x)));
    for (const [at, value] of extremes) values[at % length] = value;
    return values;
  });

describe("one logarithm for a block's product", () => {
  it.each(["log", "log1p", "softplus"] as const)("gives the sum of %s at any size", (fn) => {
    const property = fc.property(arrays, (values) => {
      const [terms] = evaluateReference(
        graphOf([[values.length]], (x) => [unary(fn, x)]),
        [values],
      );
      const magnitude = terms.reduce((sum, term) => sum + Math.abs(term), 0);
      // A sum of n terms errs by n·ε of their sizes. For log, each factor of the product also adds ε outright.
      const graph = graphOf([[values.length]], (x) => [reduce("sum", unary(fn, x))]);
      expectAsReference(
        graph,
        [values],
        values.length * Number.EPSILON,
        fn === "log" ? magnitude + 1 : magnitude + 1e-307,
      );
    });
    fc.assert(property, { numRuns: 300 });
  });

  it("is used through sums and scalar factors, and only there", () => {
    const using = (term: (log: Node, x: Node, c: Node) => Node): string[] => {
      const outputs = (x: Node, c: Node): Node[] => [term(unary("log", unary("abs", x)), x, c)];
      check([[40, 20], []], outputs);
      return importsOf(graphOf([[40, 20], []], outputs)).filter((name) => name.startsWith("log"));
    };
    expect(using((log, x, c) => reduce("sum", build.sub(x, build.div(mul(c, log), constant(3)))))).toEqual(["logSum"]);
    expect(using((log, _, c) => reduce("sum", build.mulOrZero(c, build.neg(log))))).toEqual(["logSum"]);
    const unpooled: Parameters<typeof using>[0][] = [
      (log, x) => reduce("sum", mul(x, log)),
      (log, x) => reduce("sum", build.where(build.binary("less", x, constant(0)), log, x)),
      (log, _, c) => reduce("sum", build.div(c, log)),
      (log) => reduce("sum", log, [1]),
      (log) => reduce("max", log),
    ];
    for (const term of unpooled) expect(using(term)).toEqual(["logPass"]);
  });

  it("keeps x − softplus(x) exact for large x", () => {
    const graph = graphOf([[300]], (x) => [reduce("sum", build.sub(x, unary("softplus", x)))]);
    const values = new Float64Array(300).fill(1e17).fill(0, 0, 100);
    expectSame(run(graph, [values])[0], [-100 * Math.LN2], 1e-14);
  });
});

describe("lgamma of data plus a scalar", () => {
  const family = (counts: Float64Array): Graph =>
    graphOf([[]], (shift) => {
      const x = build.add(build.dataNode(counts), shift);
      return [unary("lgamma", x), build.special("polygamma", [x], [0]), build.special("polygamma", [x], [1])];
    });

  it("is computed for each distinct value, to the same result", () => {
    expect(importsOf(family(new Float64Array(200)))).toEqual(["findDistinct", "tabulateLgamma"]);
    const sizes = fc.tuple(fc.integer({ min: 128, max: 700 }), fc.constantFrom(1, 9, 300, 1e9), fc.nat());
    const property = fc.property(sizes, fc.constantFrom(1e-9, 0.3, 1e7, Number.NaN), ([rows, most, seed], shift) => {
      const counts = someValues(rows, seed).map((x) => Math.floor(most * Math.abs(x)));
      counts[seed % rows] = 1e300;
      expectAsReference(family(counts), [[shift]]);
    });
    fc.assert(property, { numRuns: 50 });
  });
});

describe("softplus and logistic", () => {
  const family = (x: Node): Node[] => [x, build.neg(x)].flatMap((y) => [unary("softplus", y), unary("logistic", y)]);

  it("keep their relative accuracy in both tails", () => {
    const property = fc.property(arrays, (values) => {
      expectAsReference(graphOf([[values.length]], family), [values], 8 * Number.EPSILON, 1e-307);
    });
    fc.assert(property);
  });

  it("of a scalar and its negative share one exp", () => {
    // A second exp would be paired with the first.
    expect(importsOf(graphOf([[]], family))).toEqual(["expScalar", "log1pScalar"]);
    expect(importsOf(graphOf([[2]], family))).toEqual(["expPair", "log1pPair"]);
  });
});
