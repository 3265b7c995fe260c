import { pow } from "../../../src/core/math.js";
import {
  data,
  denseMetric,
  diagonalMetric,
  type Kernel,
  mala,
  model,
  normal,
  replicaExchange,
  studentT,
  unadjusted,
} from "../../../src/index.js";
import type { Description } from "../../../src/kernels/description.js";
import * as exports from "../../../src/sgmcmc/index.js";
import { PARTS } from "../../../src/sgmcmc/parts.js";
import { type Discretisation, keepsGaussianLaw, keepsOrderOfBias } from "../discretised.js";
import { type Family, kernelProof, type Proof } from "../proof.js";
import { SPECIMENS } from "./bugs.js";
import {
  AT,
  agree,
  COUNTS,
  choiceLaw,
  enumerated,
  expectedChoiceLaw,
  GRADIENT,
  isUnbiasedBySampling,
  regression,
  rowGradient,
  stepFrom,
  withChain,
} from "./estimates.js";
import { compensatedVariance, swapOdds } from "./noise.js";
import { MOST_RESIDUAL, stationarityResidual } from "./stationarity.js";

const { amagold, ewsg, ggmc, noisyGradient, noisyLikelihood, noisySwap, psgld, recipe, sghmc, sgld, sgrhmc, sgrld } =
  exports;
const { cyclicBatches, importanceBatches, reshuffledBatches, stochasticTrajectory, stratifiedBatches, uniformBatches } =
  exports;

function proof(
  section: string,
  subject: Description,
  laws: (seed: number, effort: number) => Record<string, boolean>,
): Proof {
  return { section, subject, prove: async (seed, effort) => ({ laws: laws(seed, effort), messages: [] }) };
}

const NOISY = { estimator: noisyGradient({ variance: 4 }) };
const langevin = (heat: number, step: number): number => heat / (1 - step / 4);
const sequential = (heat: number, step: number, friction: number): number =>
  (heat * (1 - (step * friction) / 2)) / (1 - (step * friction) / 2 - (step * step) / 4);
const simultaneous = (step: number, friction: number, noise: number): number =>
  ((2 * friction + step * noise) * (2 - step * friction + step * step)) /
  ((friction - step) * (4 - 2 * step * friction + step * step));

/** Each variance solves the Lyapunov equation of the chain's linear recursion on a standard normal. */
const DISCRETISATIONS: readonly Discretisation[] = [
  { kernel: (stepSize) => sgld({ stepSize }), variance: (step) => langevin(1, step), order: 1 },
  {
    kernel: (stepSize) => sgld({ stepSize, estimator: noisyGradient({ variance: 2 }) }),
    variance: (step) => langevin(1 + step / 2, step),
    order: 1,
  },
  {
    kernel: (stepSize) => sgld({ stepSize, ...NOISY, noise: [[4]], metric: denseMetric([[0.5]]) }),
    variance: (step) => langevin(1, step / 2),
    order: 1,
  },
  {
    kernel: (stepSize) => sgld({ stepSize, temperature: 3, steps: 2 }),
    variance: (step) => langevin(3, step),
    order: 0,
  },
  {
    kernel: (stepSize) => psgld({ stepSize, decay: 1, floor: 0.25, initialSquare: 1 / 16 }),
    variance: (step) => langevin(1, 2 * step),
    order: 1,
  },
  {
    kernel: (stepSize) => sgrld({ stepSize, ...NOISY, noise: 4, inverseMetric: () => 0.5 }),
    variance: (step) => langevin(1, step / 2),
    order: 1,
  },
  { kernel: (stepSize) => sghmc({ stepSize }), variance: (step) => sequential(1, step, 1), order: 2 },
  {
    kernel: (stepSize) => sghmc({ stepSize, friction: 0.7, ...NOISY }),
    variance: (step) => sequential(1 + (2 * step) / 0.7, step, 0.7),
    order: 1,
  },
  {
    kernel: (stepSize) => sghmc({ stepSize, friction: 2, ...NOISY, noise: 4, metric: diagonalMetric([0.25]) }),
    variance: (step) => sequential(1, step / 2, 1),
    order: 2,
  },
  {
    kernel: (stepSize) => sghmc({ stepSize, friction: 2, ...NOISY, order: "simultaneous" }),
    variance: (step) => simultaneous(step, 2, 4),
    order: 1,
  },
  {
    kernel: (stepSize) => sgrhmc({ stepSize, inverseMetric: () => [[1]] }),
    variance: (step) => sequential(1, step, 1),
    order: 2,
  },
  {
    kernel: (stepSize) => sgrhmc({ stepSize, inverseMetric: () => 1, order: "simultaneous" }),
    variance: (step) => simultaneous(step, 1, 0),
    order: 1,
  },
  {
    kernel: (stepSize) =>
      unadjusted(stochasticTrajectory({ stepSize, steps: 1, persistent: true, scheme: "aboba", ...NOISY })),
    variance: (step) => 1 + 4 * step,
    order: 1,
  },
  {
    kernel: (stepSize) => unadjusted(stochasticTrajectory({ stepSize, steps: 2, persistent: true })),
    variance: (step) => 1 / (1 - (step * step) / 4),
    order: 2,
  },
];

