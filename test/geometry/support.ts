import { type Expr, flat, model, normal, stack } from "ergodica";
import { expect } from "vitest";
import { solve } from "../../src/core/linalg.js";
import { withWorkspace } from "../../src/core/pool.js";
import { generalisedLeapfrog } from "../../src/geometry/index.js";
import { Chain } from "../../src/kernels/chain.js";
import { bindIntegrator } from "../../src/kernels/integrators/bind.js";
import { loadSpace } from "../../src/kernels/load-space.js";

export const range = (n, f) => Array.from({ length: n }, (_, i) => f(i));
export const dot = (a, b) => a.reduce((sum, x, i) => sum + x * b[i], 0);
export const times = (rows, v) => rows.map((row) => dot(row, v));

export function expectClose(actual, expected, tolerance = 1e-7) {
  const [a, b] = [[...actual].flat(), [...expected].flat()];
  expect(a.length).toBe(b.length);
  expect(Math.max(...a.map((x, i) => Math.abs(x - b[i]))), `${a} against ${b}`).toBeLessThan(tolerance);
}

export function inverse(rows) {
  const n = rows.length;
  const flatInverse = solve(
    rows.flat(),
    range(n * n, (k) => Number(k % (n + 1) === 0)),
    n,
  );
  return range(n, (i) => range(n, (j) => flatInverse[i * n + j]));
}

export const unnormalised = (dim, logDensity: (x: Expr) => Expr) =>
  model((m) => m.factor(logDensity(m.param("x", flat(), { shape: [dim] }))));

export const banana = unnormalised(2, (x) =>
  x.at(0).add(x.at(1).square()).sub(1).square().mul(-12.5).sub(x.square().sum().div(8)),
);
export const bananaMatrix = (x: Expr) =>
  stack([stack([25.25, x.at(1).mul(50)]), stack([x.at(1).mul(50), x.at(1).square().mul(100).add(0.25)])]);

/** The scale comes last. */
export const smallFunnel = unnormalised(2, (x) =>
  normal(0, 3)
    .logDensity(x.at(1))
    .add(normal(0, x.at(1).mul(0.5).exp()).logDensity(x.at(0))),
);
export const funnelMap = (x: Expr) => stack([x.at(0).mul(x.at(1).mul(-0.5).exp()), x.at(1).div(3)]);

export const funnel = (size) =>
  model((m) => {
    const v = m.param("v", normal(0, 3));
    m.param("x", normal(0, v.mul(0.5).exp()), { shape: [size] });
  });

/** One move with these normal draws, every choice taken, and the chance that the test would have accepted it. */
export function scripted(kernel, target) {
  return (x, noise = []) =>
    withWorkspace((workspace) => {
      const chain = new Chain(workspace, kernel, loadSpace(workspace, target));
      let next = 0;
      chain.stream.script({ normal: () => noise[next++] ?? 0, uniform: () => 0.5, bernoulli: () => true });
      chain.space.write(chain.point, x, "test");
      chain.start();
      chain.step();
      return { position: [...(chain.space.read(chain.point) as Float64Array)], ...chain.record.snapshot() };
    });
}

/** The mean and covariance of a Gaussian proposal, from its response to each noise. */
export function momentsOf(kernel, target, x) {
  const move = scripted(kernel, target);
  const mean = move(x).position;
  const columns = x.map((_, j) =>
    move(
      x,
      x.map((_, i) => Number(i === j)),
    ).position.map((y, i) => y - mean[i]),
  );
  return { mean, covariance: x.map((_, i) => x.map((_, j) => columns.reduce((sum, c) => sum + c[i] * c[j], 0))) };
}

/** A metric's matrix, from the kinetic energy that it gives. */
export function matrixOf(metric, target, x, base = undefined) {
  const run = bindIntegrator(generalisedLeapfrog({ metric }), target, base);
  const energy = (i, j) =>
    run(
      x,
      x.map((_, k) => Number(k === i) + Number(k === j)),
      0,
      1,
    ).startEnergy;
  return inverse(x.map((_, i) => x.map((_, j) => energy(i, j) - energy(i, -1) - energy(j, -1) + energy(-1, -1))));
}
