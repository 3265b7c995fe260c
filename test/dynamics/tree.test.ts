import fc from "fast-check";
import { expect, it } from "vitest";
import { defineIntegrator, diagonalMetric, leapfrog, nuts, twoStage } from "../../src/kernels/dynamics/public.js";
import { bindIntegrator } from "../../src/kernels/integrators/bind.js";
import type { AnyKernel } from "../../src/kernels/kernel.js";
import type { Density } from "../../src/model/density.js";
import { dot, expectMean, logGamma, normals, product, range, run, standardNormal, withChain } from "./support.js";

interface Leaf {
  readonly x: ArrayLike<number>;
  readonly p: ArrayLike<number>;
  readonly logWeight: number;
}

function turned(leaves: readonly Leaf[]): boolean {
  const sum = range(leaves[0].p.length, (i) => leaves.reduce((total, { p }) => total + p[i], 0));
  return dot(leaves[0].p, sum) <= 0 || dot(leaves[leaves.length - 1].p, sum) <= 0;
}

/** Whether the last join of a whole subtree meets a U-turn. */
function joinTurns(leaves: readonly Leaf[]): boolean {
  const half = leaves.length / 2;
  return turned(leaves) || turned(leaves.slice(0, half + 1)) || turned(leaves.slice(half - 1));
}

/** A plain recursive tree under the unit metric: the steps that it takes, and the chance of ending at each leaf. */
function plainTree(start: Leaf, next: (leaf: Leaf, sign: number) => Leaf, signs: readonly number[]) {
  let steps = 0;
  const grow = (from: Leaf, sign: number, depth: number): Leaf[] | undefined => {
    if (depth === 0) {
      steps++;
      const leaf = next(from, sign);
      return leaf.logWeight > -1000 ? [leaf] : undefined;
    }
    const first = grow(from, sign, depth - 1);
    const second = first && grow(first[first.length - 1], sign, depth - 1);
    return second && !joinTurns([...first, ...second]) ? [...first, ...second] : undefined;
  };
  const weight = (leaves: readonly Leaf[]): number => leaves.reduce((sum, leaf) => sum + Math.exp(leaf.logWeight), 0);
  let leaves = [start];
  const chances = new Map([[start, 1]]);
  for (const [depth, sign] of signs.entries()) {
    const half = grow(leaves[sign > 0 ? leaves.length - 1 : 0], sign, depth);
    if (half === undefined) break;
    const move = Math.min(1, weight(half) / weight(leaves));
    for (const [leaf, chance] of chances) chances.set(leaf, chance * (1 - move));
    for (const leaf of half) chances.set(leaf, move === 0 ? 0 : (move * weight([leaf])) / weight(half));
    leaves = sign > 0 ? [...leaves, ...half] : [...half.reverse(), ...leaves];
    if (joinTurns(leaves)) break;
  }
  return { steps, chances };
}

/** Runs the shipped tree down one branch. Only the choices of direction have a chance of exactly ½. */
function shippedTree(
  kernel: AnyKernel,
  target: Density,
  start: Leaf,
  signs: readonly number[],
  choose: (p: number) => boolean,
) {
  return withChain(kernel, target, { init: Array.from(start.x) }, (chain) => {
    const [momentum, directions] = [Array.from(start.p), [...signs]];
    const bernoulli = (p: number): boolean => (p === 0.5 ? (directions.shift() as number) > 0 : choose(p));
    chain.stream.script({ bernoulli, normal: () => momentum.shift() as number, uniform: () => Number.NaN });
    chain.step();
    return { x: chain.space.read(chain.point) as Float64Array, steps: chain.record.steps };
  });
}

const target = logGamma([1, 3, 0.6]);

function cases(depth: number, least: number, most: number) {
  return fc
    .record({
      seed: fc.nat(),
      stepSize: fc.integer({ min: 0, max: 100 }).map((k) => least + ((most - least) * k) / 100),
      signs: fc.array(fc.constantFrom(-1, 1), { minLength: depth, maxLength: depth }),
      integrator: fc.constantFrom(leapfrog(), twoStage()),
    })
    .map(({ seed, stepSize, signs, integrator }) => {
      const step = bindIntegrator(integrator, target);
      const start = { x: normals(seed, 3), p: normals(seed + 1, 3), logWeight: 0 };
      const next = ({ x, p, logWeight }: Leaf, sign: number): Leaf => {
        const end = step(x, p, sign * stepSize, 1);
        return { x: end.position, p: end.momentum, logWeight: logWeight + end.logAcceptance };
      };
      const kernel = nuts({ stepSize, maxDepth: depth, integrator });
      const shipped = (choose: (p: number) => boolean) => shippedTree(kernel, target, start, signs, choose);
      return { shipped, plain: plainTree(start, next, signs) };
    });
}

