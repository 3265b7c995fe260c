// The mistakes that these methods' papers print or invite.
import { exp } from "../../../src/core/math.js";
import {
  defineKernel,
  defineSteps,
  defineSwapRule,
  type Kernel,
  mala,
  mhCorrect,
  type Proposal,
  replicaExchange,
} from "../../../src/index.js";
import { describeBlock } from "../../../src/sgmcmc/corrections/block.js";
import {
  defineGradient,
  federated,
  noisyGradient,
  stratifiedBatches,
  uniformBatches,
} from "../../../src/sgmcmc/index.js";
import { type Report, reportOf } from "../../report.js";
import { kernelSpecimen, type Specimen, specimen } from "../bugs/bug.js";
import { stationaryVariance } from "../discretised.js";
import { kinetic, normals, plus, times } from "../vectors.js";
import {
  AT,
  agree,
  COUNTS,
  choiceLaw,
  enumerated,
  estimateAt,
  expectedChoiceLaw,
  GRADIENT,
  isUnbiasedBySampling,
  probe,
  regression,
  rowGradient,
  sloping,
  wander,
  withChain,
} from "./estimates.js";
import { MOST_RESIDUAL, stationarityResidual } from "./stationarity.js";

/** The report of a check that is a single comparison. */
async function verdict(holds: boolean, seen: string, seed?: number): Promise<Report> {
  const findings = holds ? [] : [{ law: "invariance" as const, seen, counterexample: {}, causes: [] }];
  return reportOf("the specimen", findings, { checked: ["invariance"], notes: [], cases: 1, seed });
}

const MOMENTUM = {
  draw: (x: Float64Array, rng: Parameters<typeof normals>[1]) => normals(x.length, rng),
  logDensity: (p: Float64Array) => -kinetic(p),
  flip: (p: Float64Array) => times(-1, p),
};

const noisyLeapfrog = kernelSpecimen(
  "leapfrog on noisy gradients",
  { "a whole kick too many at the end": "invariance" },
  (fault) =>
    mhCorrect(
      defineSteps<Float64Array, Float64Array>({
        steps: 1,
        momentum: MOMENTUM,
        step(x, p, rng, target) {
          const kick = (from: Float64Array, at: Float64Array, size: number): Float64Array =>
            plus(from, size, plus(target.gradient(at), 0.5, normals(x.length, rng)));
          const half = kick(p, x, 0.35);
          const state = plus(x, 0.7, half);
          return { state, momentum: kick(half, state, fault === undefined ? 0.35 : 1.05), logRatio: 0 };
        },
      }),
    ),
);

const amagoldByHand = kernelSpecimen("AMAGOLD", { "the kinetic energy counted twice": "invariance" }, (fault) =>
  mhCorrect(
    defineSteps<Float64Array, Float64Array>({
      steps: 3,
      momentum: MOMENTUM,
      step(x, p, rng, target) {
        const [size, drag] = [0.5, 0.125];
        const middle = plus(x, size / 2, p);
        const force = plus(target.gradient(middle), 1, normals(x.length, rng));
        const next = times(
          1 / (1 + drag),
          plus(plus(times(1 - drag, p), size, force), 2 * Math.sqrt(drag), normals(x.length, rng)),
        );
        const work = (-size / 2) * force.reduce((sum, value, i) => sum + value * (p[i] + next[i]), 0);
        // `defineSteps` adds the fall in kinetic energy, which the work already holds.
        return {
          state: plus(middle, size / 2, next),
          momentum: next,
          logRatio: work + (fault === undefined ? kinetic(next) - kinetic(p) : 0),
        };
      },
    }),
  ),
);

const scheduled = kernelSpecimen(
  "GGMC",
  { "an asymmetric schedule that only runs forwards": "invariance" },
  (fault) => {
    const direction = fault === undefined ? "either" : "forward";
    const block = describeBlock({
      stepSize: 1,
      schedule: Float64Array.of(1.4, 0.3),
      friction: 0.2,
      estimator: noisyGradient({ variance: 0.1 }),
      direction,
    });
    return mhCorrect(block as Proposal<"reversible">) as Kernel;
  },
);

const penalised = kernelSpecimen(
  "noisy swaps",
  { "no penalty": "invariance", "a penalty in the gap of temperatures, not its square": "invariance" },
  (fault) => {
    const swap = defineSwapRule({
      name: "penalised",
      law: "invariant",
      logRatio(cold, hot, rng) {
        const gap = cold.beta - hot.beta;
        const penalty = fault === undefined ? gap * gap : fault === "no penalty" ? 0 : gap;
        return gap * (hot.logLikelihood - cold.logLikelihood + 3 * rng.normal()) - (9 * penalty) / 2;
      },
    });
    return replicaExchange(mala({ stepSize: 0.5 }), { betas: [1, 0.4], swap });
  },
);

