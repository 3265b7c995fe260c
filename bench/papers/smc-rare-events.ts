import { defineDistribution, type Expr, normal, type Rng, randomKey, where, withRng } from "ergodica";
import {
  bitGibbsMove,
  blockRefresh,
  crossEntropy,
  gridMove,
  particleFilter,
  rareEvent,
  type ScoredLaw,
  stateSpaceModel,
} from "ergodica/smc";
import { atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import { mean, meanNear, range, repeated, sum, variance } from "./support/runs.js";

const STEPS = 15;
const ONE_MOVE = { moves: 1, warmup: 0, particles: 100 };

function dot(values: readonly number[], weights: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i] * weights[i];
  return total;
}

const drawSteps = (rng: Rng): number[] => Array.from({ length: STEPS }, () => rng.normal());

/** Steps with a drift added to each. Their sums are kept, so that a change of drift costs next to nothing. */
class Walk {
  readonly steps: readonly number[];
  readonly drift: number;
  readonly total: number;
  readonly squares: number;

  constructor(steps: readonly number[], drift = 0, total = sum(steps), squares = dot(steps, steps)) {
    this.steps = steps;
    this.drift = drift;
    this.total = total;
    this.squares = squares;
  }

  shifted(by: number): Walk {
    const { steps, drift, total, squares } = this;
    return new Walk(steps, drift + by, total + STEPS * by, squares + by * (2 * total + STEPS * by));
  }
}

const WALK: ScoredLaw<Walk> = {
  draw: (rng) => new Walk(drawSteps(rng)),
  logDensity: ({ squares }) => -squares / 2,
  score: ({ total }) => total,
  refresh: ({ steps, drift }, rng) =>
    new Walk(steps.map((step) => Math.sqrt(0.96) * (step + drift) + 0.2 * rng.normal())),
};
const GRID = gridMove({ shift: (state: Walk, count) => state.shifted(0.025 * count) });

const NEAR = { threshold: 15, soft: { sharpness: 6, steps: 1000 }, logProbability: -9.8311, tolerance: 0.3 };
const FAR = {
  threshold: 10 * Math.sqrt(STEPS),
  soft: { sharpness: 11.5, steps: 4000 },
  logProbability: -53.2313,
  tolerance: 0.5,
};

/** The tolerances are for 10 runs, and widen as the standard error does. */
async function* walk({ logProbability, tolerance, ...path }: typeof NEAR, runs: number): AsyncIterable<Finding> {
  const results = await repeated(runs, (seed) => rareEvent(WALK, { ...path, ...ONE_MOVE, weightedMove: GRID, seed }));
  const logs = results.map((result) => result.pathSamplingLogProbability as number);
  const name = `walk past ${path.threshold.toPrecision(3)}, ${runs} runs`;
  yield near(`${name}: log p by path sampling`, mean(logs), logProbability, tolerance * Math.sqrt(10 / runs));
  yield runs < 10
    ? shown(`${name}: its variance`, variance(logs))
    : atMost(`${name}: its variance`, variance(logs), 0.4);
  yield shown(`${name}: log p by the product`, mean(results.map((result) => result.logProbability)), "noisy");
}

async function* density(): AsyncIterable<Finding> {
  const points = [0, 4, 8, 12, 15];
  const { threshold, soft } = NEAR;
  const results = await repeated(10, (seed) =>
    rareEvent(WALK, {
      threshold,
      soft: { ...soft, steps: 300 },
      ...ONE_MOVE,
      moves: 4,
      density: { points, window: 0.5 },
      seed,
    }),
  );
  for (const [i, point] of points.entries()) {
    const exact = Math.exp(-(point * point) / (2 * STEPS)) / Math.sqrt(2 * Math.PI * STEPS);
    const ratios = results.map((result) => (result.density?.[i] as number) / exact);
    yield meanNear(`walk: density at ${point} / exact`, ratios, 1);
  }
}

/**
 * The particle system of Del Moral and Garnier (2005), as a filter. `favour` is the log weight of a step, and the last
 * weight divides by all those of a particle's ancestors.
 */
function favouredWalk(favour: (last: Expr, now: Expr) => Expr): (seed: number) => Promise<number> {
  const model = stateSpaceModel({
    initial: () => ({ last: 0, now: normal(0, 1), favoured: 0 }),
    transition: ({ last, now, favoured }) => ({
      last: now,
      now: normal(now, 1),
      favoured: favoured.add(favour(last, now)),
    }),
    observation: ({ last, now, favoured }, { time }) => {
      const atEnd = where(now.greaterEqual(NEAR.threshold), favoured.neg(), -Infinity);
      return defineDistribution({
        name: "potential",
        logDensity: () => where(time.less(STEPS - 1), favour(last, now), atEnd),
      });
    },
  });
  return async (seed) =>
    (await particleFilter(model, new Float64Array(STEPS), { particles: 1000, resampleBelow: 1, seed })).logEvidence;
}

/** Weights exp(β × height) move the walk's end by β × (1 + … + 14), so this β aims it at the threshold. */
const BETA = NEAR.threshold / sum(range(STEPS));

