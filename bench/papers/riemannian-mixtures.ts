import {
  bernoulliLogit,
  beta,
  cycle,
  data,
  flat,
  gamma,
  gibbs,
  hmc,
  invGamma,
  type Kernel,
  type Model,
  mcseMean,
  mixture,
  model,
  multiNormal,
  normal,
  ode,
  onParameters,
  poissonLog,
  type SampleOptions,
  stack,
} from "ergodica";
import {
  type CurvedMetric,
  fisherMetric,
  jumpDistance,
  type LangevinMixtureOptions,
  langevinMixture,
  matrixMetric,
  pointsOf,
  projectedKs,
  softAbs,
  squaredMmd,
} from "ergodica/geometry";
import {
  dot,
  funnel,
  funnelDraws,
  leastEss,
  mean,
  onVector,
  range,
  run,
  seeded,
  statlog,
  thinned,
} from "./support/geometry.js";
import { atLeast, type Finding, near, type Paper, shown } from "./support/paper.js";
import { observeVolatility } from "./support/volatility.js";

const BANANA = onVector(2, (x) =>
  x.at(0).add(x.at(1).square()).sub(1).square().mul(-12.5).sub(x.square().sum().div(8)),
);
const BANANA_METRIC = matrixMetric((x) =>
  stack([stack([25.25, x.at(1).mul(50)]), stack([x.at(1).mul(50), x.at(1).square().mul(100).add(0.25)])]),
);

/** Euclidean HMC with from 1 to `maxSteps` steps. */
function euclidean(stepSize: number, maxSteps: number): Kernel {
  return mixture(range(maxSteps, (k) => [1, hmc({ stepSize, steps: k + 1 })] as const));
}

async function* banana(): AsyncIterable<Finding> {
  const cases = [
    ["lagrangian", 0.1, 0.1, 0.83],
    ["lagrangian", 0.1, 0.5, 0.47],
    ["lagrangian", 0.1, 1, 0.018],
    ["riemannian", 0.04, 0.1, 0.2],
  ] as const;
  const settings = { warmup: 0, init: { x: [0.5, 0.7] } };
  const jumps: number[] = [];
  for (const [dynamics, stepSize, langevinShare, expected] of cases) {
    const kernel = langevinMixture({ metric: BANANA_METRIC, dynamics, stepSize, langevinShare });
    const { fit } = await run(BANANA, kernel, { ...settings, draws: dynamics === "lagrangian" ? 100_000 : 15_000 });
    jumps.push(jumpDistance(pointsOf(fit)).mean);
    yield near(
      `Banana, ${dynamics}, Langevin share ${langevinShare}: mean squared jump`,
      jumps[jumps.length - 1],
      expected,
      expected / 4,
    );
    if (langevinShare !== 0.1) continue;
    // By quadrature.
    for (const [index, power, truth] of [
      [0, 1, -0.10835],
      [0, 2, 1.3633],
      [1, 2, 1.10943],
    ]) {
      const values = fit.chains(`x[${index}]`).map((chain) => chain.map((x) => x ** power));
      yield near(`  mean of x[${index}]${power === 2 ? "²" : ""}`, mean(values[0]), truth, 4 * mcseMean(values));
    }
  }
  const { fit } = await run(BANANA, euclidean(0.1, 10), { ...settings, draws: 50_000 });
  yield atLeast("Banana: Lagrangian jump over Euclidean", jumps[0] / jumpDistance(pointsOf(fit)).mean, 1);
}

interface Experiment {
  readonly name: string;
  readonly target: Model;
  readonly metric: CurvedMetric;
  /** The step and the longest trajectory of each kind. */
  readonly plain: readonly [number, number];
  readonly geometric: readonly [number, number];
  readonly draws: number;
  readonly init: SampleOptions["init"];
  /** The paper's finding. */
  readonly best: string;
  /** Puts the kernel under test in a cycle. */
  within?(kernel: Kernel): Kernel;
}

function heart(): Experiment {
  const { rows, y } = statlog("heart");
  const target = model((m) => {
    const precision = m.param("alpha", gamma(10, 0.5));
    m.observe(
      "y",
      bernoulliLogit(data(rows).matmul(m.param("beta", normal(0, precision.pow(-0.5)), { shape: [14] }))),
      y,
    );
  });
  const draw = gibbs(["alpha"], (values, rng) => ({
    alpha: rng.gamma(17) / (0.5 + dot(values.beta, values.beta) / 2),
  }));
  const within = (kernel: Kernel): Kernel => cycle([onParameters(["beta"], kernel), draw]);
  const init = { alpha: 10, beta: range(14, () => 0) };
  return {
    name: "Heart",
    target,
    metric: fisherMetric(),
    plain: [0.1, 10],
    geometric: [0.8, 10],
    draws: 500,
    init,
    best: "Euclidean",
    within,
  };
}

function student(): Experiment {
  const precisions = range(20, (i) => (i === 19 ? 1e-4 : 1));
  const target = onVector(20, (x) => x.square().dot(precisions).div(5).log1p().mul(-12.5));
  const metric = matrixMetric((x) => data(precisions).mul(25).div(x.square().dot(precisions).add(5)).diag());
  return {
    name: "Student's t",
    target,
    metric,
    plain: [0.8, 20],
    geometric: [0.7, 20],
    draws: 1500,
    init: { x: range(20, () => 1) },
    best: "Riemannian",
  };
}

