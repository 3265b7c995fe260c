import { expect, it } from "vitest";
import { symmetricEigen } from "../../src/core/linalg.js";
import { lowRankMetric, type Metric, nuts, randomWalk } from "../../src/kernels/dynamics/public.js";
import type { AnyKernel } from "../../src/kernels/kernel.js";
import { type Density, density } from "../../src/model/density.js";
import {
  covarianceOf,
  dot,
  expectClose,
  logGamma,
  normals,
  orthonormal,
  product,
  range,
  run,
  tunedOptions,
} from "./support.js";

interface Gaussian {
  readonly target: Density;
  readonly metric: Metric;
  /** The inverse of a factor of the covariance. */
  whiten(x: ArrayLike<number>): Float64Array;
}

/** The normal whose covariance is a low-rank metric with random scales and directions. */
function gaussian(dim: number, eigenvalues: readonly number[]): Gaussian {
  const scales = normals(dim, dim).map(Math.exp);
  const directions = orthonormal(dim, eigenvalues.length, dim);
  const stretch = (x: ArrayLike<number>, power: number): Float64Array => {
    const z = Float64Array.from(x);
    for (let i = 0; i < dim; i++) z[i] /= scales[i];
    directions.forEach((u, j) => {
      const along = (eigenvalues[j] ** power - 1) * dot(u, z);
      for (let i = 0; i < dim; i++) z[i] += along * u[i];
    });
    return z;
  };
  const target = density({
    dim,
    logDensity: (x) => -0.5 * stretch(x, -0.5).reduce((sum, z) => sum + z * z, 0),
    gradient: (x, out) => out.set(stretch(x, -1).map((z, i) => -z / scales[i])),
  });
  const metric = lowRankMetric({ variances: scales.map((s) => s * s), directions, eigenvalues });
  return { target, metric, whiten: (x) => stretch(x, -0.5) };
}

const learn = (kernel: AnyKernel, target: Density, warmup: number, seed = 1): Metric =>
  tunedOptions(run(kernel, target, { warmup, seed }).tuned).metric;

/** The least and greatest variance that the metric claims, as multiples of the true one in the same direction. */
function misfit(metric: Metric, { target: { dim }, whiten }: Gaussian): [number, number] {
  const half = covarianceOf(metric, dim).map(whiten);
  const whole = range(dim, (i) => Array.from(whiten(half.map((row) => row[i]))));
  const values = symmetricEigen(whole.flat(), dim)?.values as Float64Array;
  return [values[0], values[dim - 1]];
}

it("the diagonal is exact on independent normals", () => {
  const scales = [1e-4, 1, 300];
  const normal = product(
    3,
    (x, i) => -0.5 * (x / scales[i]) ** 2,
    (x, i) => -x / scales[i] ** 2,
  );
  const covariance = covarianceOf(learn(nuts({ metric: "diagonal" }), normal, 30), 3);
  expectClose(
    scales.map((scale, i) => covariance[i][i] / scale ** 2),
    [1, 1, 1],
    1e-10,
  );
});

it("the dense metric is exact on a Gaussian, once there are more draws than dimensions", () => {
  const truth = gaussian(11, [1e4, 30, 3, 0.2, 1e-3]);
  const metric = learn(nuts({ metric: "dense" }), truth.target, 200);
  expect(metric.form).toBe("dense");
  // The ridge is 1e-13 of the trace, which is 1e7 times the least eigenvalue.
  expectClose(misfit(metric, truth), [1, 1], 1e-4);
});

it("the low-rank metric recovers the directions of a Gaussian", () => {
  const truth = gaussian(30, [400, 20, 0.01]);
  const metric = learn(nuts({ metric: "lowRank" }), truth.target, 1000);
  expect(metric.form === "lowRank" && metric.eigenvalues.length).toBe(3);
  // Whatever is out by less than the cut-off of 2 may be left.
  const [least, most] = misfit(metric, truth);
  expect(most / least).toBeLessThan(2);
});

it("auto finds a few strong directions from fewer draws than dimensions", () => {
  const truth = gaussian(300, [2000, 1e-3]);
  const { tuned, gradients } = run(nuts(), truth.target, { warmup: 300, draws: 20 });
  const { metric } = tunedOptions(tuned);
  expect(metric.form).toBe("lowRank");
  const [least, most] = misfit(metric, truth);
  expect(most / least).toBeLessThan(4);
  expect(gradients / 20).toBeLessThanOrEqual(31);
});

it("auto goes dense when all directions are out, and spends little on the way", () => {
  const truth = gaussian(
    20,
    range(20, (j) => 2 ** (j - 10)),
  );
  const { tuned, warmupGradients } = run(nuts(), truth.target, { warmup: 1000 });
  expect(tunedOptions(tuned).metric.form).toBe("dense");
  // Under the true covariance a draw takes 7 steps, and under the best diagonal hundreds.
  expect(warmupGradients).toBeLessThan(1.5 * 7 * 1000);
});

it("auto keeps the diagonal when the coordinates are independent", () => {
  const independent = logGamma(range(40, (i) => 1.2 ** i));
  expect(range(3, (seed) => learn(nuts(), independent, 400, seed).form)).toEqual(range(3, () => "diagonal"));
});

it("draws alone give the shape, with no gradient", () => {
  const truth = gaussian(3, [200]);
  const { logDensity, dim } = truth.target;
  const [least, most] = misfit(learn(randomWalk(), density({ dim, logDensity }), 5000), truth);
  // A log variance from 64 held-out draws has a standard error of about 0.25.
  expect(most / least).toBeLessThan(5);
});
