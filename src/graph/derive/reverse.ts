// Reverse differentiation: one sweep from the outputs to the inputs.
import * as build from "../build.js";
import { inRange, keepAxes, sumTo } from "../compose.js";
import type { Graph, Node, ReduceNode, ScanNode } from "../node.js";
import { NodeMap } from "../node-map.js";
import { imagesOf, topologicalOrder, withImages } from "../traverse.js";
import { Cotangents } from "./accumulate.js";
import { analyse, type BodyFlags, checkSeeds, type Flow, isLiveArg, noDerivative } from "./flow.js";
import { hostCotangents } from "./host.js";
import { choleskyCotangent, matmulCotangent, plus, solveCotangents, unlessUnused } from "./matrices.js";
import { pullOde } from "./ode.js";
import * as partials from "./partials.js";
import { atLeast, type ElementwiseNode, type Guard, MASKED, PLAIN, VANISHING } from "./partials.js";
import { pullScan } from "./scan-reverse.js";

/** A cotangent, with the care that it needs. */
export interface Guarded {
  readonly node: Node;
  readonly guard: Guard;
}

/**
 * The reverse rule of a loop. Its cotangents need more than the loop gives, so they are written on `residuals`, which
 * are placeholders; when the sweep is over, a larger loop takes the place of the first and fills them.
 */
export interface LoopPullback {
  readonly cotangents: readonly (Guarded | undefined)[];
  readonly residuals: readonly Node[];
  /** The larger loop on these arguments: what stands for the first loop, and a value for each residual. */
  enlarge(args: readonly Node[]): { readonly image: Node; readonly residuals: readonly Node[] };
}

/** Sums what was scaled element by element back to an argument's shape. A negation is cheaper after the sum. */
function unbroadcast(scaled: Node, node: Node, arg: Node): Node {
  if (scaled.shape === arg.shape && node.shape === arg.shape) return scaled;
  if (scaled.op === "unary" && scaled.fn === "neg") return build.neg(unbroadcast(scaled.args[0], node, arg));
  return sumTo(build.broadcast(scaled, node.shape), arg.shape);
}

/** Which entries reach the maximum, and how many do: ties share the derivative equally. */
export function maximisers(node: ReduceNode): { readonly reached: Node; readonly count: Node } {
  const [x] = node.args;
  const reached = build.binary("equal", x, keepAxes(node, x.shape, node.axes));
  return { reached, count: build.binary("max", build.reduce("sum", reached, node.axes), build.constant(1)) };
}

class Sweep {
  readonly cotangents = new Cotangents();
  /** The loops that must be enlarged, latest first. */
  readonly loops = new Map<Node, LoopPullback>();
  private readonly ofResults = new NodeMap<(Guarded | undefined)[]>();
  private readonly flow: Flow;

  constructor(flow: Flow) {
    this.flow = flow;
  }

  run(): void {
    const { order, live, inputs } = this.flow;
    for (let k = order.length - 1; k >= 0; k--) {
      const node = order[k];
      if (!live.has(node) || inputs.has(node)) continue;
      if (node.op === "scan") this.pullScan(node);
      const cotangent = this.cotangents.total(node);
      if (cotangent) this.pull(node, cotangent, this.cotangents.guard(node));
    }
  }

  private give(node: Node, arg: number, cotangent: Node, guard: Guard): void {
    if (this.flow.live.has(node.args[arg])) this.cotangents.add(node.args[arg], cotangent, guard);
  }

