import {
  data,
  defineKernel,
  densityOver,
  gibbs,
  invGamma,
  model,
  normal,
  type Rng,
  randomKey,
  withRng,
} from "ergodica";
import {
  adaptiveTempering,
  dataTempering,
  emulateMetric,
  type Path,
  pathSampling,
  planPath,
  type Slopes,
  type SmcFit,
  smc,
  throughTargets,
} from "ergodica/smc";
import { CanonicalNormal } from "./support/canonical-normal.js";
import { readTable } from "./support/csv.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import { radonFamily } from "./support/radon-family.js";
import { mean, meanNear, range, repeated, rmse, standardised, sum } from "./support/runs.js";

/** The mean-field Ising model. A sweep of its spins in random order depends on the number that are up alone. */
function ising(spins: number, coupling: number, path: Path, runs: number): Promise<SmcFit<never, number>[]> {
  const target = densityOver({
    drawPrior: (rng) => sum(range(spins).map(() => Number(rng.uniform() < 0.5))),
    logDensity: (up: number) => (coupling * (2 * up - spins) ** 2) / (2 * spins),
  });
  const sweepAt = (beta: number) => {
    const chances = Float64Array.from(
      range(spins),
      (others) => 1 / (1 + Math.exp((-2 * beta * coupling * (2 * others - spins + 1)) / spins)),
    );
    function step(start: number, rng: Rng): number {
      let [up, unvisited] = [start, start];
      for (let left = spins; left > 0; left--) {
        // The whole part of one draw picks the spin, and its fraction sets it.
        const draw = left * rng.uniform();
        const wasUp = Number(draw < unvisited);
        unvisited -= wasUp;
        up += Number(draw - Math.floor(draw) < chances[up - wasUp]) - wasUp;
      }
      return up;
    }
    return defineKernel<"reversible", number>({ name: "sweep", law: "reversible", step });
  };
  return repeated(runs, (seed) =>
    smc(target, { path, kernel: ({ position }) => sweepAt(position), moves: 3, warmup: 0, seed }),
  );
}

const ISING = [
  { spins: 10, weak: 4.094523, weakSteps: 4, strong: 8.809297, steps: 8, printed: 0.06 },
  { spins: 50, weak: 17.116493, weakSteps: 8, strong: 41.178021, steps: 17, printed: 0.07 },
  { spins: 250, weak: 82.416252, weakSteps: 16, strong: 203.050425, steps: 34, printed: 0.09 },
];

async function* isingModels(quick: boolean): AsyncIterable<Finding> {
  const lengthOf = (fits: readonly SmcFit<never, number>[]): number => mean(fits.map(({ stages }) => stages.length));
  for (const { spins, weak, weakSteps, strong, steps, printed } of quick ? ISING.slice(0, 1) : ISING) {
    const fits = await ising(spins, 3, adaptiveTempering({ variance: 0.1 }), 50);
    yield atMost(
      `Ising, ${spins} spins: path sampling's RMSE`,
      rmse(
        fits.map((fit) => fit.pathSamplingLogEvidence ?? NaN),
        strong,
      ),
      1.5 * printed,
    );
    yield near(`Ising, ${spins} spins: its steps`, lengthOf(fits), steps, 2);
    const halved = await ising(spins, 2, adaptiveTempering({ ess: 0.5 }), 10);
    yield near(`Ising, ${spins} spins: steps at an ESS of ½`, lengthOf(halved), weakSteps, 1);
    yield meanNear(
      `Ising, ${spins} spins: their log evidence`,
      halved.map((fit) => fit.logEvidence),
      weak,
    );
  }
}

/** (N(0, 1)^(1 − share) × N(shift, 1)^share)^heat, with exact draws. */
function shiftedNormals(shift: number, draws: number): Slopes {
  return ([share, heat], key) =>
    withRng(key, (rng) =>
      range(draws).map(() => {
        const x = share * shift + rng.normal() / Math.sqrt(heat);
        return [heat * shift * (x - shift / 2), -((1 - share) * x * x + share * (x - shift) ** 2) / 2];
      }),
    );
}

