// Rows that are vectors, as in a multivariate normal. If every row of a matrix is the same linear function of that row
// of the data A, its sum of squares is unchanged when the few rows of R, with RᵀR = AᵀA, stand in for those of A.
import { concat, filled, gramFactor, mul, slice, transpose } from "../../build.js";
import type { Node } from "../../node.js";
import { rebuild } from "../../traverse.js";
import { isAddition, isBinary, isUnary } from "../match.js";
import { MAX_COLUMNS } from "./squares.js";

/** A matrix, built again on the rows of R. */
type Rebuilder = (factor: Node) => Node;

const MAX_VISITS = 32;

class RowReader {
  /** The data, each [rows, k]. The first is the column of ones. */
  readonly blocks: Node[];
  columns = 1;
  private visits = 0;
  private readonly isFixed: (node: Node) => boolean;

  constructor(rows: number, isFixed: (node: Node) => boolean) {
    this.blocks = [filled(1, [rows, 1])];
    this.isFixed = isFixed;
  }

  /** An operand of a matrix whose rows lie along `axis`. */
  read(node: Node, axis: number): Rebuilder | undefined {
    const oriented = (block: Node): Node => transpose(block, [axis, 1 - axis]);
    if (isSameInRows(node, axis)) return (factor) => mul(oriented(slice(factor, 1, 0, 1)), node);
    if (node.shape.length !== 2 || ++this.visits > MAX_VISITS) return undefined;
    if (this.isFixed(node)) {
      const [start, width] = [this.columns, node.shape[1 - axis]];
      this.blocks.push(oriented(node));
      this.columns += width;
      return (factor) => oriented(slice(factor, 1, start, width));
    }
    const linear = linearArguments(node, axis);
    const parts = linear?.map((position) => this.read(node.args[position], node.op === "transpose" ? 1 - axis : axis));
    if (!linear || !parts?.every((part) => part !== undefined)) return undefined;
    return (factor) =>
      rebuild(
        node,
        node.args.map((arg, i) => parts[linear.indexOf(i)]?.(factor) ?? arg),
      );
  }
}

function isSameInRows({ shape }: Node, axis: number): boolean {
  return (shape.at(axis - 2) ?? 1) === 1;
}

/** The arguments that hold the rows, if the node is the same linear function of each. */
function linearArguments(node: Node, axis: number): number[] | undefined {
  if (isAddition(node)) return [0, 1];
  if (isUnary(node, "neg") || node.op === "transpose") return [0];
  if (node.op === "matmul") return [axis];
  if (node.op === "solve") return axis === 1 ? [1] : undefined;
  if (!isBinary(node, "mul")) return undefined;
  return isSameInRows(node.args[0], axis) ? [1] : isSameInRows(node.args[1], axis) ? [0] : undefined;
}

/** A matrix with the same sum of squares and at most half the rows, if there is one. */
export function withFewerRows(matrix: Node, isFixed: (node: Node) => boolean): Node | undefined {
  if (matrix.shape.length !== 2) return undefined;
  const axis = matrix.shape[0] >= matrix.shape[1] ? 0 : 1;
  const rows = matrix.shape[axis];
  const reader = new RowReader(rows, isFixed);
  const rebuilder = reader.read(matrix, axis);
  const pays = 2 * reader.columns <= rows && reader.columns <= MAX_COLUMNS;
  return pays ? rebuilder?.(gramFactor(concat(reader.blocks, 1))) : undefined;
}
