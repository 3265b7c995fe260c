import { defineKernel, densityOver, type Expr, normal, type Rng, randomKey, withRng } from "ergodica";
import {
  backwardKernelMove,
  defineWeightedMove,
  multinomial,
  particleFilter,
  powerLadder,
  smc,
  stateSpaceModel,
  throughTargets,
} from "ergodica/smc";
import { atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import { logNormalDensity, mean, meanNear, range, repeated, variance } from "./support/runs.js";

/** The variance of nearly normal results, within four of its own standard errors. */
function varianceNear(name: string, values: readonly number[], expected: number): Finding {
  return near(name, variance(values), expected, 4 * expected * Math.sqrt(2 / (values.length - 1)));
}

async function* filters(runs: number): AsyncIterable<Finding> {
  const y = [0.5, -0.3, 1.2, 2.0, 0.7];
  const plain = {
    initial: () => normal(0, 1),
    transition: (last: Expr) => normal(last.mul(0.9), 1),
    observation: (state: Expr) => normal(state, 0.5),
  };
  const adapted = stateSpaceModel({
    ...plain,
    proposal: (last, seen) => normal(last.mul(0.18).add(seen.mul(0.8)), Math.sqrt(0.2)),
    lookAhead: (last, seen) => normal(last.mul(0.9), Math.sqrt(1.25)).logDensity(seen),
  });
  const narrow = stateSpaceModel({ ...plain, lookAhead: (last, seen) => normal(last.mul(0.9), 0.5).logDensity(seen) });
  const ratios = (filtered: typeof narrow): Promise<number[]> =>
    repeated(runs, async (seed) => {
      const { logEvidence } = await particleFilter(filtered, y, { particles: 100, resampleBelow: 1, seed });
      return Math.exp(logEvidence + 7.0674120523);
    });
  const [bootstrap, full] = [await ratios(stateSpaceModel(plain)), await ratios(adapted)];
  yield meanNear("Bootstrap filter: evidence / truth", bootstrap, 1);
  yield meanNear("Fully adapted filter: evidence / truth", full, 1);
  yield atMost("Its sd over the bootstrap's", Math.sqrt(variance(full) / variance(bootstrap)), 0.5);
  yield shown(
    "The sd with a point prediction as look-ahead",
    Math.sqrt(variance(await ratios(narrow))),
    "about 1.7, erratic",
  );
}

/** Appendix A.1: N(0, 1)·exp(10βx), with exact draws as moves. */
async function* estimators(): AsyncIterable<Finding> {
  const [steps, particles] = [10, 400];
  const target = densityOver({ logDensity: (x: number) => 10 * x, drawPrior: (rng) => rng.normal() });
  const kernel = defineKernel<"invariant", number>({
    name: "exact",
    law: "invariant",
    step: (_, rng, { beta }) => 10 * beta + rng.normal(),
  });
  const options = { path: powerLadder(steps), kernel, particles, moves: 1, warmup: 0, resampleBelow: 1 };
  const fits = await repeated(500, async (seed) => {
    const { logEvidence, pathSamplingLogEvidence = NaN } = await smc(target, { ...options, seed });
    return [logEvidence, pathSamplingLogEvidence];
  });
  const [product, path] = [0, 1].map((k) => fits.map((fit) => fit[k]));
  yield varianceNear("Product estimate: variance", product, (steps * Math.expm1(100 / steps ** 2)) / particles);
  yield varianceNear("Path sampling: variance", path, (100 * (steps - 0.5)) / (particles * steps ** 2));
  yield meanNear("Path sampling: mean", path, 50);
}

/** Appendix A.2: uniform laws on halving intervals, with perfect moves that come before the resampling. */
async function* nested(): AsyncIterable<Finding> {
  const targets = range(5).map((k) =>
    densityOver({ logDensity: (x: number) => (x < 2 ** -k ? 0 : -Infinity), drawPrior: (rng) => rng.uniform() }),
  );
  const weightedMove = defineWeightedMove<number>({
    name: "weigh, then draw afresh",
    move: (x, rng, { stage, from, to }) => ({ logWeight: to(x) - from(x), state: 2 ** (1 - stage) * rng.uniform() }),
  });
  const options = {
    path: throughTargets(targets.slice(0, -1)),
    weightedMove,
    resampler: multinomial(),
    resampleBelow: 1,
    particles: 400,
  };
  const scaled = await repeated(1000, async (seed) => 20 * (await smc(targets[4], { ...options, seed })).logEvidence);
  yield varianceNear("Nested uniforms: particles × variance", scaled, 2 + 3 * 4 + 2 - 5);
}

/** The simpler methods, on the gamma(3, 1) density x²·exp(−x), whose integral is 2 and whose mean is 3. */
async function* baselines(): AsyncIterable<Finding> {
  const logTarget = (x: number): number => (x > 0 ? 2 * Math.log(x) - x : -Infinity);
  const [draw, logStart] = [(rng: Rng): number => 3 * rng.exponential(), (x: number): number => -x / 3 - Math.log(3)];
  const logBound = logTarget(3) - logStart(3);
  const kept = withRng(randomKey(1), (rng) =>
    range(10_000)
      .map(() => draw(rng))
      .filter((x) => logBound - rng.exponential() <= logTarget(x) - logStart(x)),
  );
  yield meanNear("Rejection sampling: mean", kept, 3);
  const target = densityOver({
    drawPrior: draw,
    logPrior: (x: number) => (x > 0 ? logStart(x) : -Infinity),
    logDensity: (x) => logTarget(x) - logStart(x),
    report: (x) => ({ x }),
  });
  const plain = await repeated(50, (seed) => smc(target, { path: powerLadder(1), moves: 0, resampleBelow: 0, seed }));
  yield meanNear(
    "Importance sampling: integral",
    plain.map((fit) => Math.exp(fit.logEvidence)),
    2,
  );
  yield meanNear(
    "Self-normalised: mean",
    plain.map((fit) => fit.summary()[0].mean),
    3,
  );
  // Population Monte Carlo: the target stays, and serves as the backward kernel.
  const weightedMove = backwardKernelMove<number>({
    draw: (x, rng) => x + 4 * rng.normal(),
    logForward: (x, y) => logNormalDensity(y, x, 16),
    logBackward: (_, x, { from, stage }) => from(x) - (stage > 1 ? Math.LN2 : 0),
  });
  const options = { path: throughTargets([target, target]), weightedMove, resampleBelow: 1 };
  const means = await repeated(50, async (seed) => mean((await smc(target, { ...options, seed })).draws("x")));
  yield meanNear("Population Monte Carlo: mean", means, 3);
}

export default {
  title: "Johansen (2006), particle filters, SMC samplers and their evidence",
  async *run(quick) {
    yield* filters(quick ? 1000 : 3000);
    if (quick) return;
    yield* estimators();
    yield* nested();
    yield* baselines();
  },
} satisfies Paper;
