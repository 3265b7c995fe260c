// The engine of `simplify`: one pass from the inputs to the outputs, which merges equal nodes and applies rules.
import type { Graph, Node } from "../node.js";
import { NodeMap } from "../node-map.js";
import { sameShape } from "../shape.js";
import { imagesOf, topologicalOrder, withArgs } from "../traverse.js";
import { type Facts, followsFixed, isAddition, isScalar, type Rule } from "./match.js";
import { NodeTable } from "./table.js";

/** The rules, by the nodes that they may be tried on. */
export interface Rules {
  /** Those that keep every bit. */
  readonly exact: Rule;
  /** Those that may change rounding. They are not tried on fixed nodes. */
  readonly rounding: Rule;
  /** Tried once on each tree of additions, at its root. */
  readonly wholeSum: Rule;
}

/** Rules stop at this depth, which bounds both the stack and the work for each node of the source. */
const MAX_DEPTH = 48;

const [USED, SHARED, FIXED, EXACT, INSIDE_SUM] = [1, 2, 4, 8, 16];

function isThreshold(node: Node): boolean {
  return node.op === "constant" && (node.value === 0 || !Number.isFinite(node.value));
}

/** Whether the last bit of an argument could change the node by much, as when 49 · (1/49) is rounded down. */
function needsExact(node: Node, position: number, isExact: boolean): boolean {
  switch (node.op) {
    case "take":
    case "scatterAdd":
      return isExact || position === 1;
    case "unary":
      return node.fn === "floor" || (isExact && (node.fn === "neg" || node.fn === "abs"));
    case "binary": {
      const other = node.args[1 - position];
      if (node.fn === "equal" && (other.op === "data" || (other.op === "constant" && Number.isFinite(other.value))))
        return true;
      const compares = node.fn === "equal" || node.fn === "less" || node.fn === "lessEqual";
      return compares ? !isThreshold(other) && isQuotient(node.args[position]) : isExact;
    }
    default:
      return isExact;
  }
}

function isQuotient(node: Node): boolean {
  return node.op === "binary" && node.fn === "div";
}

/** How each node of the source is used. */
function survey(order: readonly Node[], outputs: readonly Node[]): NodeMap<number> {
  const roles = new NodeMap<number>();
  for (const output of outputs) roles.set(output, USED | SHARED);
  for (let i = order.length - 1; i >= 0; i--) {
    const node = order[i];
    const isExact = ((roles.get(node) as number) & EXACT) !== 0;
    for (let k = 0; k < node.args.length; k++) {
      const arg = node.args[k];
      const before = roles.get(arg) ?? 0;
      let role = before | USED;
      if (needsExact(node, k, isExact)) role |= EXACT;
      if (before === 0 && isAddition(node) && sameShape(node.shape, arg.shape)) role |= INSIDE_SUM;
      const isSquare = k === 1 && arg === node.args[0] && node.op === "binary" && node.fn === "mul";
      if (before !== 0 && !isSquare) role = (role | SHARED) & ~INSIDE_SUM;
      roles.set(arg, role);
    }
  }
  return roles;
}

/** Tells whether a node of a graph has more than one use. */
export function sharing(order: readonly Node[], outputs: readonly Node[]): (node: Node) => boolean {
  const roles = survey(order, outputs);
  return (node) => ((roles.get(node) as number) & SHARED) !== 0;
}

class Settler implements Facts {
  private readonly table = new NodeTable();
  /** Holds every node of the table. */
  private readonly flags = new NodeMap<number>();
  private readonly rewritten = new NodeMap<Node>();
  private readonly rules: Rules;

  constructor(rules: Rules, ready: readonly Node[]) {
    this.rules = rules;
    for (const input of ready) this.flags.set(input, FIXED);
  }

  readonly isFixed = (node: Node): boolean => ((this.flags.get(node) ?? 0) & FIXED) !== 0;

  isShared(node: Node): boolean {
    return ((this.flags.get(node) ?? 0) & SHARED) !== 0;
  }

  /** Rules reach through factors and views, so what lies beneath those is shared too. */
  share(node: Node): void {
    for (let at: Node | undefined = node; at && !this.isShared(at); ) {
      this.flags.set(at, (this.flags.get(at) as number) | SHARED);
      if (at.op === "binary") at = at.fn === "mul" && isScalar(at.args[0]) ? at.args[1] : undefined;
      else
        at =
          at.op === "reshape" || at.op === "broadcast" || (at.op === "unary" && at.fn === "neg")
            ? at.args[0]
            : undefined;
    }
  }

  /** The final form of a node whose arguments are final. */
  settle(candidate: Node, role: number, depth: number): Node {
    const node = this.table.intern(candidate);
    if (this.flags.has(node)) {
      const known = role & EXACT && !this.isFixed(node) ? node : (this.rewritten.get(node) ?? node);
      if (depth === 0 && node !== candidate) this.share(known);
      return known;
    }
    const fixed = followsFixed(node, this.isFixed);
    this.flags.set(node, fixed ? FIXED : 0);
    if (depth >= MAX_DEPTH) return node;
    let better = this.rules.exact(node, this);
    if (!better && !fixed && !(role & EXACT)) {
      better = this.rules.rounding(node, this);
      if (!better && !(role & INSIDE_SUM) && isAddition(node)) better = this.rules.wholeSum(node, this);
    }
    if (!better) return node;
    const image = this.settleFresh(better, role, depth + 1, new Map());
    this.rewritten.set(node, image);
    return image;
  }

  /** The final form of what a rule has built on top of final nodes. */
  private settleFresh(node: Node, role: number, depth: number, done: Map<Node, Node>): Node {
    if (this.flags.has(node)) return node;
    let image = done.get(node);
    if (image) return image;
    const args = node.args.map((arg) => {
      const inside = isAddition(node) && sameShape(node.shape, arg.shape) ? INSIDE_SUM : 0;
      return this.settleFresh(arg, (role & EXACT) | inside, depth, done);
    });
    image = this.settleOn(node, args, role, depth);
    done.set(node, image);
    return image;
  }

  /** The final form of a node on the final forms of its arguments. */
  settleOn(node: Node, args: readonly Node[], role: number, depth: number): Node {
    const candidate = withArgs(node, args);
    if (candidate === node) return this.settle(node, role, depth);
    // A constructor may have folded it to an argument, or to several new nodes.
    if (this.flags.has(candidate)) return candidate;
    for (let i = 0; i < candidate.args.length; i++) {
      if (!this.flags.has(candidate.args[i])) return this.settleFresh(candidate, role, depth + 1, new Map());
    }
    return this.settle(candidate, role, depth);
  }
}

/**
 * The graph with equal nodes merged and the rules applied until none fires. The inputs that are `ready` count as
 * fixed: in a loop's body, work on those alone is going to leave the loop.
 */
export function settleGraph(
  graph: Graph,
  rules: Rules,
  ready: readonly Node[] = [],
  order: Node[] = topologicalOrder(graph.outputs),
): Graph {
  const roles = survey(order, graph.outputs);
  const settler = new Settler(rules, ready);
  const images = new NodeMap<Node>();
  for (let i = 0; i < order.length; i++) {
    const node = order[i];
    const role = roles.get(node) as number;
    const image = settler.settleOn(node, imagesOf(node.args, images), role, 0);
    if (role & SHARED) settler.share(image);
    images.set(node, image);
  }
  return { inputs: graph.inputs, outputs: imagesOf(graph.outputs, images) };
}
