// Keeps only the recurrence serial. What does not depend on it is done before the loop, and what it does not depend on
// is done after, both as array work over all the iterations.
import { assembleScan, type Binding, type ScanResults } from "../../body.js";
import { add, concat, input, reduce, reshape, slice, uniformValue } from "../../build.js";
import { expandAxis } from "../../compose.js";
import type { Node } from "../../node.js";
import { NodeMap } from "../../node-map.js";
import { sameShape } from "../../shape.js";
import { drawsRandom, imagesOf, topologicalOrder, withImages } from "../../traverse.js";
import { type Lanes, mapOperation, spread, staysSerial } from "../lanes.js";
import { isAddition } from "../match.js";
import { sumOfTerms, type Term, termsOf } from "../terms.js";
import { type Carry, isNarrow, type Loop } from "./loop.js";

class Fission {
  /** By the number of the scan's result. */
  readonly results = new Map<number, Node>();
  /** The body's nodes whose values for all the iterations are known outside the loop. */
  private readonly outside = new NodeMap<Lanes>();
  private readonly order: readonly Node[];
  private readonly loop: Loop;

  constructor(loop: Loop) {
    this.loop = loop;
    const outputs = [...loop.carries.map((carry) => carry.next), ...loop.emitted.map((item) => item.node)];
    this.order = topologicalOrder(outputs);
    const carries = this.moveAhead();
    const totals = this.findTotals(carries, outputs);
    const after = [...loop.emitted.map((item) => item.node), ...[...totals.values()].flat().map((term) => term.node)];
    this.runSerial(
      carries.filter((carry) => !totals.has(carry)),
      after,
    );
    for (const { node, index } of loop.emitted) this.results.set(index, this.stacked(node));
    for (const [{ index, value }, terms] of totals) {
      const sums = terms.map(({ node, sign }) => ({ node: reduce("sum", this.stacked(node), [0]), sign }));
      this.results.set(index, add(value, sumOfTerms(sums)));
    }
  }

  private stacked(node: Node): Node {
    return spread(this.outside.get(node) as Lanes, this.loop.length);
  }

  private isNarrow(node: Node): boolean {
    return isNarrow(node, this.loop.length);
  }

  /** Computes a node outside the loop if its arguments are there and that does no harm. */
  private tryToMove(node: Node): void {
    if (node.op === "input" || node.op === "random" || node.op === "host" || this.outside.has(node)) return;
    const args = node.args.map((arg) => this.outside.get(arg));
    if (!args.every((arg) => arg !== undefined)) return;
    if (staysSerial(node) && (drawsRandom(node) || args.some((arg) => arg.mapped))) return;
    if (this.isNarrow(node) || !args.some((arg) => arg.mapped)) this.outside.set(node, mapOperation(node, args));
  }

  /** Moves what needs no recurrence ahead of the loop, and gives the carries that remain. */
  private moveAhead(): readonly Carry[] {
    for (const { input, value } of this.loop.sequences) this.outside.set(input, { node: value, mapped: true });
    for (const { input, value } of this.loop.invariants) this.outside.set(input, { node: value, mapped: false });
    let carries = this.loop.carries.filter(({ input, next, value, index }) => {
      if (next !== input) return true;
      this.outside.set(input, { node: value, mapped: false });
      this.results.set(index, value);
      return false;
    });
    for (let round = 0; ; round++) {
      for (const node of this.order) this.tryToMove(node);
      const delays = carries.filter(({ next }) => this.outside.has(next) && this.isNarrow(next));
      if (delays.length === 0 || round === 16) return carries;
      for (const delay of delays) this.moveDelay(delay);
      carries = carries.filter((carry) => !delays.includes(carry));
    }
  }

  /** A carry that only hands on a value known outside, such as the last observation, is that sequence shifted by one. */
  private moveDelay({ input, next, value, index }: Carry): void {
    const { length, reverse } = this.loop;
    const values = this.stacked(next);
    const parts = [expandAxis(value, 0), slice(values, 0, reverse ? 1 : 0, length - 1)];
    this.outside.set(input, { node: concat(reverse ? parts.toReversed() : parts), mapped: true });
    this.results.set(index, reshape(slice(values, 0, reverse ? 0 : length - 1, 1), input.shape));
  }

