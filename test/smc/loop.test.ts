import { describe, expect, it } from "vitest";
import { withWorkspace } from "../../src/core/pool.js";
import { Stream } from "../../src/core/stream.js";
import { randomKey } from "../../src/index.js";
import {
  branching,
  defineResampler,
  multinomial,
  normaliseWeights,
  resample,
  residual,
  stratified,
  systematic,
} from "../../src/smc/index.js";
import { Population } from "../../src/smc/loop/population.js";
import { RowStore } from "../../src/smc/loop/store.js";

function weighted(workspace, weights) {
  const population = new Population(workspace, weights.length);
  workspace.write(population.increments, weights.map(Math.log));
  population.reweight();
  return population;
}

const ancestorsOf = ({ workspace, ancestors, size }) => [...workspace.i32.subarray(ancestors >>> 2).slice(0, size)];

describe("weights", () => {
  it("count NaN and +∞ as 0", () => {
    const { weights, failures } = normaliseWeights([0, NaN, 0, 0, Infinity]);
    expect([...weights]).toEqual([1 / 3, 0, 1 / 3, 1 / 3, 0]);
    expect(failures).toBe(2);
  });

  it("hold at any scale", () => {
    expect(normaliseWeights([-1000, -1001]).logTotal).toBeCloseTo(-999.6867383124818, 12);
    expect([...normaliseWeights([-1e18, -1e18]).weights]).toEqual([0.5, 0.5]);
    expect(normaliseWeights([0.1, 0.2, 0.3, 0.4].map(Math.log)).ess).toBeCloseTo(10 / 3, 13);
  });

  it("say what is wrong", () => {
    expect(() => normaliseWeights([-Infinity, -Infinity])).toThrow(/all particles died/);
    expect(() => normaliseWeights([0, null])).toThrow(/logWeights\[1\] is null/);
    const stray = defineResampler({ name: "stray", ancestors: () => [2] });
    expect(() => resample(randomKey(1), [0, 0], { resampler: stray })).toThrow(/stray: ancestor 0 is 2/);
  });
});

describe("resamplers", () => {
  const weights = [0.1, 0.2, 0.3, 0.4];
  it.each([
    [multinomial(), [0.36, 0.64, 0.84, 0.96]],
    [residual(), [0.32, 0.48, 0.18, 0.42]],
    [stratified(), [0.24, 0.4, 0.4, 0.24]],
    [systematic(), [0.24, 0.16, 0.16, 0.24]],
    [branching(), [0.24, 0.16, 0.16, 0.24]],
  ])("%s has its offspring variances", (resampler, variances) => {
    const runs = 20_000;
    const [squares, fourths] = [weights.map(() => 0), weights.map(() => 0)];
    withWorkspace((workspace) => {
      const [stream, population] = [new Stream(workspace), weighted(workspace, weights)];
      const logs = workspace.store(weights.map(Math.log));
      for (let run = 0; run < runs; run++) {
        population.reset(4);
        population.reweight(logs);
        population.resample(resampler, stream);
        const errors = weights.map((weight) => -4 * weight);
        for (let j = 0; j < population.size; j++) errors[workspace.i32[(population.ancestors >>> 2) + j]]++;
        errors.forEach((error, i) => {
          squares[i] += error ** 2 / runs;
          fourths[i] += error ** 4 / runs;
        });
      }
    });
    variances.forEach((variance, i) => {
      expect(Math.abs(squares[i] - variance)).toBeLessThan(4.5 * Math.sqrt((fourths[i] - squares[i] ** 2) / runs));
    });
  });

  it.each([stratified(), systematic()])("%s stays among the living at the extreme uniforms", (resampler) => {
    for (const uniform of [2 ** -53, 1 - 2 ** -53]) {
      withWorkspace((workspace) => {
        const [stream, population] = [new Stream(workspace), weighted(workspace, [0, ...Array(10).fill(0.1), 0])];
        stream.script({ uniform: () => uniform, normal: () => 0, bernoulli: () => true });
        population.resample(resampler, stream, 10);
        expect(population.size).toBe(10);
        expect(ancestorsOf(population).every((i) => i >= 1 && i <= 10)).toBe(true);
      });
    }
  });
});

describe("a population", () => {
  it("keeps its mass and its rows as it splits and grows", () => {
    withWorkspace((workspace) => {
      const population = weighted(workspace, [3, 0, 6]);
      const store = population.attach(new RowStore(workspace, 3));
      workspace.write(store.rows, [1, 2, 3, 4, 5, 6, 7, 8, 9]);
      population.split(2);
      population.append(1, (first, logMasses) => {
        workspace.write(store.row(first), [0, 0, 1]);
        workspace.write(logMasses, [Math.log(5)]);
      });
      expect([...workspace.read(store.rows, 15)]).toEqual([1, 2, 3, 1, 2, 3, 7, 8, 9, 7, 8, 9, 0, 0, 1]);
      expect(Math.exp(population.logEvidence)).toBeCloseTo(8, 12);
      expect([...workspace.read(population.weights, 5)]).toEqual(
        [0.5, 0.5, 1, 1, 5].map((x) => expect.closeTo(x / 8, 14)),
      );
    });
  });

  it("dies with no NaN, and revives", () => {
    withWorkspace((workspace) => {
      const population = weighted(workspace, [0, 0]);
      population.reweight(workspace.store([Infinity, NaN]));
      expect([population.logEvidence, population.ess, population.failures]).toEqual([-Infinity, 0, 0]);
      population.append(1, (_, logMasses) => workspace.write(logMasses, [-2]));
      expect([population.logEvidence, ...workspace.read(population.weights, 3)]).toEqual([-2, 0, 0, 1]);
    });
  });
});
