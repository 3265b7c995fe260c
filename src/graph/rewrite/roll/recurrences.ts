// A loop that carries a state from one iteration to the next leaves a trace that repeats. It becomes a scan.
import { assembleScan, type Binding, bind, bindEntries } from "../../body.js";
import { constant, take } from "../../build.js";
import { stack } from "../../compose.js";
import type { Node } from "../../node.js";
import { NodeMap } from "../../node-map.js";
import { sameShape } from "../../shape.js";
import { rebuild } from "../../traverse.js";
import { staysSerial } from "../lanes.js";
import { isAddition } from "../match.js";
import { redirect } from "../redirect.js";
import { hashOperation, mix, NodeTable, sameOperation } from "../table.js";
import type { Census } from "./census.js";
import { findRuns, type Run } from "./periods.js";
import { knownLanes } from "./vectorise.js";

/** A node with this many uses is not state of a loop, but something that all its iterations share. */
const MANY_USES = 15;

/** How many iterations back a loop may look. */
const MAX_LAG = 12;

/** The additions along the spine of each long sum, down to its first term. */
function runningTotals(order: readonly Node[], census: Census): NodeMap<true> {
  const totals = new NodeMap<true>();
  for (let i = order.length - 1; i >= 0; i--) {
    const node = order[i];
    if (!isAddition(node) || !(totals.has(node) || census.isLongSum(node))) continue;
    const longer = node.args[census.termCount(node.args[0]) >= census.termCount(node.args[1]) ? 0 : 1];
    if (isAddition(longer) && census.useCount(longer) === 1) totals.set(longer, true);
  }
  return totals;
}

/**
 * The nodes that may belong to a recurrence, in the order traced. Each lies deeper than the one before it in its
 * chain, so their kinds are rare; common kinds and running totals are left to be rolled as arrays.
 */
class Trace {
  readonly steps: Node[] = [];
  readonly places = new NodeMap<number>();
  /** For a node that is no step, the place of the last step that it depends on. */
  private readonly reaches = new NodeMap<number>();
  private readonly census: Census;

  constructor(order: readonly Node[], census: Census) {
    this.census = census;
    const totals = runningTotals(order, census);
    for (let i = 0; i < order.length; i++) {
      const node = order[i];
      if (node.args.length === 0) continue;
      if (!totals.has(node) && !census.isCommon(node) && !staysSerial(node) && node.op !== "result") {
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
    const arg = step.args[position];
    const place = this.places.get(arg);
    return place === undefined || this.census.useCount(arg) >= MANY_USES
      ? 0
      : (this.places.get(step) as number) - place;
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

/** Builds the scan for one run. */
class LoopBuilder {
  /** By the offset, from the start of an iteration, of the earlier step that each holds. Those are negative. */
  private readonly carries = new Map<number, Binding>();
  private readonly sequences: Binding[] = [];
  private readonly invariants = new Map<Node, Binding>();
  private readonly body: Node[] = [];
  private readonly trace: Trace;
  private readonly run: Run;

  constructor(trace: Trace, run: Run) {
    this.trace = trace;
    this.run = run;
  }

  /** Each step of an iteration stacked over the iterations, or nothing if the run is no recurrence. */
  build(): Node[] | undefined {
    const { start, period, count } = this.run;
    for (let offset = 0; offset < period; offset++) {
      const step = this.trace.steps[start + offset];
      const args = step.args.map((_, position) => this.argument(offset, position));
      if (args.includes(undefined)) return undefined;
      this.body.push(rebuild(step, args as Node[]));
    }
    if (this.carries.size === 0) return undefined;
    const carries = [...this.carries].map(([offset, binding]) => ({
      ...binding,
      next: this.body[offset + period] ?? this.carry(offset + period),
    }));
    const parts = { sequences: this.sequences, invariants: [...this.invariants.values()], emitted: this.body };
    return assembleScan({ length: count, reverse: false, carries, ...parts }).emitted;
  }

  private argument(offset: number, position: number): Node | undefined {
    const { start, period, count } = this.run;
    const { steps } = this.trace;
    const distance = this.trace.distance(steps[start + offset], position);
    if (distance > MAX_LAG * period) return undefined;
    if (distance > 0) return this.body[offset - distance] ?? this.carry(offset - distance);
    const nodes = Array.from({ length: count }, (_, t) => steps[start + t * period + offset].args[position]);
    if (nodes.some((node) => this.trace.reachOf(node) >= start)) return undefined;
    const { node, mapped } = knownLanes(nodes) ?? { node: stack(nodes), mapped: true };
    if (node.op === "constant") return node;
    const binding = mapped ? bindEntries(node) : (this.invariants.get(node) ?? bind(node));
    if (mapped) this.sequences.push(binding);
    else this.invariants.set(node, binding);
    return binding.input;
  }

  /** A step from several iterations back is handed on through one carry for each. */
  private carry(offset: number): Node {
    for (let at = offset; at < 0 && !this.carries.has(at); at += this.run.period) {
      this.carries.set(at, bind(this.trace.steps[this.run.start + at]));
    }
    return (this.carries.get(offset) as Binding).input;
  }
}

/** The outputs with each long recurrence as a scan, or nothing if there is none. */
export function rollRecurrences(outputs: readonly Node[], order: readonly Node[], census: Census): Node[] | undefined {
  const trace = new Trace(order, census);
  const runs = findRuns(trace.tokens()).flatMap((run) => {
    const stacked = new LoopBuilder(trace, run).build();
    return stacked ? { ...run, stacked } : [];
  });
  if (runs.length === 0) return undefined;
  const runAt = new Int32Array(trace.steps.length).fill(-1);
  for (const [i, { start, period, count }] of runs.entries()) runAt.fill(i, start, start + period * count);
  return redirect(outputs, (node) => {
    const place = trace.places.get(node);
    if (place === undefined || runAt[place] < 0) return undefined;
    const { start, period, stacked } = runs[runAt[place]];
    return take(stacked[(place - start) % period], constant(Math.floor((place - start) / period)));
  });
}