  private pull(node: Node, v: Node, guard: Guard): void {
    const [x, y] = node.args;
    switch (node.op) {
      case "unary":
      case "binary":
      case "special":
      case "where":
        this.pullElementwise(node, partials.compact(v), guard);
        break;
      case "slice":
        this.cotangents.addRun(x, node, v, guard);
        break;
      case "take":
        this.cotangents.addRows(x, y, v, guard);
        break;
      case "concat":
        for (let i = 0, start = 0; i < node.args.length; start += node.args[i++].shape[node.axis]) {
          this.give(node, i, build.slice(v, node.axis, start, node.args[i].shape[node.axis]), guard);
        }
        break;
      case "matmul":
        for (const i of [0, 1]) {
          if (isLiveArg(this.flow, node, i)) this.give(node, i, matmulCotangent(node, i, v, guard === MASKED), guard);
        }
        break;
      case "cholesky":
        this.giveAll(node, [choleskyCotangent(node, v)], v, guard);
        break;
      case "solve":
        this.giveAll(node, solveCotangents(node, v), v, guard);
        break;
      case "host":
        this.giveAll(node, hostCotangents(node, v), v, guard);
        break;
      case "ode":
        this.pullLoop(node, pullOde(node, this.flow, { node: v, guard }));
        break;
      case "result": {
        const seeds = this.ofResults.get(x) ?? [];
        const before = seeds[node.index];
        seeds[node.index] = { node: plus(before?.node, v) as Node, guard: atLeast(before?.guard ?? PLAIN, guard) };
        this.ofResults.set(x, seeds);
        break;
      }
      default: {
        const picks = node.op === "reduce" && node.fn === "max";
        this.cotangents.add(x, arrayCotangent(node, v), picks ? atLeast(guard, VANISHING) : guard);
      }
    }
  }

  private pullElementwise(node: ElementwiseNode, v: Node, guard: Guard): void {
    const square = partials.isSquare(node);
    for (let i = square ? 1 : 0; i < node.args.length; i++) {
      if (!isLiveArg(this.flow, node, i)) continue;
      const scaled = partials.scaleByPartial(node, i, square ? build.mul(v, build.constant(2)) : v, guard);
      this.cotangents.add(node.args[i], unbroadcast(scaled, node, node.args[i]), partials.guardBehind(node, i, guard));
    }
  }

  /** For operations in which one failure spoils every entry, and which may leave entries of an argument unread. */
  private giveAll(node: Node, pulled: readonly Node[], v: Node, guard: Guard): void {
    const batchRank = node.op === "host" ? 0 : node.shape.length - 2;
    pulled.forEach((cotangent, i) => {
      const safe = guard === MASKED ? unlessUnused(cotangent, v, batchRank) : cotangent;
      this.give(node, i, safe, i === 0 ? atLeast(guard, VANISHING) : guard);
    });
  }

  private pullScan(node: ScanNode): void {
    const seeds = this.ofResults.get(node);
    if (seeds) this.pullLoop(node, pullScan(node, this.flow.bodies.get(node) as BodyFlags, seeds));
  }

  private pullLoop(node: Node, rule: LoopPullback): void {
    if (rule.residuals.length > 0) this.loops.set(node, rule);
    rule.cotangents.forEach((cotangent, i) => {
      if (cotangent) this.give(node, i, cotangent.node, cotangent.guard);
    });
  }
}

/** The cotangent of the one differentiable argument of a node that moves or reduces entries. */
function arrayCotangent(node: Node, v: Node): Node {
  const [x, indices] = node.args;
  switch (node.op) {
    case "broadcast":
      return sumTo(v, x.shape);
    case "reshape":
      return build.reshape(v, x.shape);
    case "transpose": {
      const inverse = node.axes.map((_, axis) => node.axes.indexOf(axis));
      return build.transpose(v, inverse);
    }
    case "pad":
      return build.slice(v, node.axis, node.start, x.shape[node.axis], node.step);
    case "scatterAdd":
      return takeOrZero(v, indices);
    case "cumsum":
      return build.cumsum(v, node.axis, !node.reverse);
    case "reduce": {
      if (node.fn === "sum") return build.broadcast(keepAxes(v, x.shape, node.axes), x.shape);
      const { reached, count } = maximisers(node);
      return build.where(reached, keepAxes(build.div(v, count), x.shape, node.axes), build.constant(0));
    }
    default:
      throw noDerivative(node);
  }
}

