import { data, normal, type Rng, randomKey, withRng } from "ergodica";
import { gaussianPhdFilter, multinomial, multiObjectModel, phdFilter } from "ergodica/smc";
import { atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import { mean, repeated, variance } from "./support/runs.js";

const ON_A_LINE = multiObjectModel({
  birth: { mass: 0.2, law: normal(0, 2) },
  initial: { mass: 1, law: normal(0, 1) },
  survival: 0.95,
  transition: (last) => normal(last, 1),
  observation: (state) => normal(state, 0.5),
  detection: 0.9,
  clutter: 0.05,
});
const SCANS = [[0.5, 3], [0.8, -2.5, 3.6], [1.4]];
const EXACT_MASSES = [1.4092757492, 2.1471843583, 1.0875958954];

async function* convergence(): AsyncIterable<Finding> {
  const runs = await repeated(400, (seed) =>
    phdFilter(ON_A_LINE, SCANS, { particles: 1600, resampler: multinomial(), seed }),
  );
  const masses = EXACT_MASSES.map((_, t) => runs.map(({ scans }) => scans[t].mass));
  for (const [t, exact] of EXACT_MASSES.entries())
    yield near(`mean mass after scan ${t + 1}`, mean(masses[t]), exact, 0.008);
  yield near("particles × variance of the first mass (0.536 in the limit)", 1600 * variance(masses[0]), 0.55, 0.13);
}

// The state is (x, its speed, y, its speed), and each step has a random acceleration in x and in y.
const MOTION = [
  [1, 1, 0, 0],
  [0, 1, 0, 0],
  [0, 0, 1, 1],
  [0, 0, 0, 1],
];
const PUSH = [
  [0.5, 0],
  [1, 0],
  [0, 0.05],
  [0, 0.1],
];
const VIEW = [
  [1, 0, 0, 0],
  [0, 0, 1, 0],
];
const BIRTH = { weight: 0.2, mean: [0, 3, 0, -3], covariance: [10, 1, 10, 1] };
const NOISE = 2.5;
const RATES = { survival: 0.95, detection: 0.98, clutter: 10 / 200 ** 2 };

const times = (matrix: number[][], vector: number[]): number[] =>
  matrix.map((row) => row.reduce((sum, entry, j) => sum + entry * vector[j], 0));

const IN_A_PLANE = multiObjectModel({
  birth: { mass: BIRTH.weight, law: normal(BIRTH.mean, BIRTH.covariance.map(Math.sqrt)) },
  transition: (last) =>
    data(MOTION)
      .matmul(last)
      .add(data(PUSH).matmul(normal(0, 1).draw([2]))),
  observation: (state) => normal(state.take([0, 2]), NOISE),
  ...RATES,
});

function poisson(rng: Rng, rate: number): undefined[] {
  const arrivals = [];
  for (let time = rng.exponential(); time < rate; time += rng.exponential()) arrivals.push(undefined);
  return arrivals;
}

function scene(rng: Rng): { count: number; points: number[][] }[] {
  let objects: number[][] = [];
  return Array.from({ length: 40 }, () => {
    const moved = objects
      .filter(() => rng.bernoulli(RATES.survival))
      .map((state) => {
        const push = times(PUSH, [rng.normal(), rng.normal()]);
        return times(MOTION, state).map((value, i) => value + push[i]);
      });
    const born = poisson(rng, BIRTH.weight).map(() =>
      BIRTH.mean.map((centre, i) => centre + Math.sqrt(BIRTH.covariance[i]) * rng.normal()),
    );
    objects = [...moved, ...born];
    const seen = objects
      .filter(() => rng.bernoulli(RATES.detection))
      .map((state) => times(VIEW, state).map((value) => value + NOISE * rng.normal()));
    const clutter = poisson(rng, 10).map(() => [200 * rng.uniform() - 100, 200 * rng.uniform() - 100]);
    return { count: objects.length, points: [...seen, ...clutter] };
  });
}

async function* tracking(scenes: number): AsyncIterable<Finding> {
  const linear = { transition: MOTION, transitionCovariance: PUSH.map((row) => times(PUSH, row)), observation: VIEW };
  const gaps = await repeated(scenes, async (seed) => {
    const truth = withRng(randomKey(seed), scene);
    const scans = truth.map(({ points }) => points);
    const particles = await phdFilter(IN_A_PLANE, scans, { seed });
    const mixture = gaussianPhdFilter(
      { ...linear, ...RATES, observationCovariance: NOISE ** 2, birth: [BIRTH] },
      scans,
    );
    return truth.map(({ count }, t) => {
      const [own, closed] = [particles.scans[t].mass, mixture.scans[t].mass];
      return [own - closed, own - count, closed - count].map(Math.abs);
    });
  });
  const [between, own, closed] = [0, 1, 2].map((i) => mean(gaps.flat().map((row) => row[i])));
  yield atMost(`${scenes} scenes: mean gap, particles to mixture`, between, 0.1);
  yield atMost(`${scenes} scenes: mean gap, particles to true count`, own, 0.5);
  yield shown(`${scenes} scenes: mean gap, mixture to true count`, closed);
}

export default {
  title: "Johansen (2006), the particle PHD filter",
  async *run(quick) {
    yield* convergence();
    if (!quick) yield* tracking(24);
  },
} satisfies Paper;
