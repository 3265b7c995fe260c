// Records and tuples of operands, as a scan carries, reads and emits them.
import { describeValue, ModelError } from "../core/errors.js";
import { Expr, nodeOf, type Operand } from "./expr.js";
import type { Node } from "./node.js";
import { isList, type Values } from "./read.js";

/** One operand, or a record or tuple of them. A list is a tuple if it holds an expression; else it is one array. */
export type Operands = Operand | { readonly [name: string]: Operand };

/** The same arrangement, with an expression for each operand. */
export type Traced<T> = T extends Expr | Values
  ? Expr
  : T extends undefined
    ? undefined
    : { readonly [K in keyof T]: Expr };

/** What may be given back for something of this arrangement. */
export type Alike<T> = T extends Expr | Values
  ? Operand
  : T extends readonly unknown[]
    ? readonly Operand[]
    : { readonly [K in keyof T]: Operand };

/** Operands in a row, with the way back to their arrangement. */
export interface Tree {
  readonly nodes: readonly Node[];
  /** What errors call each node. */
  readonly names: readonly string[];
  /** The arrangement, filled with other nodes. */
  fill(nodes: readonly Node[]): unknown;
  /** The nodes of another value, which must be arranged alike. */
  read(other: unknown, otherName: string): Node[];
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !isList(value) && !(value instanceof Expr);
}

export function treeOf(where: string, name: string, value: unknown): Tree {
  const isTuple = Array.isArray(value) && value.some((entry) => entry instanceof Expr);
  if (!isTuple && !isRecord(value)) {
    const read = (other: unknown, otherName: string): Node[] => [nodeOf(other as Operand, where, otherName)];
    return { nodes: read(value, name), names: [name], fill: ([node]) => new Expr(node), read };
  }
  const keys = Object.keys(isTuple ? Array.from(value) : value);
  const nameOf = (root: string, key: string): string => (isTuple ? `${root}[${key}]` : `${root}.${key}`);
  const read = (other: unknown, otherName: string): Node[] => {
    const own = (isTuple ? Array.isArray(other) : isRecord(other)) ? Object.keys(other as object) : undefined;
    if (own?.length !== keys.length || !keys.every((key) => own.includes(key))) {
      const came = own && !isTuple ? `has the fields { ${own.join(", ")} }` : `is ${describeValue(other)}`;
      const wanted = isTuple ? `a list of ${keys.length} values` : `the fields { ${keys.join(", ")} }`;
      throw new ModelError(where, `${otherName} ${came}`, `Give ${wanted}`);
    }
    return keys.map((key) => nodeOf((other as Record<string, Operand>)[key], where, nameOf(otherName, key)));
  };
  const fill = (nodes: readonly Node[]): unknown => {
    const entries = nodes.map((node) => new Expr(node));
    return isTuple ? entries : Object.fromEntries(keys.map((key, i) => [key, entries[i]]));
  };
  return { nodes: read(value, name), names: keys.map((key) => nameOf(name, key)), fill, read };
}
