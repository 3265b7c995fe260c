import {
  bernoulli,
  binomial,
  categorical,
  cycle,
  defineProposal,
  discreteSweep,
  gibbs,
  type Kernel,
  type Law,
  mhCorrect,
  mixture,
  model,
  normal,
  onParameters,
  palindrome,
  replicaExchange,
  tempered,
  temperedTransitions,
} from "ergodica";
import { checkFiniteKernel, transitionMatrix } from "ergodica/proofs";
import fc from "fast-check";
import { expect, it } from "vitest";

const SHARES = [0.2, 0.5, 0.3];
const target = model((m) => {
  const z = m.param("z", categorical(SHARES));
  const b = m.param("b", bernoulli(z.mul(0.25).add(0.25)));
  m.observe("y", normal(z.add(b.mul(2)), 1), 2.4);
});
const states = [0, 1, 2].flatMap((z) => [0, 1].map((b) => [z, b]));

function weight(z: number, b: number, beta: number): number {
  const chance = 0.25 + 0.25 * z;
  return SHARES[z] * (b === 1 ? chance : 1 - chance) * Math.exp((-beta * (2.4 - z - 2 * b) ** 2) / 2);
}

const drawZ = gibbs(
  ["z"],
  ({ b }, rng, beta) => ({ z: rng.categorical([0, 1, 2].map((z) => weight(z, b[0], beta))) }),
  {
    usesBeta: true,
  },
);
const flipB = onParameters(["b"], mhCorrect(defineProposal({ symmetric: true, draw: (b) => [1 - b[0]] })));
const parts = fc.constantFrom(
  drawZ,
  flipB,
  onParameters(["z"], discreteSweep()),
  onParameters(["b", "z"], discreteSweep()),
  discreteSweep(),
);

it("gives a model's states the probabilities that its terms do", async () => {
  const { probabilities } = await transitionMatrix(tempered(drawZ, 0.4), { target, states });
  const weights = states.map(([z, b]) => weight(z, b, 0.4));
  const total = weights.reduce((a, b) => a + b);
  for (const [i, each] of weights.entries()) expect(probabilities[i]).toBeCloseTo(each / total, 13);
});

it("keeps the laws for Gibbs draws, sweeps and kernels on named parameters, however they are combined", async () => {
  type R = Kernel<"reversible">;
  const combinations: ((a: R, b: R) => Kernel<Law>)[] = [
    (a) => a,
    (a, b) => cycle([a, b]),
    (a, b) => palindrome([a, b]),
    (a, b) => mixture([[1, a] as const, [2, b] as const]),
    (a, b) => cycle([temperedTransitions(a, { betas: [1, 0.3] }), b]),
    (a, b) => replicaExchange([a, b], { betas: [1, 0.3] }),
  ];
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...combinations),
      parts,
      parts,
      fc.constantFrom(1, 0.5),
      async (join, a, b, beta) => {
        const { failures } = await checkFiniteKernel(tempered(join(a, b), beta), { target, states });
        expect(failures).toEqual([]);
      },
    ),
    { numRuns: 80 },
  );
});

it("keeps detailed balance where a sweep jumps in place of enumerating", async () => {
  const counts = model((m) => m.observe("y", normal(m.param("n", binomial(40, 0.4)), 5), 22));
  const all = Array.from({ length: 41 }, (_, n) => ({ n }));
  const report = await checkFiniteKernel(discreteSweep(), { target: counts, states: all });
  expect([report.failures, report.checked]).toEqual([[], ["validity", "invariance", "reversibility", "movement"]]);
});
