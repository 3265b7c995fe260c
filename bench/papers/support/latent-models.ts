// Three models whose latent variables can be summed out. A fractional copy holds the first observations.
import type { Rng } from "ergodica";
import type { TractableProblem } from "ergodica/smc";
import type { BinaryData } from "./binary-regression.js";
import { CanonicalNormal } from "./canonical-normal.js";
import { logNormalDensity, range, sum } from "./runs.js";

/** The location of a Student t with 0.05 degrees of freedom. A copy is its precisions' sum, plain and weighted by y. */
export function studentLocation(y: readonly number[]): TractableProblem<number, readonly [number, number], "location"> {
  return {
    drawPrior: (rng) => 100 * rng.uniform() - 50,
    report: (location) => ({ location }),
    logMarginal: (location) => -0.525 * sum(y.map((value) => Math.log(0.05 + (value - location) ** 2))),
    drawLatent(location, _, rng) {
      const precisions = y.map((value) => rng.gamma(0.525) / (0.025 + (value - location) ** 2 / 2));
      return [sum(precisions), sum(precisions.map((precision, j) => precision * y[j]))];
    },
    drawParameters(copies, _, rng) {
      const [precision, shift] = [0, 1].map((k) => sum(copies.map(({ latent }) => latent[k])));
      for (;;) {
        const location = shift / precision + rng.normal() / Math.sqrt(precision);
        if (Math.abs(location) < 50) return location;
      }
    },
  };
}

export interface Component {
  readonly weight: number;
  readonly centre: number;
  readonly spread: number;
}

/** The count, sum and sum of squares of each component's observations. */
type Tallies = readonly (readonly number[])[];
type Mixture = readonly Component[];

const [STRENGTH, SCALE] = [0.1, 0.1];
/** log Γ((STRENGTH + 3) / 2). */
const LOG_GAMMA = -0.11780614464449;

/** A component's conjugate posterior under the prior to a power: 1 / variance is gamma(shape, rate). */
function conjugate(
  [count, total, squares]: readonly number[],
  power: number,
): Record<"strength" | "centre" | "shape" | "rate", number> {
  const strength = power * STRENGTH + count;
  const centre = total / strength;
  return {
    strength,
    centre,
    shape: (power * (STRENGTH + 6) + count - 3) / 2,
    rate: (power * SCALE + squares - total * centre) / 2,
  };
}

function normalised(components: Mixture): Mixture {
  const total = sum(components.map(({ weight }) => weight));
  return components.map((component) => ({ ...component, weight: component.weight / total }));
}

function drawMixture(tallies: Tallies, power: number, rng: Rng): Mixture {
  return normalised(
    tallies.map((tally) => {
      const { strength, centre, shape, rate } = conjugate(tally, power);
      const spread = rate / rng.gamma(shape);
      return { weight: rng.gamma(1 + tally[0]), spread, centre: centre + rng.normal() * Math.sqrt(spread / strength) };
    }),
  );
}

/** Calls `use` with each observation and the components' chances for it, and gives the log likelihood. */
function eachObservation(
  y: readonly number[],
  share: number,
  mixture: Mixture,
  use?: (value: number, chances: Float64Array) => void,
): number {
  const offsets = mixture.map(({ weight, spread }) => Math.log(weight / Math.sqrt(2 * Math.PI * spread)));
  const chances = new Float64Array(3);
  let logLikelihood = 0;
  for (let i = 0; i < Math.floor(share * y.length); i++) {
    for (let c = 0; c < 3; c++) chances[c] = offsets[c] - (y[i] - mixture[c].centre) ** 2 / (2 * mixture[c].spread);
    const largest = Math.max(chances[0], chances[1], chances[2]);
    for (let c = 0; c < 3; c++) chances[c] = Math.exp(chances[c] - largest);
    const total = chances[0] + chances[1] + chances[2];
    for (let c = 0; c < 3; c++) chances[c] /= total;
    logLikelihood += largest + Math.log(total);
    use?.(y[i], chances);
  }
  return logLikelihood;
}

const emptyTallies = (): number[][] => range(3).map(() => [0, 0, 0]);

function count(tally: number[], value: number, weight: number): void {
  tally[0] += weight;
  tally[1] += weight * value;
  tally[2] += weight * value * value;
}

