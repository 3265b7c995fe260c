import { defineIntegrator, type Expr, type Fit, hmc, type Kernel, mcseMean } from "ergodica";
import { bfgsEnsemble, pointsOf, qnhmc } from "ergodica/geometry";
import { readTable } from "./support/csv.js";
import {
  autocorrelation,
  chainEss,
  type Design,
  dot,
  logisticRegression,
  mean,
  median,
  onVector,
  range,
  run,
  seeded,
} from "./support/geometry.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";

function squaredDistance(x: Expr): Expr {
  return x.square().sum().sub(x.sum().square().div(104)).div(4);
}

/** N(0, 11ᵀ + 4I), reported along its widest direction and one across it. */
const GAUSSIAN = onVector(
  100,
  (x) => squaredDistance(x).div(-2),
  (x) => ({ along: x.sum().div(10), across: x.at(0).sub(x.at(1)), distance: squaredDistance(x) }),
);
const QUARTIC = onVector(
  1,
  (x) => x.square().div(2).add(x.pow(4).div(4)).sum().neg(),
  (x) => ({ square: x.square().sum() }),
);
/** By quadrature. */
const QUARTIC_SQUARE = 0.46792;
const PUBLISHED = { stepSize: 0.01, steps: 10 };

/** The paper's measure, over 500 lags. */
function absoluteSum(fit: Fit): number {
  const at = autocorrelation(fit.draws("along"));
  return range(500, (k) => Math.abs(at(k + 1))).reduce((sum, value) => sum + value);
}

async function* gaussian(quick: boolean): AsyncIterable<Finding> {
  const init = { x: seeded(1, (rng) => range(100, () => 20 * rng.uniform())) };
  const go = (kernel: Kernel, warmup: number, draws: number) => run(GAUSSIAN, kernel, { warmup, draws, init });
  const [{ fit: ours }, { fit: plain }] = [
    await go(qnhmc(PUBLISHED), quick ? 2500 : 7500, 50_000),
    await go(hmc(PUBLISHED), 50_000, 50_000),
  ];
  yield near("Gaussian, quasi-Newton: autocorrelation at lag 1", autocorrelation(ours.draws("along"))(1), 0.523, 0.02);
  yield atMost("  sum of absolute autocorrelations", absoluteSum(ours), 5);
  yield atLeast("  ESS over HMC's", (1 + 2 * absoluteSum(plain)) / (1 + 2 * absoluteSum(ours)), 30);
  yield shown("  ESS across the widest direction", chainEss(ours.draws("across")), "500");
  if (quick) return;
  yield shown(
    "HMC-BFGS: sum of absolute autocorrelations",
    absoluteSum((await go(bfgsEnsemble(hmc(PUBLISHED)), 5000, 20_000)).fit),
    "49.7",
  );
  const tuned = {
    HMC: hmc({ steps: 10, metric: "unit" }),
    "quasi-Newton": qnhmc({ steps: 10 }),
    whitened: qnhmc({ steps: 10, squared: false }),
  };
  for (const [name, kernel] of Object.entries(tuned)) {
    const { fit } = await go(kernel, 1000, 5000);
    yield shown(
      `With a tuned step, ${name}: lesser ESS a draw`,
      Math.min(chainEss(fit.draws("along")), chainEss(fit.draws("across"))) / 5000,
    );
  }
}

async function* quartic(): AsyncIterable<Finding> {
  for (const [endless, expected] of [
    [false, QUARTIC_SQUARE],
    [true, 1.08],
  ] as const) {
    const { fit } = await run(QUARTIC, qnhmc({ stepSize: 0.3, steps: 5, endless }), { draws: 100_000 });
    const squares = fit.chains("square");
    yield near(
      `Quartic, ${endless ? "learning for ever" : "frozen, which is exact"}: mean square`,
      mean(squares[0]),
      expected,
      4 * Math.hypot(mcseMean(squares), endless ? 0.002 : 0),
    );
  }
}