async function* planned(shift: number, plans: number): AsyncIterable<Finding> {
  const axes = [range(101).map((j) => j / 100), range(42).map((k) => 2 ** -k)];
  const slopes = shiftedNormals(shift, 100);
  const [ours, even]: number[][] = [[], []];
  for (let plan = 1; plan <= plans; plan++) {
    const { nodes } = planPath(await emulateMetric(slopes, { axes, points: 144, seed: plan }), {
      axes,
      from: [0, 1],
      to: [1, 1],
    });
    // The even ladder has as many nodes, and the pilot's draws besides.
    const ladder = nodes.map((_, i) => [i / (nodes.length - 1), 1]);
    const richer = shiftedNormals(shift, 100 + Math.ceil(14_400 / nodes.length));
    ours.push(
      ...(await repeated(25, async (run) => (await pathSampling(slopes, { nodes, seed: 100 * plan + run })).logRatio)),
    );
    even.push(
      ...(await repeated(
        25,
        async (run) => (await pathSampling(richer, { nodes: ladder, seed: 100 * plan + run })).logRatio,
      )),
    );
  }
  const label = `Shift of ${shift}: the planned path's RMSE`;
  yield shift === 1000 ? atMost(label, rmse(ours, 0), 1.5) : shown(label, rmse(ours, 0));
  const ratio = rmse(ours, 0) / rmse(even, 0);
  yield shift === 1000
    ? atMost("The same over the even ladder's", ratio, 0.5)
    : shown("The same over the even ladder's", ratio);
}

/** The fixed paths from N(0, I) to N(10, I / 4) in ten dimensions, each continued until it arrives. */
async function* fixedPaths(): AsyncIterable<Finding> {
  const [dim, shift, last] = [10, 10, 4];
  const root = Math.sqrt(dim);
  const run = (from: number, ratio: number, to: number): number[] =>
    range(Math.ceil(Math.log(to / from) / Math.log(ratio)) + 1).map((s, _, all) =>
      s === all.length - 1 ? to : from * ratio ** s,
    );
  const low = 1 / (dim * shift ** 2);
  const paths = {
    geometric: run(1 / (last * shift * root), 1 + 2 / (shift * root), 1).map((beta) => [
      (shift * beta * last) / (1 + beta * (last - 1)),
      1 + beta * (last - 1),
    ]),
    precision: [
      ...run(1, 1 - 1 / (3 * root), low).map((precision) => [0, precision]),
      ...run(low, 1 + 1 / root, last).map((precision) => [shift, precision]),
    ],
  };
  const family = model((m) => {
    const [centre, precision] = m.data("law", [0, 1]);
    const x = m.param("x", normal(0, 1), { shape: [dim] });
    m.factor(normal(centre, precision.pow(-0.5)).logDensity(x).sub(normal(0, 1).logDensity(x)).sum());
  });
  for (const [name, laws] of Object.entries(paths)) {
    const targets = laws.map((law) => family.with({ law }));
    const fit = await smc(targets[targets.length - 1], {
      path: throughTargets(targets.slice(0, -1)),
      resampleBelow: 1,
      seed: 1,
    });
    yield near(`The ${name} path of ${laws.length} steps: log evidence`, fit.logEvidence, 0, 4 * fit.logEvidenceError);
    yield shown(
      `The ${name} path: its largest L² distance`,
      Math.max(...fit.stages.map(({ relativeEss }) => 1 / relativeEss)),
      name === "precision" ? "e" : "",
    );
  }
}

function logGamma(half: number): number {
  return half === 1
    ? 0
    : half === 0.5
      ? Math.log(Math.PI) / 2
      : sum(range(Math.ceil(half) - 1).map((i) => Math.log(half - 1 - i))) + logGamma(half % 1 || 1);
}

