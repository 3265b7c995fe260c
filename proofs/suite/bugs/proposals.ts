// Faults in proposals' densities and Jacobians, and in samplers that use no momentum.

import { exp, log } from "../../../src/core/math.js";
import {
  defineInvolution,
  defineKernel,
  defineProposal,
  mhCorrect,
  type Rng,
  type VectorTarget,
} from "../../../src/index.js";
import { accepts, dot, kinetic, metropolis, mix, normals, plus, times } from "../vectors.js";
import { kernelSpecimen, type Specimen } from "./bug.js";

const langevin = kernelSpecimen(
  "MALA",
  {
    "the Hastings term is dropped": "invariance",
    "the two directions are swapped": "invariance",
    "the noise has half the variance that its density says": "invariance",
  },
  (fault) => {
    const mean = (x: Float64Array, target: VectorTarget): Float64Array => plus(x, 0.5, target.gradient(x));
    const sd = fault === "the noise has half the variance that its density says" ? Math.SQRT1_2 : 1;
    return mhCorrect(
      defineProposal({
        draw: (x, rng, target) => plus(mean(x, target), sd, normals(x.length, rng)),
        logDensity(from, to, target) {
          if (fault === "the Hastings term is dropped") return 0;
          if (fault === "the two directions are swapped") return -kinetic(plus(from, -1, mean(to, target)));
          return -kinetic(plus(to, -1, mean(from, target)));
        },
      }),
    );
  },
);

function differenced(x: Float64Array, target: VectorTarget): Float64Array {
  const here = target.logDensity(x);
  return x.map((value, i) => (target.logDensity(x.with(i, value + 1e-6)) - here) / 1e-6);
}

const numericalLangevin = kernelSpecimen(
  "MALA by finite differences",
  { "a ratio of NaN is accepted": "validity", "there is no test, and the step is small": "invariance" },
  (fault) =>
    defineKernel({
      name: "mala",
      law: "reversible",
      step(x, rng, target) {
        const step = fault === "there is no test, and the step is small" ? 0.1 : 1;
        const noise = normals(x.length, rng);
        const y = plus(plus(x, (step * step) / 2, differenced(x, target)), step, noise);
        if (fault === "there is no test, and the step is small") return y;
        const back = mix(1 / step, plus(x, -1, y), -step / 2, differenced(y, target));
        const logRatio = target.logDensity(y) - target.logDensity(x) + kinetic(noise) - kinetic(back);
        if (fault === "a ratio of NaN is accepted") return -rng.exponential() > logRatio ? x : y;
        return accepts(logRatio, rng) ? y : x;
      },
    }),
);

const localMetric = kernelSpecimen(
  "a walk with a position-dependent metric",
  { "the log determinants are dropped": "invariance", "the way back uses the start's metric": "invariance" },
  (fault) => {
    const precision = (x: Float64Array, target: VectorTarget): number => 1 + kinetic(target.gradient(x)) / 4;
    return defineKernel({
      name: "walk",
      law: "reversible",
      step(x, rng, target) {
        const here = precision(x, target);
        const jump = normals(x.length, rng, 1 / Math.sqrt(here));
        const y = plus(x, 1, jump);
        const there = fault === "the way back uses the start's metric" ? here : precision(y, target);
        const determinants = fault === "the log determinants are dropped" ? 0 : (x.length / 2) * log(there / here);
        return metropolis(x, y, determinants + (here - there) * kinetic(jump), rng, target);
      },
    });
  },
);

const scaling = kernelSpecimen(
  "a scaling move",
  { "the Jacobian divides in place of multiplying": "invariance", "the Jacobian is dropped": "invariance" },
  (fault) => {
    const sign = fault === undefined ? 1 : fault === "the Jacobian is dropped" ? 0 : -1;
    return mhCorrect(
      defineInvolution<Float64Array, number>({
        auxiliary: { draw: (_, rng) => rng.normal() / 2, logDensity: (u) => -2 * u * u },
        apply: (x, u) => ({ state: times(exp(u), x), auxiliary: -u, logJacobian: sign * x.length * u }),
      }),
    );
  },
);

const crankNicolson = kernelSpecimen("pCN", { "the prior is counted twice": "invariance" }, (fault) =>
  mhCorrect(
    defineProposal({
      draw: (x, rng) => mix(0.8, x, 0.6, normals(x.length, rng)),
      logDensity: (_, to) => (fault === undefined ? -dot(to, to) / 2 : 0),
    }),
  ),
);

const walk = kernelSpecimen(
  "a random walk",
  {
    "a proposal outside the support is drawn again": "invariance",
    "the density is raised to the power 1/1.05": "invariance",
    "the step is returned from a copy that is never changed": "movement",
  },
  (fault) =>
    defineKernel({
      name: "walk",
      law: "reversible",
      step(x, rng, target) {
        let y = plus(x, 1, normals(x.length, rng));
        while (fault === "a proposal outside the support is drawn again" && target.logDensity(y) === -Infinity) {
          y = plus(x, 1, normals(x.length, rng));
        }
        const heat = fault === "the density is raised to the power 1/1.05" ? 1.05 : 1;
        const accepted = accepts((target.logDensity(y) - target.logDensity(x)) / heat, rng);
        return accepted && fault !== "the step is returned from a copy that is never changed" ? y : x;
      },
    }),
);

const sweep = kernelSpecimen("a sweep of the coordinates", { "their order is fixed": "reversibility" }, (fault) =>
  defineKernel({
    name: "sweep",
    law: "reversible",
    step(x, rng, target) {
      const backwards = fault === undefined && rng.bernoulli(0.5);
      let current: Float64Array = x;
      for (let k = 0; k < x.length; k++) {
        const i = backwards ? x.length - 1 - k : k;
        current = metropolis(current, current.with(i, current[i] + rng.normal()), 0, rng, target);
      }
      return current;
    },
  }),
);

function shrink(x: Float64Array, lower: number, rng: Rng, target: VectorTarget): Float64Array {
  const direction = normals(x.length, rng);
  const level = target.logDensity(x) - rng.exponential();
  for (let [left, right] = [lower, lower + 1]; ; ) {
    const at = left + (right - left) * rng.uniform();
    const y = plus(x, at, direction);
    if (target.logDensity(y) >= level) return y;
    if (at < 0) left = at;
    else right = at;
  }
}

const slicing = kernelSpecimen("a slice sampler", { "the interval is centred on the point": "invariance" }, (fault) =>
  defineKernel({
    name: "slice",
    law: "reversible",
    step: (x, rng, target) => shrink(x, fault === undefined ? -rng.uniform() : -0.5, rng, target),
  }),
);

export const PROPOSAL_SPECIMENS: readonly Specimen[] = [
  langevin,
  numericalLangevin,
  localMetric,
  scaling,
  crankNicolson,
  walk,
  sweep,
  slicing,
];
