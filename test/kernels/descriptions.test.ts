import * as ergodica from "ergodica";
import {
  cycle,
  defineKernel,
  defineProposal,
  diagonalMetric,
  gibbs,
  hmc,
  identity,
  mala,
  metropolisSwap,
  mhCorrect,
  mixture,
  nuts,
  onParameters,
  palindrome,
  persistentHmc,
  preconditioned,
  randomWalk,
  repeat,
  replicaExchange,
  sample,
  slice,
  symplecticEuler,
  tempered,
  temperedTransitions,
  trajectory,
  unadjusted,
} from "ergodica";
import { describe, expect, it } from "vitest";
import { skewed, standardNormal } from "../run/targets.js";

const biased = unadjusted(trajectory({ stepSize: 0.1, steps: 1 }));
const evaluate = (source) => new Function(...Object.keys(ergodica), `return ${source}`)(...Object.values(ergodica));
const short = { warmup: 5, draws: 5, chains: 1, seed: 1 };

describe("laws", () => {
  it.each([
    [
      mixture([
        [1, mala()],
        [2, randomWalk()],
      ]),
      "reversible",
    ],
    [
      mixture([
        [1, mala()],
        [2, persistentHmc()],
      ]),
      "invariant",
    ],
    [
      mixture([
        [1, mala()],
        [2, biased],
      ]),
      "approximate",
    ],
    [cycle([mala(), randomWalk()]), "invariant"],
    [cycle([mala(), biased]), "approximate"],
    [palindrome([mala(), randomWalk()]), "reversible"],
    [palindrome([mala(), cycle([slice(), mala()])]), "invariant"],
    [repeat(mala(), 3), "reversible"],
    [tempered(biased, 0.5), "approximate"],
    [temperedTransitions(mala()), "reversible"],
    [replicaExchange(mala()), "invariant"],
    [replicaExchange(biased), "approximate"],
    [onParameters(["a"], persistentHmc()), "invariant"],
    [identity(), "reversible"],
  ])("%s is %s", (kernel, law) => {
    expect(kernel.law).toBe(law);
  });

  it("multiplies temperatures, and lets equal ones meet", () => {
    const kernel = cycle([tempered(tempered(mala(), 0.1), 0.3), tempered(slice(), 0.03), identity()]);
    expect(kernel.beta).toBeCloseTo(0.03, 15);
    expect(replicaExchange(kernel).beta).toBe(kernel.beta);
  });
});

describe("a description", () => {
  it.each([
    "mixture([[0.9, nuts()], [0.1, randomWalk({ scale: 2 })]])",
    'cycle([onParameters(["a", "x[1]"], hmc({ stepSize: 0.1, steps: 5 })), repeat(slice(), 2)])',
    "replicaExchange(tempered(palindrome([mala(), identity()]), 0.5), { replicas: 10 })",
    "temperedTransitions(mala(), { betas: [1, 0.5] })",
    "preconditioned(mala(), { metric: diagonalMetric([1, 4]), mean: [0, 1] })",
    "unadjusted(trajectory({ integrator: symplecticEuler() }))",
  ])("prints as %s", (source) => {
    expect(String(evaluate(source))).toBe(source);
  });

  it("is frozen, and keeps nothing of the caller's lists", () => {
    const [list, betas] = [[mala()], [1, 0.5]];
    const kernel = replicaExchange(cycle(list), { betas });
    list.push(slice());
    betas.push(0.1);
    expect(String(kernel)).toBe("replicaExchange(cycle([mala()]), { betas: [1, 0.5] })");
    expect([kernel, kernel.kernels, kernel.betas, kernel.kernels[0].kernels].every(Object.isFrozen)).toBe(true);
  });

  it("shows that hmc and mala are corrected trajectories", () => {
    for (const kernel of [hmc(), mala()])
      expect(kernel).toMatchObject({ kind: "mhCorrect", proposal: { name: "trajectory" } });
  });
});

