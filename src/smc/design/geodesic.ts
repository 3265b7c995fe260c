// Shortest paths between normal laws, in the Fisher metric.
import { DataError, LimitError, NumericalError } from "../../core/errors.js";
import { cholesky, dot, solve, symmetricEigen } from "../../core/linalg.js";
import { exp, expm1, log, log1p } from "../../core/math.js";
import { CLOSED_UNIT, checkOptions, FINITE, POSITIVE, required } from "../../core/options.js";
import { withWorkspace } from "../../core/pool.js";
import { along, largest } from "../../kernels/optimise/objective.js";
import { readFinite, rowsOf } from "./read.js";

export interface ScalarNormal {
  readonly mean: number;
  readonly variance: number;
}

export interface VectorNormal {
  readonly mean: readonly number[];
  readonly covariance: readonly (readonly number[])[];
}

export interface Geodesic<Law> {
  readonly length: number;
  /** The law at this share of the way, from 0 to 1. */
  at(share: number): Law;
}

const WHERE = "gaussianGeodesic";
const LARGEST = 12;

function readScalar(name: string, law: ScalarNormal): [mean: number, sd: number] {
  checkOptions(`${WHERE}: ${name}`, law, ["mean", "variance"]);
  const variance = required(WHERE, `${name}.variance`, law.variance, POSITIVE);
  return [required(WHERE, `${name}.mean`, law.mean, FINITE), Math.sqrt(variance)];
}

/** (mean / √2, sd) is the hyperbolic half-plane. Along its geodesics 1 / sd and mean / sd mix as sinh does. */
function scalarGeodesic(from: ScalarNormal, to: ScalarNormal): Geodesic<ScalarNormal> {
  const [[m0, s0], [m1, s1]] = [readScalar("from", from), readScalar("to", to)];
  const excess = (((m1 - m0) * (m1 - m0)) / 2 + (s1 - s0) * (s1 - s0)) / (2 * s0 * s1);
  const distance = log1p(excess + Math.sqrt(excess) * Math.sqrt(excess + 2));
  const part = (t: number): number =>
    distance === 0 ? t : (exp((t - 1) * distance) * expm1(-2 * t * distance)) / expm1(-2 * distance);
  return {
    length: Math.SQRT2 * distance,
    at(t) {
      const [a, b] = [part(1 - t) / s0, part(t) / s1];
      return { mean: (a * m0 + b * m1) / (a + b), variance: 1 / ((a + b) * (a + b)) };
    },
  };
}

/** a·b, or a·bᵀ, for a square a. */
function product(a: Float64Array, b: Float64Array, n: number, transposed: boolean = false): Float64Array {
  return withWorkspace((workspace) => {
    const out = workspace.allocate(b.length);
    workspace.core.matMul(out, workspace.store(a), workspace.store(b), n, n, b.length / n, 0, Number(transposed));
    return workspace.read(out, b.length);
  });
}

/** A function of a symmetric matrix, or NaN throughout. */
function applied(f: (x: number) => number, matrix: Float64Array, n: number): Float64Array {
  const { values, vectors } = symmetricEigen(matrix, n) ?? { values: new Float64Array(n).fill(NaN), vectors: matrix };
  const images = values.map(f);
  return matrix.map((_, at) =>
    images.reduce((sum, y, k) => sum + y * vectors[k * n + Math.floor(at / n)] * vectors[k * n + (at % n)], 0),
  );
}

/** A direction is the mean's velocity, then the lower triangle of the precision's. */
function entryOf(n: number, i: number, j: number): number {
  return n + (Math.max(i, j) * (Math.max(i, j) + 1)) / 2 + Math.min(i, j);
}

/** Where a direction leads from the standard normal: blocks of one matrix exponential (Eriksen, 1987). */
function shoot(direction: Float64Array, n: number): { mean: Float64Array; precision: Float64Array } {
  const size = 2 * n + 1;
  const generator = new Float64Array(size * size);
  for (let i = 0; i < n; i++) {
    generator[n * size + i] = direction[i];
    generator[(n + 1 + i) * size + n] = -direction[i];
    for (let j = 0; j <= i; j++) {
      generator[i * size + j] = direction[entryOf(n, i, j)];
      generator[(n + 1 + i) * size + n + 1 + j] = -direction[entryOf(n, i, j)];
    }
  }
  const flow = applied(exp, generator, size);
  const precision = Float64Array.from({ length: n * n }, (_, at) => flow[Math.floor(at / n) * size + (at % n)]);
  return {
    mean: solve(precision, flow.subarray(n * size, n * size + n), n) ?? new Float64Array(n).fill(NaN),
    precision,
  };
}

function coordinates(mean: Float64Array, logPrecision: Float64Array): Float64Array {
  const n = mean.length;
  return Float64Array.of(...mean, ...logPrecision.filter((_, at) => at % n <= Math.floor(at / n)));
}

