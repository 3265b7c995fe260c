// Reads an array over many rows as a short sum of data columns times parameters.
import * as build from "../../build.js";
import { expandAxis, flatten } from "../../compose.js";
import type { Node, ReduceNode, Shape } from "../../node.js";
import { NodeMap } from "../../node-map.js";
import { indicesBelow, SCALAR, sameShape, sizeOf } from "../../shape.js";
import { elements, followsFixed, isAddition, isBinary, isUnary, sumAll } from "../match.js";
import { withoutUnused } from "../tables.js";

const { add, binary, broadcast, constant, filled, mul, neg, reshape, scatterAdd, slice, take, transpose, where } =
  build;

/**
 * `weight` times one of: a scalar coefficient; the coefficients gathered by `index`; `matrix` times the coefficients.
 * The weight (a scalar or [rows]), the index [rows] and the matrix [rows, k] depend on data alone.
 */
export interface Part {
  readonly weight: Node;
  readonly coefficient: Node;
  readonly index?: Node;
  readonly matrix?: Node;
}

export type Affine = readonly Part[];

/** The most parts that one index may gather: their graph grows with the square of their number. */
export const MAX_GROUPED = 12;

const MAX_PARTS = 128;
const MAX_DEPTH = 160;

/** A coefficient with 0 in each entry that no row inside the mask [rows] reads. */
export function unlessMasked(coefficient: Node, mask: Node, index?: Node): Node {
  const kept = where(mask, constant(1), constant(0));
  return where(index ? scatterAdd(kept, index, coefficient.shape[0]) : sumAll(kept), coefficient, constant(0));
}

/** A part that is exactly 0 where the mask is, whatever its data and coefficients are there. */
export function masked({ weight, coefficient, index, matrix }: Part, mask: Node): Part {
  const zero = constant(0);
  return {
    weight: where(mask, weight, zero),
    coefficient: unlessMasked(coefficient, mask, index),
    index,
    matrix: matrix && where(expandAxis(mask, 1), matrix, zero),
  };
}

/** The data 0, 1, …, count − 1. */
export function range(count: number): Node {
  return build.dataNode(Float64Array.from(indicesBelow(count)));
}

function columnOf(matrix: Node, j: number): Node {
  return flatten(slice(matrix, 1, j, 1));
}

/** A part with a narrow matrix as one part a column, so that each can be given a coefficient for each group. */
function byColumns(part: Part): Affine {
  const { weight, coefficient, matrix } = part;
  if (!matrix || matrix.shape[1] > MAX_GROUPED) return [part];
  return indicesBelow(matrix.shape[1]).map((j) => ({
    weight: mul(weight, columnOf(matrix, j)),
    coefficient: take(coefficient, constant(j)),
  }));
}

/** The form with every coefficient gathered as those of `like` are, if it can be. */
export function groupedLike(form: Affine, like: Part): Affine | undefined {
  const unit = { weight: constant(1), coefficient: filled(1, like.coefficient.shape), index: like.index };
  const parts = form.flatMap(byColumns).map((part) => multiply(part, unit));
  return parts.every((part) => part !== undefined) ? parts : undefined;
}

/** The product of two parts, if it is a part. */
function multiply(a: Part, b: Part): Part | undefined {
  const [shaped, other] = b.index || b.matrix ? [b, a] : [a, b];
  if (other.matrix || (other.index && other.index !== shaped.index)) return undefined;
  if (other.index && !sameShape(a.coefficient.shape, b.coefficient.shape)) return undefined;
  return { ...shaped, weight: mul(a.weight, b.weight), coefficient: mul(a.coefficient, b.coefficient) };
}

export class AffineReader {
  private readonly forms = new NodeMap<Affine | false>();
  private readonly made = new Map<string, Node>();
  private readonly one = constant(1);
  private readonly fixed = new NodeMap<true>();
  /** For each node, the size of the largest array that is reduced on the way to it. */
  private readonly reduced = new NodeMap<number>();

  constructor(order: readonly Node[]) {
    for (const node of order) {
      if (followsFixed(node, this.isFixed)) {
        this.fixed.set(node, true);
        continue;
      }
      let size = node.op === "reduce" ? elements(node.args[0]) : 0;
      for (let i = 0; i < node.args.length; i++) size = Math.max(size, this.reduced.get(node.args[i]) ?? 0);
      if (size > 0) this.reduced.set(node, size);
    }
  }

  readonly isFixed = (node: Node): boolean => this.fixed.has(node);

  /** A node that broadcasts to `shape`, as a scalar or with one entry a row. */
  column(node: Node, shape: Shape): Node {
    if (elements(node) === 1) return node.op === "constant" ? node : reshape(node, SCALAR);
    return this.once(`column ${node.id} ${elements(node) === sizeOf(shape) ? "" : shape}`, () =>
      flatten(broadcast(node, shape)),
    );
  }

