// Mapping a graph over a leading axis. What is the same for the whole batch is still computed once.
import { ModelError } from "../../core/errors.js";
import { assembleScan, bind, bindEntries, loopOver } from "../body.js";
import * as build from "../build.js";
import { inRange, iota, moveAxis, swapAxes } from "../compose.js";
import type { Graph, MatmulNode, Node, ScanNode, ScatterAddNode, SolveNode, TakeNode } from "../node.js";
import { NodeMap } from "../node-map.js";
import { formatShape, indicesBelow, sameShape } from "../shape.js";
import { drawsRandom, rebuild, topologicalOrder, withArgs } from "../traverse.js";

/** A node of the mapped graph. If `mapped`, it has the batch as an extra first axis. */
interface Batched {
  readonly node: Node;
  readonly mapped: boolean;
}

function full({ node, mapped }: Batched, size: number): Node {
  return mapped ? node : build.broadcast(node, [size, ...node.shape]);
}

/** Keeps the batch axis first when an argument broadcasts to `rank` other axes. */
function aligned({ node, mapped }: Batched, rank: number): Node {
  if (!mapped) return node;
  const [size, ...own] = node.shape;
  return build.reshape(node, [size, ...indicesBelow(rank - own.length).map(() => 1), ...own]);
}

/** Indices into the rows of the whole batch. One that was out of range must not land in a neighbour's rows. */
function offsetIndices(indices: Node, rows: number): Node {
  const column = indices.shape.map((length, axis) => (axis === 0 ? length : 1));
  const offsets = build.reshape(build.mul(iota(indices.shape[0]), build.constant(rows)), column);
  return build.where(inRange(indices, rows), build.add(indices, offsets), build.constant(-1));
}

function mapTake(node: TakeNode, [x, indices]: readonly Batched[], size: number): Node {
  if (!x.mapped) return build.take(x.node, indices.node);
  const [rows, ...row] = node.args[0].shape;
  if (indices.mapped)
    return build.take(build.reshape(x.node, [size * rows, ...row]), offsetIndices(indices.node, rows));
  const index = indices.node.op === "constant" ? indices.node.value : -1;
  if (Number.isInteger(index) && index >= 0 && index < rows) {
    return build.reshape(build.slice(x.node, 1, index, 1), [size, ...row]);
  }
  return moveAxis(build.take(moveAxis(x.node, 0, 1), indices.node), indices.node.shape.length, 0);
}

function mapScatter(node: ScatterAddNode, [values, indices]: readonly Batched[], size: number): Node {
  const rows = node.shape[0];
  if (indices.mapped) {
    const all = build.scatterAdd(full(values, size), offsetIndices(indices.node, rows), size * rows);
    return build.reshape(all, [size, ...node.shape]);
  }
  return moveAxis(build.scatterAdd(moveAxis(values.node, 0, indices.node.shape.length), indices.node, rows), 1, 0);
}

/** With one matrix for the whole batch, the others become the rows of a single product. */
function mapMatmul(node: MatmulNode, [a, b]: readonly Batched[], size: number): Node {
  if (node.shape.length > 2 || (a.mapped && b.mapped)) return build.matmul(full(a, size), full(b, size));
  const [many, one] = a.mapped ? [a.node, b.node] : [swapAxes(b.node), swapAxes(a.node)];
  const rows = build.matmul(build.reshape(many, [size * many.shape[1], many.shape[2]]), one);
  const product = build.reshape(rows, [size, many.shape[1], one.shape[1]]);
  return a.mapped ? product : swapAxes(product);
}

/** With one matrix for the whole batch, it is factorised once and the batch becomes more columns. */
function mapSolve(node: SolveNode, [a, b]: readonly Batched[], size: number): Node {
  if (a.mapped) return build.solve(a.node, full(b, size), node);
  const last = node.shape.length - 1;
  const wide = moveAxis(b.node, 0, last);
  const columns = build.reshape(wide, [...node.shape.slice(0, last), size * node.shape[last]]);
  return moveAxis(build.reshape(build.solve(a.node, columns, node), wide.shape), last, 0);
}

