import {
  cycle,
  independence,
  laplace,
  type Model,
  mixture,
  onParameters,
  type Rng,
  randomKey,
  randomWalk,
  repeat,
  sample,
  withRng,
} from "ergodica";
import {
  dataTempering,
  type KernelChooser,
  powerLadder,
  smc,
  solveRationalExpectations,
  weightTailTest,
} from "ergodica/smc";
import { economy, type Name, stickyWages, TYPICAL } from "../../examples/models/sticky-wages.js";
import { detrended } from "../../examples/models/trend-cycle.js";
import { readTable } from "./support/csv.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";

type Rows = readonly { readonly name: string; readonly mean: number; readonly sd: number }[];

const { priceDuration, wageDuration, ...OTHERS } = TYPICAL;
const INIT = { ...OTHERS, priceDelay: priceDuration - 1, wageDelay: wageDuration - 1 };

function simulated(rng: Rng): number[][] {
  const definition = economy(TYPICAL);
  const solution = solveRationalExpectations(definition);
  if (solution.status !== "determinate") throw new Error(`The economy is ${solution.status}.`);
  const processes = Object.values(definition.shocks) as { sd: number; persistence?: number }[];
  const times = (matrix: Float64Array, i: number, vector: number[]): number =>
    vector.reduce((sum, value, j) => sum + matrix[4 * i + j] * value, 0);
  let [state, shocks] = [
    [0, 0, 0, 0],
    [0, 0, 0, 0],
  ];
  const path = Array.from({ length: 500 }, () => {
    shocks = processes.map(({ sd, persistence = 0 }, j) => persistence * shocks[j] + sd * rng.normal());
    state = state.map((_, i) => times(solution.lagged, i, state) + times(solution.impact, i, shocks));
    return state;
  });
  return path.slice(-190);
}

/** One random walk a stage, shaped by the particles, whose scale keeps 30% to 50% of the moves accepted. */
function scaledWalk(): KernelChooser {
  let scale = 0.5;
  return ({ metric, acceptance }) => {
    scale *= acceptance < 0.3 ? 0.9 : acceptance > 0.5 ? 1.1 : 1;
    return randomWalk({ metric, scale });
  };
}

function studentAtMode(posterior: Model<Name>) {
  const { mean, metric } = laplace(posterior, { init: INIT });
  return { mean, metric, degreesOfFreedom: 3 };
}

function batch(posterior: Model<Name>, start: ReturnType<typeof studentAtMode>, particles: number, steps: number) {
  return smc(posterior, {
    start,
    path: powerLadder(steps, 1),
    kernel: scaledWalk(),
    moves: 1,
    warmup: 0,
    particles,
    seed: 1,
  });
}

const FIRST_ROWS = 35;

/** The first rows come in under joint moves, as in a batch run. */
function afterFirstRows(later: KernelChooser): KernelChooser {
  return (facts) => {
    const { position, mean, metric } = facts;
    if (position > FIRST_ROWS) return later(facts);
    return repeat(cycle([independence({ mean, metric }), randomWalk({ metric, scale: 0.55 })]), 6);
  };
}

/**
 * Each row earns one move: mostly a sweep of random walks on one parameter each, and now and then a draw from the
 * particles' normal fit.
 */
function moveForEachRow(): KernelChooser {
  const sweep = cycle(Object.keys(INIT).map((name) => onParameters([name], randomWalk({ metric: "unit" }))));
  let rowsMoved = FIRST_ROWS;
  return ({ position, mean, metric }) => {
    const jump = independence({ mean, metric });
    const rows = Math.max(1, Math.floor(position) - rowsMoved);
    rowsMoved += rows;
    const move = mixture([
      [0.95, sweep],
      [0.05, jump],
    ]);
    return repeat(move, rows);
  };
}

/**
 * The sampler of Chopin (2002): rows come in with no move until the next would halve the effective sample size. Then the
 * particles are resampled, and each is offered one draw from their normal fit.
 */
function iteratedBatches(posterior: Model<Name>) {
  const kernel = afterFirstRows(({ mean, metric }) => independence({ mean, metric }));
  return smc(posterior, { path: dataTempering({ ess: 0.5 }), kernel, moves: 1, warmup: 0, particles: 300, seed: 1 });
}

function* compare(name: string, found: Rows, reference: Rows, within: number): Iterable<Finding> {
  const worst = (gap: (own: Rows[number], other: Rows[number]) => number): number =>
    Math.max(...found.map((row, i) => Math.abs(gap(row, reference[i]))));
  yield atMost(
    `${name}: worst of 13 means, in sd from MCMC`,
    worst((own, other) => (own.mean - other.mean) / other.sd),
    within,
  );
  yield atMost(
    `${name}: worst of 13 sds, as a share from MCMC`,
    worst((own, other) => own.sd / other.sd - 1),
    0.8 * within,
  );
}

