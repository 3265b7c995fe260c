import { findMode, type Rng, randomKey, withRng } from "ergodica";
import { marginalEstimate, type TractableProblem } from "ergodica/smc";
import { binaryRegression } from "./support/binary-regression.js";
import { readTable } from "./support/csv.js";
import {
  type Component,
  improveMixture,
  logisticRegression,
  normalMixture,
  studentLocation,
  tiltedMixingDensity,
} from "./support/latent-models.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import { logNormalDensity, mean, meanNear, range, repeated, standardised, sum, variance } from "./support/runs.js";
import {
  gridLogPosterior,
  simulateVolatility,
  type Volatility,
  volatilityCopies,
} from "./support/volatility-copies.js";

function geometric(stages: number, first: number, last: number): number[] {
  return range(stages).map((t) => first * (last / first) ** (t / (stages - 1)));
}

/** Copies, with the mean and the log evidence. */
const BY_QUADRATURE = [
  [5, 1.978332, -14.272866],
  [30, 1.997183, -58.555775],
];

async function* toy(): AsyncIterable<Finding> {
  const problem = studentLocation([-20, 1, 2, 3]);
  const copies = range(30).map((t) => t + 1);
  const runs = await repeated(50, (seed) => marginalEstimate(problem, { copies, particles: 50, seed }));
  const found = runs.map(({ estimate }) => estimate.location[0]).filter((value) => Math.abs(value - 1.9975) < 0.05);
  yield atLeast("Student t: runs of 50 at the global mode", found.length, 49);
  yield near("Student t: their mean", mean(found), 1.9972, 0.004);
  yield atMost("Student t: their sd", Math.sqrt(variance(found)), 0.012);
  yield near("Student t: the best particle", mean(runs.map(({ best }) => best?.parameters ?? NaN)), 1.997513, 0.002);
  for (const [count, centre, logEvidence] of BY_QUADRATURE) {
    const { fit } = await marginalEstimate(problem, { copies: copies.slice(0, count), particles: 4000, seed: count });
    const [{ mean: location, mcse }] = fit.summary();
    yield near(`Student t, ${count} copies: mean`, location, centre, 4 * mcse);
    yield near(`Student t, ${count} copies: log evidence`, fit.logEvidence, logEvidence, 4 * fit.logEvidenceError);
  }
}

/** Two copies give a component the observations 1 and 3. The printed conditional has a mean variance of 0.264. */
function pooledCopies(): Finding {
  const copies = [1, 3].map((y) => ({ share: 1, latent: range(3).map(() => [1, y, y * y]) }));
  const { drawParameters } = normalMixture([]);
  const spreads = withRng(randomKey(1), (rng) => range(20_000).map(() => drawParameters(copies, 2, rng)[0].spread));
  return meanNear("Mixture: a variance given two copies", spreads, 0.31818);
}

/** The baseline SAME (Doucet, Godsill and Robert, 2002): one chain, with no weights. */
function oneChain<P, L>(problem: TractableProblem<P, L, string>, start: P, schedule: readonly number[], rng: Rng): P {
  return schedule.reduce((parameters, count) => {
    const copies = range(count).map(() => ({ share: 1, latent: problem.drawLatent(parameters, 1, rng) }));
    return problem.drawParameters(copies, count, rng);
  }, start);
}

async function* mixture(name: string, sorted: readonly number[], known?: number): AsyncIterable<Finding> {
  const y = withRng(randomKey(0), (rng) =>
    sorted
      .map((value) => [rng.uniform(), value])
      .sort(([a], [b]) => a - b)
      .map(([, value]) => value),
  );
  const problem = normalMixture(y);
  const score = (components: readonly Component[]): number =>
    problem.logPrior(components) + problem.logMarginal(components, 1);
  const [least, most] = [Math.min(...y), Math.max(...y)];
  const hull = (rng: Rng): readonly Component[] =>
    range(3).map(() => ({ weight: 1 / 3, spread: 1, centre: least + (most - least) * rng.uniform() }));
  const em = await repeated(50, (seed) =>
    score(range(500).reduce((now) => improveMixture(y, now), withRng(randomKey(seed), hull))),
  );
  const best = Math.max(...em);
  if (known !== undefined) yield near(`${name}: best of 50 runs of EM`, best, known, 0.001);
  let now = withRng(randomKey(0), hull);
  const rises = range(100).map(() => {
    const before = score(now);
    now = improveMixture(y, now);
    return score(now) - before;
  });
  yield atMost(`${name}: steps of EM that go down`, rises.filter((rise) => rise < -1e-9).length, 0);
  const scores = await repeated(20, async (seed) => {
    const { estimate } = await marginalEstimate(problem, { copies: geometric(50, 0.01, 6), particles: 100, seed });
    return score(
      range(3).map((c) => ({ weight: estimate.weight[c], centre: estimate.centre[c], spread: estimate.spread[c] })),
    );
  });
  yield atMost(`${name}: SMC's gap to the best of EM`, best - mean(scores), 0.15);
  yield atMost(`${name}: SMC's sd`, Math.sqrt(variance(scores)), 0.1);
  yield shown(`${name}: EM's mean gap`, Number((best - mean(em)).toFixed(6)));
  const schedule = range(4250).map((t) => Math.max(1, Math.round(1 + (5 * (t - 2125)) / 2125)));
  const chains = await repeated(10, (seed) =>
    withRng(randomKey(seed), (rng) => score(oneChain(problem, hull(rng), schedule, rng))),
  );
  yield shown(`${name}: the gap of SAME's last draw`, best - mean(chains), "about 1.2 to 1.7");
}

