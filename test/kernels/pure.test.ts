import {
  bind,
  compile,
  cycle,
  mala,
  mixture,
  nuts,
  onParameters,
  persistentHmc,
  randomKey,
  randomWalk,
  replicaExchange,
  sample,
  slice,
  splitKey,
  temperedTransitions,
} from "ergodica";
import { expect, it } from "vitest";
import { conjugate, skewed } from "../run/targets.js";

const KERNELS = [
  nuts(),
  mixture([
    [1, persistentHmc()],
    [1, randomWalk()],
  ]),
  replicaExchange(cycle([onParameters(["a"], slice()), nuts()]), { replicas: 3 }),
  temperedTransitions(mala(), { rungs: 3 }),
];

it.each(KERNELS)("driving %s by hand gives the draws of sample, though it is evicted on the way", async (kernel) => {
  const [warmup, draws, chain] = [60, 20, 1];
  const fit = await sample(skewed, { kernel, warmup, draws, chains: 2, seed: 7, workers: 0 });
  const sampler = bind(kernel, skewed, { warmup });
  const key = splitKey(randomKey(7), chain);
  let state = sampler.init(splitKey(key, 0));
  const [kept, steps] = [[], []];
  for (let t = 1; t <= warmup + draws; t++) {
    if (t % 25 === 0) for (let i = 0; i < 9; i++) bind(mala(), conjugate);
    const next = sampler.step(splitKey(key, t), state);
    state = next.state;
    kept.push(state.position[0]);
    steps.push(next.record.steps);
  }
  expect(kept.slice(warmup)).toEqual([...fit.chains("a")[chain]]);
  expect(steps.slice(warmup)).toEqual([...fit.stats("steps").slice(draws)]);
  expect(String(sampler.tuned(state))).toBe(String(fit.kernels[chain]));
  expect(state.logDensity).toBeCloseTo(compile(skewed).logDensity(state.position), 12);
});

it.each(KERNELS)("stepping %s leaves the old state valid, in warm-up and after", (kernel) => {
  const sampler = bind(kernel, skewed, { warmup: 15 });
  const walk = (from, first) => {
    const states = [from];
    for (let t = first; t < 30; t++) states.push(sampler.step(randomKey(t), states.at(-1)).state);
    return states;
  };
  const states = walk(sampler.init(randomKey(99)), 0);
  for (const t of [20, 7, 0]) {
    states[t].position.fill(NaN);
    expect(walk(states[t], t).at(-1)).toEqual(states.at(-1));
  }
});

it("refuses a state or key that it did not make", () => {
  const sampler = bind(mala(), skewed);
  const state = sampler.init(randomKey(1));
  expect(() => sampler.step(1, state)).toThrow(/randomKey/);
  expect(() => sampler.step(randomKey(1), { ...state })).toThrow(/did not make/);
  expect(() => bind(mala(), skewed).step(randomKey(1), state)).toThrow(/did not make/);
});