async function* unitedStates(): AsyncIterable<Finding> {
  const { columns, rows } = readTable("us-macro.csv", "FRED-QD, as in the R package BVAR");
  const column = (name: string): number[] => rows.map((row) => Number(row[columns.indexOf(name)]));
  const [output, cost, productivity, prices, rate] = ["OUTNFB", "ULCNFB", "OPHNFB", "IPDBS", "FEDFUNDS"].map(column);
  const wage = cost.map((value, t) => (value * productivity[t]) / prices[t]);
  const { gaps, period } = detrended(
    [output, wage].map((levels) => levels.slice(1).map((level) => 100 * Math.log(level))),
  );
  yield shown("US data: the cycle's period, in quarters", period);
  const inflation = prices.slice(1).map((price, t) => 100 * Math.log(price / prices[t]));
  const centred = [gaps[0], inflation, gaps[1], rate.slice(1).map((yearly) => yearly / 4)].map((percents) => {
    const mean = percents.reduce((a, b) => a + b) / percents.length;
    return percents.map((percent) => (percent - mean) / 100);
  });
  const posterior = stickyWages(inflation.map((_, t) => centred.map((series) => series[t])));
  const fit = await batch(posterior, studentAtMode(posterior), 1000, 100);
  for (const { name, mean } of fit.summary())
    yield shown(`US data: ${name}`, mean, `${TYPICAL[name as Name]} on older data`);
}

export default {
  title: "Creal (2007), SMC samplers for DSGE models",
  async *run(quick) {
    const posterior = stickyWages(withRng(randomKey(1), simulated));
    const start = studentAtMode(posterior);
    const kernel = cycle([
      independence({ mean: start.mean, metric: start.metric }, { degreesOfFreedom: 5 }),
      randomWalk({ metric: start.metric, scale: 0.6 }),
    ]);
    const chain = await sample(posterior, {
      kernel,
      init: INIT,
      chains: 2,
      warmup: 200,
      draws: quick ? 5000 : 30_000,
      seed: 1,
    });
    const reference = chain.summary();
    yield atLeast(
      "MCMC: least effective sample size",
      Math.min(...reference.map(({ essBulk }) => essBulk)),
      quick ? 300 : 2000,
    );
    // The tolerances grow as the standard error does.
    const [particles, steps] = quick ? [500, 50] : [1000, 100];
    const fit = await batch(posterior, start, particles, steps);
    yield* compare("batch", fit.summary(), reference, 0.25 * Math.sqrt(1000 / particles));
    if (quick) return;
    const direct = await smc(posterior, {
      start,
      path: powerLadder(1, 1),
      moves: 0,
      resampleBelow: 0,
      particles: 50_000,
      seed: 1,
    });
    yield shown("importance sampling: ESS of 50,000", direct.stages[0].ess, "7.21 on the original scale");
    const tails = weightTailTest(direct.weighted().weights.map(Math.log), { share: 0.1 });
    yield shown("importance sampling: Wald statistic of the top 10%", tails.wald, "9.20 on the original scale");
    const evidence = (name: string, { logEvidence, logEvidenceError }: typeof fit): Finding =>
      near(
        `${name}: log evidence, against importance sampling`,
        logEvidence,
        direct.logEvidence,
        4 * Math.hypot(logEvidenceError, direct.logEvidenceError),
      );
    yield evidence("batch", fit);
    const sequential = await smc(posterior, {
      path: dataTempering(),
      kernel: afterFirstRows(moveForEachRow()),
      moves: 1,
      warmup: 40,
      particles: 500,
      seed: 1,
    });
    yield* compare("sequential", sequential.summary(), reference, 0.35);
    yield shown("sequential: stages", sequential.stages.length);
    yield evidence("sequential", sequential);
    const chopin = await iteratedBatches(posterior);
    const widths = chopin.summary().map(({ sd }, i) => sd / reference[i].sd);
    yield shown("Chopin: narrowest of 13 sds / MCMC's", Math.min(...widths), "too narrow");
    const [first, last] = [chopin.stages.find(({ position }) => position > FIRST_ROWS), chopin.stages.at(-1)];
    yield shown("Chopin: last acceptance / first", Number(last?.acceptance) / Number(first?.acceptance), "rising");
    yield evidence("Chopin", chopin);
    yield* unitedStates();
  },
} satisfies Paper;