async function* baselines(): AsyncIterable<Finding> {
  for (const [name, runs, estimate] of [
    ["rises", 100, favouredWalk((last, now) => now.sub(last))],
    ["heights", 5000, favouredWalk((_, now) => now.mul(BETA))],
  ] as const) {
    const ratios = await repeated(runs, async (seed) => Math.exp((await estimate(seed)) - NEAR.logProbability));
    yield meanNear(`walk past 15: Del Moral and Garnier, favouring ${name} / truth`, ratios, 1);
  }
  const logDensity = (steps: number[], drift = 0): number => -sum(steps.map((step) => (step - drift) ** 2)) / 2;
  const family = {
    initial: 0,
    draw: (drift: number, rng: Rng) => drawSteps(rng).map((step) => step + drift),
    logDensity,
    fit: (states: readonly number[][], weights: Float64Array) => dot(states.map(sum), weights) / STEPS,
  };
  const fitted = await crossEntropy(
    { logDensity: (steps) => logDensity(steps), score: (steps) => sum(steps), family },
    { threshold: FAR.threshold, seed: 1 },
  );
  yield near(
    "walk past 38.7: log p by cross-entropy",
    fitted.logProbability,
    FAR.logProbability,
    4 * fitted.relativeError,
  );
}

const SIZES = Array.from({ length: 20 }, (_, i) => i + 1);
const KNAPSACK: ScoredLaw<number[]> = {
  draw: (rng) => SIZES.map(() => Number(rng.bernoulli(0.5))),
  logDensity: () => 0,
  score: (bits) => -dot(bits, SIZES),
  refresh: blockRefresh((rng) => Number(rng.bernoulli(0.5)), { cyclic: true }),
};

/** The tolerances are for 50 runs, and widen as the standard error does. */
async function* knapsack(runs: number): AsyncIterable<Finding> {
  const ways = SIZES.reduce(
    (counts, size) => counts.map((count, load) => count + (counts[load - size] ?? 0)),
    [1, ...Array(75).fill(0)],
  );
  for (const [room, tolerance] of [
    [2, 0.2],
    [10, 0.2],
    [75, 0.08],
  ]) {
    const options = {
      threshold: -room - 0.5,
      soft: { sharpness: 1, steps: 800 },
      weightedMove: bitGibbsMove<number[]>(),
      ...ONE_MOVE,
    };
    const logs = await repeated(
      runs,
      async (seed) => (await rareEvent(KNAPSACK, { ...options, seed })).pathSamplingLogProbability as number,
    );
    const exact = Math.log(sum(ways.slice(0, room + 1)) / 2 ** SIZES.length);
    yield near(`knapsack of ${room}, ${runs} runs: log p`, mean(logs), exact, tolerance * Math.sqrt(50 / runs));
  }
}

/** A fibre's segment: its axis in the plane, and the turn about that axis. */
class Segment {
  readonly x: number;
  readonly y: number;
  readonly cos: number;
  readonly sin: number;

  constructor(rng: Rng) {
    this.x = 2 * rng.uniform() - 1;
    this.y = Math.sqrt(1 - this.x * this.x) * (rng.bernoulli(0.5) ? 1 : -1);
    const turn = Math.PI * (2 * rng.uniform() - 1);
    this.cos = Math.cos(turn);
    this.sin = Math.sin(turn);
  }
}

const FIBRE: ScoredLaw<Segment[]> = {
  draw: (rng) => Array.from({ length: 16 }, () => new Segment(rng)),
  score(segments) {
    let [a, b, c] = [0, 0, 0];
    for (const { x, y, cos, sin } of segments) {
      const along = (x * a + y * b) * (1 - cos) + 0.5;
      const lift = (x * b - y * a) * sin;
      a = a * cos + y * c * sin + x * along;
      b = b * cos - x * c * sin + y * along;
      c = c * cos + lift;
    }
    return Math.sqrt(a * a + b * b + c * c);
  },
  refresh: blockRefresh((rng) => new Segment(rng), { single: 0.7 }),
};

async function* dispersion(): AsyncIterable<Finding> {
  const squares = withRng(randomKey(1), (rng) => range(20_000).map(() => FIBRE.score(FIBRE.draw(rng)) ** 2));
  yield meanNear("dispersion: mean square by plain simulation", squares, 4);
  const options = { threshold: 5, soft: { sharpness: 30, steps: 2000 }, ...ONE_MOVE, particles: 200 };
  const logs = await repeated(4, async (seed) => (await rareEvent(FIBRE, { ...options, seed })).logProbability);
  yield near("dispersion past 5, 4 runs: log p", mean(logs), -7.6, 0.3);
}

export default {
  title: "Johansen (2006), rare events, tail densities and counting by SMC",
  async *run(quick) {
    yield* walk(NEAR, quick ? 2 : 10);
    if (quick) return;
    yield* walk(FAR, 10);
    yield* density();
    yield* baselines();
    yield* knapsack(8);
    yield* dispersion();
  },
} satisfies Paper;
