import { type Fit, halfCauchy, type Kernel, type Model, mcseMean, model, normal, nuts, stack } from "ergodica";
import {
  blockMasses,
  fisherMetric,
  hierarchicalNuts,
  lagrangianNuts,
  mongeMetric,
  pullbackMetric,
  riemannianNuts,
  softAbs,
  wasserstein,
} from "ergodica/geometry";
import { POSTERIORS } from "../posteriors/index.js";
import { loadData, loadReference } from "../posteriors/load.js";
import {
  funnel,
  funnelDraws,
  leastEss,
  logisticRegression,
  mean,
  onVector,
  range,
  run,
  seeded,
  statlog,
  thinned,
  variance,
} from "./support/geometry.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";

const FUNNEL_METRIC = pullbackMetric((_, { parameters: { v, x } }) => stack([v.div(3), ...x.mul(v.mul(-0.5).exp())]));
/** Its paths diverge where an eigenvalue crosses 0, at any step, so an acceptance rate left to rise would crush the step. */
const PUBLISHED_SOFTABS = lagrangianNuts({ metric: softAbs({ sharpness: 1e6 }), targetAcceptance: 0.8 });
/** It descends from a far start slowly, and needs the whole of the published warm-up. */
const MONGE = lagrangianNuts({ metric: mongeMetric() });
/** Φ(−5/3). */
const BELOW_MINUS_FIVE = 0.04779;

function shareBelow(fit: Fit, name: string, level: number): Float64Array[] {
  return fit.chains(name).map((chain) => chain.map((value) => Number(value < level)));
}

async function* headline(): AsyncIterable<Finding> {
  const target = funnel(1);
  for (const uTurn of ["euclidean", "betancourt", "riemannian"] as const) {
    const { fit } = await run(target, lagrangianNuts({ metric: FUNNEL_METRIC, uTurn }), { draws: 10_000 });
    yield atLeast(`Funnel in 2 dimensions, ${uTurn} rule: least ESS`, leastEss(fit), 900);
    yield near("  mean of v", mean(fit.draws("v")), 0, 0.35);
    yield near("  variance of v", variance(fit.draws("v")), 9.1, 1.4);
    yield near("  share of v below −5", mean(shareBelow(fit, "v", -5)[0]), 0.05, 0.02);
  }
}

const EFFECTS = [28, 8, -3, 7, -1, 1, 18, 12];
const ERRORS = [15, 10, 16, 11, 9, 11, 10, 18];

const CENTRED_SCHOOLS = model((m) => {
  const [mu, tau] = [m.param("mu", normal(0, 5)), m.param("tau", halfCauchy(5))];
  const theta = m.param("theta", normal(mu, tau), { shape: [8] });
  m.observe("y", normal(theta, ERRORS), EFFECTS);
  return { mu, logTau: tau.log(), theta };
});

/** The posterior chance that log τ is below −1, with the effects and their mean integrated out in closed form. */
function schoolsNeck(): number {
  const weights = range(4000, (k) => {
    const tau = Math.exp(-31 + (k + 0.5) / 100);
    const precisions = ERRORS.map((error) => 1 / (error * error + tau * tau));
    const sum = (power: number): number => precisions.reduce((total, w, i) => total + w * EFFECTS[i] ** power, 0);
    const volume = precisions.reduce((product, w) => product * w, 1 / (sum(0) + 1 / 25));
    return (tau / (25 + tau * tau)) * Math.sqrt(volume) * Math.exp(-0.5 * (sum(2) - sum(1) ** 2 / (sum(0) + 1 / 25)));
  });
  return (mean(weights.slice(0, 3000)) * 3000) / (mean(weights) * 4000);
}

async function* necks(): AsyncIterable<Finding> {
  const cases = [
    {
      name: "Funnel in 10 dimensions",
      target: funnel(9),
      scale: "v",
      level: -5,
      truth: BELOW_MINUS_FIVE,
      block: { parameters: ["x"], given: ["v"] },
    },
    {
      name: "Centred eight schools",
      target: CENTRED_SCHOOLS,
      scale: "logTau",
      level: -1,
      truth: schoolsNeck(),
      block: { parameters: ["theta"], given: ["tau"], floor: true },
    },
  ];
  for (const { name, target, scale, level, truth, block } of cases) {
    const kernels: readonly (readonly [string, Kernel, number, boolean])[] = [
      ["nuts()", nuts(), 10_000, false],
      ["Lagrangian, Fisher", lagrangianNuts({ metric: fisherMetric() }), 10_000, true],
      ["Lagrangian, SoftAbs", lagrangianNuts({ metric: softAbs() }), 2500, true],
      ["hierarchical", hierarchicalNuts({ metric: blockMasses([block]) }), 10_000, scale === "v"],
    ];
    for (const [kind, kernel, draws, judged] of kernels) {
      const { fit, seconds } = await run(target, kernel, { chains: 4, warmup: draws === 2500 ? 500 : 1000, draws });
      const [below, label] = [shareBelow(fit, scale, level), `${name}, ${kind}: share of ${scale} below ${level}`];
      const share = mean(below.map(mean));
      yield judged ? near(label, share, truth, 4 * mcseMean(below)) : shown(label, share, truth.toFixed(4));
      yield shown("  least ESS in 1000 draws", leastEss(fit) / (0.004 * draws));
      yield shown("  least ESS a CPU second", leastEss(fit) / seconds);
      const divergences = mean(fit.stats("divergent")) * 4 * draws;
      yield kind === "nuts()" ? atLeast("  divergences", divergences, 1) : shown("  divergences", divergences);
    }
  }
}

