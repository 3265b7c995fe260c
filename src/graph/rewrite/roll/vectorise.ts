// Turns many nodes of one kind into one array computation.
import { binary, constant, dataNode, take } from "../../build.js";
import { stack } from "../../compose.js";
import { takeAlong } from "../../indexing.js";
import type { ConstantNode, DataNode, Node, SliceNode } from "../../node.js";
import { NodeMap } from "../../node-map.js";
import { type Lanes, mapLanes, mapOperation } from "../lanes.js";
import { append } from "../match.js";
import { mix } from "../table.js";
import type { Adjustment, Census } from "./census.js";

/** Nodes of one kind, and how to make their array from the arrays of other such lists. */
interface Task {
  readonly nodes: readonly Node[];
  plan?: Plan;
  parts?: readonly Task[];
  result?: Lanes;
}

interface Plan {
  readonly needs: readonly (readonly Node[])[];
  build(parts: readonly Lanes[]): Lanes;
}

function ready(result: Lanes): Plan {
  return { needs: [], build: () => result };
}

function numbers(values: Float64Array): Lanes {
  for (let i = 1; i < values.length; i++)
    if (!Object.is(values[i], values[0])) return { node: dataNode(values), mapped: true };
  return { node: constant(values[0]), mapped: false };
}

function fill(count: number, valueAt: (i: number) => number): Float64Array {
  const values = new Float64Array(count);
  for (let i = 0; i < count; i++) values[i] = valueAt(i);
  return values;
}

/** The values of nodes that are all one node, or all constants. */
export function knownLanes(nodes: readonly Node[]): Lanes | undefined {
  if (nodes.every((node) => node === nodes[0])) return { node: nodes[0], mapped: false };
  if (!nodes.every((node) => node.op === "constant")) return undefined;
  return numbers(fill(nodes.length, (i) => (nodes[i] as ConstantNode).value));
}

function joinData(nodes: readonly DataNode[]): Lanes {
  if (nodes.some((node) => node.name !== undefined)) return { node: stack(nodes), mapped: true };
  const { values: first, shape } = nodes[0];
  const isFirst = ({ values }: DataNode): boolean =>
    values === first || values.every((value, i) => Object.is(value, first[i]));
  if (nodes.every(isFirst)) return { node: nodes[0], mapped: false };
  const values = new Float64Array(nodes.length * first.length);
  for (let i = 0; i < nodes.length; i++) values.set(nodes[i].values, i * first.length);
  return { node: dataNode(values, [nodes.length, ...shape]), mapped: true };
}

/** Slices that start at different places are a gather. */
function planSlices(nodes: readonly SliceNode[]): Plan {
  const { axis, step, shape } = nodes[0];
  const count = shape[axis];
  const positions = fill(nodes.length * count, (i) => nodes[Math.floor(i / count)].start + (i % count) * step);
  const indices = { node: dataNode(positions, [nodes.length, count]), mapped: true };
  return {
    needs: [nodes.map((node) => node.args[0])],
    build: ([source]) => mapLanes([source, indices], ([x, at]) => takeAlong("slice", x, at, axis)),
  };
}

/** One adjustment across a list of nodes, and the nodes without it. */
interface Undone {
  readonly fn: Adjustment["fn"];
  readonly amounts: Lanes;
  readonly inners: readonly Node[];
}

/** Undoes the last adjustment of the most adjusted node; those that lack it get the 0 or 1 that does nothing. */
export function undoAdjustment(nodes: readonly Node[], census: Census): Undone | undefined {
  let most = nodes[0];
  for (const node of nodes) if (census.adjustmentCount(node) > census.adjustmentCount(most)) most = node;
  const fn = census.adjustmentOf(most)?.fn;
  if (!fn) return undefined;
  const amounts = new Float64Array(nodes.length).fill(fn === "add" ? 0 : 1);
  const inners = nodes.map((node, i) => {
    const adjustment = census.adjustmentOf(node);
    if (adjustment?.fn !== fn) return node;
    amounts[i] = adjustment.amount;
    return adjustment.inner;
  });
  return { fn, amounts: numbers(amounts), inners };
}

