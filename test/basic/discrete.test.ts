import {
  bernoulli,
  bind,
  binomial,
  discreteSweep,
  KernelError,
  type Model,
  model,
  normal,
  poisson,
  randomKey,
  sample,
  tempered,
} from "ergodica";
import { describe, expect, it } from "vitest";
import { withWorkspace } from "../../src/core/pool.js";
import { Chain } from "../../src/kernels/chain.js";
import type { AnyKernel } from "../../src/kernels/kernel.js";
import { loadSpace } from "../../src/kernels/load-space.js";
import { expectMean } from "./support.js";

function refuse(): never {
  throw new Error("a choice was made with a continuous draw");
}

/** The exact chance of each move, from following every branch of the kernel's choices. */
function transitionMatrix(kernel: AnyKernel, target: Model, states: readonly number[][]): number[][] {
  return withWorkspace((workspace) => {
    const chain = new Chain(workspace, kernel, loadSpace(workspace, target));
    const names = states.map(String);
    return states.map((state) => {
      const row = states.map(() => 0);
      const pending: boolean[][] = [[]];
      for (let path = pending.pop(); path !== undefined; path = pending.pop()) {
        const choices = path;
        let [depth, chance] = [0, 1];
        const choose = (p: number): boolean => {
          if (depth === choices.length) pending.push([...choices, false]) && choices.push(true);
          chance *= choices[depth] ? p : 1 - p;
          return choices[depth++];
        };
        chain.stream.script({ bernoulli: choose, uniform: refuse, normal: refuse });
        chain.space.write(chain.point, state, "test");
        chain.step();
        row[names.indexOf(String(chain.space.read(chain.point)))] += chance;
      }
      return row;
    });
  });
}

function expectBalance(matrix: readonly number[][], weights: readonly number[]): void {
  matrix.forEach((row, i) => {
    expect(row.reduce((a, b) => a + b)).toBeCloseTo(1, 12);
    expect(row[i]).toBeLessThan(0.95);
    const gaps = row.map((p, j) => Math.abs(weights[i] * p - weights[j] * matrix[j][i]) / (weights[i] * p || 1));
    expect(Math.max(...gaps)).toBeLessThan(1e-10);
  });
}

const choose = (n: number, k: number): number => (k === 0 ? 1 : (choose(n, k - 1) * (n - k + 1)) / k);
const mass = (n: number, p: number, k: number): number => choose(n, k) * p ** k * (1 - p) ** (n - k);

describe("discreteSweep", () => {
  it.each([1, 0.4])("has detailed balance over two dependent coordinates at β = %f", (power) => {
    const pair = model((m) => {
      const z = m.param("z", bernoulli(0.3));
      const k = m.param("k", binomial(3, z.mul(0.5).add(0.2)));
      m.observe("y", normal(k, 1), 2.5);
    });
    const states = [0, 1].flatMap((z) => [0, 1, 2, 3].map((k) => [z, k]));
    const weights = states.map(
      ([z, k]) => mass(1, 0.3, z) * mass(3, 0.2 + 0.5 * z, k) * Math.exp(-0.5 * power * (k - 2.5) ** 2),
    );
    expectBalance(transitionMatrix(tempered(discreteSweep(), power), pair, states), weights);
  });

  it("draws exactly from a range of 32, and jumps with detailed balance on a wider one", () => {
    const count = (n: number): Model => model((m) => void m.param("k", binomial(n, 0.4)));
    const states = (n: number): number[][] => Array.from({ length: n + 1 }, (_, k) => [k]);
    for (const row of transitionMatrix(discreteSweep(), count(31), states(31))) {
      for (const [k, p] of row.entries()) expect(p / mass(31, 0.4, k)).toBeCloseTo(1, 10);
    }
    expectBalance(
      transitionMatrix(discreteSweep(), count(32), states(32)),
      states(32).map(([k]) => mass(32, 0.4, k)),
    );
  });

  it.each([0.7, 8, 1e6])("draws from an endless range: poisson(%f)", async (rate) => {
    const fit = await sample(
      model((m) => void m.param("k", poisson(rate))),
      { seed: 1, draws: 5000, workers: 0 },
    );
    expectMean(fit.chains("k"), (k) => (k - rate) / Math.sqrt(rate), 0, 0.03);
    expectMean(fit.chains("k"), (k) => (k - rate) ** 2 / rate, 1, 0.04);
  });

  const mixed = model((m) => {
    const z = m.param("z", bernoulli(0.3), { shape: [2] });
    m.param("x", normal(z.sum(), 1));
    m.param("below", binomial(z.sum().add(1), 0.5));
  });

  it("works beside NUTS by default, with a range that depends on other parameters", async () => {
    const fit = await sample(mixed, { seed: 1, draws: 3000, workers: 0 });
    expectMean(fit.chains("z[1]"), (z) => z, 0.3, 0.01);
    expectMean(fit.chains("x"), (x) => (x - 0.6) ** 2, 1.42, 0.05);
    expectMean(fit.chains("below"), (k) => k, 0.8, 0.015);
  });

  it("leaves continuous parameters alone", () => {
    const sampler = bind(discreteSweep(), mixed);
    let state = sampler.init(randomKey(0), { x: 0.25 });
    const seen = new Set<string>();
    for (let t = 1; t < 50; t++) {
      state = sampler.step(randomKey(t), state).state;
      expect(state.position[2]).toBe(0.25);
      seen.add(String(state.position));
    }
    expect(seen.size).toBeGreaterThan(3);
  });

  it("needs a discrete parameter", () => {
    const build = () =>
      bind(
        discreteSweep(),
        model((m) => void m.param("x", normal(0, 1))),
      );
    expect(build).toThrow(KernelError);
    expect(build).toThrow(/no discrete parameter/);
  });
});