/** Three normal components, with a uniform prior on their weights and a conjugate one on the rest. */
export function normalMixture(y: readonly number[]): Required<TractableProblem<Mixture, Tallies, keyof Component>> {
  const shape = (STRENGTH + 3) / 2;
  const logPrior = ({ centre, spread }: Component): number =>
    shape * Math.log(SCALE / 2) -
    LOG_GAMMA -
    (shape + 1) * Math.log(spread) -
    SCALE / (2 * spread) +
    logNormalDensity(centre, 0, spread / STRENGTH);
  return {
    drawPrior: (rng) => drawMixture(emptyTallies(), 1, rng),
    logPrior: (mixture) => Math.LN2 + sum(mixture.map(logPrior)),
    report(mixture) {
      const sorted = mixture.toSorted((a, b) => a.centre - b.centre);
      const column = (name: keyof Component): number[] => sorted.map((component) => component[name]);
      return { weight: column("weight"), centre: column("centre"), spread: column("spread") };
    },
    logMarginal: (mixture, share) => eachObservation(y, share, mixture),
    drawLatent(mixture, share, rng) {
      const tallies = emptyTallies();
      eachObservation(y, share, mixture, (value, chances) => {
        const u = rng.uniform();
        count(tallies[Number(u > chances[0]) + Number(u > chances[0] + chances[1])], value, 1);
      });
      return tallies;
    },
    drawParameters: (copies, power, rng) =>
      drawMixture(
        range(3).map((c) => range(3).map((k) => sum(copies.map(({ latent }) => latent[c][k])))),
        power,
        rng,
      ),
  };
}

/** One step of EM for the mixture's posterior mode. */
export function improveMixture(y: readonly number[], mixture: Mixture): Mixture {
  const tallies = emptyTallies();
  eachObservation(y, 1, mixture, (value, chances) => {
    for (let c = 0; c < 3; c++) count(tallies[c], value, chances[c]);
  });
  return normalised(
    tallies.map((tally) => {
      const { centre, rate } = conjugate(tally, 1);
      return { weight: tally[0], centre, spread: (2 * rate) / (tally[0] + STRENGTH + 6) };
    }),
  );
}

/** The density of the variance that makes a normal logistic, times exp(variance / 2). */
export function tiltedMixingDensity(spread: number): number {
  let total = 0;
  if (spread > 4 / 3) {
    for (let n = 1; n < 8; n++) total += (n % 2 ? 1 : -1) * n * n * Math.exp((-(n * n - 1) * spread) / 2);
    return total;
  }
  for (const k of [1, 3])
    total += ((k * Math.PI) ** 2 - spread) * Math.exp(spread / 2 - (k * Math.PI) ** 2 / (2 * spread));
  return Math.sqrt(2 * Math.PI) * spread ** -2.5 * total;
}

/** That variance given a residual, by rejection from a generalised inverse Gaussian (Holmes and Held, 2006). */
function drawMixingVariance(residual: number, rng: Rng): number {
  for (;;) {
    const ratio = rng.normal() ** 2 / (2 * residual);
    const root = 1 + ratio + Math.sqrt(ratio * (2 + ratio));
    const spread = rng.uniform() * (1 + root) < root ? residual * root : residual / root;
    if (rng.uniform() < tiltedMixingDensity(spread)) return spread;
  }
}

const softplus = (x: number): number => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));

/** Logistic regression under a standard normal prior. A copy is the precision and the shift that it adds. */
export function logisticRegression({
  design,
  outcomes,
}: BinaryData): Required<TractableProblem<Float64Array, Float64Array[], "beta">> {
  const dim = design[0].length;
  const rows = design.map((row, i) => Float64Array.from(row, (x) => x * (2 * outcomes[i] - 1)));
  const first = (share: number): Float64Array[] => rows.slice(0, Math.floor(share * rows.length));
  const dot = (a: Float64Array, b: Float64Array): number => a.reduce((total, x, j) => total + x * b[j], 0);
  return {
    drawPrior: (rng) => new Float64Array(dim).map(rng.normal),
    logPrior: (beta) => sum(beta.map((x) => logNormalDensity(x, 0, 1))),
    report: (beta) => ({ beta }),
    logMarginal: (beta, share) => -sum(first(share).map((row) => softplus(-dot(row, beta)))),
    drawLatent(beta, share, rng) {
      const added = range(dim + 1).map(() => new Float64Array(dim));
      for (const row of first(share)) {
        const predictor = dot(row, beta);
        const tail = rng.uniform() / (1 + Math.exp(-predictor));
        const residual = Math.log((1 - tail) / tail);
        const precision = 1 / drawMixingVariance(Math.abs(residual), rng);
        for (let j = 0; j < dim; j++) {
          added[dim][j] += precision * row[j] * (predictor + residual);
          for (let k = 0; k <= j; k++) added[j][k] += precision * row[j] * row[k];
        }
      }
      return added;
    },
    drawParameters(copies, power, rng) {
      const total = range(dim + 1).map((j) => new Float64Array(dim).fill(power, j, j + 1));
      for (const { latent } of copies)
        for (let j = 0; j <= dim; j++) for (let k = 0; k < dim; k++) total[j][k] += latent[j][k];
      return new CanonicalNormal(total.slice(0, dim), total[dim]).draw(rng);
    },
  };
}
