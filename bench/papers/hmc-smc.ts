import {
  data,
  type Expr,
  type Model,
  model,
  multiStudentT,
  normal,
  nuts,
  poissonLog,
  type SampleOptions,
  sample,
} from "ergodica";
import {
  adaptiveTempering,
  expectationPropagation,
  fixedLadder,
  inheritedTuning,
  pilotTuning,
  type SmcFit,
  type SmcOptions,
  smc,
  untilDecorrelated,
} from "ergodica/smc";
import { type BinaryData, binaryRegression, musk, sonar } from "./support/binary-regression.js";
import { readTable } from "./support/csv.js";
import { atLeast, type Finding, near, type Paper, shown } from "./support/paper.js";
import { mean, meanNear, range, repeated, sum, variance } from "./support/runs.js";

const TUNERS = { pilot: pilotTuning(), inherited: inheritedTuning(), MALA: pilotTuning({ proposal: "mala" }) };

const AS_PUBLISHED: SmcOptions = {
  particles: 1024,
  path: adaptiveTempering({ ess: 0.5 }),
  moves: untilDecorrelated({ strict: false }),
};

function evenly(dim: number, from: number, to: number): number[] {
  return range(dim).map((j) => from + ((to - from) * j) / (dim - 1));
}

/** The log density of a normal whose correlations are all equal, in linear time. */
function equicorrelated(x: Expr, centre: number, variances: readonly number[], correlation: number): Expr {
  const dim = variances.length;
  const [rest, leading] = [1 - correlation, 1 + (dim - 1) * correlation];
  const z = x.sub(centre).div(variances.map(Math.sqrt));
  const logDeterminant = sum(variances.map(Math.log)) + (dim - 1) * Math.log(rest) + Math.log(leading);
  const energy = z
    .square()
    .sum()
    .sub(
      z
        .sum()
        .square()
        .mul(correlation / leading),
    )
    .div(rest);
  return energy.add(logDeterminant + dim * Math.log(2 * Math.PI)).mul(-0.5);
}

/** From a normal start to a normalised density, so that the log evidence is 0. */
function bridge(dim: number, centre: number, scale: number, logDensity: (x: Expr) => Expr): Model {
  return model((m) => {
    const x = m.param("x", normal(centre, scale), { shape: [dim] });
    m.factor(logDensity(x).sub(normal(centre, scale).logDensity(x).sum()));
  });
}

const correlated = (dim: number): Model => bridge(dim, 0, 1, (x) => equicorrelated(x, 2, evenly(dim, 0.1, 10), 0.7));
const traceOf = (fit: SmcFit): number => sum(fit.summary().map(({ sd }) => sd * sd));

/** The mean squared jump of one chain. */
async function jumpOf(target: Model, options: SampleOptions): Promise<number> {
  const draws = (await sample(target, { ...options, chains: 1, draws: 4000, workers: 0 })).draws("x");
  return sum(draws.subarray(draws.length / 4000).map((value, i) => (value - draws[i]) ** 2)) / 3999;
}

function lastJumpOf(target: Model, fit: SmcFit): Promise<number> {
  const { kernel } = fit.stages[fit.stages.length - 1];
  return jumpOf(target, { kernel, warmup: 0, init: { x: fit.states()[0] }, seed: fit.seed });
}

const TABLE_1 = {
  10: { pilot: 50.64, inherited: 61.03, MALA: 9.89, NUTS: 59.88 },
  50: { pilot: 174.64, inherited: 255.98, MALA: 30.56, NUTS: 204.34 },
};