async function* synthetic(): AsyncIterable<Finding> {
  const rosenbrock = onVector(2, (x) =>
    x
      .at(0)
      .sub(1)
      .square()
      .add(x.at(1).sub(x.at(0).square()).square().mul(100))
      .neg(),
  );
  const valley = (seed: number): number[][] =>
    seeded(seed, (rng) =>
      range(1000, () => 1 + Math.SQRT1_2 * rng.normal()).map((x) => [x, x * x + rng.normal() / Math.sqrt(200)]),
    );
  const straightened = pullbackMetric((x) =>
    stack([x.at(0).sub(1).mul(Math.SQRT2), x.at(1).sub(x.at(0).square()).mul(Math.sqrt(200))]),
  );
  const cases = [
    {
      name: "Funnel",
      target: funnel(1),
      exact: (seed: number) => funnelDraws(1, 1000, seed),
      metric: FUNNEL_METRIC,
      paper: ["149", "1877", "741"],
    },
    { name: "Rosenbrock", target: rosenbrock, exact: valley, metric: straightened, paper: ["427", "620", "1139"] },
  ];
  for (const { name, target, exact, metric, paper } of cases) {
    yield shown(`${name}: Wasserstein distance of two exact samples`, wasserstein(exact(1), exact(2)));
    const kernels = {
      Euclidean: nuts({ metric: "diagonal" }),
      pullback: lagrangianNuts({ metric }),
      SoftAbs: PUBLISHED_SOFTABS,
      "SoftAbs at the default sharpness": lagrangianNuts({ metric: softAbs() }),
    };
    for (const [k, [kind, kernel]] of Object.entries(kernels).entries()) {
      const { fit } = await run(target, kernel, { draws: 10_000 });
      yield shown(`  ${kind}: least ESS`, leastEss(fit), paper[k]);
      yield shown("    Wasserstein distance", wasserstein(thinned(fit, 1000), exact(1)));
    }
  }
  const { fit } = await run(funnel(31), lagrangianNuts({ metric: fisherMetric() }), { warmup: 300, draws: 4000 });
  yield near("Funnel in 32 dimensions, Fisher: mean of v", mean(fit.draws("v")), 0, 4 * mcseMean(fit.chains("v")));
}

/** Judges a kernel's means by reference draws, in standard errors. Over up to 25 means, 4.2 is passed one time in 1500. */
async function* agree(
  name: string,
  target: Model,
  kernel: Kernel,
  reference: ReadonlyMap<string, ArrayLike<number>[]>,
  paper: string,
  draws: number,
): AsyncIterable<Finding> {
  const init = name.startsWith("gaussian-mixture") ? { mu: [-2, 2], sigma: [1, 1], theta: 0.5 } : undefined;
  const { fit } = await run(target, kernel, { warmup: kernel === MONGE ? 1000 : 200, draws, init });
  const errors = [...reference].map(([variable, chains]) => {
    const ours = fit.chains(variable);
    return Math.abs(mean(ours[0]) - mean(chains.map(mean))) / Math.hypot(mcseMean(ours), mcseMean(chains));
  });
  yield atMost(`${name}: worst error of a mean, in standard errors`, Math.max(...errors), 4.2);
  yield shown("  least ESS in 10,000 draws", (leastEss(fit) * 10_000) / draws, paper);
}

async function* realData(): AsyncIterable<Finding> {
  const regressions = [
    ["australian", "Monge", MONGE, "1221"],
    ["german", "Lagrangian, Fisher", lagrangianNuts({ metric: fisherMetric() }), "20,263"],
    ["heart", "Riemannian, Fisher", riemannianNuts({ metric: fisherMetric() }), "17,409"],
  ] as const;
  for (const [name, kind, kernel, paper] of regressions) {
    const target = logisticRegression(statlog(name), 10);
    const { fit } = await run(target, nuts(), { draws: 4000 });
    yield* agree(
      `${name}, ${kind}`,
      target,
      kernel,
      new Map(fit.summary().map((row) => [row.name, fit.chains(row.name)])),
      paper,
      400,
    );
  }
  const posteriors = [
    ["eight-schools", "Monge", MONGE, "3216"],
    ["garch", "Lagrangian, SoftAbs", PUBLISHED_SOFTABS, "3421"],
    ["gaussian-mixture", "Monge", MONGE, "6764"],
  ] as const;
  for (const [name, kind, kernel, paper] of posteriors) {
    const [{ id, build }] = POSTERIORS.filter((posterior) => posterior.name === name);
    yield* agree(`${name}, ${kind}`, build(loadData(id)), kernel, loadReference(id), paper, 1000);
  }
}

export default {
  title: "Williams, Yu, Hartmann and Klami (2024), geometric NUTS",
  async *run(quick) {
    yield* headline();
    if (quick) return;
    yield* necks();
    yield* synthetic();
    yield* realData();
  },
} satisfies Paper;