const DESIGNS = [
  uniformBatches(),
  uniformBatches({ replacement: true }),
  stratifiedBatches({ clusters: 2 }),
  stratifiedBatches({ partition: [7, 7, 1, 7, 1], allocation: "proportional" }),
  importanceBatches({ weights: [1, 5, 0.2, 2, 2] }),
  exports.gradientBatches(),
];

const OWN = exports.defineGradient({
  rows: COUNTS.length,
  unbiased: true,
  estimate(x, out, _, { indices, weights }) {
    for (let j = 0; j < out.length; j++)
      out[j] = indices.reduce((sum, row, i) => sum + weights[i] * rowGradient(row, x)[j], 0);
  },
});

const ESTIMATORS = [
  exports.controlVariate(),
  exports.controlVariate({ at: { beta: [1, 1, -1] } }),
  exports.svrg({ period: 9 }),
  exports.svrg({ period: 2, anchorSize: 3 }),
  exports.saga(),
  exports.tmu({ period: 3 }),
  OWN,
];
const CLIENTS = [regression([0, 1]), regression([2, 3, 4])];

const FEDERATIONS: readonly exports.FederatedOptions[] = [
  { clients: CLIENTS, batchSize: 1, levels: [1, 3], participation: [0.3, 0.8] },
  { clients: CLIENTS, batchSize: [1, 2], levels: 2, anchor: "mode", at: { beta: [0, 0.5, 0] }, participation: 0.5 },
  { clients: CLIENTS, levels: 1, anchor: "none", memory: 0.3 },
];

/** Heavy-tailed rows that disagree, so that a batch's gradient is far from the whole one. */
const ROBUST = model((m) => {
  const slope = m.param("slope", normal(0, 1));
  m.observe("y", studentT(4, data([2, -0.5, 1, 0.1]).mul(slope), 1), [0, 0, 0, 0]);
});
const ON_ROWS = { targets: [ROBUST] };
const LIKELIHOODS = [
  noisyLikelihood({ variance: (x) => 1 + Math.min(8, x[0] * x[0]) }),
  noisyLikelihood({ variance: 2 }),
];

/** Whether it takes the steps of SGNHT, written out, on a standard normal. */
function followsThermostat(kernel: Kernel): boolean {
  return withChain(
    kernel,
    model((m) => void m.param("x", normal(0, 1), { shape: [2] })),
    (chain) => {
      chain.stream.script({ normal: () => 0.5, uniform: () => 0.5, bernoulli: () => true });
      chain.start();
      let [x, r, friction] = [[1, -2], [0.5, 0.5], 1.5];
      return [0, 1, 2, 3].every(() => {
        const found = stepFrom(chain, x);
        x = x.map((value, i) => value + 0.1 * r[i]);
        r = r.map((value, i) => value - 0.1 * x[i] - 0.1 * friction * value + 0.5 * Math.sqrt(2 * 0.1 * 1.5));
        friction += 0.1 * ((r[0] * r[0] + r[1] * r[1]) / 2 - 1);
        return agree(found, x);
      });
    },
  );
}