async function* tableOne(dim: 10 | 50): AsyncIterable<Finding> {
  const target = correlated(dim);
  const baseline = await jumpOf(target, { kernel: nuts({ metric: "diagonal" }), seed: 1 });
  yield shown(`d = ${dim}, one NUTS chain: squared jump`, baseline, String(TABLE_1[dim].NUTS));
  for (const name of ["pilot", "inherited", "MALA"] as const) {
    const fits = await repeated(10, (seed) => smc(target, { ...AS_PUBLISHED, kernel: TUNERS[name], seed }));
    const jump = mean(await repeated(10, (run) => lastJumpOf(target, fits[run - 1])));
    const [label, printed] = [`d = ${dim}, ${name}`, TABLE_1[dim][name]];
    yield name === "pilot"
      ? atLeast(`${label}: squared jump`, jump, 0.8 * printed)
      : near(`${label}: squared jump`, jump, printed, (name === "MALA" ? 0.25 : 0.15) * printed);
    const logEvidence = mean(fits.map((fit) => fit.logEvidence));
    if (dim === 50) {
      yield shown(`${label}: log evidence`, logEvidence, "0");
      yield shown(`${label}: trace of the covariance`, mean(fits.map(traceOf)), "252.5");
      continue;
    }
    yield near(`${label}: log evidence`, logEvidence, -0.15, 0.25);
    if (name !== "MALA") yield near(`${label}: first mean`, mean(fits.map((fit) => fit.summary()[0].mean)), 2, 0.05);
  }
}

/** The published settings shrink the variances and bias the evidence here. The library's must do neither. */
async function* defaults(dim: number, runs: number): AsyncIterable<Finding> {
  const fits = await repeated(runs, (seed) => smc(correlated(dim), { seed }));
  const error = Math.sqrt(mean(fits.map((fit) => fit.logEvidenceError ** 2)) / runs);
  yield near(`d = ${dim}, defaults: log evidence`, mean(fits.map((fit) => fit.logEvidence)), 0, 4 * error);
  yield meanNear(`d = ${dim}, defaults: trace of the covariance`, fits.map(traceOf), 5.05 * dim);
}

async function* otherTargets(): AsyncIterable<Finding> {
  const ladder = [0.01, 0.035, 0.08, 0.147, 0.25, 0.38, 0.5, 0.63, 0.8, 0.895, 0.95, 0.98, 0.998, 1];
  const halfway = await repeated(10, (seed) => smc(correlated(10), { path: fixedLadder(ladder), seed }));
  yield meanNear(
    "d = 10: log Z at β = ½",
    halfway.map(({ stages }) => stages[6].logEvidence),
    -2.696723,
  );
  const halving = [0.03548, 0.14672, 0.38341, 0.63029, 0.79781, 0.89522, 0.94981, 0.98042, 0.99789, 1];
  const frozen = await repeated(20, (seed) =>
    smc(correlated(10), { path: fixedLadder(halving), resampleBelow: 1, seed }),
  );
  yield meanNear(
    "d = 10, the exact ladder: its first relative ESS",
    frozen.map(({ stages }) => stages[0].relativeEss),
    0.5,
  );
  yield meanNear(
    "d = 10, the exact ladder: evidence",
    frozen.map((fit) => Math.exp(fit.logEvidence)),
    1,
  );
  const spreads = evenly(5, 1, 2);
  const modes = bridge(5, 1, Math.sqrt(5), (x) =>
    equicorrelated(x, 4, spreads, 0.7)
      .add(Math.log(0.3))
      .logAddExp(equicorrelated(x, -4, spreads, 0.1).add(Math.log(0.7))),
  );
  const shares = await repeated(10, async (seed) => {
    const fit = await smc(modes, { ...AS_PUBLISHED, moves: 5, kernel: TUNERS.inherited, seed });
    return mean(fit.draws("x").map((value) => Number(value > 0)));
  });
  yield meanNear("Two modes, d = 5: positive share", shares, 0.3);
  const scales = evenly(10, 0.1, 10).map(Math.sqrt);
  const heavy = model((m) => {
    const start = multiStudentT(
      3,
      Array(10).fill(0),
      scales.map((_, i) => scales.map((_, j) => Number(i === j))),
    );
    const end = multiStudentT(
      10,
      Array(10).fill(2),
      scales.map((a, i) => scales.map((b, j) => a * b * (i === j ? 1 : 0.7))),
    );
    const x = m.param("x", start);
    m.factor(end.logDensity(x).sub(start.logDensity(x)));
  });
  const options = { ...AS_PUBLISHED, path: adaptiveTempering({ ess: 0.9 }), moves: 5, kernel: TUNERS.pilot };
  const fits = await repeated(8, (seed) => smc(heavy, { ...options, seed }));
  yield meanNear(
    "Student t, d = 10: log evidence",
    fits.map((fit) => fit.logEvidence),
    0,
  );
  yield meanNear("Student t, d = 10: trace of the covariance", fits.map(traceOf), 1.25 * 50.5);
}

