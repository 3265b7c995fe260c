import fc from "fast-check";
import { expect, test } from "vitest";
import { withWorkspace } from "../../src/core/pool.js";

const anyDouble = fc.double({ noNaN: true });
const clustered = fc.tuple(fc.constantFrom(0, 1, -1e300), fc.nat(40)).map(([centre, k]) => centre + k * 2 ** -52);
const ladder = fc.integer({ min: 0, max: 52 }).map((k) => 1 + 2 ** -k);
const samples = fc
  .constantFrom(anyDouble, clustered, ladder, fc.nat(3), fc.oneof(anyDouble, clustered, ladder))
  .chain((value) => fc.array(value, { maxLength: 3000, size: "max" }));

test("the sort orders any doubles, says where each came from, and stays within its scratch", () => {
  fc.assert(
    fc.property(samples, (values) =>
      withWorkspace((workspace) => {
        const n = values.length;
        const [sorted, order] = [workspace.store(values), workspace.allocateBytes(4 * n)];
        const scratch = workspace.allocateBytes(workspace.core.sortScratchBytes(n));
        const guard = workspace.store(new Float64Array(4096).fill(7));
        workspace.core.sortWithOrder(sorted, order, n, scratch);
        const places = Array.from(workspace.i32.subarray(order >>> 2, (order >>> 2) + n));
        const expected = Float64Array.from(values).sort();
        expect(workspace.read(sorted, n).every((value, i) => value === expected[i])).toBe(true);
        expect(places.every((place, i) => values[place] === expected[i])).toBe(true);
        expect(new Set(places).size).toBe(n);
        expect(workspace.read(guard, 4096).every((value) => value === 7)).toBe(true);
      }),
    ),
  );
});

test("lagged products by Fourier transform equal the plain sums", () => {
  const series = fc.tuple(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 2, max: 70 })).chain(([chains, rows]) => {
    const length = 2 * chains * rows;
    const values = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: length, maxLength: length });
    return fc.record({ chains: fc.constant(chains), rows: fc.constant(rows), values });
  });
  fc.assert(
    fc.property(series, ({ chains, rows, values }) =>
      withWorkspace((workspace) => {
        const size = 2 ** Math.ceil(Math.log2(2 * rows));
        const out = workspace.allocate(rows);
        workspace.core.laggedProducts(out, workspace.store(values), chains, rows, size, workspace.allocate(5 * size));
        workspace.read(out, rows).forEach((actual, lag) => {
          const plain = values.slice(2 * chains * lag).reduce((sum, value, i) => sum + value * values[i], 0);
          // The sums are under 5e4, and the transform loses a few ulp of that.
          expect(actual).toBeCloseTo(plain, 9);
        });
      }),
    ),
  );
});