const THERMOSTAT = recipe({
  stepSize: 0.1,
  auxiliary: { r: {}, drag: { size: 1, initial: 1.5 } },
  system: ({ r, drag }) => ({
    energy: r.square().sum().div(2).add(drag.sub(1.5).square().sum()),
    diffusion: [["r", "r", 1.5]],
    curl: [
      ["r", "x", 1],
      ["r", "drag", r.div(2).reshape([2, 1])],
    ],
  }),
});

function followsSchedule(stepSize: exports.Schedule, expected: (step: number) => number): Proof {
  const kernel = sgld({ stepSize, temperature: 0 });
  return proof("kernels", kernel, () => ({
    "closed form": withChain(kernel, regression(), (chain) => {
      chain.start();
      return [0, 1, 2, 3, 4].every((step) =>
        agree(
          stepFrom(chain, AT),
          AT.map((x, j) => x + (expected(step) / 2) * GRADIENT[j]),
        ),
      );
    }),
  }));
}

/** With no noise, one step on N(0, 1) is x + (ε/2)·(G′ − G·x). */
function followsMetric(inverseMetric: exports.InverseMetric, value: number, slope: number): Proof {
  const kernel = sgrld({ stepSize: 0.2, inverseMetric });
  return proof("kernels", kernel, () => ({
    "closed form": withChain(
      kernel,
      model((m) => void m.param("x", normal(0, 1))),
      (chain) => {
        chain.stream.script({ normal: () => 0, uniform: () => 0.5, bernoulli: () => true });
        chain.start();
        return agree(stepFrom(chain, [2]), [2 + 0.1 * (slope - 2 * value)]);
      },
    ),
  }));
}

const LEVEL = Math.sqrt(3 + 0.5 * Math.log(2 * Math.PI));