/** Normal–inverse-gamma regression, in a random order of the rows, with exact draws as the moves. */
async function* wine(): AsyncIterable<Finding> {
  const table = standardised(
    readTable("wine-white.csv", "the UCI Machine Learning Repository (Wine Quality)").rows.map((row) =>
      row.map(Number),
    ),
  );
  const rows = withRng(randomKey(1), (rng) => table.map((row) => ({ row, order: rng.uniform() })))
    .sort((a, b) => a.order - b.order)
    .map(({ row }) => row);
  const dim = 11;
  function posterior(position: number): { law: CanonicalNormal; shape: number; rate: number } {
    const sums = range(dim + 1).map((j) => new Float64Array(dim + 1).fill(Number(j < dim), j, j + 1));
    rows.slice(0, Math.ceil(position)).forEach((row, i) => {
      for (let j = 0; j <= dim; j++)
        for (let k = 0; k <= j; k++) sums[j][k] += Math.min(1, position - i) * row[j] * row[k];
    });
    const law = new CanonicalNormal(sums.slice(0, dim), sums[dim].slice(0, dim));
    return { law, shape: 4 + position / 2, rate: 4 + (sums[dim][dim] - law.energy) / 2 };
  }
  const target = model((m) => {
    const scale = m.param("variance", invGamma(4, 4)).sqrt();
    const beta = m.param("beta", normal(0, scale), { shape: [dim] });
    m.observe(
      "y",
      normal(data(rows.map((row) => row.slice(0, dim))).matmul(beta), scale),
      rows.map((row) => row[dim]),
    );
  });
  function kernel({ position }: { readonly position: number }) {
    const { law, shape, rate } = posterior(position);
    return gibbs(["variance", "beta"], (_, rng) => {
      const variance = rate / rng.gamma(shape);
      return { variance, beta: law.draw(rng, Math.sqrt(variance)) };
    });
  }
  const { law, shape, rate } = posterior(rows.length);
  const exact =
    4 * Math.log(4) -
    logGamma(4) +
    logGamma(shape) -
    shape * Math.log(rate) -
    (law.logDeterminant + rows.length * Math.log(2 * Math.PI)) / 2;
  const run = (hybrid: boolean): Promise<SmcFit> =>
    smc(target, { path: dataTempering({ hybrid }), kernel, moves: 1, warmup: 0, particles: 400, seed: 1 });
  const failures = ({ stages }: SmcFit): number =>
    sum(stages.filter(({ position }) => position > 200).map(({ relativeEss }) => Number(relativeEss < 0.499)));
  const [hybrid, pure] = [await run(true), await run(false)];
  yield near("White wine: the hybrid path's log evidence", hybrid.logEvidence, exact, 4 * hybrid.logEvidenceError);
  yield atMost("White wine: its failed steps after row 200", failures(hybrid), 0);
  yield atLeast("White wine: the same with whole rows alone", failures(pure), 1);
}

async function* radon(): AsyncIterable<Finding> {
  const { slopes, logRatio } = radonFamily();
  const estimates = (nodes: readonly (readonly number[])[]): Promise<number[]> =>
    repeated(10, async (seed) => (await pathSampling(slopes, { nodes, seed })).logRatio);
  const ladder = (steps: number, power: number): number[][] => range(steps + 1).map((s) => [(s / steps) ** power, 1]);
  const axes = [range(41).map((j) => (j / 40) ** 3), range(10).map((k) => 2 ** -k)];
  const { nodes } = planPath(await emulateMetric(slopes, { axes, points: 30 }), { axes, from: [0, 1], to: [1, 1] });
  yield meanNear("Radon: 250 steps of a fifth-power ladder", await estimates(ladder(250, 5)), logRatio);
  const even = rmse(await estimates(ladder(nodes.length - 1, 1)), logRatio);
  yield shown(`Radon, ${nodes.length} nodes: the even ladder's RMSE`, even);
  yield atMost("The planned path's", rmse(await estimates(nodes), logRatio), even);
  yield atMost("The fifth-power ladder's", rmse(await estimates(ladder(nodes.length - 1, 5)), logRatio), even);
}

export default {
  title: "Marion (2018), choosing the path",
  async *run(quick) {
    yield* isingModels(quick);
    yield* planned(1000, quick ? 1 : 4);
    if (quick) return;
    yield* planned(10_000, 1);
    yield* fixedPaths();
    yield* wine();
    yield* radon();
  },
} satisfies Paper;
