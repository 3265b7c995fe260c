import { NumericalError } from "../../core/errors.js";
import { randomKey, SEED, splitKey } from "../../core/key.js";
import { cholesky } from "../../core/linalg.js";
import { exp, log } from "../../core/math.js";
import { BOOLEAN, checkOptions, FUNCTION, oneOf, optional, required, wholeNumber } from "../../core/options.js";
import { type Rng, withRng } from "../../core/stream.js";
import { yieldToEventLoop } from "../../run/platform.js";
import { type Axes, readAxes, shareAt, valueAt } from "./axes.js";
import { type Covariance, regress } from "./regression.js";
import { drawSlopes, type Slopes } from "./slopes.js";

/** The covariance of a family's slopes at some settings, as rows. */
export type FamilyMetric = (settings: readonly number[]) => readonly (readonly number[])[];

export interface EmulatorOptions {
  /** The region. Their entries count as evenly spaced, so an axis of powers of 2 is emulated on a log scale. */
  readonly axes: Axes;
  /** How many members to sample, from 3 to 1000. Default 20 for each axis. */
  readonly points?: number;
  /** Default "squaredExponential". */
  readonly covariance?: Covariance;
  /** Leaves the correlations out, which serves when there are many axes. Default false. */
  readonly diagonal?: boolean;
  /** Default 0. */
  readonly seed?: number;
}

const WHERE = "emulateMetric";
const DESIGNS_TRIED = 30;

function latinHypercube(rng: Rng, points: number, dim: number): number[][] {
  const design = Array.from({ length: points }, (_, i) => Array<number>(dim).fill((i + 0.5) / points));
  for (let d = 0; d < dim; d++) {
    for (let i = points - 1; i > 0; i--) {
      const j = rng.integer(i + 1);
      [design[i][d], design[j][d]] = [design[j][d], design[i][d]];
    }
  }
  return design;
}

function closestPair(design: readonly number[][]): number {
  let least = Infinity;
  design.forEach((a, i) => {
    for (let j = 0; j < i; j++)
      least = Math.min(
        least,
        a.reduce((sum, x, d) => sum + (x - design[j][d]) * (x - design[j][d]), 0),
      );
  });
  return least;
}

function maximinDesign(rng: Rng, points: number, dim: number): number[][] {
  const designs = Array.from({ length: DESIGNS_TRIED }, () => latinHypercube(rng, points, dim));
  const gaps = designs.map(closestPair);
  return designs[gaps.indexOf(Math.max(...gaps))];
}

function covarianceOf(rows: readonly number[][], diagonal: boolean): number[] {
  const means = rows[0].map((_, d) => rows.reduce((sum, row) => sum + row[d], 0) / rows.length);
  const entry = (c: number, d: number): number =>
    rows.reduce((sum, row) => sum + (row[c] - means[c]) * (row[d] - means[d]), 0) / (rows.length - 1);
  return means.flatMap((_, c) => means.map((_, d) => (diagonal && c !== d ? 0 : entry(c, d))));
}

/**
 * Learns a family's metric from a few of its members (Marion, 2018). One Gaussian process follows the log of each diagonal
 * entry of the Cholesky factor, and one each other entry as a multiple of its row's diagonal one.
 */
export async function emulateMetric(slopes: Slopes, options: EmulatorOptions): Promise<FamilyMetric> {
  required(WHERE, "slopes", slopes, FUNCTION);
  checkOptions(WHERE, options, ["axes", "points", "covariance", "diagonal", "seed"]);
  const axes = readAxes(WHERE, options.axes);
  const dim = axes.length;
  const points = optional(WHERE, "points", options.points, wholeNumber(3, 1000)) ?? Math.min(1000, 20 * dim);
  const kind = optional(WHERE, "covariance", options.covariance, oneOf(["squaredExponential", "matern"]));
  const diagonal = optional(WHERE, "diagonal", options.diagonal, BOOLEAN) ?? false;
  const key = randomKey(optional(WHERE, "seed", options.seed, SEED) ?? 0);
  const design = withRng(splitKey(key, 0), (rng) => maximinDesign(rng, points, dim));
  const factors: Float64Array[] = [];
  for (const [i, shares] of design.entries()) {
    await yieldToEventLoop();
    const settings = shares.map((share, d) => valueAt(axes[d], share));
    const factor = cholesky(covarianceOf(drawSlopes(WHERE, slopes, settings, splitKey(key, i + 1)), diagonal), dim);
    if (factor === undefined) {
      const mend = "Give more draws than settings, and settings that each change the shape of the density";
      throw new NumericalError(WHERE, `the slopes' covariance at [${settings.join(", ")}] is singular`, mend);
    }
    factors.push(factor);
  }
  const predictors = axes.map((_, c) =>
    axes.slice(0, c + 1).map((_, d) => {
      const outputs = factors.map((factor) =>
        c === d ? log(factor[c * dim + c]) : factor[c * dim + d] / factor[c * dim + c],
      );
      return regress(design, outputs, kind ?? "squaredExponential");
    }),
  );
  return (settings) => {
    const shares = axes.map((axis, d) => shareAt(axis, settings[d]));
    const factor = predictors.map((row, c) => {
      const scale = exp(row[c](shares));
      return row.map((predict, d) => (c === d ? scale : scale * predict(shares)));
    });
    return factor.map((a) => factor.map((b) => a.reduce((sum, entry, k) => sum + entry * (b[k] ?? 0), 0)));
  };
}
