// A sparse product is gathers and sums, so every transformation of a graph applies to it.
import { DataError, ModelError } from "../core/errors.js";
import { checkOptions, required, wholeNumber } from "../core/options.js";
import * as build from "./build.js";
import { Expr, nodeOf, type Operand } from "./expr.js";
import type { Node } from "./node.js";
import { readArray } from "./read.js";
import { formatShape } from "./shape.js";

/** A matrix in compressed rows. Entries at one place add up. */
export interface SparseRows {
  /** How many columns it has: 1 or more. */
  readonly columns: number;
  /** Row i has the entries from `rowStarts[i]` up to `rowStarts[i + 1]`. It rises from 0 to their number. */
  readonly rowStarts: ArrayLike<number>;
  /** Each entry's column, from 0. */
  readonly indices: ArrayLike<number>;
  /** Default 1 for each. */
  readonly values?: ArrayLike<number>;
}

/** Fixed data, most of which are 0. */
export interface SparseMatrix {
  readonly shape: readonly [rows: number, columns: number];
  /** The product with a vector or a matrix, at a cost in proportion to the entries that are not 0. */
  matmul(right: Operand): Expr;
}

const WHERE = "sparseMatrix";
/** Rows are padded to one length, which is quicker, unless that makes this many times the entries. */
const MOST_PADDING = 2;

function readList(
  name: string,
  source: unknown,
  expected: string,
  allows: (value: number, i: number, all: Float64Array) => boolean,
): Float64Array {
  const { values, shape } = readArray(WHERE, source, { name });
  if (shape.length !== 1) throw new DataError(WHERE, `${name} has the shape ${formatShape(shape)}`, "Give a flat list");
  const bad = values.findIndex((value, i) => !allows(value, i, values));
  if (bad < 0) return values;
  throw new DataError(WHERE, `${name}[${bad}] is ${values[bad]}`, `Give ${expected}`);
}

/** A design matrix that is mostly 0, for any kernel. Its values are copied. */
export function sparseMatrix(given: SparseRows): SparseMatrix {
  checkOptions(WHERE, given, ["columns", "rowStarts", "indices", "values"]);
  const columns = required(WHERE, "columns", given.columns, wholeNumber(1));
  const indices = readList(
    "indices",
    given.indices,
    `whole numbers from 0 to ${columns - 1}`,
    (i) => Number.isInteger(i) && i >= 0 && i < columns,
  );
  const count = indices.length;
  const starts = readList(
    "rowStarts",
    given.rowStarts,
    `whole numbers that rise from 0 to ${count}, the number of entries`,
    (start, i, all) =>
      Number.isInteger(start) &&
      (i === 0 ? start === 0 : start >= all[i - 1]) &&
      (i < all.length - 1 || start === count),
  );
  const values = readList("values", given.values ?? indices.map(() => 1), "finite numbers", Number.isFinite);
  if (values.length !== count || starts.length === 0) {
    const problem = `there are ${count} indices, ${values.length} values and ${starts.length} rowStarts`;
    throw new DataError(WHERE, problem, "Give a value for each index, and one more start than there are rows");
  }
  const rows = starts.length - 1;
  let longest = 1;
  for (let row = 0; row < rows; row++) longest = Math.max(longest, starts[row + 1] - starts[row]);
  const isPadded = rows * longest <= MOST_PADDING * count + rows;
  const laidOut = (entries: Float64Array): Node => {
    if (!isPadded) return build.dataNode(entries);
    const table = new Float64Array(rows * longest);
    for (let row = 0; row < rows; row++) table.set(entries.subarray(starts[row], starts[row + 1]), row * longest);
    return build.dataNode(table, [rows, longest]);
  };
  const [positions, weights] = [laidOut(indices), laidOut(values)];
  const owners = new Float64Array(isPadded ? 0 : count);
  for (let row = 0; row < rows; row++) owners.fill(row, starts[row], starts[row + 1]);
  return Object.freeze<SparseMatrix>({
    shape: Object.freeze([rows, columns] as const),
    matmul(right) {
      const node = nodeOf(right, "matmul");
      if (node.shape[0] !== columns || node.shape.length > 2) {
        const problem = `the shapes ${formatShape([rows, columns])} and ${formatShape(node.shape)} do not fit together`;
        throw new ModelError("matmul", problem, `Give a vector or a matrix with ${columns} rows`);
      }
      const products = build.mul(
        build.reshape(weights, [...weights.shape, ...node.shape.slice(1).fill(1)]),
        build.take(node, positions),
      );
      return new Expr(
        isPadded ? build.reduce("sum", products, [1]) : build.scatterAdd(products, build.dataNode(owners), rows),
      );
    },
  });
}
