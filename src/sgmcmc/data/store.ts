// Where a model's rows are kept: all in memory, or a few chunks at a time.
import { DataError, KernelError } from "../../core/errors.js";
import { FUNCTION, wholeNumber } from "../../core/options.js";
import { checkFits, type Pointer } from "../../core/workspace.js";
import { readArray, type Values } from "../../graph/data.js";
import type { DataNode, Node } from "../../graph/node.js";
import { formatShape, sameShape } from "../../graph/shape.js";
import { topologicalOrder } from "../../graph/traverse.js";
import type { Description } from "../../kernels/description.js";
import { checkData } from "../../model/data-check.js";
import type { ModelState } from "../../model/model.js";
import { runOnce } from "../../model/routine.js";
import type { Machine } from "../machine.js";
import { factor, RECORD, readOptions } from "../options.js";

export interface ChunkOptions {
  /** How many rows there are in all. */
  readonly rows: number;
  /** Reads a chunk, from 0: the model's named inputs, with as many rows as it was built with. The last may be shorter. */
  load(chunk: number): Readonly<Record<string, Values>>;
  /** How many chunks stay in memory: 1 or more. Default 2. */
  readonly cache?: number;
}

/** Rows that come from outside the model. */
export interface Chunks extends Description {
  readonly kind: "chunks";
  readonly options: ChunkOptions;
}

/**
 * Rows from a source larger than memory. Build the model on one chunk, naming each array of rows with `m.data` or
 * `m.observe`. `cyclicBatches` and `reshuffledBatches` read each chunk once a pass; other designs read far more often.
 */
export function chunkedRows(options: ChunkOptions): Chunks {
  const readers = { rows: wholeNumber(1, 2 ** 31 - 1), load: FUNCTION, cache: wholeNumber(1) };
  return factor({
    kind: "chunks",
    name: "chunkedRows",
    options: readOptions("chunkedRows", options, readers, ["rows", "load"]),
  });
}

export interface Store {
  readonly rows: number;
  /** How many neighbouring rows are read together. */
  readonly chunkRows: number;
  /** Copies rows of each table to its place in `outs`. */
  gather(outs: readonly Pointer[], indices: Pointer, count: number): void;
}

function sourceOf(table: Node): DataNode | undefined {
  const source = table.op === "reshape" ? table.args[0] : table;
  return source.op === "data" ? source : undefined;
}

export function tableValues({ program, data }: ModelState, table: Node, index: number): Float64Array {
  const source = sourceOf(table);
  if (source !== undefined) return (source.name === undefined ? source : (data.get(source.name) ?? source)).values;
  return runOnce(
    program,
    data,
    program.cached(`rows: table ${index}`, () => program.vectorOf([table])),
    [table],
  )[0];
}

/** Indicators and counts take an eighth of the memory, and so miss the cache far less. */
function narrowest(values: Float64Array): 1 | 4 | 8 {
  let size: 1 | 4 = 1;
  for (let i = 0; i < values.length; i++) {
    if ((values[i] & 255) === values[i]) continue;
    if (Math.fround(values[i]) !== values[i]) return 8;
    size = 4;
  }
  return size;
}

export function storeInMemory(
  { workspace, passes, place }: Machine,
  model: ModelState,
  tables: readonly Node[],
  rows: number,
): Store {
  const kept = tables.map((table, i) => {
    const values = tableValues(model, table, i);
    const size = narrowest(values);
    checkFits(place, size * values.length, "the rows");
    const pointer = workspace.allocateBytes(size * values.length);
    const View = size === 1 ? Uint8Array : size === 4 ? Float32Array : Float64Array;
    new View(workspace.memory.buffer, pointer, values.length).set(values);
    const gather = size === 1 ? passes.gatherBytes : size === 4 ? passes.gatherSingles : passes.gatherDoubles;
    return { pointer, gather, width: table.shape[1] };
  });
  return {
    rows,
    chunkRows: rows,
    gather(outs, indices, count) {
      for (let i = 0; i < kept.length; i++) kept[i].gather(outs[i], kept[i].pointer, indices, count, kept[i].width);
    },
  };
}

