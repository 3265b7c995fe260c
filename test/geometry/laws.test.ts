import { data } from "ergodica";
import {
  blockMasses,
  generalisedLeapfrog,
  hierarchicalLeapfrog,
  implicitMidpoint,
  lagrangianLeapfrog,
  matrixMetric,
} from "ergodica/geometry";
import { checkIntegrator } from "ergodica/proofs";
import fc from "fast-check";
import { expect, it } from "vitest";

const numbers = (length: number) =>
  fc.array(
    fc.integer({ min: -70, max: 70 }).map((k) => k / 100),
    { minLength: length, maxLength: length },
  );
const square = fc.array(numbers(3), { minLength: 3, maxLength: 3 });

/** u·uᵀ + diag(d), where u and log d are bounded functions of random mixtures of the coordinates. */
const matrices = fc.tuple(square, square).map(([a, b]) =>
  matrixMetric((x) => {
    const u = data(a).matmul(x).sin();
    return u.reshape([3, 1]).mul(u).add(data(b).matmul(x).tanh().exp().diag());
  }),
);

/** Three blocks in any order, each depending on both the others. */
const blocks = fc.tuple(fc.shuffledSubarray([0, 1, 2], { minLength: 3 }), square).map(([order, coefficients]) =>
  blockMasses(
    order.map((i) => ({
      parameters: [`x[${i}]`],
      given: [1, 2].map((k) => `x[${(i + k) % 3}]`),
      coefficients: coefficients[i],
    })),
  ),
);

it.each([
  ["lagrangianLeapfrog", matrices.map((metric) => lagrangianLeapfrog({ metric }))],
  ["generalisedLeapfrog", matrices.map((metric) => generalisedLeapfrog({ metric, tolerance: 1e-12 }))],
  ["implicitMidpoint", matrices.map((metric) => implicitMidpoint({ metric, tolerance: 1e-12 }))],
  ["hierarchicalLeapfrog", blocks.map((metric) => hierarchicalLeapfrog({ metric }))],
])("%s reverses, and changes volume as it says, under random metrics", async (_, integrators) => {
  const holds = fc.asyncProperty(integrators, fc.nat(), async (integrator, seed) => {
    const report = await checkIntegrator(integrator, { seed, dim: 3, runs: 5 });
    expect(report.passed, String(report)).toBe(true);
  });
  await fc.assert(holds, { numRuns: 8 });
});
