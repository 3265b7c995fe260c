// The particle filter against a hand-written one, and how its time and memory grow.
import { execFileSync } from "node:child_process";
import { normal, randomKey, withRng } from "ergodica";
import { particleFilter, stateSpaceModel } from "ergodica/smc";
import type { Group } from "./harness.js";

const [LEVEL, PERSISTENCE, SPREAD] = [-1, 0.95, 0.25];
const STATIONARY_SPREAD = SPREAD / Math.sqrt(1 - PERSISTENCE * PERSISTENCE);
const LENGTH = 100;

const VOLATILITY = stateSpaceModel({
  initial: () => normal(LEVEL, STATIONARY_SPREAD),
  transition: (last) => normal(last.sub(LEVEL).mul(PERSISTENCE).add(LEVEL), SPREAD),
  observation: (state) => normal(0, state.mul(0.5).exp()),
});

function returns(length: number): Float64Array {
  return withRng(randomKey(1), (rng) => {
    let state = LEVEL + STATIONARY_SPREAD * rng.normal();
    return new Float64Array(length).map(() => {
      state = LEVEL + PERSISTENCE * (state - LEVEL) + SPREAD * rng.normal();
      return Math.exp(state / 2) * rng.normal();
    });
  });
}

/** Marsaglia's polar method, which keeps both draws of each pair. */
function fillNormal(out: Float64Array): void {
  for (let i = 0; i < out.length; ) {
    const u = 2 * Math.random() - 1;
    const v = 2 * Math.random() - 1;
    const radius = u * u + v * v;
    if (radius >= 1 || radius === 0) continue;
    const scale = Math.sqrt((-2 * Math.log(radius)) / radius);
    out[i++] = u * scale;
    if (i < out.length) out[i++] = v * scale;
  }
}

/** The same work: stratified resampling below half the particles, and the evidence, mean and variance at each time. */
function plainFilter(series: Float64Array, count: number): { logEvidence: number; moments: Float64Array } {
  let [states, spare] = [new Float64Array(count), new Float64Array(count)];
  const [noise, weights, logs] = [new Float64Array(count), new Float64Array(count), new Float64Array(count)];
  const moments = new Float64Array(2 * series.length);
  let [logEvidence, logMean] = [0, 0];
  for (let t = 0; t < series.length; t++) {
    fillNormal(noise);
    const [square, kept, spread] = [
      series[t] * series[t],
      t === 0 ? 0 : PERSISTENCE,
      t === 0 ? STATIONARY_SPREAD : SPREAD,
    ];
    let largest = -Infinity;
    for (let i = 0; i < count; i++) {
      const state = LEVEL + kept * (states[i] - LEVEL) + spread * noise[i];
      states[i] = state;
      logs[i] -= logMean + 0.5 * (state + square * Math.exp(-state));
      if (logs[i] > largest) largest = logs[i];
    }
    let [total, squares, first, second] = [0, 0, 0, 0];
    for (let i = 0; i < count; i++) {
      const weight = Math.exp(logs[i] - largest);
      weights[i] = weight;
      total += weight;
      squares += weight * weight;
      first += weight * states[i];
      second += weight * states[i] * states[i];
    }
    logMean = largest + Math.log(total / count);
    logEvidence += logMean - 0.5 * Math.log(2 * Math.PI);
    moments.set([first / total, second / total - (first / total) ** 2], 2 * t);
    if (total * total >= 0.5 * count * squares) continue;
    for (let j = 0, i = 0, sum = weights[0]; j < count; j++) {
      const place = ((j + Math.random()) * total) / count;
      while (sum < place && i < count - 1) sum += weights[++i];
      spare[j] = states[i];
    }
    [states, spare, logMean] = [spare, states, 0];
    logs.fill(0);
  }
  return { logEvidence, moments };
}

const filtering = (particles: number) => () => {
  const series = returns(LENGTH);
  return () => particleFilter(VOLATILITY, series, { particles, seed: 1 });
};

/** The most bytes of arrays, WebAssembly's included, that a run adds to those of a process that has only warmed up. */
function peakBytes(particles: number, length: number): number {
  const script = `
    import { normal } from "ergodica";
    import { particleFilter, stateSpaceModel } from "ergodica/smc";
    const model = stateSpaceModel({ initial: () => normal(0, 1), transition: (x) => normal(x.mul(0.9), 1), observation: (x) => normal(x, 1) });
    await particleFilter(model, [0, 0], { particles: 10, seed: 1 });
    const before = process.memoryUsage().external;
    let peak = 0;
    const note = () => { peak = Math.max(peak, process.memoryUsage().external - before); };
    const timer = setInterval(note, 1);
    const kept = await particleFilter(model, new Float64Array(${length}), { particles: ${particles}, seed: 1 });
    note();
    clearInterval(timer);
    console.log(kept.logEvidence < 0 ? peak : NaN);`;
  return Number(execFileSync(process.execPath, ["--input-type=module", "-e", script], { encoding: "utf8" }));
}

export default {
  name: "Particle filters",
  unit: "observation",
  cases: [
    {
      name: "stochastic volatility, 10⁴ particles",
      units: LENGTH,
      setup: filtering(10_000),
      async twin() {
        const series = returns(LENGTH);
        const gap = plainFilter(series, 10_000).logEvidence - (await filtering(10_000)()()).logEvidence;
        if (!(Math.abs(gap) < 0.5)) throw new Error(`The two filters' log evidences differ by ${gap}.`);
        return () => plainFilter(series, 10_000);
      },
      target: { speedup: 3 },
    },
    {
      name: "stochastic volatility, 10⁵ particles",
      units: LENGTH,
      setup: filtering(100_000),
      baseline: "stochastic volatility, 10⁴ particles",
      target: { cost: 12 },
    },
  ],
  ratios: [
    { name: "memory at ten times the particles", measure: () => peakBytes(1e6, 10) / peakBytes(1e5, 10), atMost: 12 },
    {
      name: "memory at a hundred times the length",
      measure: () => peakBytes(1e5, 1000) / peakBytes(1e5, 10),
      atMost: 1.1,
    },
  ],
} satisfies Group;
