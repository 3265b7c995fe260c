import { describeValue, OptionError } from "../../core/errors.js";
import { randomKey, SEED } from "../../core/key.js";
import { NON_NEGATIVE, required, wholeNumber } from "../../core/options.js";
import { withWorkspace } from "../../core/pool.js";
import { Stream } from "../../core/stream.js";
import { readArray, type Values } from "../../graph/data.js";
import { machineOn } from "../machine.js";
import { numbers, readOptions } from "../options.js";

export interface KMeansOptions {
  /** How many to look for: 1 or more. Empty ones are dropped. */
  readonly clusters: number;
  /** Lloyd's iterations: 1 or more. Default 5. */
  readonly iterations?: number;
  /** Default 0. */
  readonly seed?: number;
}

/** A partition of rows. */
export interface Clusters {
  /** Each row's cluster, from 0. */
  readonly labels: Int32Array;
  readonly sizes: readonly number[];
  /** The mean squared distance of each cluster's rows from its centre. */
  readonly spreads: readonly number[];
}

/** Renumbers labels from 0, and measures the clusters. Without features every spread is 1. */
export function measureClusters(given: ArrayLike<number>, features?: Float64Array): Clusters {
  const known = new Map([...new Set(Array.from(given))].sort((a, b) => a - b).map((label, i) => [label, i]));
  const labels = Int32Array.from(given, (label) => known.get(label) as number);
  const width = (features?.length ?? 0) / labels.length;
  const sizes = new Array<number>(known.size).fill(0);
  const spreads = sizes.map(() => (features === undefined ? 1 : 0));
  const centres = new Float64Array(known.size * width);
  labels.forEach((label, row) => {
    const share = 1 / ++sizes[label];
    for (let j = 0; features !== undefined && j < width; j++) {
      const gap = features[row * width + j] - centres[label * width + j];
      centres[label * width + j] += share * gap;
      spreads[label] += (1 - share) * gap * gap;
    }
  });
  return { labels, sizes, spreads: features === undefined ? spreads : spreads.map((sum, i) => sum / sizes[i]) };
}

export function clusterRows(
  features: Float64Array,
  rows: number,
  { clusters, iterations = 5, seed = 0 }: KMeansOptions,
): Clusters {
  const width = features.length / rows;
  const most = Math.min(clusters, rows);
  const labels = new Int32Array(rows);
  withWorkspace((workspace) => {
    const stream = new Stream(workspace);
    stream.seek(randomKey(seed));
    const { core, passes } = machineOn(workspace, stream.pointer, "kMeans");
    const points = workspace.store(features);
    const [centres, sums] = [workspace.allocate(most * width), workspace.allocate(most * width)];
    const [distances, nearest] = [workspace.allocate(rows), workspace.allocate(rows)];
    const at = (table: number, row: number): number => table + 8 * row * width;
    // Arthur and Vassilvitskii's (2007) seeding, which stops early once every row is a centre.
    let count = 0;
    core.vectorFill(nearest, Infinity, rows);
    for (
      let row = stream.rng.integer(rows);
      row >= 0 && count < most;
      row = core.drawCategorical(stream.pointer, nearest, rows)
    ) {
      workspace.copy(at(centres, count++), at(points, row), width);
      passes.squaredDistances(distances, points, at(points, row), rows, width);
      const [least, latest] = [workspace.view(nearest, rows), workspace.view(distances, rows)];
      for (let i = 0; i < rows; i++) least[i] = Math.min(least[i], latest[i]);
    }
    for (let round = 0; round < iterations; round++) {
      const sizes = new Int32Array(count);
      core.vectorFill(sums, 0, count * width);
      for (let row = 0; row < rows; row++) {
        const label = passes.squaredDistances(distances, centres, at(points, row), count, width);
        labels[row] = label;
        sizes[label]++;
        core.vectorAxpy(at(sums, label), 1, at(points, row), at(sums, label), width);
      }
      for (let i = 0; i < count; i++)
        if (sizes[i] > 0) core.vectorScale(at(centres, i), 1 / sizes[i], at(sums, i), width);
    }
  });
  return measureClusters(labels, features);
}

export function readFeatures(
  where: string,
  name: string,
  value: unknown,
): { readonly values: Float64Array; readonly rows: number } {
  const { values, shape } = readArray(where, value, { name });
  if (shape.length > 0 && values.length > 0 && values.every(Number.isFinite)) return { values, rows: shape[0] };
  throw new OptionError(
    where,
    `${name} is ${describeValue(value)}`,
    "Give a finite number, or a list of them, for each row",
  );
}

/** Clusters rows by Euclidean distance, so scale the features first. */
export function kMeans(features: Values, options: KMeansOptions): Clusters {
  const checked = readOptions("kMeans", options, { clusters: wholeNumber(1), iterations: wholeNumber(1), seed: SEED }, [
    "clusters",
  ]);
  const { values, rows } = readFeatures("kMeans", "features", features);
  return clusterRows(values, rows, checked);
}

/**
 * Shares a batch among clusters so as to minimise Σ size²·spread/share, in whole numbers from 1 to each one's size
 * (Neyman, 1934). Equal spreads give shares in proportion to the sizes.
 */
export function neymanAllocation(clusters: Pick<Clusters, "sizes" | "spreads">, batchSize: number): number[] {
  const where = "neymanAllocation";
  const sizes = [...numbers(wholeNumber(1))(where, "sizes", clusters?.sizes)];
  const spreads = numbers(NON_NEGATIVE)(where, "spreads", clusters.spreads);
  if (spreads.length !== sizes.length)
    throw new OptionError(where, `there are ${spreads.length} spreads`, `Give ${sizes.length}`);
  required(
    where,
    "batchSize",
    batchSize,
    wholeNumber(
      sizes.length,
      sizes.reduce((a, b) => a + b),
    ),
  );
  const shares = sizes.map(() => 1);
  const gain = (i: number): number =>
    shares[i] < sizes[i] ? (sizes[i] * sizes[i] * spreads[i]) / (shares[i] * (shares[i] + 1)) : -1;
  for (let left = batchSize - sizes.length; left > 0; left--) {
    shares[sizes.reduce((best, _, i) => (gain(i) > gain(best) ? i : best), 0)]++;
  }
  return shares;
}
