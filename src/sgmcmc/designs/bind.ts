import { match } from "ts-pattern";
import { KernelError } from "../../core/errors.js";
import type { Pointer } from "../../core/workspace.js";
import type { Batch, Rows } from "../data/rows.js";
import { Carried, type Machine, storeIndices } from "../machine.js";
import { clusterRows, measureClusters, neymanAllocation } from "./clusters.js";
import type { Design, Strata } from "./design.js";

/** Neighbouring rows of a batch that are a simple random sample of their own. */
export interface Stratum {
  readonly size: number;
  /** The share of its population that a sample without replacement leaves out; 1 with replacement. */
  readonly unseen: number;
}

/** A design bound to some rows. */
export interface Batches {
  draw(batch: Batch, x: Pointer): void;
  /** Makes the next batch the first of a pass. */
  restart?(): void;
  /** Absent unless batches are independent. */
  readonly strata?: readonly Stratum[];
}

/** What a design draws from: `count` rows, which are a model's unless the user's own gradient reads them. */
export interface Population {
  readonly count: number;
  readonly rows?: Rows;
}

function subsets({ workspace, passes, stream }: Machine, size: number, count: number): (out: Pointer) => void {
  const bits = Math.max(2, 33 - Math.clz32(size));
  const slots = workspace.allocateBytes(4 << bits);
  return (out) => passes.drawSubset(stream, out, size, count, slots, bits);
}

function uniform(machine: Machine, size: number, count: number, replacement: boolean): Batches {
  const { core, passes, stream } = machine;
  const choose = replacement
    ? (out: Pointer) => passes.drawWithReplacement(stream, out, size, count)
    : subsets(machine, size, count);
  return {
    draw({ indices, weights }) {
      choose(indices);
      core.vectorFill(weights, count / size, size);
    },
    strata: [{ size, unseen: replacement ? 1 : 1 - size / count }],
  };
}

/** Walks through each pass in the order that `rowAt` gives. A batch may span two passes. */
function inPasses(machine: Machine, size: number, count: number, rowAt: (position: number) => number): Batches {
  const { workspace, core } = machine;
  const cursor = new Carried(machine);
  return {
    draw({ indices, weights }) {
      let position = cursor.value;
      for (let i = 0; i < size; i++) {
        workspace.i32[(indices >>> 2) + i] = rowAt(position);
        if (++position === count) position = 0;
      }
      cursor.value = position;
      core.vectorFill(weights, count / size, size);
    },
    restart() {
      cursor.value = 0;
    },
  };
}

/** Shuffles the chunks, and each chunk's rows when their turn comes, so that nothing as long as the data is kept. */
function reshuffled(machine: Machine, size: number, count: number, chunkRows: number): Batches {
  const { workspace, passes, stream } = machine;
  const chunks = Math.ceil(count / chunkRows);
  // Doubles are saved bit for bit, so they can carry pairs of integers.
  const [chunkOrder, rowOrder] = [chunks, chunkRows].map((length) => machine.carried(Math.ceil(length / 2)));
  const [nextChunk, left] = [new Carried(machine), new Carried(machine)];
  const permute = (list: Pointer, first: number, length: number): void => {
    for (let i = 0; i < length; i++) workspace.i32[(list >>> 2) + i] = first + i;
    passes.shuffle(stream, list, length);
  };
  return inPasses(machine, size, count, (position) => {
    if (position === 0) {
      permute(chunkOrder, 0, chunks);
      nextChunk.value = left.value = 0;
    }
    if (left.value === 0) {
      const first = workspace.i32[(chunkOrder >>> 2) + nextChunk.value++] * chunkRows;
      left.value = Math.min(chunkRows, count - first);
      permute(rowOrder, first, left.value);
    }
    return workspace.i32[(rowOrder >>> 2) + --left.value];
  });
}

function checkLength(place: string, name: string, length: number | undefined, count: number): void {
  if (length === undefined || length === count) return;
  throw new KernelError(
    place,
    `the design has ${name} for ${length} rows, and the data have ${count}`,
    "Give one for each row",
  );
}

function modelRows({ place }: Machine, { rows }: Population, mend: string): Rows {
  if (rows !== undefined) return rows;
  throw new KernelError(place, "the design reads the model's rows, and this estimator has rows of its own", mend);
}

