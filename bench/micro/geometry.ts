import { bind, diagonalMetric, hmc, type Kernel, type Model, nuts, randomKey, splitKey } from "ergodica";
import {
  blockMasses,
  hessianMetric,
  hierarchicalLeapfrog,
  householderMetric,
  lagrangianLeapfrog,
  mongeMetric,
  positionMala,
} from "ergodica/geometry";
import { Workspace } from "../../src/core/workspace.js";
import { funnel, range } from "../papers/support/geometry.js";
import { spatialGlmm } from "../papers/support/glmm.js";
import type { Case, Group, Setup } from "./harness.js";

const STEPS = 1023;

/** One transition from a fixed start, by the integrator's step. */
function stepping(kernel: Kernel, target: Model, init: Record<string, unknown>): ReturnType<Setup> {
  const sampler = bind(kernel, target);
  const [state, key] = [sampler.init(randomKey(1), init), splitKey(randomKey(1), 1)];
  return { work: () => sampler.step(key, state), units: Math.max(1, sampler.step(key, state).record.steps) };
}

/** Steps so short that no tree turns. */
const stepSize = 1e-4;
const OPTIONS = {
  Euclidean: (dim: number) => ({ metric: diagonalMetric(range(dim, () => 1)) }),
  Monge: () => ({ integrator: lagrangianLeapfrog({ metric: mongeMetric() }) }),
  hierarchical: () => ({
    integrator: hierarchicalLeapfrog({ metric: blockMasses([{ parameters: ["x"], given: ["v"] }]) }),
  }),
  Householder: (dim: number) => {
    const directions = range(3, (j) => range(dim, (i) => Number(i === dim - 1 - j)));
    return { metric: householderMetric({ directions, variances: range(dim, () => 1) }) };
  },
};

function onFunnel(kind: keyof typeof OPTIONS, dim: number, inTree: boolean = false): Case {
  const options = { ...OPTIONS[kind](dim), stepSize };
  const kernel = inTree ? nuts(options) : hmc({ ...options, steps: STEPS });
  const name = `${kind} ${inTree ? "NUTS" : "HMC"}, ${dim}`;
  return {
    name,
    setup: () => stepping(kernel, funnel(dim - 1), { v: 0.5, x: range(dim - 1, (i) => Math.sin(i * i)) }),
  };
}

const CHOLESKY = "a Cholesky factorisation of the GLMM's size";

function cholesky(): ReturnType<Setup> {
  const workspace = new Workspace();
  const [matrix, out] = [workspace.store(spatialGlmm("binomial").covariance.flat()), workspace.allocate(350 * 350)];
  return () => workspace.core.cholesky(out, matrix, 350);
}

function glmmStep(): ReturnType<Setup> {
  const { target, field } = spatialGlmm("binomial");
  return stepping(positionMala({ metric: hessianMetric(), stepSize: 0.6 }), target, { x: field });
}

export default {
  name: "Geometric steps, on a funnel of the dimension named",
  unit: "step",
  cases: [
    ...(["Monge", "hierarchical", "Householder"] as const).flatMap((kind): Case[] => [
      onFunnel(kind, 100),
      { ...onFunnel(kind, 1000), baseline: onFunnel(kind, 100).name, target: { cost: 12 } },
    ]),
    ...[20, 1000].flatMap((dim): Case[] => [
      onFunnel("Euclidean", dim, true),
      { ...onFunnel("hierarchical", dim, true), baseline: onFunnel("Euclidean", dim, true).name, target: { cost: 3 } },
    ]),
    { name: CHOLESKY, setup: cholesky },
    { name: "position-dependent MALA on a 350-site GLMM", setup: glmmStep, baseline: CHOLESKY, target: { cost: 8 } },
  ],
} satisfies Group;
