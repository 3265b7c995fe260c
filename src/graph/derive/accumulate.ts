// Sums of cotangents. Those of entries and slices are kept as pieces until all have come, and then cost one pass.
import * as build from "../build.js";
import { expandAxis, flatten, iota } from "../compose.js";
import type { Node } from "../node.js";
import { NodeMap } from "../node-map.js";
import { sizeOf, withLength } from "../shape.js";
import { plus } from "./matrices.js";
import { atLeast, type Guard, PLAIN, VANISHING } from "./partials.js";

/** Values that belong at `start + i·step` along an axis. */
interface Run {
  readonly axis: number;
  readonly start: number;
  readonly step: number;
  values: Node;
}

/** Rows that belong at computed indices. */
interface Scatter {
  readonly indices: Node;
  readonly values: Node;
}

interface Pieces {
  /** The sum at each constant index. */
  readonly rows: Map<number, Node>;
  readonly runs: Run[];
  readonly scatters: Scatter[];
}

/** Up to this many strided runs are each padded to the whole array. */
const FEW_RUNS = 4;

const countOf = (run: Run): number => run.values.shape[run.axis];

function compareRuns(a: Run, b: Run): number {
  return a.axis - b.axis || a.step - b.step || a.start - b.start || countOf(a) - countOf(b);
}

/** The runs in order, with those that cover the same entries added up. */
function mergeRuns(runs: Run[]): Run[] {
  const merged: Run[] = [];
  for (const run of runs.sort(compareRuns)) {
    const last = merged.at(-1);
    if (last && compareRuns(last, run) === 0) last.values = build.add(last.values, run.values);
    else merged.push(run);
  }
  return merged;
}

/** Deals ordered runs of step 1 into layers, within each of which none overlap. */
function layersOf(runs: readonly Run[]): Run[][] {
  const layers: Run[][] = [];
  for (const run of runs) {
    const layer = layers.find((earlier) => {
      const last = earlier[earlier.length - 1];
      return last.axis === run.axis && last.start + countOf(last) <= run.start;
    });
    if (layer) layer.push(run);
    else layers.push([run]);
  }
  return layers;
}

function padRun({ values, axis, start, step }: Run, target: Node): Node {
  return build.pad(values, axis, start, target.shape[axis], step);
}

function joinLayer(layer: readonly Run[], target: Node): Node {
  if (layer.length === 1) return padRun(layer[0], target);
  const { axis } = layer[0];
  const parts: Node[] = [];
  let end = 0;
  const fillTo = (start: number): void => {
    if (start > end) parts.push(build.filled(0, withLength(target.shape, axis, start - end)));
  };
  for (const run of layer) {
    fillTo(run.start);
    parts.push(run.values);
    end = run.start + countOf(run);
  }
  fillTo(target.shape[axis]);
  return build.concat(parts, axis);
}

function runAsScatter(run: Run): Scatter {
  const indices = build.add(build.mul(iota(countOf(run)), build.constant(run.step)), build.constant(run.start));
  return { indices, values: run.values };
}

/** Scatters that are smaller than their target become one; joining the others would only copy them. */
function joinScatters(scatters: readonly Scatter[], target: Node): Node[] {
  const isSmall = ({ values }: Scatter): boolean => sizeOf(values.shape) < sizeOf(target.shape);
  const [small, separate] = [scatters.filter(isSmall), scatters.filter((scatter) => !isSmall(scatter))];
  if (small.length > 1) {
    const row = target.shape.slice(1);
    const values = small.map((part) => build.reshape(part.values, [sizeOf(part.indices.shape), ...row]));
    separate.push({ indices: build.concat(small.map((part) => flatten(part.indices))), values: build.concat(values) });
  } else separate.push(...small);
  return separate.map(({ values, indices }) => build.scatterAdd(values, indices, target.shape[0]));
}

function joinPieces(pieces: Pieces, target: Node): Node[] {
  for (const [start, row] of pieces.rows) pieces.runs.push({ axis: 0, start, step: 1, values: expandAxis(row, 0) });
  const runs = mergeRuns(pieces.runs);
  const strided = runs.filter(({ step }) => step !== 1);
  const scattered = (run: Run): boolean => strided.length > FEW_RUNS && run.axis === 0;
  return [
    ...layersOf(runs.filter(({ step }) => step === 1)).map((layer) => joinLayer(layer, target)),
    ...strided.filter((run) => !scattered(run)).map((run) => padRun(run, target)),
    ...joinScatters([...pieces.scatters, ...strided.filter(scattered).map(runAsScatter)], target),
  ];
}

/** The cotangent of each node so far, and the care that it needs. */
export class Cotangents {
  private readonly sums = new NodeMap<Node>();
  private readonly guards = new NodeMap<Guard>();
  private readonly pieces = new NodeMap<Pieces>();

  add(target: Node, cotangent: Node, guard: Guard): void {
    const sum = this.sums.get(target);
    this.sums.set(target, sum ? build.add(sum, cotangent) : cotangent);
    this.noteGuard(target, guard);
  }

  /** Adds the cotangent of a slice of the target. */
  addRun(target: Node, { axis, start, step }: Omit<Run, "values">, values: Node, guard: Guard): void {
    this.piecesOf(target, guard).runs.push({ axis, start, step, values });
  }

  /** Adds the cotangent of rows taken from the target. */
  addRows(target: Node, indices: Node, values: Node, guard: Guard): void {
    const { rows, scatters } = this.piecesOf(target, guard);
    const index = indices.op === "constant" ? indices.value : -1;
    if (Number.isInteger(index) && index >= 0 && index < target.shape[0]) {
      rows.set(index, plus(rows.get(index), values) as Node);
    } else scatters.push({ indices, values });
  }

  /** The whole cotangent, or `undefined` for zero. Ask once for each node, when all its users have added theirs. */
  total(target: Node): Node | undefined {
    const sum = this.sums.get(target);
    const pieces = target.shape.length > 0 ? this.pieces.get(target) : undefined;
    return pieces ? joinPieces(pieces, target).reduce(plus, sum) : sum;
  }

  guard(target: Node): Guard {
    return this.guards.get(target) ?? PLAIN;
  }

  /** One use of every entry is enough to make a failure behind the target real. */
  private noteGuard(target: Node, guard: Guard): void {
    const before = this.guards.get(target) ?? guard;
    this.guards.set(target, before === PLAIN || guard === PLAIN ? PLAIN : atLeast(before, guard));
  }

  private piecesOf(target: Node, guard: Guard): Pieces {
    this.noteGuard(target, atLeast(guard, VANISHING));
    const pieces = this.pieces.get(target) ?? { rows: new Map(), runs: [], scatters: [] };
    this.pieces.set(target, pieces);
    return pieces;
  }
}