/** The tables' named inputs, which nothing but the batch may read. */
function chunkedInputs(place: string, tables: readonly Node[], others: readonly Node[]): DataNode[] {
  const sources = tables.map(sourceOf);
  const whole = new Set(topologicalOrder(others));
  return sources.map((source) => {
    if (source?.name !== undefined && !whole.has(source) && source.shape[0] === tables[0].shape[0]) return source;
    const problem =
      source?.name === undefined
        ? "the model has rows that are not a named input, so a chunk cannot replace them"
        : `the model uses all of ${JSON.stringify(source.name)} at once, and a chunk is only a part of it`;
    throw new KernelError(
      place,
      problem,
      "Name each array of rows with m.data, and compute any summary of them beforehand",
    );
  });
}

/** `others` are all that the model computes from data other than the batch's rows. */
export function storeInChunks(
  { workspace, place }: Machine,
  model: ModelState,
  tables: readonly Node[],
  others: readonly Node[],
  { rows, load, cache = 2 }: ChunkOptions,
): Store {
  if (tables.length === 0)
    throw new KernelError(place, "the model has too few rows to be a chunk", "Build it on two rows or more");
  const sources = chunkedInputs(place, tables, others);
  const chunkRows = tables[0].shape[0];
  const read = (chunk: number): Float64Array[] => {
    const where = `${place}: chunk ${chunk}`;
    const given: unknown = load(chunk);
    if (!RECORD.allows(given) || given instanceof Promise) {
      throw new DataError(where, "load did not return arrays by name", "Return them, as in { x, y }, without awaiting");
    }
    const data = new Map(model.data);
    const arrays = sources.map(({ name = "", shape: full, values: traced }) => {
      if (given[name] === undefined) {
        const names = sources
          .map((source) => source.name)
          .sort()
          .join(", ");
        throw new DataError(where, `load returned no ${JSON.stringify(name)}`, `Return { ${names} }`);
      }
      const { values, shape } = readArray(where, given[name], { name });
      const wanted = full.with(0, Math.min(chunkRows, rows - chunk * chunkRows));
      const isFlat = shape.length === 1 && values.length * chunkRows === traced.length * wanted[0];
      if (!isFlat && !sameShape(shape, wanted)) {
        throw new DataError(
          where,
          `${name} has the shape ${formatShape(shape)}`,
          `Give ${formatShape(wanted)}, or those values in one flat array`,
        );
      }
      // The model's checks take whole chunks, so a short one repeats its rows.
      const filled = values.length === traced.length ? values : traced.map((_, i) => values[i % values.length]);
      data.set(name, { values: filled, shape: full, missing: [] });
      return values;
    });
    checkData(model.program, data, model.program.definition.requirements);
    return arrays;
  };
  /** Least recently used first. */
  const resident = new Map<number, Float64Array[]>();
  const fetch = (chunk: number): Float64Array[] => {
    const arrays = resident.get(chunk) ?? read(chunk);
    resident.delete(chunk);
    if (resident.set(chunk, arrays).size > cache) resident.delete(resident.keys().next().value as number);
    return arrays;
  };
  return {
    rows,
    chunkRows,
    gather(outs, indices, count) {
      const rowAt = (i: number): number => workspace.i32[(indices >>> 2) + i];
      for (let i = 0, run = 1; i < count; i += run) {
        const first = rowAt(i) % chunkRows;
        const arrays = fetch(Math.floor(rowAt(i) / chunkRows));
        for (run = 1; i + run < count && first + run < chunkRows && rowAt(i + run) === rowAt(i) + run; ) run++;
        for (let table = 0; table < tables.length; table++) {
          const width = tables[table].shape[1];
          workspace.write(outs[table] + 8 * i * width, arrays[table].subarray(first * width, (first + run) * width));
        }
      }
    },
  };
}
