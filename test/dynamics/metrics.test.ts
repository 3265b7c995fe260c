import { describe, expect, it } from "vitest";
import { KernelError, OptionError } from "../../src/core/errors.js";
import { withWorkspace } from "../../src/core/pool.js";
import {
  denseMetric,
  diagonalMetric,
  lowRankMetric,
  type Metric,
  nuts,
  unitMetric,
} from "../../src/kernels/dynamics/public.js";
import { readMetric, storeMetric } from "../../src/kernels/metrics/load.js";
import { covarianceOf, dot, expectClose, normals, orthonormal, range, run, standardNormal, times } from "./support.js";

function metricsOf(dim: number): Metric[] {
  const variances = normals(dim, dim).map(Math.exp);
  const stretched = (rank: number): Metric =>
    lowRankMetric({ variances, directions: orthonormal(dim, rank, dim), eigenvalues: normals(7, rank).map(Math.exp) });
  const full = covarianceOf(stretched(dim), dim);
  return [unitMetric(), diagonalMetric(variances), stretched(0), stretched(Math.min(dim, 3)), denseMetric(full)];
}

describe.each([1, 2, 3, 8, 9, 17, 70])("in %i dimensions", (dim) => {
  it("the four products are those of a factor of the covariance, and leave the spare lane at 0", () => {
    for (const metric of metricsOf(dim)) {
      withWorkspace((workspace) => {
        const pointer = storeMetric(workspace, "test", metric, dim);
        const apply = (name: "colour" | "colourTransposed" | "whiten" | "whitenTransposed", x: ArrayLike<number>) => {
          const [input, out] = [workspace.store(x), workspace.allocate(dim)];
          workspace.core[name](pointer, out, input);
          if (dim % 2 === 1) expect(workspace.read(out, dim + 1)[dim]).toBe(0);
          return workspace.read(out, dim);
        };
        const [x, y] = [normals(1, dim), normals(2, dim)];
        expectClose(apply("colour", apply("colourTransposed", x)), times(covarianceOf(metric, dim), x), 1e-11);
        expect(dot(apply("colour", x), y)).toBeCloseTo(dot(x, apply("colourTransposed", y)), 10);
        expectClose(apply("whiten", apply("colour", x)), x, 1e-11);
        expectClose(apply("whitenTransposed", apply("colourTransposed", x)), x, 1e-11);
      });
    }
  });

  it("reading a metric back gives the same matrix", () => {
    for (const metric of metricsOf(dim)) {
      const back = withWorkspace((workspace) => readMetric(workspace, storeMetric(workspace, "test", metric, dim)));
      expectClose(covarianceOf(back, dim).flat(), covarianceOf(metric, dim).flat(), 1e-11);
    }
  });
});

it("a metric is a frozen copy that prints as its call", () => {
  const rows = [new Float64Array([2, 1]), new Float64Array([1, 3])];
  const metric = denseMetric(rows);
  rows[0][0] = -1;
  expect(String(metric)).toBe("denseMetric([[2, 1], [1, 3]])");
  expect(() => Object.assign(covarianceOf(metric, 2)[0], [5])).toThrow(TypeError);
  expect(String(nuts({ metric: diagonalMetric(new Int32Array([1, 4])) }))).toBe(
    "nuts({ metric: diagonalMetric([1, 4]) })",
  );
});

it.each<[() => unknown, RegExp]>([
  [() => diagonalMetric([]), /variances has length 0/],
  [() => diagonalMetric([1, 0]), /variances\[1\] is 0/],
  [() => diagonalMetric([Number.NaN]), /variances\[0\] is NaN/],
  [() => diagonalMetric(["1"] as never), /variances\[0\] is "1"/],
  [() => diagonalMetric(2 as never), /variances is 2/],
  [() => denseMetric([]), /no rows/],
  [() => denseMetric([1, 0, 0, 1] as never), /covariance\[0\] is 1/],
  [() => denseMetric([[1, 0], [0]]), /covariance\[1\] has length 1/],
  [() => denseMetric(range(2, (i) => [1, i])), /symmetric/],
  [() => denseMetric(range(2, () => [1, 1])), /not positive definite/],
  [() => lowRankMetric({ variances: [1, 1], directions: [[1, 1]], eigenvalues: [2] }), /length 1, at right angles/],
  [() => lowRankMetric({ variances: [1, 1], directions: [[1]], eigenvalues: [2] }), /directions\[0\] has length 1/],
  [() => lowRankMetric({ variances: [1, 1], directions: [[1, 0]], eigenvalues: [] }), /eigenvalues has length 0/],
  [() => lowRankMetric({ variances: [1, 1], directions: [[1, 0]], eigenvalues: [-1] }), /eigenvalues\[0\] is -1/],
])("refuses a bad metric (%#)", (build, message) => {
  expect(build).toThrow(OptionError);
  expect(build).toThrow(message);
});

it("refuses a metric of the wrong size when it is bound", () => {
  const bind = () => run(nuts({ metric: diagonalMetric([1, 2]) }), standardNormal(3), {});
  expect(bind).toThrow(KernelError);
  expect(bind).toThrow(/nuts: its metric has 2 coordinates, and it is to move 3/);
});
