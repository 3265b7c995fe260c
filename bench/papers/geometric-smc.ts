import {
  densityOver,
  type Expr,
  type Model,
  mhCorrect,
  model,
  normal,
  ode,
  randomKey,
  randomWalk,
  withRng,
} from "ergodica";
import { fisherMetric, manifoldMala, simplifiedMala } from "ergodica/geometry";
import {
  defineWeightedMove,
  gaussianGeodesic,
  geometricLadder,
  multinomial,
  ozakiStep,
  type ScalarNormal,
  type SmcFit,
  type SmcOptions,
  smc,
  throughTargets,
  type WeightedMove,
} from "ergodica/smc";
import { atLeast, type Finding, near, type Paper, shown } from "./support/paper.js";
import { logNormalDensity, mean, meanNear, range, repeated, sum, variance } from "./support/runs.js";

const GEODESIC = gaussianGeodesic({ mean: 0, variance: 1 }, { mean: 5, variance: 3 });

const PATHS: Readonly<Record<string, readonly [(share: number) => ScalarNormal, number]>> = {
  geodesic: [GEODESIC.at, 0.6375],
  straight: [(t) => ({ mean: 5 * t, variance: 1 + 2 * t }), 0.5227],
  "two-stage": [(t) => ({ mean: Math.min(5, 10 * t), variance: Math.max(1, 4 * t - 1) }), 0.117],
};

/** The share of the effective sample size that is left after 24 steps with no resampling. */
async function finalEss(laws: readonly ScalarNormal[], weightedMove: WeightedMove<number>): Promise<number> {
  const targets = laws.slice(1).map((law) =>
    densityOver({
      drawPrior: (rng) => rng.normal(),
      logPrior: (x: number) => logNormalDensity(x, 0, 1),
      logDensity: (x) => logNormalDensity(x, law.mean, law.variance) - logNormalDensity(x, 0, 1),
    }),
  );
  const options = { path: throughTargets(targets.slice(0, -1)), weightedMove, particles: 2000, resampleBelow: 0 };
  return mean(await repeated(10, async (seed) => (await smc(targets[23], { ...options, seed })).stages[23].ess / 2000));
}

function exactMove(laws: readonly ScalarNormal[]): WeightedMove<number> {
  return defineWeightedMove({
    name: "exact draws",
    move: (x: number, rng, { stage, from, to }) => ({
      logWeight: to(x) - from(x),
      state: laws[stage].mean + Math.sqrt(laws[stage].variance) * rng.normal(),
    }),
  });
}

const NODES = 200;

/** By the midpoint rule over a uniform proposal's window. */
function overWindow(x: number, width: number, f: (other: number) => number): number {
  return sum(range(NODES).map((i) => f(x + width * ((i + 0.5) / NODES - 0.5)))) / NODES;
}

const densityOf = (law: ScalarNormal) => (x: number) => Math.exp(logNormalDensity(x, law.mean, law.variance));

function rejection(target: (x: number) => number, x: number, width: number): number {
  return 1 - overWindow(x, width, (other) => Math.min(1, target(other) / target(x)));
}

/** One Metropolis step, weighted at the new point by the new density over the moved old one. That is tabulated. */
function optimalMetropolis(laws: readonly ScalarNormal[], width: number): WeightedMove<number> {
  const [first, gap] = [-12, 0.05];
  const tables = laws.slice(1).map((law, i) => {
    const [old, next] = [densityOf(laws[i]), densityOf(law)];
    return range(700).map((k) => {
      const y = first + gap * k;
      const arriving = overWindow(y, width, (x) => old(x) * Math.min(1, next(y) / next(x)));
      return Math.log(next(y) / (arriving + rejection(next, y, width) * old(y)));
    });
  });
  return defineWeightedMove({
    name: "Metropolis with the optimal weight",
    move(x: number, rng, { stage, to }) {
      const other = x + width * (rng.uniform() - 0.5);
      const state = -rng.exponential() < to(other) - to(x) ? other : x;
      const [table, place] = [tables[stage - 1], (state - first) / gap];
      const k = Math.floor(place);
      return { state, logWeight: table[k] + (place - k) * (table[k + 1] - table[k]) };
    },
  });
}

async function* gaussianPaths(quick: boolean): AsyncIterable<Finding> {
  const wide: number[] = [];
  for (const [name, [at, expected]] of Object.entries(PATHS)) {
    const laws = range(25).map((i) => at(i / 24));
    yield near(`Final ESS with exact moves, ${name}`, await finalEss(laws, exactMove(laws)), expected, 0.04);
    if (quick) continue;
    wide.push(await finalEss(laws, optimalMetropolis(laws, 20)));
    yield shown(`With one Metropolis move of width 20, ${name}`, wide[wide.length - 1]);
  }
  if (quick) return;
  yield atLeast("The geodesic's ESS over the better of the others", wide[0] / Math.max(wide[1], wide[2]), 1);
  yield near(
    "Rejection on N(0, 1) at 0.3, width 4",
    rejection(densityOf({ mean: 0, variance: 1 }), 0.3, 4),
    0.385324,
    1e-4,
  );
}

function asPublished(stages: number, kernel: SmcOptions["kernel"], particles: number): SmcOptions {
  return {
    path: geometricLadder(stages - 1, 5e-4),
    kernel,
    particles,
    moves: 1,
    warmup: 0,
    resampler: multinomial(),
    resampleBelow: 0.3,
  };
}

