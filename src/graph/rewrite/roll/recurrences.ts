// A loop that carries a state from one iteration to the next leaves a trace that repeats. It becomes a scan.
import { assembleScan, type Binding, bind, bindEntries } from "../../body.js";
import { binary, constant, take } from "../../build.js";
import { stack } from "../../compose.js";
import type { Node } from "../../node.js";
import type { NodeMap } from "../../node-map.js";
import { rebuild } from "../../traverse.js";
import type { Lanes } from "../lanes.js";
import { redirect } from "../redirect.js";
import type { Census } from "./census.js";
import { findRuns, type Run } from "./periods.js";
import { nearTheEnd, runningTotals, Trace } from "./trace.js";
import { knownLanes, undoAdjustment } from "./vectorise.js";

/** How many iterations back a loop may look. */
const MAX_LAG = 12;

/** A scan is about as much to compile as this many steps. */
const SCAN_COST = 30;

/** With more steps than this left unrolled, a second search is worth its time. */
const MANY_STEPS = 500;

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
    const nodes = Array.from({ length: count }, (_, t) => steps[start + t * period + offset].args[position]);
    if (distance > 0) return this.adjust(this.body[offset - distance] ?? this.carry(offset - distance), nodes);
    if (nodes.some((node) => this.trace.reachOf(node) >= start)) return undefined;
    return this.pass(knownLanes(nodes) ?? { node: stack(nodes), mapped: true });
  }

  /** An earlier step of the body, adjusted as it is in each of `nodes`. */
  private adjust(step: Node, nodes: readonly Node[]): Node {
    const last = undoAdjustment(nodes, this.trace.census);
    return last ? binary(last.fn, this.adjust(step, last.inners), this.pass(last.amounts)) : step;
  }

  /** What stands in the body for values from outside. */
  private pass({ node, mapped }: Lanes): Node {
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

interface Rolled {
  readonly trace: Trace;
  readonly runs: readonly (Run & { readonly stacked: readonly Node[] })[];
  /** How many steps the runs cover. */
  readonly covered: number;
}

function rollRuns(order: readonly Node[], census: Census, leftOut: NodeMap<true>): Rolled {
  const trace = new Trace(order, census, leftOut);
  const runs = findRuns(trace.tokens()).flatMap((run) => {
    const stacked = new LoopBuilder(trace, run).build();
    return stacked ? { ...run, stacked } : [];
  });
  return { trace, runs, covered: runs.reduce((sum, { period, count }) => sum + period * count, 0) };
}

/** Whole iterations if they repeat. If only some have a term, as when data are missing, the state alone still may. */
function rollBest(order: readonly Node[], census: Census): Rolled {
  const totals = runningTotals(order, census);
  const whole = rollRuns(order, census, totals);
  const left = ({ trace, runs, covered }: Rolled): number => trace.steps.length - covered + SCAN_COST * runs.length;
  if (left(whole) < MANY_STEPS) return whole;
  const state = rollRuns(order, census, nearTheEnd(order, totals));
  return state.runs.length > 0 && 2 * left(state) < left(whole) ? state : whole;
}

/** The outputs with each long recurrence as a scan, or nothing if there is none. */
export function rollRecurrences(outputs: readonly Node[], order: readonly Node[], census: Census): Node[] | undefined {
  const { trace, runs } = rollBest(order, census);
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
