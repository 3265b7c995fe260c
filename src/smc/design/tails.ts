import { DataError } from "../../core/errors.js";
import { exp, expm1, log, log1p, normalCdf } from "../../core/math.js";
import { checkOptions, OPEN_UNIT, optional } from "../../core/options.js";
import { checkLogWeights, normaliseWeights } from "../loop/standalone.js";

export interface TailTestOptions {
  /** The share of the weights, the largest, that make the tail. Default 0.05. */
  readonly share?: number;
}

/** Whether importance weights have a finite variance. Weights here are scaled to a mean of 1. */
export interface TailTest {
  /** How many weights make the tail. */
  readonly count: number;
  /** The generalised Pareto shape of greatest likelihood. The variance is finite below ½. */
  readonly shape: number;
  /** Two statistics that are standard normal at a shape of ½. Large values speak against a finite variance. */
  readonly wald: number;
  readonly score: number;
  /** One-sided, from `score`. */
  readonly pValue: number;
  /** The 100 largest weights, falling. */
  readonly largest: Float64Array;
  /** The other weights in 30 bins of equal width, from 0 up. */
  readonly histogram: { readonly width: number; readonly counts: Int32Array };
  /** The standard deviation of the first i + 1 weights. It keeps jumping if the variance is infinite. */
  readonly runningSd: Float64Array;
}

const WHERE = "weightTailTest";
const FEWEST = 10;
const [LISTED, BINS] = [100, 30];

function meanOf(values: Float64Array, term: (value: number) => number): number {
  return values.reduce((sum, value) => sum + term(value), 0) / values.length;
}

/** The likelihood is profiled over shape / scale, on ever finer grids. The excesses are scaled so that the largest is 1. */
function fitShape(excesses: Float64Array): number {
  const shapeAt = (place: number): number => {
    const ratio = expm1(place);
    return meanOf(excesses, (excess) => log1p(ratio * excess));
  };
  const profile = (place: number): number => {
    const shape = shapeAt(place);
    // Below −1 the likelihood is unbounded.
    return shape > -1 ? -log(shape / expm1(place)) - shape : -Infinity;
  };
  let [best, bestValue] = [0.5, -Infinity];
  for (let spacing = 2, reach = 15; spacing > 1e-7; spacing /= 3, reach = 3) {
    const centre = best;
    for (let i = -reach; i <= reach; i++) {
      const value = profile(centre + i * spacing);
      if (value > bestValue) [best, bestValue] = [centre + i * spacing, value];
    }
  }
  return shapeAt(best);
}

function scoreAtHalf(excesses: Float64Array): number {
  let [low, high] = [-700, 1];
  for (let i = 0; i < 50; i++) {
    const scale = exp((low + high) / 2);
    if (3 * meanOf(excesses, (z) => z / (2 * scale + z)) > 1) low = (low + high) / 2;
    else high = (low + high) / 2;
  }
  const scale = exp(low);
  return (
    1.5 * Math.sqrt(excesses.length) * meanOf(excesses, (z) => 4 * log1p(z / (2 * scale)) - (6 * z) / (2 * scale + z))
  );
}

function runningSd(weights: Float64Array): Float64Array {
  let [mean, squares] = [0, 0];
  return weights.map((weight, i) => {
    const gap = weight - mean;
    mean += gap / (i + 1);
    squares += gap * (weight - mean);
    return Math.sqrt(squares / (i + 1));
  });
}

/** The tests of Koopman, Shephard and Creal (2009) on the tail of independent importance weights, given as logs. */
export function weightTailTest(logWeights: ArrayLike<number>, options: TailTestOptions = {}): TailTest {
  checkLogWeights(WHERE, logWeights);
  checkOptions(WHERE, options, ["share"]);
  const count = Math.floor(logWeights.length * (optional(WHERE, "share", options.share, OPEN_UNIT) ?? 0.05));
  if (count < FEWEST) {
    throw new DataError(
      WHERE,
      `the tail would hold ${count} weights`,
      `Give more, or a larger share: it needs ${FEWEST}`,
    );
  }
  const weights = normaliseWeights(logWeights).weights.map((weight) => weight * logWeights.length);
  const falling = weights.slice().sort().reverse();
  if (falling[Math.floor(count / 2)] === falling[count]) {
    throw new DataError(
      WHERE,
      "most of the tail's weights are equal",
      "Give weights that vary, from before resampling",
    );
  }
  const excesses = falling.slice(0, count).map((weight) => (weight - falling[count]) / (falling[0] - falling[count]));
  const [shape, score] = [fitShape(excesses), scoreAtHalf(excesses)];
  const [width, counts] = [(falling[LISTED] ?? 0) / BINS, new Int32Array(BINS)];
  for (const weight of falling.subarray(LISTED)) counts[Math.min(BINS - 1, Math.floor(weight / width) || 0)]++;
  return Object.freeze({
    count,
    shape,
    wald: (Math.sqrt(count) * (shape - 0.5)) / 1.5,
    score,
    pValue: normalCdf(-score),
    largest: falling.slice(0, LISTED),
    histogram: Object.freeze({ width, counts }),
    runningSd: runningSd(weights),
  });
}
