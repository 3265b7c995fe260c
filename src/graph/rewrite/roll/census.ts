// Sorts the nodes of a traced loop into kinds. Nodes of one kind are the same computation on other constants, data
// and positions, so that one array computation can do the work of them all.
import type { Node } from "../../node.js";
import { NodeMap } from "../../node-map.js";
import { sameShape } from "../../shape.js";
import { staysSerial } from "../lanes.js";
import { elements, isAddition, isScalar } from "../match.js";
import { hashOperation, mix, NodeTable, sameOperation } from "../table.js";

/** Fewer nodes of a kind than this are left as they are. */
export const MIN_LANES = 8;

/** An array longer than this that many nodes use is a kind of its own, so that it is never copied for each of them. */
const SMALL_ARRAY = 32;

/** A sum of this many terms is a loop's total, even where other totals are just like it. */
const LONG_SUM = 16;

/** A chain of adjustments is broken into kinds this often, so that looking through them takes bounded time. */
const MAX_ADJUSTMENTS = 4;

/** Deeper nodes are not compared. They belong to a recurrence, which a scan holds better than arrays would. */
const MAX_DEPTH = 4096;

/** The kind of every constant. */
const CONSTANTS = 0;

/** A constant applied to a value. Constructors drop it when it is 0 or 1, so a kind takes no notice of it. */
export interface Adjustment {
  readonly fn: "add" | "mul" | "div";
  readonly amount: number;
  readonly inner: Node;
}

/** The argument that a node adjusts by a constant, if that is what it does. */
export function adjusted(node: Node): Node | undefined {
  if (node.op !== "binary") return undefined;
  const { fn, args } = node;
  if (fn === "add" || fn === "mul")
    return args[1].op === "constant" ? args[0] : args[0].op === "constant" ? args[1] : undefined;
  return (fn === "sub" || fn === "div") && args[1].op === "constant" ? args[0] : undefined;
}

/** `sameOperation`, but for where a slice starts. */
export function sameStep(a: Node, b: Node): boolean {
  if (a.op !== "slice" || b.op !== "slice") return sameOperation(a, b);
  return (
    a.axis === b.axis && a.step === b.step && sameShape(a.shape, b.shape) && sameShape(a.args[0].shape, b.args[0].shape)
  );
}

/** A hash that agrees with `sameStep`. */
export function hashStep(node: Node): number {
  return node.op === "slice" ? node.axis : hashOperation(node);
}

export class Census {
  /** For each node, its kind times MAX_ADJUSTMENTS, plus the number of adjustments that it ends with. */
  private readonly codes = new NodeMap<number>();
  private readonly uses = new NodeMap<number>();
  private readonly termCounts = new NodeMap<number>();
  private readonly table = new NodeTable(
    (node) => this.hash(node),
    (a, b) => this.alike(a, b),
  );
  /** The kind of each of the table's classes. */
  private readonly kinds: number[] = [];
  /** For each kind, how many nodes are of it, and the longest chain of operations in it. */
  private readonly populations: number[] = [0];
  private readonly depths: number[] = [0];
  /** An array lifted again and again gives many nodes with the same values: how often those are used, and the first. */
  private readonly lifts = new Map<Float64Array, { uses: number; first: Node }>();

  constructor(order: readonly Node[], outputs: readonly Node[]) {
    for (const output of outputs) this.uses.set(output, 2);
    for (let i = 0; i < order.length; i++) {
      const { args } = order[i];
      for (let k = 0; k < args.length; k++) this.countUse(args[k]);
    }
    for (let i = 0; i < order.length; i++) this.classify(order[i]);
  }

  kindOf(node: Node): number {
    return Math.floor((this.codes.get(node) as number) / MAX_ADJUSTMENTS);
  }

  /** Whether the node is of the graph that was counted. */
  knows(node: Node): boolean {
    return this.codes.has(node);
  }

  /** Whether enough nodes are of this one's kind to be worth an array. */
  isCommon(node: Node): boolean {
    return this.populations[this.kindOf(node)] >= MIN_LANES;
  }

  useCount(node: Node): number {
    return this.uses.get(node) ?? 0;
  }