/** Newton's method, from a guess, for the direction that ends at these coordinates. */
function aim(goal: Float64Array, guess: Float64Array, n: number): Float64Array | undefined {
  const miss = (direction: Float64Array): Float64Array => {
    const { mean, precision } = shoot(direction, n);
    return along(coordinates(mean, applied(log, precision, n)), -1, goal);
  };
  let direction = guess;
  for (let i = 0, last = Infinity; i < 12; i++) {
    const error = miss(direction);
    if (largest(error) < 1e-8 * (1 + largest(goal))) return direction;
    if (!(largest(error) < last)) return undefined;
    last = largest(error);
    const columns = Array.from(direction, (value, k) => along(miss(direction.with(k, value + 1e-6)), -1, error));
    const jacobian = Array.from(goal).flatMap((_, row) => columns.map((column) => column[row] / 1e-6));
    direction = along(direction, -1, solve(jacobian, error, goal.length) ?? error);
  }
  return undefined;
}

/** Moves the goal out from the start, in strides that Newton's method can follow. */
function directionTo(goal: Float64Array, n: number): Float64Array {
  let direction: Float64Array = new Float64Array(goal.length);
  for (let reached = 0, stride = 0.25, tries = 0; reached < 1; tries++) {
    if (tries > 200)
      throw new NumericalError(WHERE, "the laws are too far apart to aim between", "Join them through a third");
    const next = Math.min(1, reached + stride);
    const found = aim(
      goal.map((value) => next * value),
      direction,
      n,
    );
    if (found !== undefined) [direction, reached] = [found, next];
    stride *= found === undefined ? 0.5 : 1.5;
  }
  return direction;
}

function readVector(name: string, law: VectorNormal, n?: number): { mean: Float64Array; factor: Float64Array } {
  checkOptions(`${WHERE}: ${name}`, law, ["mean", "covariance"]);
  const mean = readFinite(WHERE, `${name}.mean`, law.mean, 1).values;
  const { values, shape } = readFinite(WHERE, `${name}.covariance`, law.covariance, 2);
  const size = n ?? mean.length;
  if (size > LARGEST)
    throw new LimitError(WHERE, `the laws have ${size} coordinates, and the limit is ${LARGEST}`, "Temper instead");
  const factor = [mean.length, ...shape].every((length) => length === size) ? cholesky(values, size) : undefined;
  if (factor !== undefined) return { mean, factor };
  throw new DataError(
    WHERE,
    `${name} is no normal law of ${size} coordinates`,
    "Give a positive definite covariance of the mean's size",
  );
}

function vectorGeodesic(from: VectorNormal, to: VectorNormal): Geodesic<VectorNormal> {
  const start = readVector("from", from);
  const n = start.mean.length;
  const end = readVector("to", to, n);
  const whiten = (right: Float64Array): Float64Array => solve(start.factor, right, n) as Float64Array;
  const root = whiten(end.factor);
  const logPrecision = applied((x) => -log(x), product(root, root, n, true), n);
  const direction = directionTo(coordinates(whiten(along(end.mean, -1, start.mean)), logPrecision), n);
  const diagonal = start.mean.map((_, i) => direction[entryOf(n, i, i)]);
  return {
    length: Math.sqrt(dot(direction, direction) - dot(diagonal, diagonal) / 2),
    at(t) {
      const { mean, precision } = shoot(
        direction.map((value) => t * value),
        n,
      );
      const half = product(
        start.factor,
        applied((x) => 1 / Math.sqrt(x), precision, n),
        n,
      );
      return {
        mean: [...along(start.mean, 1, product(start.factor, mean, n))],
        covariance: rowsOf(product(half, half, n, true), n),
      };
    },
  };
}

/**
 * The Fisher geodesic between two normal laws (Sim, Filippi and Stumpf, 2012), along which short steps lose least of the
 * effective sample size. Give its laws to `throughTargets`. Vectors, of up to 12 coordinates, are joined by shooting.
 */
export function gaussianGeodesic(from: ScalarNormal, to: ScalarNormal): Geodesic<ScalarNormal>;
export function gaussianGeodesic(from: VectorNormal, to: VectorNormal): Geodesic<VectorNormal>;
export function gaussianGeodesic(
  from: ScalarNormal | VectorNormal,
  to: ScalarNormal | VectorNormal,
): Geodesic<unknown> {
  const { length, at } =
    typeof from?.mean === "number"
      ? scalarGeodesic(from as ScalarNormal, to as ScalarNormal)
      : vectorGeodesic(from as VectorNormal, to as VectorNormal);
  return Object.freeze({ length, at: (share: number) => at(required(`${WHERE}: at`, "share", share, CLOSED_UNIT)) });
}