const PROOFS: readonly Proof[] = [
  ...DISCRETISATIONS.map((each) =>
    proof("kernels", each.kernel(0.5), () => ({
      "gaussian law": keepsGaussianLaw(each),
      "order of bias": keepsOrderOfBias(each),
    })),
  ),
  ...DESIGNS.map((design) =>
    proof("estimators", design, () => ({ unbiased: agree(enumerated({ batchSize: 3, design }).mean, GRADIENT) })),
  ),
  ...[cyclicBatches(), reshuffledBatches()].map((design) =>
    proof("estimators", design, () => {
      const { mean, variance } = enumerated({ batchSize: 1, design }, regression(), AT, { steps: 5 });
      return { "exact over a pass": agree(mean, GRADIENT) && agree(variance, [0, 0, 0]) };
    }),
  ),
  ...ESTIMATORS.map((estimator) =>
    proof("estimators", estimator, () => ({
      unbiased: [DESIGNS[1], DESIGNS[4]].every((design) =>
        agree(enumerated({ batchSize: 2, design, estimator }, regression(), AT, { history: 4 }).mean, GRADIENT),
      ),
    })),
  ),
  ...FEDERATIONS.map((options) => ({
    ...proof("estimators", exports.federated(options), (seed, effort) => ({
      unbiased: isUnbiasedBySampling(
        { estimator: exports.federated(options) },
        regression([]),
        seed,
        Math.max(2000, 40_000 * effort),
      ),
    })),
    covers: ["qlsd"],
  })),
  ...[
    exports.empiricalFisher(),
    exports.empiricalFisher({ form: "dense" }),
    exports.runningVariance(),
    exports.runningVariance({ form: "dense" }),
    exports.kernelRidgeVariance(),
  ].map((noise) =>
    proof("estimators", noise, (seed, effort) => ({
      "variance of an exact step": compensatedVariance(noise, seed, effort),
    })),
  ),
  ...([1, 2, "exact"] as const).map((proposals) => {
    const kernel = ewsg({ stepSize: 0.1, batchSize: 1, steps: 2, offset: "zero", proposals });
    return proof("kernels", kernel, () => ({
      "law of the choice": agree(choiceLaw(kernel), expectedChoiceLaw(proposals === "exact" ? 200 : proposals)),
    }));
  }),
  proof("kernels", THERMOSTAT, (seed, effort) => ({
    stationarity: Array.from({ length: Math.ceil(25 * effort) }, (_, i) => stationarityResidual(seed + i)).every(
      (residual) => residual < MOST_RESIDUAL,
    ),
    "closed form": followsThermostat(THERMOSTAT),
  })),
  proof("kernels", exports.sgnht({ stepSize: 0.1, friction: 1.5 }), () => ({
    "closed form": followsThermostat(exports.sgnht({ stepSize: 0.1, friction: 1.5 })),
  })),
  followsSchedule(
    exports.polynomialDecay({ initial: 0.1, delay: 2, power: 0.6 }),
    (step) => 0.1 * pow(2 / (2 + step), 0.6),
  ),
  followsSchedule(exports.blockDecay({ initial: 0.1, every: 2 }), (step) => [0.1, 0.1, 0.05, 0.05, 0.025][step]),
  followsMetric(exports.orthantMetric(), 2, 1),
  followsMetric(exports.levelSetMetric({ offset: 1 }), 1.5 * LEVEL, 1.5 / LEVEL),
  ...[
    exports.batchLikelihood({ batchSize: 40 }),
    exports.defineLikelihood({ estimate: (x, rng) => 100 * x[0] + 3 * rng.normal(), variance: 9 }),
  ].map((likelihood) =>
    proof("estimators", likelihood, (seed, effort) => ({ "odds of a swap": swapOdds(likelihood, seed, effort) })),
  ),
  kernelProof(amagold({ steps: 3, estimator: noisyGradient({ variance: 1 }) })),
  kernelProof(
    amagold({
      stepSize: 0.9,
      steps: 1,
      friction: 0.1,
      persistent: true,
      estimator: noisyGradient({ variance: 0.5 }),
      metric: diagonalMetric([0.3, 2]),
    }),
  ),
  kernelProof(ggmc({ steps: 2, persistent: true, estimator: noisyGradient({ variance: 1 }) })),
  kernelProof(
    ggmc({
      stepSize: 0.5,
      schedule: [1.4, 0.3],
      direction: "either",
      metric: denseMetric([
        [1, 0.5],
        [0.5, 2],
      ]),
    }),
  ),
  kernelProof(amagold({ stepSize: 0.5, steps: 3, batchSize: 1 }), ON_ROWS),
  kernelProof(
    amagold({ stepSize: 0.5, steps: 3, batchSize: 1, design: cyclicBatches(), direction: "palindrome" }),
    ON_ROWS,
  ),
  kernelProof(ggmc({ stepSize: 0.5, steps: 3, batchSize: 2, design: reshuffledBatches(), persistent: true }), ON_ROWS),
  kernelProof(
    ggmc({ stepSize: 0.5, steps: 2, batchSize: 2, batches: "step", design: cyclicBatches(), direction: "either" }),
    ON_ROWS,
  ),
  ...(["own", "colder", "both"] as const).map((rule) =>
    kernelProof(
      replicaExchange(mala({ stepSize: 0.5 }), { betas: [1, 0.4], swap: noisySwap({ likelihood: LIKELIHOODS, rule }) }),
    ),
  ),
];

export const SGMCMC: Family = {
  entry: "ergodica/sgmcmc",
  exports,
  parts: PARTS,
  notSamplers: [
    "average",
    "stepWeightedMean",
    "chunkedRows",
    "kMeans",
    "neymanAllocation",
    "fromLearningRate",
    "remoteClient",
    "serveClient",
    "sampleFederated",
  ],
  proofs: PROOFS,
  specimens: SPECIMENS,
};