const diffusion = specimen(
  "the complete recipe",
  { "Γ subtracted": "invariance", "Γ left out": "invariance" },
  (fault, seed) => {
    const share = fault === undefined ? 1 : fault === "Γ subtracted" ? -1 : 0;
    return verdict(
      [0, 1, 2].every((i) => stationarityResidual(seed + i, share) < MOST_RESIDUAL),
      "the target is not stationary",
      seed,
    );
  },
);

const strata = specimen("stratified batches", { "weights from the unrounded shares": "invariance" }, (fault) => {
  const values = [0, 1, 2, 5, 10, 12, 14, 20, 24];
  const estimator = defineGradient({
    rows: 9,
    unbiased: true,
    estimate(_, out, __, { indices, weights }) {
      indices.forEach((row, i) => {
        out[0] += values[row] * (fault === undefined ? weights[i] : row < 4 ? 4 / 0.891929 : 5 / 3.108071);
      });
    },
  });
  const design = stratifiedBatches({ partition: values.map((value) => Number(value > 5)), features: values });
  return verdict(
    agree(enumerated({ batchSize: 4, design, estimator }, sloping([0]), [0]).mean, [88]),
    "the estimate is biased",
  );
});

const weighted = specimen("EWSG's choice", { "the weight's sign turned": "invariance" }, (fault) => {
  const kernel = defineKernel({
    name: "choice",
    law: "approximate",
    step(x, rng) {
      const [first, second] = [0, 1].map(() => [3, 0, -6][rng.integer(3)]);
      const logRatio = (fault === undefined ? 0.025 : -0.025) * (second * second - first * first);
      return [x[0] + 0.01 * (rng.bernoulli(Math.min(1, exp(logRatio))) ? second : first)];
    },
  });
  return verdict(agree(choiceLaw(kernel), expectedChoiceLaw(1)), "the rows are chosen with other chances");
});

const preconditioned = specimen(
  "pSGLD",
  { "a drift that is not preconditioned": "invariance", "noise scaled by G, not its root": "invariance" },
  (fault) => {
    const [size, scale] = [0.3, 2];
    const drift = (size / 2) * (fault === "a drift that is not preconditioned" ? 1 : scale);
    const spread = Math.sqrt(size) * (fault === "noise scaled by G, not its root" ? scale : Math.sqrt(scale));
    const kernel = defineKernel({
      name: "scaled",
      law: "approximate",
      step: (x, rng, target) => plus(plus(x, drift, target.gradient(x)), spread, normals(1, rng)),
    });
    return verdict(
      agree([stationaryVariance(kernel)], [1 / (1 - (size * scale) / 4)]),
      "its variance on a normal is another",
    );
  },
);

const table = specimen("SAGA", { "a repeated row changes the total twice": "invariance" }, (fault, seed) => {
  const stored = COUNTS.map(() => [0, 0, 0]);
  const total = [0, 0, 0];
  const estimator = defineGradient({
    rows: 5,
    unbiased: true,
    estimate(x, out, _, { indices, weights }) {
      const old = stored.slice();
      out.set(total);
      indices.forEach((row, i) => {
        const fresh = rowGradient(row, x);
        for (let j = 0; j < 3; j++) {
          out[j] += weights[i] * (fresh[j] - old[row][j]);
          total[j] += fresh[j] - (fault === undefined ? stored : old)[row][j];
        }
        stored[row] = fresh;
      });
    },
  });
  // After a long stay at one place every stored gradient is that place's, so the estimate is exact.
  const settled = withChain(
    probe({ batchSize: 4, design: uniformBatches({ replacement: true }), estimator }),
    regression(),
    (chain) => {
      wander(chain, AT, 20);
      return Array.from({ length: 60 }, () => estimateAt(chain, AT))[59];
    },
    seed,
  );
  return verdict(agree(settled, GRADIENT), "the running total is not the table's sum", seed);
});

const absent = specimen("QLSD", { "replies scaled by clients over replies": "invariance" }, (fault, seed) => {
  const clients = [regression([0, 1]), regression([2, 3, 4])];
  const estimator = federated({
    clients,
    participation: 0.25,
    anchor: "none",
    weights: fault === undefined ? "unbiased" : "active",
  });
  return verdict(isUnbiasedBySampling({ estimator }, regression([]), seed, 4000), "the estimate is biased", seed);
});

export const SPECIMENS: readonly Specimen[] = [
  noisyLeapfrog,
  amagoldByHand,
  scheduled,
  penalised,
  diffusion,
  strata,
  weighted,
  preconditioned,
  table,
  absent,
];