  /** The number of terms in the tree of additions that ends here. */
  termCount(node: Node): number {
    return this.termCounts.get(node) ?? 1;
  }

  /** Whether a node is a running total on its way, and not a term that happens to be an addition. */
  isPartialSum(node: Node): boolean {
    if (!isAddition(node) || this.useCount(node) !== 1) return false;
    return this.termCount(node) >= LONG_SUM || !this.isCommon(node);
  }

  isLongSum(node: Node): boolean {
    return this.termCount(node) >= LONG_SUM;
  }

  adjustmentCount(node: Node): number {
    return (this.codes.get(node) as number) % MAX_ADJUSTMENTS;
  }

  /** The last of the adjustments that the node's kind takes no notice of. */
  adjustmentOf(node: Node): Adjustment | undefined {
    if (node.op !== "binary" || this.adjustmentCount(node) === 0) return undefined;
    const inner = adjusted(node) as Node;
    const other = node.args[inner === node.args[0] ? 1 : 0];
    const amount = other.op === "constant" ? other.value : Number.NaN;
    return node.fn === "sub"
      ? { fn: "add", amount: -amount, inner }
      : { fn: node.fn as Adjustment["fn"], amount, inner };
  }

  private countUse(node: Node): void {
    if (node.op === "constant") return;
    this.uses.set(node, (this.uses.get(node) ?? 0) + 1);
    if (node.op !== "data" || node.name !== undefined || node.values.length <= SMALL_ARRAY) return;
    const lift = this.lifts.get(node.values);
    if (lift) lift.uses++;
    else this.lifts.set(node.values, { uses: 1, first: node });
  }

  /** For a node that is a kind of its own, the node that stands for that kind. */
  private identity(node: Node): Node | undefined {
    if (node.op === "input" || staysSerial(node)) return node;
    if (isScalar(node) || elements(node) <= SMALL_ARRAY) return undefined;
    const lift = node.op === "data" && node.name === undefined ? this.lifts.get(node.values) : undefined;
    if (lift) return lift.uses >= MIN_LANES ? lift.first : undefined;
    return this.useCount(node) >= MIN_LANES ? node : undefined;
  }

  private hash(node: Node): number {
    const identity = this.identity(node);
    if (identity) return mix(1, identity.id);
    let hash = hashStep(node);
    for (let i = 0; i < node.args.length; i++) hash = mix(hash, this.kindOf(node.args[i]));
    return hash;
  }

  private alike(a: Node, b: Node): boolean {
    if (!sameStep(a, b) || this.identity(a) !== this.identity(b)) return false;
    for (let i = 0; i < a.args.length; i++) if (this.kindOf(a.args[i]) !== this.kindOf(b.args[i])) return false;
    return true;
  }

  private newKind(depth: number): number {
    this.depths.push(depth);
    return this.populations.push(0) - 1;
  }

  private findKind(node: Node): number {
    if (node.op === "constant") return CONSTANTS;
    let depth = 0;
    for (let i = 0; i < node.args.length; i++) depth = Math.max(depth, this.depths[this.kindOf(node.args[i])] + 1);
    if (depth > MAX_DEPTH) return this.newKind(this.identity(node) ? 0 : depth);
    const known = this.table.classOf(node);
    if (known === this.kinds.length) this.kinds.push(this.newKind(this.identity(node) ? 0 : depth));
    return this.kinds[known];
  }

  private classify(node: Node): void {
    const inner = adjusted(node);
    const isTransparent = inner && this.adjustmentCount(inner) < MAX_ADJUSTMENTS - 1 && !this.identity(node);
    this.codes.set(node, isTransparent ? (this.codes.get(inner) as number) + 1 : this.findKind(node) * MAX_ADJUSTMENTS);
    // An adjustment that is the only use of a node is no new member of its kind.
    if (!isTransparent || this.useCount(inner) > 1) this.populations[this.kindOf(node)]++;
    if (isAddition(node)) this.termCounts.set(node, this.termsAdded(node.args[0]) + this.termsAdded(node.args[1]));
  }

  private termsAdded(addend: Node): number {
    return isAddition(addend) && this.useCount(addend) === 1 ? this.termCount(addend) : 1;
  }
}
