// The nodes of a traced loop that may belong to a recurrence, as a sequence in which to look for repeats.
import type { Node } from "../../node.js";
import { NodeMap } from "../../node-map.js";
import { sameShape } from "../../shape.js";
import { staysSerial } from "../lanes.js";
import { isAddition } from "../match.js";
import { hashOperation, mix, NodeTable, sameOperation } from "../table.js";
import { adjusted, type Census } from "./census.js";

/** A node with this many uses is not state of a loop, but something that all its iterations share. */
const MANY_USES = 15;

/** No term of a sum is taken to be a longer chain of operations than this. */
const TERM_HEIGHT = 32;

/** The additions along the spine of each long sum, down to its first term. */
export function runningTotals(order: readonly Node[], census: Census): NodeMap<true> {
  const totals = new NodeMap<true>();
  for (let i = order.length - 1; i >= 0; i--) {
    const node = order[i];
    if (!isAddition(node) || !(totals.has(node) || census.isLongSum(node))) continue;
    const longer = node.args[census.termCount(node.args[0]) >= census.termCount(node.args[1]) ? 0 : 1];
    if (isAddition(longer) && census.useCount(longer) === 1) totals.set(longer, true);
  }
  return totals;
}

/** The running totals and the nodes that lead to one, or to an output, in a few operations: all but the state. */
export function nearTheEnd(order: readonly Node[], totals: NodeMap<true>): NodeMap<true> {
  const heights = new NodeMap<number>();
  const near = new NodeMap<true>();
  for (let i = order.length - 1; i >= 0; i--) {
    const node = order[i];
    const height = totals.has(node) ? 0 : (heights.get(node) ?? 0);
    if (height <= TERM_HEIGHT) near.set(node, true);
    for (const arg of node.args) heights.set(arg, Math.max(heights.get(arg) ?? 0, height + 1));
  }
  return near;
}

/**
 * The steps, in the order traced. Each lies deeper than the one before it in its chain, so their kinds are rare; common
 * kinds are left to be rolled as arrays. Adjustments come and go with the data, so they are no steps but lie between them.
 */
export class Trace {
  readonly steps: Node[] = [];
  readonly places: NodeMap<number> = new NodeMap();
  /** For a node that is no step, the place of the last step that it depends on. */
  private readonly reaches = new NodeMap<number>();
  readonly census: Census;

  constructor(order: readonly Node[], census: Census, leftOut: NodeMap<true>) {
    this.census = census;
    for (let i = 0; i < order.length; i++) {
      const node = order[i];
      if (node.args.length === 0) continue;
      const isRare = !leftOut.has(node) && !census.isCommon(node) && census.adjustmentCount(node) === 0;
      if (isRare && !staysSerial(node) && node.op !== "result") {
        this.places.set(node, this.steps.push(node) - 1);
        continue;
      }
      let reach = -1;
      for (let k = 0; k < node.args.length; k++) reach = Math.max(reach, this.reachOf(node.args[k]));
      if (reach >= 0) this.reaches.set(node, reach);
    }
  }

  reachOf(node: Node): number {
    return this.places.get(node) ?? this.reaches.get(node) ?? -1;
  }

  /** How many steps back an argument of a step was made, or 0 if it comes from outside the recurrence. */
  distance(step: Node, position: number): number {
    let arg = step.args[position];
    while (this.census.useCount(arg) < MANY_USES) {
      const place = this.places.get(arg);
      if (place !== undefined) return (this.places.get(step) as number) - place;
      if (this.census.adjustmentCount(arg) === 0) break;
      arg = adjusted(arg) as Node;
    }
    return 0;
  }

  /** Equal numbers for steps that do the same to arguments of the same shapes at the same distances. */
  tokens(): Int32Array {
    const table = new NodeTable(
      (step) => this.hash(step),
      (a, b) => this.alike(a, b),
    );
    const tokens = new Int32Array(this.steps.length);
    for (let i = 0; i < tokens.length; i++) tokens[i] = table.classOf(this.steps[i]);
    return tokens;
  }

  private hash(step: Node): number {
    let hash = hashOperation(step);
    for (let k = 0; k < step.args.length; k++) hash = mix(hash, this.distance(step, k));
    return hash;
  }

  private alike(a: Node, b: Node): boolean {
    if (!sameOperation(a, b)) return false;
    for (let k = 0; k < a.args.length; k++) {
      if (this.distance(a, k) !== this.distance(b, k) || !sameShape(a.args[k].shape, b.args[k].shape)) return false;
    }
    return true;
  }
}