it("stops after the same step as a plain recursive tree", () => {
  fc.assert(
    fc.property(cases(8, 0.03, 0.6), ({ shipped, plain }) => shipped(() => true).steps === plain.steps),
    { numRuns: 200 },
  );
});

it("ends at each leaf with the same chance as a plain recursive tree", () => {
  const property = fc.property(cases(3, 0.2, 1.2), ({ shipped, plain }) => {
    const found = new Map([...plain.chances.keys()].map((leaf) => [leaf, 0]));
    const pending: boolean[][] = [[]];
    for (let path = pending.pop(); path !== undefined; path = pending.pop()) {
      const answers = path;
      let [asked, chance] = [0, 1];
      const { x } = shipped((p) => {
        if (asked === answers.length) pending.push([...answers, false]) && answers.push(true);
        chance *= answers[asked] ? p : 1 - p;
        return answers[asked++];
      });
      const leaf = [...found.keys()].find(
        (each) => Math.hypot(...x.map((value, i) => value - each.x[i])) < 1e-9,
      ) as Leaf;
      found.set(leaf, (found.get(leaf) as number) + chance);
    }
    for (const [leaf, chance] of found) expect(chance).toBeCloseTo(plain.chances.get(leaf) as number, 10);
  });
  fc.assert(property, { numRuns: 25 });
});

it("never reaches depth 10 on a 200-dimensional normal, at any step from 0.05 to 0.5", () => {
  const normal = standardNormal(200);
  for (let k = 5; k <= 50; k++) {
    const { records } = run(nuts({ stepSize: k / 100 }), normal, { draws: 8, init: normals(k, 200) });
    // Half an orbit is π / step, so a tree of twice that has certainly turned.
    for (const { treeDepth } of records) expect(2 ** treeDepth).toBeLessThan((4 * Math.PI * 100) / k);
  }
});

it("records depth, steps, energy and divergence", () => {
  const [short] = run(nuts({ stepSize: 0.001, maxDepth: 4 }), standardNormal(5), { draws: 1 }).records;
  expect(short).toMatchObject({ treeDepth: 4, steps: 15, maxDepthReached: true, divergent: false, stepSize: 0.001 });
  expect(Math.abs(short.energyError)).toBeLessThan(1e-5);
  const [wild] = run(nuts({ stepSize: 100 }), standardNormal(5), { draws: 1 }).records;
  expect(wild).toMatchObject({ steps: 1, divergent: true, accepted: false, acceptProbability: 0, energyError: 0 });
  // The energy of a d-dimensional standard normal is half a χ² of 2d degrees.
  const { records } = run(nuts({ stepSize: 0.9, metric: diagonalMetric([0.5, 1, 2]) }), standardNormal(3), {
    draws: 8000,
  });
  expectMean(
    records.map(({ energy }) => energy),
    3,
    0.06,
  );
});

it("weighs leaves whose weights overflow", () => {
  const { draws, records } = run(nuts({ stepSize: 1 }), standardNormal(1), { draws: 60, init: [1000] });
  expect(records[0].energyError).toBeLessThan(-1000);
  expect(records.every(({ acceptProbability }) => acceptProbability >= 0 && acceptProbability <= 1)).toBe(true);
  expect(Math.abs(draws[59][0])).toBeLessThan(6);
});

it("weighs leaves by their Jacobians", () => {
  // Drifting in asinh x is reversible, and stretches x.
  const integrator = defineIntegrator({
    name: "stretching",
    reversible: true,
    keepsVolume: false,
    step({ position: [x], momentum: [p] }, h, system) {
      const force = (at: number): number => (h / 2) * system.gradient(Float64Array.of(at))[0];
      const half = p + force(x);
      const next = Math.sinh(Math.asinh(x) + h * half);
      const logJacobian = 0.5 * Math.log((1 + next * next) / (1 + x * x));
      return { position: [next], momentum: [half + force(next)], logJacobian };
    },
  });
  const normal = product(
    1,
    (x) => -0.5 * x * x,
    (x) => -x,
  );
  const { draws } = run(nuts({ integrator, stepSize: 0.5 }), normal, { draws: 6000 });
  expectMean(
    draws.map(([x]) => x * x),
    1,
    0.05,
  );
});