const walk: SmcOptions["kernel"] = ({ metric, mean }) => randomWalk({ metric, scale: 2.38 / Math.sqrt(mean.length) });
const acceptanceOf = (fits: readonly SmcFit[]): number =>
  mean(fits.flatMap(({ stages }) => stages.map(({ acceptance }) => acceptance)));

/** The parameters stay on their own scale, as the paper has them. A value outside the support is a rejection. */
async function* normalSample(): AsyncIterable<Finding> {
  const target = model((m) => {
    const [mu, sigma] = [m.param("mu", normal(50, 20)), m.param("sigma", normal(10, 2.5))];
    m.observe(
      "y",
      normal(mu, sigma),
      range(60).map((i) => (i % 2 ? 40 : 60)),
    );
  });
  const metric = fisherMetric();
  const kernels = {
    "manifold MALA": manifoldMala({ metric, stepSize: 0.4 }),
    Ozaki: mhCorrect(ozakiStep({ metric, stepSize: 1.5 })),
  };
  for (const [name, kernel] of Object.entries(kernels)) {
    const fits = await repeated(10, (seed) =>
      smc(target, { ...asPublished(45, kernel, name === "Ozaki" ? 300 : 1500), seed }),
    );
    yield meanNear(
      `Normal sample, ${name}: evidence / truth`,
      fits.map((fit) => Math.exp(fit.logEvidence + 227.07999)),
      1,
    );
    yield meanNear(
      `Normal sample, ${name}: mean of σ`,
      fits.map((fit) => fit.summary()[1].mean),
      10.2393,
    );
  }
}

interface System {
  readonly truth: readonly number[];
  readonly priorScales: readonly number[];
  readonly init: readonly number[];
  readonly noiseVariance: number;
  slopes(parameters: readonly Expr[], state: readonly Expr[]): Expr[];
}

const LOTKA_VOLTERRA: System = {
  truth: [8, 0.5, 0.2, 0.01],
  priorScales: [2, 0.1, 0.05, 0.004],
  init: [15, 30],
  noiseVariance: 0.4,
  slopes: ([alpha, beta, gamma, delta], [x, y]) => [x.mul(alpha.sub(beta.mul(y))), y.mul(delta.mul(x).sub(gamma))],
};

const FITZHUGH_NAGUMO: System = {
  truth: [0.2, 0.2, 3],
  priorScales: [0.3, 0.3, 1.5],
  init: [-1, 1],
  noiseVariance: 0.05,
  slopes: ([a, b, c], [v, r]) => [c.mul(v.sub(v.mul(v.square()).div(3)).add(r)), a.sub(v).sub(b.mul(r)).div(c)],
};

const TIMES = range(25).map((i) => 0.4 * (i + 1));

/** The system seen at 25 times, with data simulated at the truth. A parameter below 0 has no likelihood. */
async function observed({ truth, priorScales, init, noiseVariance, slopes }: System): Promise<Model> {
  const solve = (parameters: Expr): Expr =>
    ode((_, state) => slopes([...parameters], [...state]), {
      init,
      times: TIMES,
      relativeTolerance: 1e-5,
      maxSteps: 2000,
    });
  const pinned = model((m) => ({ path: solve(m.param("p", normal(truth, 1e-12))) }));
  const path = (await smc(pinned, { particles: 1, moves: 0, seed: 0 })).draws("path");
  const y = withRng(randomKey(1), (rng) =>
    TIMES.map((_, t) => range(2).map((k) => path[2 * t + k] + Math.sqrt(noiseVariance) * rng.normal())),
  );
  return model((m) => {
    const parameters = m.param("p", normal(truth, priorScales));
    m.factor(parameters.greater(0).log().sum().stopGradient());
    m.observe("y", normal(solve(parameters), Math.sqrt(noiseVariance)), y);
  });
}

async function* compareOn(
  name: string,
  system: System,
  stages: number,
  stepSize: number,
  runs: number,
): AsyncIterable<Finding> {
  const target = await observed(system);
  const run = (kernel: SmcOptions["kernel"]): Promise<SmcFit[]> =>
    repeated(runs, (seed) => smc(target, { ...asPublished(stages, kernel, 1000), seed }));
  const [curved, plain] = [await run(simplifiedMala({ metric: fisherMetric(), stepSize })), await run(walk)];
  const [first, second] = [curved, plain].map((fits) => fits.map((fit) => fit.summary()[0].mean));
  const ratio = acceptanceOf(curved) / acceptanceOf(plain);
  const label = `${name}: manifold MALA's acceptance over the random walk's`;
  yield system === LOTKA_VOLTERRA ? atLeast(label, ratio, 2) : shown(label, ratio, "little better");
  yield near(
    `${name}: its mean of the first parameter`,
    mean(first),
    mean(second),
    mean(curved.map((fit) => fit.summary()[0].sd)) / 2,
  );
  if (runs > 1) yield shown(`${name}: the ratio of that mean's variances`, variance(first) / variance(second));
}

export default {
  title: "Sim, Filippi and Stumpf (2012), information-geometric SMC",
  async *run(quick) {
    yield* gaussianPaths(quick);
    if (quick) return;
    yield* normalSample();
    yield* compareOn("Lotka–Volterra", LOTKA_VOLTERRA, 30, 0.5, 4);
    yield* compareOn("FitzHugh–Nagumo", FITZHUGH_NAGUMO, 50, 0.6, 1);
  },
} satisfies Paper;
