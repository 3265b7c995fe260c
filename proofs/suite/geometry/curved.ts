// The kernels and integrators whose metric depends on the position.
import {
  blockMasses,
  fisherMetric,
  gaussianMala,
  generalisedLeapfrog,
  hessianMetric,
  hierarchicalLeapfrog,
  hierarchicalNuts,
  implicitMidpoint,
  lagrangianHmc,
  lagrangianLeapfrog,
  lagrangianNuts,
  langevinMixture,
  langevinStep,
  manifoldMala,
  matrixMetric,
  mongeMetric,
  positionMala,
  pullbackMetric,
  riemannianHmc,
  riemannianNuts,
  simplifiedMala,
  softAbs,
} from "../../../src/geometry/index.js";
import {
  cycle,
  type ExactLaw,
  type Expr,
  gamma,
  type Integrator,
  type Kernel,
  mhCorrect,
  model,
  normal,
  onParameters,
  persistentHmc,
  poissonLog,
  replicaExchange,
  stack,
} from "../../../src/index.js";
import { type CheckKernelOptions, checkIntegrator, checkKernel } from "../../index.js";
import { outcomeOf, type Proof } from "../proof.js";

/** Each dimension and family compiles several routines, so a quick run takes one dimension. */
function dimensions(effort: number): number[] {
  return effort < 1 ? [3] : [1, 2, 3];
}

/** Geometric steps are dear, so these proofs take this share of the usual effort. */
const SHARE = 0.4;

export function proofOf(subject: Kernel<ExactLaw>, options: CheckKernelOptions = {}): Proof {
  return {
    section: "kernels",
    subject,
    async prove(seed, effort) {
      const where = options.targets ? {} : { dim: dimensions(effort) };
      return outcomeOf(
        await checkKernel(subject, {
          ...where,
          warmup: effort < 1 ? 30 : 200,
          ...options,
          seed,
          effort: SHARE * effort,
        }),
      );
    },
  };
}

function stepProof(subject: Integrator, dim?: number): Proof {
  return {
    section: "integrators",
    subject,
    prove: async (seed, effort) =>
      outcomeOf(
        await checkIntegrator(subject, {
          seed,
          dim: dim ?? dimensions(effort),
          runs: Math.max(4, Math.round(30 * effort)),
        }),
      ),
  };
}

/** Neither a Hessian nor diagonal, so that every term of the connection counts. */
const TWISTED = matrixMetric((x) => {
  const u = x.reverse().mul(0.7).sin();
  return u.reshape([x.length, 1]).mul(u).add(x.mul(0.5).tanh().mul(0.6).exp().diag());
});
const SHEARED = pullbackMetric((x) => x.add(x.reverse().mul(0.8).sin().mul(0.5)));

const HIERARCHY = model((m) => {
  const precision = m.param("precision", gamma(4, 4));
  const theta = m.param("theta", normal(0.5, precision.pow(-0.5)), { shape: [2] });
  m.observe("y", poissonLog(theta), [1, 3]);
});
const COUNTS = model((m) => m.observe("y", poissonLog(m.param("x", normal(0, 1), { shape: [2] }).cumsum()), [1, 3]));

const coupling = ([first]: readonly Expr[]): Expr => {
  const c = first.tanh().mul(0.6);
  return stack([stack([first.mul(0.4).exp().add(0.2), c.mul(0.5)]), stack([c.mul(0.5), c.add(1.6)])]);
};
const THREE_BLOCKS = blockMasses([
  { parameters: ["x[2]"], given: ["x[0]", "x[1]"], floor: true, coefficients: [0.1, -0.5, 0.3, -1] },
  { parameters: ["x[0]"], given: ["x[2]"], features: (z) => [z.sin()], coefficients: [0, 0.6] },
  { given: ["x[0]"], coefficients: [0.2, -0.4] },
]);
const DENSE_BLOCK = blockMasses([
  { parameters: ["x[1]", "x[2]"], given: ["x[0]"], mass: coupling },
  { coefficients: [0.3] },
]);
const CLOSELY = { tolerance: 1e-12 };

export const CURVED_PROOFS: readonly Proof[] = [
  ...[softAbs(), mongeMetric({ strength: 0.3 }), TWISTED].flatMap((metric) => [
    stepProof(lagrangianLeapfrog({ metric })),
    stepProof(generalisedLeapfrog({ metric, ...CLOSELY })),
  ]),
  stepProof(implicitMidpoint({ metric: SHEARED, ...CLOSELY })),
  stepProof(hierarchicalLeapfrog({ metric: THREE_BLOCKS }), 3),
  stepProof(hierarchicalLeapfrog({ metric: DENSE_BLOCK }), 3),
  proofOf(lagrangianNuts({ metric: softAbs(), maxDepth: 4 })),
  proofOf(lagrangianNuts({ metric: mongeMetric(), uTurn: "betancourt", maxDepth: 4 })),
  proofOf(lagrangianNuts({ metric: fisherMetric(), uTurn: "euclidean", maxDepth: 4 }), { targets: [HIERARCHY] }),
  proofOf(riemannianNuts({ metric: TWISTED, maxDepth: 2 })),
  proofOf(riemannianHmc({ metric: SHEARED, scheme: "midpoint", steps: 2 })),
  proofOf(lagrangianHmc({ metric: hessianMetric() }), { targets: [COUNTS] }),
  proofOf(persistentHmc({ integrator: lagrangianLeapfrog({ metric: mongeMetric() }) })),
  proofOf(hierarchicalNuts({ metric: blockMasses([{ parameters: ["theta"], given: ["precision"], floor: true }]) }), {
    targets: [HIERARCHY],
  }),
  proofOf(hierarchicalNuts({ metric: THREE_BLOCKS, uTurn: "betancourt", maxDepth: 4 }), { dim: 3 }),
  proofOf(persistentHmc({ integrator: hierarchicalLeapfrog({ metric: DENSE_BLOCK }) }), { dim: 3 }),
  proofOf(positionMala({ metric: softAbs() })),
  proofOf(manifoldMala({ metric: TWISTED })),
  proofOf(simplifiedMala({ metric: mongeMetric() })),
  proofOf(mhCorrect(langevinStep({ metric: SHEARED, drift: "none" }))),
  proofOf(gaussianMala({ steps: 2 })),
  proofOf(gaussianMala({ steps: 2, expectation: "sigmaPoints", mean: "euler", metric: "unit" })),
  proofOf(langevinMixture({ metric: TWISTED, maxSteps: 3, langevinShare: 0.4 })),
  proofOf(
    cycle([
      onParameters(["theta"], positionMala({ metric: fisherMetric() })),
      onParameters(["precision"], lagrangianHmc({ metric: softAbs(), steps: 2 })),
    ]),
    { targets: [HIERARCHY] },
  ),
  proofOf(replicaExchange(manifoldMala({ metric: fisherMetric() }), { betas: [1, 0.3] }), {
    families: ["skewed"],
    dim: 2,
  }),
];