/** Figure 1: the paper does not give its start, and the gain depends on it. */
async function* burnIn(): AsyncIterable<Finding> {
  const starts = [
    ["uniform on (0, 20)", seeded(1, (rng) => range(100, () => 20 * rng.uniform()))],
    ["near 30", seeded(1, (rng) => range(100, () => 30 + rng.normal()))],
    ["from N(0, 30²)", seeded(1, (rng) => range(100, () => 30 * rng.normal()))],
  ] as const;
  const kernels = [
    ["quasi-Newton", qnhmc({ ...PUBLISHED, endless: true }), 15_000],
    ["HMC", hmc({ ...PUBLISHED, metric: "unit" }), 100_000],
  ] as const;
  for (const [start, x] of starts) {
    for (const [name, kernel, draws] of kernels) {
      const { fit } = await run(GAUSSIAN, kernel, { warmup: 0, draws, init: { x } });
      const arrival = fit.draws("distance").findIndex((distance) => distance < 140);
      yield shown(`Start ${start}, ${name}: transitions to the bulk`, arrival < 0 ? Number.NaN : arrival + 1);
    }
  }
}

/** Equation 4, with an inverse Hessian of 2 in the kicks alone. It keeps volume and can be undone, but keeps no energy. */
const NAIVE = defineIntegrator({
  name: "naive",
  reversible: true,
  keepsVolume: true,
  step(from, stepSize, { gradient }) {
    const kicked = (p: Float64Array, x: Float64Array) => gradient(x).map((slope, i) => p[i] + stepSize * slope);
    const half = kicked(from.momentum, from.position);
    const position = from.position.map((x, i) => x + stepSize * half[i]);
    return { position, momentum: kicked(half, position) };
  },
});

async function* naiveDynamics(): AsyncIterable<Finding> {
  const small = { stepSize: 0.03, steps: 30, metric: "unit" } as const;
  const { fit } = await run(QUARTIC, hmc({ ...small, integrator: NAIVE }), { warmup: 100, draws: 20_000 });
  const squares = fit.chains("square");
  yield near(
    "Quartic, naive dynamics, corrected: mean square",
    mean(squares[0]),
    QUARTIC_SQUARE,
    4 * mcseMean(squares),
  );
  const rejected = (of: Fit): number => 1 - mean(of.stats("acceptProbability"));
  const right = await run(QUARTIC, hmc(small), { warmup: 100, draws: 20_000 });
  // Leapfrog's error in the energy is of order step², or 10⁻³ here; the naive one's does not shrink with the step.
  yield atLeast("  rejections at a small step, over leapfrog's", rejected(fit) / rejected(right.fit), 100);
}

function sevensAndNines(file: string): Design {
  const rows = readTable(file, "the ElemStatLearn package")
    .rows.map((row) => row.map(Number))
    .filter((row) => row[256] === 7 || row[256] === 9);
  return {
    rows: rows.map((row) => row.slice(0, 256).map((pixel) => (pixel + 1) / 2)),
    y: rows.map((row) => Number(row[256] === 9)),
  };
}

/** USPS digits stand in for MNIST's, and each step is tuned. */
async function* digits(): AsyncIterable<Finding> {
  const [target, test] = [
    logisticRegression(sevensAndNines("usps-train.csv.gz"), 1),
    sevensAndNines("usps-test.csv.gz"),
  ];
  const kernels = {
    HMC: [hmc({ steps: 5, metric: "unit" }), 1000],
    "quasi-Newton": [qnhmc({ steps: 5, memory: 7 }), 1000],
    "HMC-BFGS": [bfgsEnsemble(hmc({ steps: 5 })), 300],
  } as const;
  for (const [name, [kernel, draws]] of Object.entries(kernels)) {
    const { fit, seconds } = await run(target, kernel, {
      warmup: draws / 2,
      draws,
      init: { beta: range(256, () => 0) },
    });
    const [points] = pointsOf(fit);
    const columns = range(256, (j) => points.map((point) => point[j]));
    const centre = columns.map(mean);
    yield shown(
      `Sevens against nines, ${name}: test error`,
      mean(test.rows.map((row, i) => Number(Number(dot(row, centre) > 0) !== test.y[i]))),
    );
    yield shown("  median ESS a second", median(columns.map(chainEss)) / seconds);
  }
}

export default {
  title: "Fu, Luo and Zhang (2016), quasi-Newton HMC",
  async *run(quick) {
    yield* gaussian(quick);
    if (quick) return;
    yield* burnIn();
    yield* quartic();
    yield* naiveDynamics();
    yield* digits();
  },
} satisfies Paper;
