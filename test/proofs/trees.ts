// Random kernel expressions on three states, with the matrices that the algebra says they have.
import {
  cycle,
  defineInvolution,
  defineKernel,
  defineProposal,
  defineSteps,
  densityOver,
  type ExactLaw,
  identity,
  independence,
  type Kernel,
  mhCorrect,
  mixture,
  palindrome,
  repeat,
  replicaExchange,
  type StateDensity,
  temperedTransitions,
} from "ergodica";
import fc from "fast-check";

export const STATES = [0, 1, 2];

export type Matrix = number[][];

export interface Finite {
  readonly prior: number[];
  readonly likelihood: number[];
  readonly target: StateDensity<number>;
}

const normalised = (weights: number[]): number[] => weights.map((w) => w / weights.reduce((a, b) => a + b));
const threeOf = <T>(arbitrary: fc.Arbitrary<T>): fc.Arbitrary<T[]> =>
  fc.array(arbitrary, { minLength: 3, maxLength: 3 });
const distributions = threeOf(fc.integer({ min: 1, max: 9 })).map(normalised);

export function finite(prior: number[], likelihood: number[]): Finite {
  const target = densityOver<number>({
    logPrior: (x) => Math.log(prior[x]),
    logDensity: (x) => Math.log(likelihood[x]),
    drawPrior: (rng) => rng.categorical(prior),
  });
  return { prior, likelihood, target };
}

export const finites = fc.tuple(distributions, distributions).map(([prior, likelihood]) => finite(prior, likelihood));

export function lawOf({ prior, likelihood }: Finite, beta = 1): number[] {
  return normalised(prior.map((weight, x) => weight * likelihood[x] ** beta));
}

const table = (entry: (from: number, to: number) => number): Matrix =>
  STATES.map((i) => STATES.map((j) => entry(i, j)));
const IDENTITY = table((i, j) => Number(i === j));

function product(matrices: Matrix[]): Matrix {
  return matrices.reduce((a, b) => table((i, j) => STATES.reduce((sum, k) => sum + a[i][k] * b[k][j], 0)), IDENTITY);
}

/** The textbook Metropolis–Hastings matrix. */
function hastings(q: Matrix, law: number[]): Matrix {
  const moves = table((i, j) => (i === j ? 0 : Math.min(q[i][j], (law[j] * q[j][i]) / law[i])));
  return table((i, j) => (i === j ? 1 - moves[i].reduce((a, b) => a + b) : moves[i][j]));
}

export interface Tree<L extends ExactLaw = ExactLaw> {
  readonly kernel: Kernel<L, number>;
  /** Bounds on the branches of a transition and of a start. */
  readonly branches: number;
  readonly starts: number;
  /** Undefined where the matrix is not one of sums and products. */
  readonly matrix: ((on: Finite, beta: number) => Matrix) | undefined;
}

type Reversible = Tree<"reversible">;

function corrected(kernel: Kernel<"reversible", number>, proposal: (on: Finite) => Matrix): Reversible {
  return { kernel, branches: 5, starts: 1, matrix: (on, beta) => hastings(proposal(on), lawOf(on, beta)) };
}

export function byDensity(q: Matrix): Reversible {
  const proposal = defineProposal<number>({
    draw: (x, rng) => rng.categorical(q[x]),
    logDensity: (from, to) => Math.log(q[from][to]),
  });
  return corrected(mhCorrect(proposal), () => q);
}

function byInvolution(shifts: Matrix): Reversible {
  const proposal = defineInvolution<number, number>({
    auxiliary: { draw: (x, rng) => rng.categorical(shifts[x]), logDensity: (shift, x) => Math.log(shifts[x][shift]) },
    apply: (x, shift) => ({ state: (x + shift) % 3, auxiliary: (3 - shift) % 3, logJacobian: 0 }),
  });
  return corrected(mhCorrect(proposal), () => table((i, j) => shifts[i][(j - i + 3) % 3]));
}

/** Two steps round the circle, each of which may stall, in a direction that may persist. */
function bySteps<const Persistent extends boolean>(chances: number[], persistent: Persistent) {
  const proposal = defineSteps<number, number, Persistent>({
    steps: 2,
    momentum: { draw: (_, rng) => (rng.bernoulli(0.5) ? 1 : -1), logDensity: () => 0, flip: (p) => -p, persistent },
    step(x, momentum, rng) {
      const state = rng.bernoulli(chances[x]) ? (x + momentum + 3) % 3 : x;
      return { state, momentum, logRatio: Math.log(chances[state] / chances[x]) };
    },
  });
  return { kernel: mhCorrect(proposal), branches: persistent ? 7 : 14, starts: persistent ? 2 : 1, matrix: undefined };
}

