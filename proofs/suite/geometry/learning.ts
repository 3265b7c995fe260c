// The kernels that learn a constant metric.
import {
  adaptiveMetropolis,
  adaptMetric,
  bfgsEnsemble,
  covarianceRule,
  eigenMala,
  fisherMala,
  householderMetric,
  langevinStep,
  qnhmc,
} from "../../../src/geometry/index.js";
import { diagonalMetric, hmc, mala, nuts, preconditioned, unadjusted } from "../../../src/index.js";
import { keepsGaussianLaw } from "../discretised.js";
import type { Proof } from "../proof.js";
import { proofOf } from "./curved.js";

const MIRRORED = householderMetric({
  directions: [
    [0.6, 0, 0.8],
    [0, -1, 0],
  ],
  variances: [2, 0.5, 1],
});

const langevin = (stepSize: number) => unadjusted(langevinStep({ metric: diagonalMetric([0.5]), stepSize }));

export const LEARNING_PROOFS: readonly Proof[] = [
  proofOf(eigenMala({ rank: 2 })),
  proofOf(fisherMala()),
  proofOf(adaptiveMetropolis()),
  proofOf(qnhmc({ steps: 3 })),
  proofOf(qnhmc({ steps: 3, memory: 2, squared: false })),
  proofOf(adaptMetric(nuts({ maxDepth: 4 }), covarianceRule(), { walkers: 3 })),
  proofOf(bfgsEnsemble(hmc({ steps: 2 }), { walkers: 4 })),
  proofOf(preconditioned(mala(), { metric: MIRRORED }), { dim: 3 }),
  {
    section: "kernels",
    subject: langevin(0.5),
    async prove() {
      const holds = keepsGaussianLaw({
        kernel: langevin,
        variance: (step) => 1 / (1 - (0.5 * step * step) / 4),
        order: 2,
      });
      return {
        laws: { "Gaussian law": holds },
        messages: holds ? [] : ["Its stationary variance is not 1 / (1 − ε²Σ/4)."],
      };
    },
  },
];