describe("bad expressions", () => {
  it.each([
    [() => cycle([]), /cycle: kernels is an empty list/],
    [() => cycle(nuts(), mala()), /cycle: kernels is nuts\(\)/],
    [() => palindrome([nuts(), undefined]), /kernels\[1\] is undefined/],
    [() => mixture([]), /empty list/],
    [() => mixture([nuts()]), /choices\[0\] is nuts\(\).*\[weight, kernel\]/],
    [
      () =>
        mixture([
          [1, nuts()],
          [-1, mala()],
        ]),
      /weight of choices\[1\] is -1/,
    ],
    [() => mixture([[NaN, nuts()]]), /weight of choices\[0\] is NaN/],
    [
      () =>
        mixture([
          [0, nuts()],
          [0, mala()],
        ]),
      /every weight is 0/,
    ],
    [
      () =>
        mixture([
          [1, nuts()],
          [1, tempered(nuts(), 0.5)],
        ]),
      /kernels\[0\] has beta 1 and kernels\[1\] has beta 0.5/,
    ],
    [() => cycle([identity(), tempered(nuts(), 0.5), nuts()]), /kernels\[1\] has beta 0.5 and kernels\[2\] has beta 1/],
    [() => repeat(nuts(), 0), /times is 0/],
    [() => tempered(nuts(), 1.5), /beta is 1.5/],
    [() => tempered(nuts(), NaN), /beta is NaN/],
    [() => replicaExchange(nuts(), { betas: [1, 0.2, 0.5] }), /betas\[2\] is 0.5, after 0.2/],
    [() => replicaExchange(nuts(), { betas: [0.1, 1] }), /betas\[0\] is 0.1/],
    [() => replicaExchange(nuts(), { betas: [1, 0.5], replicas: 3 }), /Give betas alone/],
    [() => replicaExchange(nuts(), { replicas: 1 }), /replicas is 1/],
    [() => replicaExchange(nuts(), { replica: 4 }), /Write "replicas"/],
    [() => replicaExchange([nuts(), nuts()], { replicas: 3 }), /2 kernels for 3 rungs/],
    [() => replicaExchange(nuts(), { swap: metropolisSwap }), /swap is a function/],
    [() => temperedTransitions(cycle([mala(), slice()])), /needs a kernel that is reversible/],
    [() => temperedTransitions(biased), /is approximate/],
    [() => temperedTransitions(mala(), { betas: [1, 0] }), /above 0/],
    [() => mhCorrect(nuts()), /is a kernel/],
    [() => mhCorrect(trajectory({ integrator: symplecticEuler() })), /reverse .* cannot be computed/],
    [() => onParameters([], nuts()), /empty list/],
    [() => onParameters(["a", "a"], nuts()), /named twice/],
    [() => defineProposal({ draw: (x) => x }), /symmetric: true/],
    [() => defineKernel({ name: "k", law: "exact", step: (x) => x }), /law is "exact"/],
  ])("refuses %s", (build, message) => {
    expect(build).toThrow(message);
    expect(build).toThrow(ergodica.ErgodicaError);
  });

  const mine = (step) => defineKernel({ name: "mine", law: "invariant", step });
  const second = (kernel) => cycle([mala(), mixture([[1, kernel]])]);

  it.each([
    [
      second(onParameters(["ss"], mala())),
      /^cycle\[1\] > mixture\[0\] > onParameters: there is no parameter "ss".*"s"/,
    ],
    [second(mine(() => [1, 2])), /^cycle\[1\] > mixture\[0\] > defineKernel "mine": .* has length 2/],
    [second(mine(() => [1, NaN, 3])), /defineKernel "mine": .* NaN at position 1/],
    [second(mine(() => {})), /defineKernel "mine": .* is undefined/],
    [second(mhCorrect(defineProposal({ draw: () => [0], symmetric: true }))), /mixture\[0\] > mhCorrect: .* length 1/],
    [second(gibbs(["a"], () => ({ b: 0 }))), /> gibbs: the draw returned \{ b \}/],
    [
      tempered(
        gibbs(["a"], () => ({ a: 0 })),
        0.5,
      ),
      /^tempered > gibbs: .*usesBeta/,
    ],
    [onParameters(["a"], replicaExchange(mala())), /Put onParameters inside/],
    [preconditioned(mala(), { metric: diagonalMetric([1, 1]) }), /^preconditioned: its metric has 2/],
  ])("names the place in %s", async (kernel, message) => {
    await expect(sample(skewed, { ...short, kernel })).rejects.toThrow(message);
  });

  it("refuses beta 0 where there is no prior", async () => {
    for (const kernel of [tempered(mala(), 0), replicaExchange(mala(), { betas: [1, 0] })]) {
      await expect(sample(standardNormal(1), { ...short, kernel })).rejects.toThrow(/beta is 0/);
    }
  });
});