function mapNode(node: Node, args: readonly Batched[], size: number): Node {
  const shape = [size, ...node.shape];
  const x = args[0]?.node;
  const alignedArgs = (): Node[] => args.map((arg) => aligned(arg, node.shape.length));
  switch (node.op) {
    case "unary":
    case "binary":
    case "special":
    case "where":
    case "broadcast":
      return build.broadcast(node.op === "broadcast" ? alignedArgs()[0] : rebuild(node, alignedArgs()), shape);
    case "random":
      return build.random(node.family, alignedArgs(), shape);
    case "reshape":
      return build.reshape(x, shape);
    case "transpose":
      return build.transpose(x, [0, ...node.axes.map((axis) => axis + 1)]);
    case "slice":
      return build.slice(x, node.axis + 1, node.start, node.shape[node.axis], node.step);
    case "pad":
      return build.pad(x, node.axis + 1, node.start, node.shape[node.axis], node.step);
    case "concat": {
      const parts = args.map((arg) => full(arg, size));
      return build.concat(parts, node.axis + 1);
    }
    case "take":
      return mapTake(node, args, size);
    case "scatterAdd":
      return mapScatter(node, args, size);
    case "reduce": {
      const axes = node.axes.map((axis) => axis + 1);
      return build.reduce(node.fn, x, axes);
    }
    case "cumsum":
      return build.cumsum(x, node.axis + 1, node.reverse);
    case "matmul":
      return mapMatmul(node, args, size);
    case "cholesky":
      return build.cholesky(x);
    case "solve":
      return mapSolve(node, args, size);
    default: {
      // ODE solves, each of which needs its own steps, users' functions and Gram factors run one at a time.
      const [nodes, looped] = [args.map((arg) => arg.node), args.map((arg) => arg.mapped)];
      return loopOver(size, nodes, looped, (entries) => rebuild(node, entries));
    }
  }
}

/** One scan for the whole batch. A carry is mapped if its start is, or if any step makes it so. */
function mapScan(node: ScanNode, given: readonly Batched[], size: number): Batched[] {
  const { body, length, reverse, carries } = node;
  const firstInvariant = carries + node.sequences;
  for (let args = given; ; ) {
    const bindings = args.map(({ node: value, mapped }, i) => {
      if (i < carries || i >= firstInvariant) return bind(value);
      return bindEntries(mapped ? moveAxis(value, 0, 1) : value);
    });
    const entries = bindings.map(({ input }, i) => ({ node: input, mapped: args[i].mapped }));
    const step = mapGraph(body, entries, size);
    const spreads = (i: number): boolean => i < carries && step[i].mapped && !args[i].mapped;
    if (args.some((_, i) => spreads(i))) {
      args = args.map((arg, i) => (spreads(i) ? { node: full(arg, size), mapped: true } : arg));
      continue;
    }
    const next = (i: number): Node => (args[i].mapped ? full(step[i], size) : step[i].node);
    const loop = assembleScan({
      length,
      reverse,
      carries: bindings.slice(0, carries).map((binding, i) => ({ ...binding, next: next(i) })),
      sequences: bindings.slice(carries, firstInvariant),
      invariants: bindings.slice(firstInvariant),
      emitted: step.slice(carries).map((output) => output.node),
    });
    return [...loop.carries, ...loop.emitted].map((result, i) => {
      const { mapped } = i < carries ? args[i] : step[i];
      return { node: i >= carries && mapped ? moveAxis(result, 1, 0) : result, mapped };
    });
  }
}

function mapGraph(graph: Graph, given: readonly Batched[], size: number): Batched[] {
  const [images, loops] = [new NodeMap<Batched>(), new NodeMap<Batched[]>()];
  for (const [i, input] of graph.inputs.entries()) images.set(input, given[i]);
  const imageOf = (node: Node): Batched => images.get(node) as Batched;
  for (const node of topologicalOrder(graph.outputs)) {
    if (images.has(node)) continue;
    const loop = node.op === "result" ? loops.get(node.args[0]) : undefined;
    if (node.op === "result" && loop) {
      images.set(node, loop[node.index]);
      continue;
    }
    const args = node.args.map(imageOf);
    if (!args.some((arg) => arg.mapped) && !drawsRandom(node)) {
      const plain = args.map((arg) => arg.node);
      images.set(node, { node: withArgs(node, plain), mapped: false });
    } else if (node.op === "scan") loops.set(node, mapScan(node, args, size));
    else images.set(node, { node: mapNode(node, args, size), mapped: true });
  }
  return graph.outputs.map(imageOf);
}

/**
 * The graph applied to each leading entry of the `mapped` arguments, with the others shared. Every output gains that
 * leading axis, and each entry makes its own random draws. `size` is needed only if no argument is mapped.
 */
export function mapLeading(
  graph: Graph,
  args: readonly Node[],
  mapped: readonly boolean[],
  size: number | undefined = args.find((_, i) => mapped[i])?.shape[0],
): Node[] {
  const expected = graph.inputs.map(({ shape }, i) => (mapped[i] ? [size ?? Number.NaN, ...shape] : shape));
  if (
    size === undefined ||
    args.length !== expected.length ||
    args.some((arg, i) => !sameShape(arg.shape, expected[i]))
  ) {
    const problem = `the arguments have the shapes ${args.map(({ shape }) => formatShape(shape)).join(", ")}`;
    throw new ModelError("mapLeading", problem, "Map at least one, and give all that are mapped the same first length");
  }
  const given = args.map((node, i) => ({ node, mapped: mapped[i] === true }));
  return mapGraph(graph, given, size).map((output) => full(output, size));
}
