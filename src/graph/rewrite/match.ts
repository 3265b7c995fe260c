// Small questions about nodes, and small constructions, that many rewrites share.
import { add, constant, mul, neg, reduce } from "../build.js";
import type { BinaryNode, BinaryOp, Node, UnaryNode, UnaryOp } from "../node.js";
import { sizeOf } from "../shape.js";
import { opsIn } from "../traverse.js";

/** What a rule may ask about the nodes beneath the one that it is given. */
export interface Facts {
  /** Whether the node depends on data and constants alone, and so costs nothing once the graph is loaded. */
  isFixed(node: Node): boolean;
  /** Whether something else uses the node too, so that it is computed whatever the rule does. An estimate. */
  isShared(node: Node): boolean;
}

/** A cheaper or more regular form of a node, or nothing. */
export type Rule = (node: Node, facts: Facts) => Node | undefined;

export function isUnary<Fn extends UnaryOp>(node: Node, fn: Fn): node is UnaryNode & { fn: Fn } {
  return node.op === "unary" && node.fn === fn;
}

export function isBinary<Fn extends BinaryOp>(node: Node, fn: Fn): node is BinaryNode & { fn: Fn } {
  return node.op === "binary" && node.fn === fn;
}

export function isAddition(node: Node): node is BinaryNode & { fn: "add" | "sub" } {
  return node.op === "binary" && (node.fn === "add" || node.fn === "sub");
}

export function isElementwise({ op }: Node): boolean {
  return op === "binary" || op === "unary" || op === "where" || op === "special";
}

export function isScalar(node: Node): boolean {
  return node.shape.length === 0;
}

export function elements(node: Node): number {
  return sizeOf(node.shape);
}

/** Whether a node is fixed, given whether each of its arguments is. */
export function followsFixed(node: Node, isFixed: (arg: Node) => boolean): boolean {
  const { op, args } = node;
  if (op === "input" || op === "random" || op === "host") return false;
  for (let i = 0; i < args.length; i++) if (!isFixed(args[i])) return false;
  return op === "scan" || op === "ode" ? !opsIn(node.body).has("random") && !opsIn(node.body).has("host") : true;
}

/** A value as a scalar times the rest. */
export interface Scaled {
  readonly scale: Node;
  readonly core: Node;
}

/** Whether an operand of a product is a scalar beside an array, or a constant. */
export function isFactorOf(operand: Node, product: Node): boolean {
  return isScalar(operand) && (operand.op === "constant" || !isScalar(product));
}

/** The scalar factor of an array, or the constant factor of a scalar. Simplified products hold it on the left. */
export function splitScale(node: Node): Scaled | undefined {
  if (isUnary(node, "neg")) return { scale: constant(-1), core: node.args[0] };
  return isBinary(node, "mul") && isFactorOf(node.args[0], node)
    ? { scale: node.args[0], core: node.args[1] }
    : undefined;
}

export function sumAll(node: Node): Node {
  return reduce("sum", node);
}

export function square(node: Node): Node {
  return mul(node, node);
}

export function signed(node: Node, sign: number): Node {
  return sign < 0 ? neg(node) : node;
}

/** The sum of one or more nodes. Long ones are balanced, so that their depth stays small. */
export function addAll(terms: readonly Node[]): Node {
  if (terms.length <= 8) return terms.reduce((total, term) => add(total, term));
  const half = terms.length >> 1;
  return add(addAll(terms.slice(0, half)), addAll(terms.slice(half)));
}

/** Adds an item to the list kept under a key. */
export function append<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}