/** A pattern search, with the level replaced by the stationary mean. */
function climb(score: (parameters: Volatility) => number, start: Volatility): number {
  const at = ([centre, persistence, noise]: number[]): number =>
    score({ level: centre * (1 - persistence), persistence, noise });
  let point = [start.level / (1 - start.persistence), start.persistence, start.noise];
  let best = at(point);
  for (let step = 1; step > 0.1; ) {
    const near = [0.2, 0.01, 0.04].flatMap((size, k) =>
      [-1, 1].map((sign) => point.with(k, point[k] + sign * step * size)),
    );
    const values = near.map(at);
    if (Math.max(...values) > best) [best, point] = [Math.max(...values), near[values.indexOf(Math.max(...values))]];
    else step /= 2;
  }
  return best;
}

async function* volatility(): AsyncIterable<Finding> {
  const truth = { level: -0.363, persistence: 0.95, noise: 0.26 };
  const y = withRng(randomKey(1), (rng) => simulateVolatility(truth, 500, rng));
  const score = gridLogPosterior(y);
  const copies = range(250).map((t) => (4 * (t + 1)) / 250);
  const { estimate } = await marginalEstimate(volatilityCopies(y), { copies, particles: 250, seed: 1 });
  const found = { level: estimate.level[0], persistence: estimate.persistence[0], noise: estimate.noise[0] };
  // One draw from the law of four copies lies d / 8 below the peak, and a mean must do no worse.
  yield atMost("Volatility: gap to the grid filter's maximum", climb(score, truth) - score(found), 3 / 8);
  for (const name of ["level", "persistence", "noise"] as const)
    yield shown(`Volatility: ${name}`, found[name], `simulated at ${truth[name]}`);
}

async function* logistic(): AsyncIterable<Finding> {
  const spreads = range(8000).map((i) => (i + 0.5) / 100);
  const atOne =
    sum(spreads.map((spread) => Math.exp(logNormalDensity(1, 0, spread) - spread / 2) * tiltedMixingDensity(spread))) /
    100;
  yield near("Logistic density at 1, as a mixture of normals", atOne, 0.196612, 1e-6);
  const { columns, rows } = readTable("mroz.csv", "the R package AER (PSID1976)");
  const chosen = range(200).map((i) => rows[(i * 377) % rows.length]);
  const column = (row: readonly string[], name: string): number => Number(row[columns.indexOf(name)]);
  const names = ["youngkids", "oldkids", "age", "education", "hwage", "experience", "unemp"];
  const given = {
    design: standardised(chosen.map((row) => names.map((name) => column(row, name)))).map((row) => [1, ...row]),
    outcomes: chosen.map((row) => column(row, "participation")),
  };
  const problem = logisticRegression(given);
  const { beta } = (await marginalEstimate(problem, { copies: geometric(50, 0.01, 10), particles: 100, seed: 1 }))
    .estimate;
  const gap =
    findMode(binaryRegression(given), { method: "newton" }).logDensity -
    problem.logPrior(beta) -
    problem.logMarginal(beta, 1);
  // One draw loses d / 20 = 0.4, so the mean of only ten independent ones would lose 0.04.
  yield near("Labour force, 200 × 8: gap to Newton's mode", gap, 0.02, 0.02);
}

export default {
  title: "Johansen (2006), marginal estimation by annealed copies",
  async *run(quick) {
    yield* toy();
    if (quick) return;
    const simulated = withRng(randomKey(1), (rng) =>
      range(100).map(() => {
        const c = rng.categorical([0.2, 0.3, 0.5]);
        return [0, 2, 3][c] + [1, 0.5, 0.25][c] * rng.normal();
      }),
    );
    yield pooledCopies();
    yield* mixture("Simulated mixture", simulated);
    yield* mixture(
      "Galaxies",
      readTable("galaxies.csv", "the R package MASS (galaxies)").rows.map(([speed]) => Number(speed) / 1e4),
      -28.048,
    );
    yield* volatility();
    yield* logistic();
  },
} satisfies Paper;
