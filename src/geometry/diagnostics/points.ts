// Draws of a vector, as the diagnostics and the preconditioners take them.
import { DataError, describeValue, OptionError } from "../../core/errors.js";
import type { Pointer, Workspace } from "../../core/workspace.js";
import { checkFits } from "../../core/workspace.js";
import { sizeOf } from "../../graph/shape.js";
import type { Fit } from "../../run/fit.js";

/** Draws of a vector: one array of numbers for each. */
export type Points = readonly ArrayLike<number>[];

/** Rows of one length, laid end to end. */
export interface Table {
  readonly values: Float64Array;
  readonly count: number;
  readonly dim: number;
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);
}

/** Refuses all but `least` or more rows of finite numbers, of one length: `dim` if that is given. */
export function tableOf(where: string, name: string, points: unknown, least: number, dim?: number): Table {
  if (!Array.isArray(points) || points.length < least) {
    throw new DataError(
      where,
      `${name} is ${describeValue(points)}`,
      `Give ${least} or more rows, each an array of numbers`,
    );
  }
  const width = dim ?? (isList(points[0]) ? Math.max(1, points[0].length) : 1);
  checkFits(where, 16 * points.length * width, name);
  const values = new Float64Array(points.length * width);
  for (const [i, row] of points.entries()) {
    if (!isList(row) || row.length !== width) {
      const came = isList(row) ? `has length ${row.length}` : `is ${describeValue(row)}`;
      throw new DataError(where, `${name}[${i}] ${came}`, `Give each row as an array of ${width} numbers`);
    }
    for (let j = 0; j < width; j++) {
      if (!Number.isFinite(row[j]))
        throw new DataError(where, `${name}[${i}][${j}] is ${describeValue(row[j])}`, "Give finite numbers");
      values[i * width + j] = row[j] as number;
    }
  }
  return { values, count: points.length, dim: width };
}

/** Chains of one length and dimension, each with `least` or more draws. */
export function chainTables(where: string, chains: unknown, leastChains: number, least: number): readonly Table[] {
  if (!Array.isArray(chains) || chains.length < leastChains) {
    throw new DataError(
      where,
      `the chains are ${describeValue(chains)}`,
      `Give ${leastChains} or more, as pointsOf does`,
    );
  }
  const first = tableOf(where, "chains[0]", chains[0], least);
  const tables = Array.from(chains, (chain, i) =>
    i === 0 ? first : tableOf(where, `chains[${i}]`, chain, least, first.dim),
  );
  const ragged = tables.findIndex(({ count }) => count !== first.count);
  if (ragged < 0) return tables;
  throw new DataError(
    where,
    `chain ${ragged} has ${tables[ragged].count} draws but chain 0 has ${first.count}`,
    "Cut the chains to one length",
  );
}

export function meanOf({ values, count, dim }: Table): Float64Array {
  const mean = new Float64Array(dim);
  for (let i = 0; i < count; i++) for (let j = 0; j < dim; j++) mean[j] += values[i * dim + j];
  return mean.map((sum) => sum / count);
}

/** Adds weight·Σ (x − centre)(x − centre)ᵀ to a matrix. */
export function addScatter(
  workspace: Workspace,
  sum: Pointer,
  { values, count, dim }: Table,
  centre: Float64Array,
  weight: number,
): void {
  const mark = workspace.mark();
  const rows = workspace.store(values.map((value, at) => value - centre[at % dim]));
  workspace.core.matMulAdd(sum, dim, weight, rows, dim, 1, rows, dim, 0, dim, count, dim);
  workspace.rewind(mark);
}

/** A fit's draws of the named variables, by default all, joined into one vector a draw: an array of them for each chain. */
export function pointsOf<Name extends string>(
  fit: Pick<Fit<Name>, "variables" | "chainCount" | "drawCount" | "draws">,
  names?: readonly Name[],
): Float64Array[][] {
  if (!Array.isArray(fit?.variables) || !(names === undefined || Array.isArray(names))) {
    throw new OptionError(
      "pointsOf",
      `it was given ${describeValue(fit)} and ${describeValue(names)}`,
      "Give a fit, and a list of names or nothing",
    );
  }
  const parts = (names ?? fit.variables.map(({ name }) => name)).map((name) => ({
    draws: fit.draws(name),
    size: sizeOf(fit.variables.find((variable) => variable.name === name)?.shape ?? []),
  }));
  const dim = parts.reduce((sum, { size }) => sum + size, 0);
  return Array.from({ length: fit.chainCount }, (_, chain) =>
    Array.from({ length: fit.drawCount }, (_, draw) => {
      const [point, at] = [new Float64Array(dim), chain * fit.drawCount + draw];
      let offset = 0;
      for (const { draws, size } of parts) {
        point.set(draws.subarray(at * size, (at + 1) * size), offset);
        offset += size;
      }
      return point;
    }),
  );
}