const heatBath: Reversible = {
  kernel: defineKernel<"reversible", number>({
    name: "heatBath",
    law: "reversible",
    step: (_, rng, target) => rng.categorical(STATES.map((x) => Math.exp(target.logDensity(x)))),
  }),
  branches: 3,
  starts: 1,
  matrix: (on, beta) => table((_, j) => lawOf(on, beta)[j]),
};

export const leaves: fc.Arbitrary<Reversible> = fc.oneof(
  threeOf(distributions).map(byDensity),
  threeOf(distributions).map(byInvolution),
  distributions.map((chances) => bySteps(chances, false)),
  fc.constantFrom<Reversible>(
    { kernel: identity(), branches: 1, starts: 1, matrix: () => IDENTITY },
    heatBath,
    corrected(independence<number>("prior"), ({ prior }) => table((_, j) => prior[j])),
  ),
);

const all = (trees: readonly Tree[], field: "branches" | "starts"): number => trees.reduce((n, t) => n * t[field], 1);

function combined(parts: readonly Tree[], combine: (matrices: Matrix[]) => Matrix): Tree["matrix"] {
  if (parts.some(({ matrix }) => matrix === undefined)) return undefined;
  return (on, beta) => combine(parts.map(({ matrix }) => matrix?.(on, beta) ?? []));
}

function inOrder<L extends ExactLaw>(kernel: Kernel<L, number>, bound: Tree[], order: Tree[]): Tree<L> {
  return { kernel, branches: all(order, "branches"), starts: all(bound, "starts"), matrix: combined(order, product) };
}

/** The combinators that keep the law of their parts. */
function lawKeeping<L extends ExactLaw>(inner: fc.Arbitrary<Tree<L>>): fc.Arbitrary<Tree<L>>[] {
  type Same = Kernel<L, number>;
  const mixed = fc.tuple(inner, inner, fc.nat(3), fc.integer({ min: 1, max: 3 })).map(([a, b, u, v]) => ({
    kernel: mixture([[u, a.kernel] as const, [v, b.kernel] as const]) as Same,
    branches: a.branches + b.branches,
    starts: a.starts * b.starts,
    matrix: combined([a, b], ([p, q]) => table((i, j) => (u * p[i][j] + v * q[i][j]) / (u + v))),
  }));
  return [
    mixed,
    fc.tuple(inner, inner).map(([a, b]) => inOrder(palindrome([a.kernel, b.kernel]) as Same, [a, b], [a, b, a])),
    fc
      .tuple(inner, fc.integer({ min: 1, max: 3 }))
      .map(([a, n]) => inOrder(repeat(a.kernel, n), [a], Array(n).fill(a))),
  ];
}

export const ladders = fc.constantFrom([1, 0.5], [1, 0.1], [1, 0.6, 0.2]);

export function reversibleTrees(depth: number): fc.Arbitrary<Reversible> {
  if (depth === 0) return leaves;
  const inner = reversibleTrees(depth - 1);
  const trips = fc.tuple(inner, ladders).map(([{ kernel, branches }, betas]) => ({
    kernel: temperedTransitions(kernel, { betas }),
    branches: 2 * branches ** (2 * betas.length - 2),
    starts: 1,
    matrix: undefined,
  }));
  return fc.oneof({ arbitrary: leaves, weight: 3 }, trips, ...lawKeeping(inner));
}

export function exactTrees(depth: number): fc.Arbitrary<Tree> {
  const persistent = distributions.map((chances): Tree => bySteps(chances, true));
  if (depth === 0) return fc.oneof({ arbitrary: leaves, weight: 3 }, persistent);
  const inner = exactTrees(depth - 1);
  const cycles = fc
    .array(inner, { minLength: 1, maxLength: 3 })
    .map((parts) => inOrder(cycle(parts.map(({ kernel }) => kernel)), parts, parts));
  const exchanges = fc.tuple(inner, fc.constantFrom(0, 0.4)).map(([{ kernel, branches, starts }, hot]) => ({
    kernel: replicaExchange(kernel, { betas: [1, hot] }),
    branches: 2 * branches * (hot === 0 ? 3 : branches),
    starts: 3 * starts * starts,
    matrix: undefined,
  }));
  return fc.oneof(reversibleTrees(depth), exactTrees(0), cycles, exchanges, ...lawKeeping(inner));
}