  /** The form of a node that broadcasts to `shape`, if it has one. */
  read(node: Node, shape: Shape, depth = 0): Affine | undefined {
    if (this.isFixed(node)) return [{ weight: this.column(node, shape), coefficient: this.one }];
    // A summary of the rows, such as their maximum, needs a pass over them anyway and is meant to cancel exactly.
    if (elements(node) < sizeOf(shape) && (this.reduced.get(node) ?? 0) >= sizeOf(shape)) return undefined;
    if (elements(node) === 1) return [{ weight: this.one, coefficient: reshape(node, SCALAR) }];
    if (elements(node) < sizeOf(shape)) {
      const places = (): Node => flatten(broadcast(reshape(range(elements(node)), node.shape), shape));
      return [
        { weight: this.one, coefficient: flatten(node), index: this.once(`places ${node.shape} in ${shape}`, places) },
      ];
    }
    let form = this.forms.get(node);
    if (form === undefined) {
      const parts = depth < MAX_DEPTH ? this.readOperation(node, depth + 1) : undefined;
      form = parts !== undefined && parts.length <= MAX_PARTS && parts;
      this.forms.set(node, form);
    }
    return form || undefined;
  }

  /** The same node for the same key, so that equal columns and indices can be told by identity. */
  private once(key: string, make: () => Node): Node {
    const node = this.made.get(key) ?? make();
    this.made.set(key, node);
    return node;
  }

  private readOperation(node: Node, depth: number): Affine | undefined {
    const [a, b] = node.args;
    const read = (arg: Node): Affine | undefined => this.read(arg, node.shape, depth);
    const negated = (form?: Affine): Affine | undefined =>
      form?.map((part) => ({ ...part, coefficient: neg(part.coefficient) }));
    if (isAddition(node)) return this.join(read(a), node.fn === "add" ? read(b) : negated(read(b)));
    if (isUnary(node, "neg")) return negated(read(a));
    if (isBinary(node, "mul")) return this.readProduct(read(a), read(b));
    switch (node.op) {
      case "reshape":
        return this.read(a, a.shape, depth);
      case "broadcast":
        return read(a);
      case "take":
        return this.isFixed(b) ? [this.readGather(a, b)] : undefined;
      case "matmul":
        return this.readMatrixProduct(a, b);
      case "reduce":
        return this.readRowProducts(node);
      case "where": {
        if (!this.isFixed(a)) return undefined;
        const mask = flatten(broadcast(a, node.shape));
        const inverse = binary("equal", mask, constant(0));
        return this.join(
          read(b)?.map((part) => masked(part, mask)),
          read(node.args[2])?.map((part) => masked(part, inverse)),
        );
      }
      default:
        return undefined;
    }
  }

  /** The sum of two forms, with the coefficients of equal columns added. */
  private join(left?: Affine, right?: Affine): Affine | undefined {
    if (!left || !right) return undefined;
    const parts = [...left];
    for (const part of right) {
      const isLike = ({ weight, index, matrix, coefficient }: Part): boolean =>
        weight === part.weight &&
        index === part.index &&
        matrix === part.matrix &&
        sameShape(coefficient.shape, part.coefficient.shape);
      const at = parts.findIndex(isLike);
      if (at < 0) parts.push(part);
      else parts[at] = { ...part, coefficient: add(parts[at].coefficient, part.coefficient) };
    }
    return parts;
  }

  /** Multiplying out two sums would square their cancellation, so one side must be a single part. */
  private readProduct(left?: Affine, right?: Affine): Affine | undefined {
    if (!left || !right || (left.length > 1 && right.length > 1)) return undefined;
    const isGrouped = [left, right].some((form) => form.length === 1 && form[0].index);
    const [lefts, rights] = isGrouped ? [left.flatMap(byColumns), right.flatMap(byColumns)] : [left, right];
    const parts = lefts.flatMap((a) => rights.map((b) => multiply(a, b)));
    return parts.includes(undefined) ? undefined : (parts as Part[]);
  }

  private readGather(table: Node, indices: Node): Part {
    const width = sizeOf(table.shape.slice(1));
    const index = this.once(`gather ${indices.id} ${width}`, () =>
      width === 1
        ? flatten(indices)
        : flatten(add(mul(expandAxis(flatten(indices), 1), constant(width)), range(width))),
    );
    return { weight: this.one, coefficient: flatten(withoutUnused(table, indices)), index };
  }

  private readMatrixProduct(a: Node, b: Node): Affine | undefined {
    if (a.shape.length !== 2) return undefined;
    if (this.isFixed(a) && b.shape[1] === 1) return [{ weight: this.one, coefficient: flatten(b), matrix: a }];
    if (!this.isFixed(b) || a.shape[0] !== 1) return undefined;
    return [{ weight: this.one, coefficient: flatten(a), matrix: transpose(b, [1, 0]) }];
  }

  /** Each row of a data matrix times the row of coefficients that its group has. */
  private readRowProducts({ fn, axes, args: [product] }: ReduceNode): Affine | undefined {
    if (fn !== "sum" || product.shape.length !== 2 || !sameShape(axes, [1]) || !isBinary(product, "mul"))
      return undefined;
    const [rows, data] = this.isFixed(product.args[0]) ? product.args.toReversed() : product.args;
    const isGather = rows.op === "take" && rows.args[0].shape.length === 2 && this.isFixed(rows.args[1]);
    if (!isGather || !this.isFixed(data) || !sameShape(rows.shape, product.shape) || product.shape[1] > MAX_PARTS)
      return undefined;
    return indicesBelow(product.shape[1]).map((j) => ({
      ...this.readGather(columnOf(rows.args[0], j), rows.args[1]),
      weight: columnOf(broadcast(data, product.shape), j),
    }));
  }
}
