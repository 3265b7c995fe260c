// How far draws lie from reference draws.
import { DataError, LimitError } from "../../core/errors.js";
import { randomKey } from "../../core/key.js";
import { POSITIVE, wholeNumber } from "../../core/options.js";
import { withWorkspace } from "../../core/pool.js";
import { withRng } from "../../core/stream.js";
import type { Workspace } from "../../core/workspace.js";
import { quantile } from "../../diagnostics/estimates.js";
import { checkAll } from "../integrators/options.js";
import { nativeOf } from "../native.js";
import { type Points, type Table, tableOf } from "./points.js";

const MOST_MATCHED = 5000;
/** The median distance is taken among at most this many draws, evenly spaced. */
const MOST_FOR_MEDIAN = 1000;

function bothTables(where: string, draws: Points, reference: Points, least: number): readonly [Table, Table] {
  const first = tableOf(where, "draws", draws, least);
  return [first, tableOf(where, "reference", reference, least, first.dim)];
}

function medianDistance(workspace: Workspace, { values, count, dim }: Table): number {
  const kept = Math.min(count, MOST_FOR_MEDIAN);
  const [rows, squares] = [workspace.allocate(kept * dim), workspace.allocate((kept * (kept - 1)) / 2)];
  for (let i = 0; i < kept; i++) {
    const at = Math.floor((i * count) / kept) * dim;
    workspace.write(rows + 8 * dim * i, values.subarray(at, at + dim));
    nativeOf(workspace).squaredDistances(squares + 4 * i * (i - 1), rows + 8 * dim * i, rows, i, dim);
  }
  return quantile([workspace.read(squares, (kept * (kept - 1)) / 2).map(Math.sqrt)], 0.5);
}

/** The options of `squaredMmd`. */
export interface MmdOptions {
  /** The b of the kernel exp(−‖x − y‖² / 2b²), above 0. Default the median distance between reference draws. */
  readonly bandwidth?: number;
}

/** The unbiased estimate of the squared maximum mean discrepancy (Gretton et al., 2012). For equal laws it scatters about 0. */
export function squaredMmd(draws: Points, reference: Points, options: MmdOptions = {}): number {
  const where = "squaredMmd";
  const [a, b] = bothTables(where, draws, reference, 2);
  checkAll(where, options, { bandwidth: POSITIVE });
  return withWorkspace((workspace) => {
    const bandwidth = options.bandwidth ?? medianDistance(workspace, b);
    if (!(bandwidth > 0)) throw new DataError(where, "most of the reference draws are equal", "Give a bandwidth");
    const [x, y, scratch] = [
      workspace.store(a.values),
      workspace.store(b.values),
      workspace.allocate(Math.max(a.count, b.count)),
    ];
    const sum = (p: number, n: number, q: number, m: number): number =>
      nativeOf(workspace).kernelSum(p, n, q, m, a.dim, -0.5 / (bandwidth * bandwidth), scratch);
    const within = (p: number, n: number): number => (2 * sum(p, n, p, n)) / (n * (n - 1));
    return within(x, a.count) + within(y, b.count) - (2 * sum(x, a.count, y, b.count)) / (a.count * b.count);
  });
}

/**
 * The exact 1-Wasserstein distance between two sets of equally many draws, up to 5000: the least mean distance over all
 * matchings. Two samples of one law are well apart by it, so compare it with that between two sets of reference draws.
 */
export function wasserstein(draws: Points, reference: Points): number {
  const where = "wasserstein";
  const [a, b] = bothTables(where, draws, reference, 1);
  const { count, dim } = a;
  if (b.count !== count)
    throw new DataError(where, `there are ${count} draws and ${b.count} reference draws`, "Thin them to one number");
  if (count > MOST_MATCHED)
    throw new LimitError(
      where,
      `there are ${count} draws, and the limit is ${MOST_MATCHED}`,
      "Thin them, or use squaredMmd",
    );
  return withWorkspace((workspace) => {
    const [x, y] = [workspace.store(a.values), workspace.store(b.values)];
    return (
      nativeOf(workspace).leastMatching(
        x,
        y,
        count,
        dim,
        workspace.allocate(count * count),
        workspace.allocate(5 * count),
      ) / count
    );
  });
}

/** The options of `projectedKs`. */
export interface ProjectionOptions {
  /** How many random directions, 1 or more. Default 100. */
  readonly projections?: number;
  /** Chooses the directions. Default 0. */
  readonly seed?: number;
}

function sortedProjection({ values, count, dim }: Table, direction: Float64Array): Float64Array {
  const along = new Float64Array(count);
  for (let i = 0; i < count; i++) for (let j = 0; j < dim; j++) along[i] += values[i * dim + j] * direction[j];
  return along.sort();
}

/** The two-sample Kolmogorov–Smirnov statistic along each of some random directions. */
export function projectedKs(draws: Points, reference: Points, options: ProjectionOptions = {}): Float64Array {
  const tables = bothTables("projectedKs", draws, reference, 1);
  checkAll("projectedKs", options, { projections: wholeNumber(1, 1e6), seed: wholeNumber(0) });
  return withRng(randomKey(options.seed ?? 0), (rng) =>
    Float64Array.from({ length: options.projections ?? 100 }, () => {
      const direction = Float64Array.from({ length: tables[0].dim }, () => rng.normal());
      const [x, y] = tables.map((table) => sortedProjection(table, direction));
      let [i, j, largest] = [0, 0, 0];
      while (i < x.length && j < y.length) {
        const level = Math.min(x[i], y[j]);
        while (i < x.length && !(x[i] > level)) i++;
        while (j < y.length && !(y[j] > level)) j++;
        largest = Math.max(largest, Math.abs(i / x.length - j / y.length));
      }
      return largest;
    }),
  );
}
