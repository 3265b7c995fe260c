import {
  cycle,
  identity,
  type Kernel,
  type Law,
  mixture,
  palindrome,
  repeat,
  replicaExchange,
  tempered,
} from "ergodica";
import { checkFiniteKernel, transitionMatrix } from "ergodica/proofs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { branches } from "../../proofs/finite/branches.js";
import { withWorkspace } from "../../src/core/pool.js";
import { Chain } from "../../src/kernels/chain.js";
import { loadSpace } from "../../src/kernels/load-space.js";
import { byDensity, exactTrees, type Finite, finite, finites, lawOf, leaves, type Matrix, STATES } from "./trees.js";

type K = Kernel<Law, number>;

const betas = fc.constantFrom(1, 0.7, 0.2);

async function matrixOf(kernel: K, { target }: Finite): Promise<Matrix> {
  return (await transitionMatrix(kernel, { target, states: STATES })).matrix;
}

function gap(a: number[], b: number[]): number {
  return Math.max(...a.map((entry, i) => Math.abs(entry - b[i])));
}

describe("random trees of combinators", () => {
  it("keep the laws that they claim, with whatever they carry in equilibrium", async () => {
    const seen = new Set<string>();
    const trees = exactTrees(3).filter(({ branches, starts }) => branches * starts <= 6000);
    await fc.assert(
      fc.asyncProperty(trees, finites, betas, async ({ kernel, branches, starts }, { target }, beta) => {
        const transitions = branches * branches * starts <= 12000 ? 2 : 1;
        const report = await checkFiniteKernel(tempered(kernel, beta), { target, states: STATES, transitions });
        // A tree may be all identities.
        expect(report.failures.filter(({ law }) => law !== "movement")).toEqual([]);
        for (const [name] of String(kernel).matchAll(/\w+(?=\()/g)) seen.add(name);
      }),
      { numRuns: 250 },
    );
    const combinators = [
      "mixture",
      "cycle",
      "palindrome",
      "repeat",
      "identity",
      "temperedTransitions",
      "replicaExchange",
    ];
    expect([...seen]).toEqual(
      expect.arrayContaining([...combinators, "defineProposal", "defineInvolution", "defineSteps"]),
    );
  });

  it("have the matrices that sums and products of the textbook's give", async () => {
    const trees = exactTrees(3).filter(({ branches, matrix }) => branches <= 3000 && matrix !== undefined);
    await fc.assert(
      fc.asyncProperty(trees, finites, fc.constantFrom(1, 0.3, 0), async ({ kernel, matrix }, on, beta) => {
        const found = await matrixOf(tempered(kernel, beta), on);
        expect(gap(found.flat(), matrix?.(on, beta).flat() ?? [])).toBeLessThan(1e-12);
      }),
      { numRuns: 150 },
    );
  });
});

describe("the algebra's identities", () => {
  const pair = (a: K, b: K, u = 1, v = 1): K => mixture([[u, a] as const, [v, b] as const]);
  const IDENTITIES: Record<string, (a: K, b: K, c: K) => readonly [K, K]> = {
    "mixtures commute": (a, b) => [pair(a, b, 1, 3), pair(b, a, 3, 1)],
    "mixtures flatten": (a, b, c) => [
      pair(a, pair(b, c, 1, 3), 1, 2),
      mixture([[2, a] as const, [1, b] as const, [3, c] as const]),
    ],
    "a mixture of a kernel with itself is that kernel": (a) => [pair(a, a, 2, 5), a],
    "a weight of 0 drops a kernel": (a, b) => [pair(a, b, 1, 0), a],
    "cycles associate": (a, b, c) => [cycle([cycle([a, b]), c]), cycle([a, cycle([b, c])])],
    "identity is a cycle's unit": (a) => [cycle([identity(), a, identity()]), a],
    "cycles distribute over mixtures": (a, b, c) => [cycle([a, pair(b, c)]), pair(cycle([a, b]), cycle([a, c]))],
    "a repeat is a cycle": (a) => [repeat(a, 3), cycle([a, a, a])],
    "a palindrome is a cycle there and back": (a, b) => [palindrome([a, b]), cycle([a, b, a])],
    "tempering multiplies": (a) => [tempered(tempered(a, 0.5), 0.6), tempered(a, 0.3)],
    "tempering by 1 does nothing": (a) => [tempered(a, 1), a],
    "tempering distributes": (a, b) => [tempered(cycle([a, b]), 0.4), cycle([tempered(a, 0.4), tempered(b, 0.4)])],
  };
  const kernels = leaves.map(({ kernel }) => kernel);

  it.each(Object.keys(IDENTITIES))("%s", (name) =>
    fc.assert(
      fc.asyncProperty(kernels, kernels, kernels, finites, async (a, b, c, on) => {
        const [left, right] = IDENTITIES[name](a, b, c);
        expect(gap((await matrixOf(left, on)).flat(), (await matrixOf(right, on)).flat())).toBeLessThan(1e-12);
      }),
      { numRuns: 15 },
    ),
  );

  it("a cycle of reversible kernels need not be reversible, where their palindrome is", async () => {
    const on = finite([0.2, 0.3, 0.5], [1, 1, 1]);
    const swap = (i: number, j: number): K =>
      byDensity(STATES.map((x) => STATES.map((y) => Number(y === (x === i ? j : x === j ? i : x))))).kernel;
    const imbalance = (matrix: Matrix): number => 0.2 * matrix[0][2] - 0.5 * matrix[2][0];
    // The cycle takes 0 to 2 for certain, and never 2 to 0.
    expect(imbalance(await matrixOf(cycle([swap(0, 1), swap(1, 2)]), on))).toBeCloseTo(0.2, 14);
    expect(imbalance(await matrixOf(palindrome([swap(0, 1), swap(1, 2)]), on))).toBeCloseTo(0, 14);
  });
});

describe("replica exchange on the joint state", () => {
  const JOINT = STATES.flatMap((a) => STATES.flatMap((b) => STATES.map((c) => [a, b, c])));

  function jointMatrix(kernel: K, { target }: Finite, ladder: number[], transitions: number): Matrix {
    return withWorkspace((workspace) => {
      let start = JOINT[0];
      const exactDraw = (beta: number): number => start[ladder.indexOf(beta)];
      const chain = new Chain(workspace, replicaExchange(kernel, { betas: ladder }), loadSpace(workspace, target), {
        exactDraw,
      });
      const run = (): number => {
        chain.space.write(chain.point, start[0], "test");
        chain.start();
        for (let i = 0; i < transitions; i++) chain.step();
        const cells = chain.save().cells as ({ hot?: { state: number }[] } | undefined)[];
        const hot = cells.flatMap((cell) => cell?.hot ?? []);
        return hot.reduce((index, { state }) => 3 * index + state, chain.space.read(chain.point) as number);
      };
      return JOINT.map((each) => {
        start = each;
        const row = JOINT.map(() => 0);
        for (const [to, probability] of branches("test", chain.stream, run)) row[to] += probability;
        return row;
      });
    });
  }

  function jointLaw(on: Finite, ladder: number[]): number[] {
    return JOINT.map((states) => states.reduce((weight, x, rung) => weight * lawOf(on, ladder[rung])[x], 1));
  }

  it("keeps the product of the rungs' laws, through an even sweep and an odd one", () => {
    const cheap = leaves.filter(({ branches }) => branches <= 5);
    const ladders = fc.constantFrom([1, 0.5, 0.2], [1, 0.3, 0]);
    fc.assert(
      fc.property(cheap, finites, ladders, ({ kernel }, on, ladder) => {
        const law = jointLaw(on, ladder);
        for (const matrix of [jointMatrix(kernel, on, ladder, 1), jointMatrix(identity(), on, ladder, 2)]) {
          const after = law.map((_, to) => law.reduce((sum, weight, from) => sum + weight * matrix[from][to], 0));
          expect(gap(after, law)).toBeLessThan(1e-13);
        }
      }),
      { numRuns: 12 },
    );
  });

  it("carries a state from the cold rung to the hottest in two sweeps, and none the other way", () => {
    const matrix = jointMatrix(identity(), finite([1, 1, 1], [1, 1, 1]), [1, 0.5, 0.2], 2);
    expect(JOINT[matrix[5].indexOf(1)]).toEqual([1, 2, 0]);
  });
});