/** The log of the variance of the log evidence times the evaluations for each particle: the paper's figure falls with their number. */
function adjustedVariance(fits: readonly SmcFit[]): number {
  const load = mean(fits.map(({ cost, drawCount }) => (cost.gradients + cost.values) / drawCount));
  return Math.log(variance(fits.map((fit) => fit.logEvidence)) * load);
}

/** The published settings must agree with the defaults, which are run from the prior. */
async function* compared(
  name: string,
  target: Model,
  options: SmcOptions,
  runs: number,
  printed: number,
): AsyncIterable<Finding> {
  const fits = await repeated(runs, (seed) => smc(target, { ...AS_PUBLISHED, ...options, seed }));
  const reference = await smc(target, { particles: 600, seed: 0 });
  const error = Math.sqrt(reference.logEvidenceError ** 2 + mean(fits.map((fit) => fit.logEvidenceError ** 2)) / runs);
  yield near(`${name}: log evidence`, mean(fits.map((fit) => fit.logEvidence)), reference.logEvidence, 4 * error);
  if (runs > 1) yield shown(`${name}: log adjusted variance`, adjustedVariance(fits), String(printed));
}

function regression(
  name: string,
  given: BinaryData,
  link: "logit" | "probit",
  runs: number,
  printed: number,
): AsyncIterable<Finding> {
  const options = { kernel: TUNERS.inherited, start: expectationPropagation({ ...given, link }) };
  return compared(`${name}, ${link}, EP start`, binaryRegression(given, link), options, runs, printed);
}

const LEVEL = Math.log(126) - 0.955;

/** The lower Cholesky factor of the field's covariance makes the prior standard normal. */
function pines(side: number): Model {
  const counts = Array(side * side).fill(0);
  for (const [x, y] of readTable("finpines.csv", "the R package spatstat.data (finpines)").rows) {
    const [row, column] = [Number(x) + 5, Number(y) + 8].map((place) =>
      Math.min(side - 1, Math.floor((side * place) / 10)),
    );
    counts[row * side + column]++;
  }
  const apart = (a: number, b: number): number =>
    Math.hypot(Math.floor(a / side) - Math.floor(b / side), (a % side) - (b % side));
  const covariance = counts.map((_, a) => counts.map((_, b) => 1.91 * Math.exp((-33 * apart(a, b)) / side)));
  return model((m) => {
    const field = data(covariance)
      .cholesky()
      .matmul(m.param("z", normal(0, 1), { shape: [side * side] }));
    m.observe("counts", poissonLog(field.add(LEVEL - 2 * Math.log(side))), counts);
  });
}

async function* cox(): AsyncIterable<Finding> {
  const cell = model((m) => {
    const x = m.param("x", normal(LEVEL, Math.sqrt(1.91)));
    m.factor(x.mul(126).sub(x.exp()));
  });
  yield meanNear(
    "Cox process, one cell: log evidence",
    await repeated(20, async (seed) => (await smc(cell, { seed })).logEvidence),
    480.392617,
  );
  yield* compared("Finnish pines, 10 × 10", pines(10), { kernel: TUNERS.inherited }, 1, 2.03);
}

export default {
  title: "Buchholz, Chopin and Jacob (2018), self-tuning HMC inside SMC",
  async *run(quick) {
    yield* tableOne(10);
    yield* defaults(10, 10);
    if (quick) return;
    yield* tableOne(50);
    yield* defaults(50, 8);
    yield* otherTargets();
    yield* regression("Sonar", sonar(), "logit", 4, 3.489);
    yield* regression("Sonar", sonar(), "probit", 1, 2.98);
    yield* regression("Musk", musk(), "logit", 1, 11.519);
    yield* cox();
  },
} satisfies Paper;