export class Vectoriser {
  private readonly tasks = new Map<number, Task[]>();
  /** For each node, `stamp` plus its place in the list that is being searched for repeats, if it has been met there. */
  private readonly stamps = new NodeMap<number>();
  private stamp = 0;
  private readonly census: Census;
  /** How many more list entries may be visited. Lists that pair nodes in ever new ways could otherwise be very many. */
  private budget: number;

  constructor(census: Census, graphSize: number) {
    this.census = census;
    this.budget = 16 * graphSize;
  }

  /** The values of nodes that are all of one kind. */
  vectorise(nodes: readonly Node[]): Lanes {
    const root = this.taskFor(nodes);
    const pending = [root];
    for (let task = pending.at(-1); task !== undefined; task = pending.at(-1)) {
      if (!task.plan) {
        task.plan = this.plan(task.nodes);
        task.parts = task.plan.needs.map((list) => this.taskFor(list));
        for (const part of task.parts) if (!part.result) pending.push(part);
        continue;
      }
      task.result ??= task.plan.build((task.parts as Task[]).map((part) => part.result as Lanes));
      pending.pop();
    }
    return root.result as Lanes;
  }

  private taskFor(nodes: readonly Node[]): Task {
    let hash = nodes.length;
    for (let i = 0; i < nodes.length; i++) hash = mix(hash, nodes[i].id);
    const isSame = (task: Task): boolean =>
      task.nodes.length === nodes.length && task.nodes.every((node, i) => node === nodes[i]);
    const known = this.tasks.get(hash)?.find(isSame);
    if (known) return known;
    const task = { nodes };
    append(this.tasks, hash, task);
    return task;
  }

  private plan(nodes: readonly Node[]): Plan {
    const first = nodes[0];
    const known = knownLanes(nodes);
    if (known) return ready(known);
    this.budget -= nodes.length;
    if (this.budget < 0) return ready({ node: stack(nodes), mapped: true });
    const special = this.planRepeats(nodes) ?? this.planAdjustment(nodes);
    if (special) return special;
    if (first.op === "data") return ready(joinData(nodes as DataNode[]));
    if (first.op === "slice" && (nodes as SliceNode[]).some((node) => node.start !== first.start)) {
      return planSlices(nodes as SliceNode[]);
    }
    const needs = first.args.map((_, k) => nodes.map((node) => node.args[k]));
    return { needs, build: (parts) => mapOperation(first, parts) };
  }

  /** A list that names a few nodes many times, as `means[group[i]]` does, is a gather from their array. */
  private planRepeats(nodes: readonly Node[]): Plan | undefined {
    const distinct: Node[] = [];
    this.stamp += nodes.length;
    const base = this.stamp;
    for (let i = 0; i < nodes.length && 2 * distinct.length <= nodes.length; i++) {
      if ((this.stamps.get(nodes[i]) ?? -1) >= base) continue;
      this.stamps.set(nodes[i], base);
      distinct.push(nodes[i]);
    }
    this.stamp += nodes.length;
    if (2 * distinct.length > nodes.length) return undefined;
    distinct.sort((a, b) => a.id - b.id);
    for (let i = 0; i < distinct.length; i++) this.stamps.set(distinct[i], base + i);
    const indices = dataNode(fill(nodes.length, (i) => (this.stamps.get(nodes[i]) as number) - base));
    return {
      needs: [distinct],
      build: ([table]) => (table.mapped ? { node: take(table.node, indices), mapped: true } : table),
    };
  }

  private planAdjustment(nodes: readonly Node[]): Plan | undefined {
    const last = undoAdjustment(nodes, this.census);
    if (!last) return undefined;
    return {
      needs: [last.inners],
      build: ([inner]) => mapLanes([inner, last.amounts], ([x, by]) => binary(last.fn, x, by)),
    };
  }
}