function stratified(machine: Machine, size: number, population: Population, options: Strata): Batches {
  const { workspace, core, passes, place } = machine;
  const { partition, allocation, clusters = Math.ceil(size / 10) } = options;
  const { count } = population;
  checkLength(place, "a partition", partition?.length, count);
  checkLength(place, "features", options.features?.rows, count);
  const features = (): Float64Array =>
    options.features?.values ?? modelRows(machine, population, "Give it features").features();
  const isNeyman = allocation !== "proportional";
  const { labels, sizes, spreads } =
    partition === undefined
      ? clusterRows(features(), count, { ...options, clusters })
      : measureClusters(partition, isNeyman ? features() : undefined);
  if (sizes.length > size) {
    const problem = `there are ${sizes.length} clusters, and a batch of ${size} cannot hold a row of each`;
    throw new KernelError(place, problem, "Use fewer clusters or a larger batchSize");
  }
  const shares = neymanAllocation({ sizes, spreads: isNeyman ? spreads : sizes.map(() => 1) }, size);
  const members = sizes.map((): number[] => []);
  for (let row = 0; row < count; row++) members[labels[row]].push(row);
  const strata = shares.map((share, i) => ({
    size: share,
    unseen: 1 - share / sizes[i],
    weight: sizes[i] / share,
    members: storeIndices(workspace, members[i]),
    choose: subsets(machine, share, sizes[i]),
  }));
  return {
    draw({ indices, weights }) {
      let at = 0;
      for (const stratum of strata) {
        stratum.choose(indices + 4 * at);
        passes.lookUp(indices + 4 * at, stratum.size, stratum.members);
        core.vectorFill(weights + 8 * at, stratum.weight, stratum.size);
        at += stratum.size;
      }
    },
    strata,
  };
}

/** Draws in proportion to weights that `set` gives, by Vose's (1991) table of aliases. */
function byWeight(
  { workspace, passes, stream }: Machine,
  size: number,
  count: number,
): Batches & { set(weights: Float64Array): void } {
  const [chances, inverses, aliases] = [
    workspace.allocate(count),
    workspace.allocate(count),
    workspace.allocateBytes(4 * count),
  ];
  return {
    set(weights) {
      const largest = weights.reduce((a, b) => Math.max(a, b));
      const total = weights.reduce((sum, weight) => sum + weight / largest, 0);
      const scaled = weights.map((weight) => ((weight / largest) * count) / total);
      workspace.write(
        inverses,
        scaled.map((share) => count / (size * share)),
      );
      const [low, high]: number[][] = [[], []];
      for (let row = 0; row < count; row++) (scaled[row] < 1 ? low : high).push(row);
      while (low.length > 0 && high.length > 0) {
        const [row, alias] = [low.pop() as number, high[high.length - 1]];
        workspace.i32[(aliases >>> 2) + row] = alias;
        scaled[alias] -= 1 - scaled[row];
        if (scaled[alias] < 1) low.push(high.pop() as number);
      }
      for (const row of [...low, ...high]) scaled[row] = 1;
      workspace.write(chances, scaled);
    },
    draw({ indices, weights }) {
      passes.drawByAlias(stream, indices, size, count, chances, aliases);
      passes.gatherDoubles(weights, inverses, indices, size, 1);
    },
    strata: [{ size, unseen: 1 }],
  };
}

function byGradient(machine: Machine, size: number, rows: Rows): Batches {
  const { workspace, core } = machine;
  const { dim, count } = rows;
  const design = byWeight(machine, size, count);
  const { window, sweep } = rows.wholePass();
  const [rowGradients, gradients] = [window.rowGradients(), workspace.allocate(window.size * dim)];
  const norms = new Float64Array(count);
  return {
    draw(batch, x) {
      sweep(({ indices }) => {
        rowGradients(x, 0, gradients);
        for (let i = 0, at = gradients; i < window.size; i++, at += 8 * dim) {
          norms[workspace.i32[(indices >>> 2) + i]] = Math.sqrt(core.vectorDot(at, at, dim));
        }
      });
      design.set(norms.every(Number.isFinite) && norms.some(Boolean) ? norms : norms.fill(1));
      design.draw(batch, x);
    },
  };
}

export function checkBatchSize({ place }: Machine, option: string, size: number, count: number): void {
  if (size <= count) return;
  throw new KernelError(
    place,
    `${option} is ${size}, and the data have only ${count} rows`,
    `Give a value from 1 to ${count}`,
  );
}

export function bindDesign(
  machine: Machine,
  design: Design | undefined,
  size: number,
  population: Population,
  option: string = "batchSize",
): Batches {
  const { count } = population;
  checkBatchSize(machine, option, size, count);
  return match(design)
    .returnType<Batches>()
    .with(undefined, () => uniform(machine, size, count, false))
    .with({ name: "uniformBatches" }, ({ options }) => uniform(machine, size, count, options.replacement ?? false))
    .with({ name: "cyclicBatches" }, () => inPasses(machine, size, count, (position) => position))
    .with({ name: "reshuffledBatches" }, () =>
      reshuffled(machine, size, count, population.rows?.store.chunkRows ?? count),
    )
    .with({ name: "stratifiedBatches" }, ({ options }) => stratified(machine, size, population, options))
    .with({ name: "gradientBatches" }, () =>
      byGradient(machine, size, modelRows(machine, population, "Use importanceBatches")),
    )
    .with({ name: "importanceBatches" }, ({ options }) => {
      checkLength(machine.place, "weights", options.weights.length, count);
      const batches = byWeight(machine, size, count);
      batches.set(Float64Array.from(options.weights));
      return batches;
    })
    .exhaustive();
}
