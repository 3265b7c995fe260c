// Work on gathered values is done on the table, once a group in place of once a row.
import { binary, constant, div, filled, mul, reshape, scatterAdd, take, where } from "../build.js";
import type { Node } from "../node.js";
import { sameShape } from "../shape.js";
import { rebuild } from "../traverse.js";
import { elements, type Facts, isAddition, isBinary, isScalar, isUnary } from "./match.js";

const coverage = new WeakMap<Node, { rows: number; isFull: boolean }>();

/** Whether indices that are fixed in the code are all in range and name every row. */
export function coversRows(indices: Node, rows: number): boolean {
  if (indices.op !== "data" || indices.name !== undefined) return false;
  const known = coverage.get(indices);
  if (known?.rows === rows) return known.isFull;
  const seen = new Uint8Array(rows);
  let isFull = true;
  for (let i = 0; isFull && i < indices.values.length; i++) {
    isFull = seen[indices.values[i]] !== undefined;
    seen[indices.values[i]] = 1;
  }
  isFull &&= !seen.includes(0);
  coverage.set(indices, { rows, isFull });
  return isFull;
}

/** The table with a harmless value in the rows that no index names, where 0 · ∞ would otherwise spoil a derivative. */
export function withoutUnused(table: Node, indices: Node): Node {
  const rows = table.shape[0];
  if (coversRows(indices, rows)) return table;
  const used = binary("less", constant(0), scatterAdd(filled(1, indices.shape), indices, rows));
  return where(
    reshape(
      used,
      table.shape.map((length, axis) => (axis === 0 ? length : 1)),
    ),
    table,
    constant(0.5),
  );
}

function isSmallGather(node: Node, facts: Facts): boolean {
  return node.op === "take" && facts.isFixed(node.args[1]) && 2 * node.args[0].shape[0] <= elements(node.args[1]);
}

/** An element-wise node of scalars and of gathers by one index, as one gather. */
export function workOnTable(node: Node, facts: Facts): Node | undefined {
  const isLinear = isAddition(node) || isUnary(node, "neg");
  const isCheap = isLinear || isBinary(node, "mul");
  // These alone turn the NaN of an index out of range into NaN.
  if (!isCheap && node.op !== "unary" && node.op !== "special" && !isBinary(node, "div")) return undefined;
  const gather = node.args.find((arg) => isSmallGather(arg, facts));
  if (!gather) return undefined;
  const [table, indices] = gather.args;
  const isAlike = (arg: Node): boolean =>
    arg.op === "take" && arg.args[1] === indices && sameShape(arg.args[0].shape, table.shape);
  if (!node.args.every((arg) => isScalar(arg) || isAlike(arg))) {
    const [a, b] = node.args;
    return isBinary(node, "div") && b === gather ? mul(a, div(constant(1), b)) : undefined;
  }
  // A second gather costs more than one addition or product.
  if (isCheap && node.args.every((arg) => isScalar(arg) || facts.isShared(arg) || facts.isFixed(arg))) return undefined;
  const tables = node.args.map((arg) =>
    isScalar(arg) ? arg : isLinear ? arg.args[0] : withoutUnused(arg.args[0], indices),
  );
  return take(rebuild(node, tables), indices);
}
