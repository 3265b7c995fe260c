import { DataError, LimitError, NumericalError } from "../../core/errors.js";
import { BOOLEAN, checkOptions, FUNCTION, optional, POSITIVE, required, wholeNumber } from "../../core/options.js";
import { type Axes, readAxes } from "./axes.js";
import type { FamilyMetric } from "./emulator.js";
import { readFinite } from "./read.js";

export interface PlannerOptions {
  readonly axes: Axes;
  /** The ends, which lie on the grid. */
  readonly from: ArrayLike<number>;
  readonly to: ArrayLike<number>;
  /** The most entries of an axis that one step may cross. Default 20. */
  readonly reach?: number;
  /** The cost of a step as such. Lower gives more and shorter steps. Default 0.1. */
  readonly penalty?: number;
  /** Makes every step advance along the first axis, as Marion (2018) does. It can cost a lot. Default false. */
  readonly forwardOnly?: boolean;
  /** Cuts each step of the plan into so many. Default 1. */
  readonly subdivide?: number;
}

export interface PlannedPath {
  /** As `pathSampling` takes them. */
  readonly nodes: readonly (readonly number[])[];
  /** The sum over steps Δ of Δᵀ·(the metrics at both ends)·Δ + penalty, before any subdividing. */
  readonly cost: number;
}

const WHERE = "planPath";
const MOST_NODES = 30_000;
const MOST_EDGES = 2e8;

function readMetric(metric: FamilyMetric, settings: readonly number[]): Float64Array {
  const { length } = settings;
  const { values, shape } = readFinite(WHERE, "the metric", metric([...settings]), 2);
  if (shape.some((each) => each !== length)) {
    throw new DataError(WHERE, `the metric is ${shape.join(" × ")}`, "Give a row and a column for each axis");
  }
  // A negative variance has no root, so fails too.
  const spread = (d: number): number => Math.sqrt(values[d * (length + 1)]);
  const isSound = (value: number, at: number): boolean =>
    Math.abs(value) <= (1 + 1e-9) * spread(Math.floor(at / length)) * spread(at % length);
  if (values.every(isSound)) return values;
  const problem = `the metric at [${settings.join(", ")}] has a negative variance, or a correlation beyond ±1`;
  throw new DataError(WHERE, problem, "Give the covariance of the slopes");
}

/** Settings and metrics at every node. A node's index counts the last axis fastest. */
class Grid {
  readonly size: number;
  readonly axes: readonly Float64Array[];
  private readonly strides: readonly number[];
  private readonly settings: readonly number[][];
  private readonly metrics: readonly Float64Array[];

  constructor(axes: readonly Float64Array[], metric: FamilyMetric) {
    this.axes = axes;
    this.strides = axes.map((_, d) => axes.slice(d + 1).reduce((product, { length }) => product * length, 1));
    this.size = this.strides[0] * axes[0].length;
    this.settings = Array.from({ length: this.size }, (_, node) => axes.map((axis, d) => axis[this.index(node, d)]));
    this.metrics = this.settings.map((settings) => readMetric(metric, settings));
  }

  settingsAt(node: number): readonly number[] {
    return this.settings[node];
  }

  find(name: string, given: ArrayLike<number>): number {
    const { values } = readFinite(WHERE, name, given, 1);
    const node = this.settings.findIndex(
      (each) => each.length === values.length && each.every((x, d) => x === values[d]),
    );
    if (node >= 0) return node;
    throw new DataError(WHERE, `${name} is not on the grid`, "Give one of each axis's own values");
  }

  cost(from: number, to: number): number {
    const [a, b, first, second] = [this.settings[from], this.settings[to], this.metrics[from], this.metrics[to]];
    let sum = 0;
    for (let c = 0, at = 0; c < a.length; c++) {
      for (let d = 0; d < a.length; d++, at++) sum += (b[c] - a[c]) * (b[d] - a[d]) * (first[at] + second[at]);
    }
    return Math.max(0, sum);
  }

  /** Visits the nodes within reach. */
  around(
    node: number,
    reach: number,
    forward: boolean,
    visit: (other: number) => void,
    d: number = 0,
    base: number = 0,
  ): void {
    const own = this.index(node, d);
    const last = Math.min(this.axes[d].length - 1, own + reach);
    for (let i = forward && d === 0 ? own + 1 : Math.max(0, own - reach); i <= last; i++) {
      if (d === this.axes.length - 1) visit(base + i);
      else this.around(node, reach, forward, visit, d + 1, base + i * this.strides[d]);
    }
  }

  private index(node: number, d: number): number {
    return Math.floor(node / this.strides[d]) % this.axes[d].length;
  }
}

function checkSize(axes: readonly Float64Array[], reach: number): void {
  const nodes = axes.reduce((product, { length }) => product * length, 1);
  const edges = axes.reduce((product, { length }) => product * Math.min(length, 2 * reach + 1), nodes);
  if (nodes <= MOST_NODES && edges <= MOST_EDGES) return;
  const problem = `the grid has ${nodes} nodes and ${edges} steps, and the limits are ${MOST_NODES} and ${MOST_EDGES}`;
  throw new LimitError(WHERE, problem, "Use shorter axes, or a smaller reach");
}

/** The path through a family of densities along which path sampling is least noisy, by Dijkstra's method on a grid. */
export function planPath(metric: FamilyMetric, options: PlannerOptions): PlannedPath {
  required(WHERE, "metric", metric, FUNCTION);
  checkOptions(WHERE, options, ["axes", "from", "to", "reach", "penalty", "forwardOnly", "subdivide"]);
  const axes = readAxes(WHERE, options.axes);
  const reach = optional(WHERE, "reach", options.reach, wholeNumber(1)) ?? 20;
  const penalty = optional(WHERE, "penalty", options.penalty, POSITIVE) ?? 0.1;
  const forward = optional(WHERE, "forwardOnly", options.forwardOnly, BOOLEAN) ?? false;
  const pieces = optional(WHERE, "subdivide", options.subdivide, wholeNumber(1, 10_000)) ?? 1;
  checkSize(axes, reach);
  const grid = new Grid(axes, metric);
  const [start, end] = [grid.find("from", options.from), grid.find("to", options.to)];
  const costs = new Float64Array(grid.size).fill(Infinity).fill(0, start, start + 1);
  const [parents, settled] = [new Int32Array(grid.size), new Uint8Array(grid.size)];
  for (let node = start; node !== end; ) {
    settled[node] = 1;
    grid.around(node, reach, forward, (other) => {
      if (costs[other] <= costs[node] + penalty) return;
      const cost = costs[node] + grid.cost(node, other) + penalty;
      if (cost < costs[other]) [costs[other], parents[other]] = [cost, node];
    });
    node = end;
    for (let other = 0; other < grid.size; other++)
      if (settled[other] === 0 && costs[other] < costs[node]) node = other;
  }
  if (costs[end] === Infinity)
    throw new NumericalError(WHERE, "no path of finite cost joins the ends", "Leave forwardOnly out");
  const nodes = [grid.settingsAt(end)];
  for (let node = end; node !== start; node = parents[node]) {
    const [a, b] = [grid.settingsAt(parents[node]), grid.settingsAt(node)];
    for (let k = pieces - 1; k >= 0; k--) nodes.push(a.map((x, d) => x + ((b[d] - x) * k) / pieces));
  }
  return Object.freeze({ nodes: Object.freeze(nodes.reverse().map((each) => Object.freeze(each))), cost: costs[end] });
}
