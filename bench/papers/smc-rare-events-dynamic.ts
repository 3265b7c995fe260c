import { type HittingOptions, hittingProbability } from "ergodica/smc";
import { type Finding, near, type Paper } from "./support/paper.js";
import { mean, meanNear, repeated, variance } from "./support/runs.js";

const TOP = 10;
const LEVELS = Array.from({ length: TOP }, (_, i) => i + 1);

/** The gambler's ruin: the chance of reaching a level from 0 before −1. */
function chanceOf(up: number, level: number): number {
  const odds = (1 - up) / up;
  return (1 - odds) / (1 - odds ** (1 + level));
}

/** With a level at each integer, the numbers that survive are independent binomials. */
function exactSpread(up: number, particles: number): number {
  const shares = LEVELS.map((level) => chanceOf(up, level) / chanceOf(up, level - 1));
  return Math.sqrt(shares.reduce((product, share) => product * (1 + (1 - share) / (particles * share)), 1) - 1);
}

/** Each run's estimate as a multiple of the truth, with its own error. */
async function ratios(up: number, runs: number, options: Partial<HittingOptions>) {
  const results = await repeated(runs, (seed) =>
    hittingProbability<number>(
      { start: () => 0, step: (x, rng) => x + (rng.uniform() < up ? 1 : -1), score: (x) => x, stops: (x) => x < 0 },
      { threshold: TOP, seed, ...options },
    ),
  );
  const reported = Math.sqrt(mean(results.map(({ relativeError }) => relativeError ** 2)));
  return { multiples: results.map(({ probability }) => probability / chanceOf(up, TOP)), reported };
}

async function* table(particles: number): AsyncIterable<Finding> {
  for (const up of [0.1, 0.2]) {
    const { multiples, reported } = await ratios(up, 100, { levels: LEVELS, particles });
    const [name, spread] = [`up ${up}, ${particles} paths`, exactSpread(up, particles)];
    yield near(`${name}: mean / ${chanceOf(up, TOP).toPrecision(5)}`, mean(multiples), 1, (4 * spread) / 10);
    // With fewer paths the estimate is too skewed for 100 runs to give its spread.
    if (particles < 2000) continue;
    yield near(`${name}: sd / exact sd`, Math.sqrt(variance(multiples)) / spread, 1, 0.3);
    yield near(`${name}: reported error / exact sd`, reported / spread, 1, 0.3);
  }
}

export default {
  title: "Johansen (2006), hitting probabilities by SMC and multilevel splitting",
  async *run(quick) {
    for (const particles of quick ? [2000] : [100, 500, 2000, 5000]) yield* table(particles);
    if (quick) return;
    const others = {
      "adaptive splitting with ties": {},
      "fixed splitting": { levels: LEVELS, children: 4 },
      "moves on paths": { levels: LEVELS, moves: 1 },
    };
    for (const [name, options] of Object.entries(others)) {
      const { multiples } = await ratios(0.2, 2000, { particles: 200, ...options });
      yield meanNear(`${name}, 2000 runs of 200 paths: mean / truth`, multiples, 1);
    }
  },
} satisfies Paper;