function neuron(): Experiment {
  const slope = (v: number, r: number): number[] => [3 * (v - v ** 3 / 3 + r), -(v - 0.2 + 0.2 * r) / 3];
  let state = [1, -1];
  const y = seeded(2, (rng) =>
    range(200, () => {
      for (let k = 0; k < 500; k++) state = slope(state[0], state[1]).map((rate, i) => state[i] + 1e-4 * rate);
      return state.map((value) => value + 0.5 * rng.normal());
    }),
  );
  const target = model((m) => {
    const [a, b, c] = m.param("theta", normal(0, 1), { shape: [3] });
    const path = ode((_, [v, r]) => [v.sub(v.pow(3).div(3)).add(r).mul(c), v.sub(a).add(b.mul(r)).div(c).neg()], {
      init: [1, -1],
      times: range(200, (i) => (i + 1) / 20),
    });
    m.observe("y", normal(path, 0.5), y);
  });
  return {
    name: "FitzHugh–Nagumo",
    target,
    metric: fisherMetric(),
    plain: [0.01, 10],
    geometric: [0.5, 6],
    draws: 150,
    init: { theta: [0.2, 0.2, 3] },
    best: "Lagrangian",
  };
}

function withLatent(hyperparameters: readonly string[]): (kernel: Kernel) => Kernel {
  return (kernel) =>
    cycle([onParameters(["x"], hmc({ stepSize: 0.02, steps: 30 })), onParameters(hyperparameters, kernel)]);
}

function volatility(): Experiment {
  let level = 0;
  const x = seeded(3, (rng) => range(1000, () => (level = 0.95 * level + 0.2 * rng.normal())));
  const returns = seeded(4, (rng) => x.map((value) => 0.65 * Math.exp(value / 2) * rng.normal()));
  const target = model((m) => {
    const [logLevel, share, square] = [
      m.param("logLevel", flat()),
      m.param("share", beta(20, 1.5)),
      m.param("square", invGamma(5, 0.25)),
    ];
    observeVolatility(m, returns, logLevel.exp(), share.mul(2).sub(1), square.sqrt());
    return { logLevel, share, square };
  });
  const init = { logLevel: Math.log(0.65), share: 0.975, square: 0.04, x };
  const within = withLatent(["logLevel", "share", "square"]);
  return {
    name: "Volatility",
    target,
    metric: fisherMetric(),
    plain: [0.01, 50],
    geometric: [0.5, 6],
    draws: 600,
    init,
    best: "geometric",
    within,
  };
}

/** On a 6 × 6 grid, where the paper has 16 × 16. */
function cox(): Experiment {
  const distances = range(36, (i) =>
    range(36, (j) => Math.hypot((i % 6) - (j % 6), Math.floor(i / 6) - Math.floor(j / 6))),
  );
  const x = seeded(5, (rng) => range(36, (i) => 5 + Math.sin(i / 6) + 0.5 * rng.normal()));
  const target = model((m) => {
    const [reach, square] = [m.param("reach", gamma(2, 2)), m.param("square", gamma(2, 2))];
    const field = m.param("x", multiNormal(5, data(distances).div(reach.mul(-6)).exp().mul(square)));
    m.observe(
      "y",
      poissonLog(field.sub(Math.log(36))),
      x.map((value) => Math.round(Math.exp(value) / 36)),
    );
    return { reach, square };
  });
  const init = { reach: 0.3, square: 0.7, x };
  return {
    name: "Cox process",
    target,
    metric: fisherMetric(),
    plain: [0.01, 50],
    geometric: [0.5, 6],
    draws: 200,
    init,
    best: "Lagrangian",
    within: withLatent(["reach", "square"]),
  };
}

async function* compare({
  name,
  target,
  metric,
  plain,
  geometric,
  draws,
  init,
  best,
  within = (kernel) => kernel,
}: Experiment): AsyncIterable<Finding> {
  const curved = (dynamics: LangevinMixtureOptions["dynamics"]): Kernel =>
    langevinMixture({ metric, dynamics, stepSize: geometric[0], maxSteps: geometric[1] });
  const kernels = {
    Euclidean: euclidean(...plain),
    Lagrangian: curved("lagrangian"),
    Riemannian: curved("riemannian"),
  };
  for (const [kind, kernel] of Object.entries(kernels)) {
    const { fit, seconds } = await run(target, within(kernel), { warmup: draws / 10, draws, init });
    yield shown(`${name}, ${kind}: least ESS a draw`, leastEss(fit) / draws);
    yield shown("  a second", leastEss(fit) / seconds, `best: ${best}`);
  }
}

async function* softFunnel(): AsyncIterable<Finding> {
  const [target, reference] = [funnel(10), funnelDraws(10, 1000, 1)];
  const curved = langevinMixture({
    metric: softAbs({ sharpness: 1e4 }),
    dynamics: "riemannian",
    drift: "simplified",
    stepSize: 0.1,
    maxSteps: 20,
  });
  for (const [kind, kernel] of [
    ["Euclidean", euclidean(0.1, 10)],
    ["Riemannian", curved],
  ] as const) {
    const draws = thinned(
      (await run(target, kernel, { warmup: 0, draws: 1000, init: { v: 0, x: reference[0].slice(1).map(Math.sign) } }))
        .fit,
      1000,
    );
    yield shown(`Funnel, ${kind}: mean KS of 100 projections`, mean(projectedKs(draws, reference)), "best: Riemannian");
    yield shown("  squared MMD", squaredMmd(draws, reference));
  }
}

export default {
  title: "Brofos, Roy and Lederman (2023), Langevin mixtures of geometric HMC",
  async *run(quick) {
    yield* banana();
    if (quick) return;
    yield* softFunnel();
    for (const experiment of [heart, student, neuron, volatility, cox]) yield* compare(experiment());
  },
} satisfies Paper;