  /** The carries that nothing reads and that only have terms added to them, with those terms. */
  private findTotals(carries: readonly Carry[], outputs: readonly Node[]): Map<Carry, Term[]> {
    const uses = new NodeMap<number>();
    for (const node of [...outputs, ...this.order.flatMap((user) => user.args)])
      uses.set(node, (uses.get(node) ?? 0) + 1);
    const totals = new Map<Carry, Term[]>();
    for (const carry of carries) {
      const { input, next } = carry;
      if (!isAddition(next) || uses.get(next) !== 1 || uses.get(input) !== 1 || !this.isNarrow(input)) continue;
      const holdsTotal = dependents(this.order, input);
      const terms = termsOf(
        next,
        (node) => holdsTotal.has(node) && uses.get(node) === 1 && sameShape(node.shape, input.shape),
      );
      if (terms.some(({ node, sign }) => node === input && sign > 0))
        totals.set(
          carry,
          terms.filter(({ node }) => node !== input),
        );
    }
    return totals;
  }

  /** The nodes that must run inside the loop: the recurrence, and whatever cannot be done for all steps at once. */
  private serialNodes(carries: readonly Carry[]): NodeMap<true> {
    const serial = new NodeMap<true>();
    for (const { input, next } of carries) for (const node of [input, next]) serial.set(node, true);
    for (const node of this.order.toReversed()) {
      if (this.outside.has(node)) continue;
      const isWide = !this.isNarrow(node) || node.args.some((arg) => !this.outside.has(arg) && !this.isNarrow(arg));
      if (!serial.has(node) && !staysSerial(node) && node.op !== "result" && !isWide) continue;
      for (const needed of [node, ...node.args]) serial.set(needed, true);
    }
    return serial;
  }

  /** Builds the scan that remains, and then the work after it, up to the nodes in `after`. */
  private runSerial(carries: readonly Carry[], after: readonly Node[]): void {
    const serial = this.serialNodes(carries);
    const later = topologicalOrder(after, (node) => serial.has(node) || this.outside.has(node));
    const emitted = later.filter((node) => serial.has(node) && !this.outside.has(node));
    if (carries.length + emitted.length > 0) {
      const built = this.buildScan(carries, emitted);
      for (const [i, { index }] of carries.entries()) this.results.set(index, built.carries[i]);
      for (const [i, node] of emitted.entries()) this.outside.set(node, { node: built.emitted[i], mapped: true });
    }
    for (const node of later) {
      if (!this.outside.has(node))
        this.outside.set(
          node,
          mapOperation(
            node,
            node.args.map((arg) => this.outside.get(arg) as Lanes),
          ),
        );
    }
  }

  private buildScan(carries: readonly Carry[], emitted: readonly Node[]): ScanResults {
    const { body, sequences, invariants } = cutBody([...carries.map((carry) => carry.next), ...emitted], this.outside);
    const cut = carries.map((carry, i) => ({ ...carry, next: body[i] }));
    return assembleScan({ ...this.loop, carries: cut, sequences, invariants, emitted: body.slice(carries.length) });
  }
}

function dependents(order: readonly Node[], source: Node): NodeMap<true> {
  const found = new NodeMap<true>();
  found.set(source, true);
  for (const node of order) if (node.args.some((arg) => found.has(arg))) found.set(node, true);
  return found;
}

/** A body's outputs with new inputs in place of the nodes whose values come from outside. */
export function cutBody(
  outputs: readonly Node[],
  outside: NodeMap<Lanes>,
): { body: Node[]; sequences: Binding[]; invariants: Binding[] } {
  const [sequences, invariants]: Binding[][] = [[], []];
  const images = new NodeMap<Node>();
  const isCut = (node: Node): boolean => outside.has(node) && uniformValue(node) === undefined;
  for (const node of topologicalOrder(outputs, isCut)) {
    const lanes = isCut(node) ? outside.get(node) : undefined;
    const binding = lanes && { input: input(node.shape), value: lanes.node };
    if (binding) (lanes.mapped ? sequences : invariants).push(binding);
    images.set(node, binding ? binding.input : withImages(node, images));
  }
  return { body: imagesOf(outputs, images), sequences, invariants };
}

/** The wanted results of a loop of one iteration or more, by their numbers. */
export function splitLoop(loop: Loop): ReadonlyMap<number, Node> {
  return new Fission(loop).results;
}