/** Rows of v, with 0 for an index out of range, which added nothing to a scatter. */
function takeOrZero(v: Node, indices: Node): Node {
  const rows = build.take(v, indices);
  const isRow = (index: number): boolean => Number.isInteger(index) && index >= 0 && index < v.shape[0];
  if (indices.op === "data" && indices.name === undefined && indices.values.every(isRow)) return rows;
  const aligned = rows.shape.map((length, axis) => (axis < indices.shape.length ? length : 1));
  return build.where(build.reshape(inRange(indices, v.shape[0]), aligned), rows, build.constant(0));
}

/** Puts each larger loop in the place of the one that it extends, so that no loop runs twice. */
function enlargeLoops(roots: readonly Node[], loops: ReadonlyMap<Node, LoopPullback>): NodeMap<Node> {
  const images = new NodeMap<Node>();
  if (loops.size === 0) return images;
  const replaced = [...loops.keys()];
  const oldest = replaced[replaced.length - 1].id;
  for (const node of topologicalOrder([...roots, ...replaced], ({ id }) => id < oldest)) {
    const rule = node.op === "scan" || node.op === "ode" ? loops.get(node) : undefined;
    const larger = rule?.enlarge(imagesOf(node.args, images));
    if (rule && larger) for (const [i, residual] of rule.residuals.entries()) images.set(residual, larger.residuals[i]);
    const image = larger?.image ?? withImages(node, images);
    if (image !== node) images.set(node, image);
  }
  return images;
}

/** As `pullback`, with guards, and with `undefined` for a cotangent that is zero. */
export function sweepBack(
  outputs: readonly Node[],
  seeds: readonly (Guarded | undefined)[],
  inputs: readonly Node[],
): { readonly outputs: Node[]; readonly cotangents: (Guarded | undefined)[] } {
  const flow = analyse(outputs, seeds.map(Boolean), inputs);
  const sweep = new Sweep(flow);
  seeds.forEach((seed, i) => {
    if (seed && flow.live.has(outputs[i])) sweep.cotangents.add(outputs[i], seed.node, seed.guard);
  });
  sweep.run();
  const totals = new Map([...new Set(inputs)].map((input) => [input, sweep.cotangents.total(input)]));
  const images = enlargeLoops(
    [...outputs, ...[...totals.values()].filter((total) => total !== undefined)],
    sweep.loops,
  );
  const cotangents = inputs.map((input) => {
    const total = totals.get(input);
    return total && { node: images.get(total) ?? total, guard: sweep.cotangents.guard(input) };
  });
  return { outputs: imagesOf(outputs, images), cotangents };
}

export interface Pullback {
  /** The same values as the outputs given. Use these: they share their scans, solves and draws with the cotangents. */
  readonly outputs: Node[];
  /** One for each input, of its shape. */
  readonly cotangents: Node[];
}

/** The vector–Jacobian product. An output whose cotangent is `undefined` is only carried along. */
export function pullback(
  outputs: readonly Node[],
  cotangents: readonly (Node | undefined)[],
  inputs: readonly Node[],
): Pullback {
  checkSeeds("pullback", outputs, cotangents);
  const seeds = cotangents.map((node): Guarded | undefined => node && { node, guard: PLAIN });
  const swept = sweepBack(outputs, seeds, inputs);
  const dense = swept.cotangents.map((cotangent, i) => cotangent?.node ?? build.filled(0, inputs[i].shape));
  return { outputs: swept.outputs, cotangents: dense };
}

/** A graph of the same inputs that gives the same outputs, and then the gradient of the first, a scalar, in each input. */
export function gradientGraph({ inputs, outputs }: Graph): Graph {
  const seeds = outputs.map((_, i) => (i === 0 ? build.constant(1) : undefined));
  const pulled = pullback(outputs, seeds, inputs);
  return { inputs, outputs: [...pulled.outputs, ...pulled.cotangents] };
}
