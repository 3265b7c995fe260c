// Random graphs that are dense in what the rewrites look for: few shapes, much reuse, scalar factors, data and gathers.
import fc from "fast-check";
import * as build from "../../src/graph/build.js";
import { expandAxis, flatten } from "../../src/graph/compose.js";
import type { Graph, Node, Shape } from "../../src/graph/node.js";
import { sameShape, sizeOf } from "../../src/graph/shape.js";
import { noise } from "./equivalence.js";

const { add, constant, mul, sub, unary } = build;

export const [ROWS, GROUPS] = [24, 3];
const SHAPES: Shape[] = [[], [GROUPS], [ROWS], [ROWS, GROUPS], [ROWS, 1]];

/** Reads choices from a list that fast-check shrinks. */
export class Choices {
  private at = 0;
  private readonly list: readonly number[];

  constructor(list: readonly number[]) {
    this.list = list;
  }

  get isSpent(): boolean {
    return this.at >= this.list.length;
  }

  below(count: number): number {
    return (this.list[this.at++] ?? 0) % count;
  }

  of<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  data(shape: Shape): Node {
    const values = noise(sizeOf(shape), this.below(50));
    return build.dataNode(values, shape, this.below(2) === 0 ? undefined : `data ${this.at}`);
  }
}

export function choices(maxLength: number): fc.Arbitrary<number[]> {
  return fc.noBias(fc.array(fc.nat(5039), { maxLength, size: "max" }));
}

const positive = (x: Node): Node => add(mul(x, x), constant(0.5));

/** Smooth, moderate expressions over a growing pool of nodes. */
class Pool {
  readonly nodes: Node[];
  private readonly pick: Choices;
  private readonly indices: Node[];
  private readonly condition: Node;

  constructor(pick: Choices, leaves: readonly Node[]) {
    this.pick = pick;
    this.nodes = [...leaves];
    this.condition = build.binary("less", leaves[0], constant(0));
    const index = (groups: number, name?: string): Node =>
      build.dataNode(
        new Float64Array(ROWS).map((_, i) => ((i * i + (i >> 2)) % 7) % groups),
        [ROWS],
        name,
      );
    this.indices = [index(GROUPS), index(GROUPS - 1, "group")];
  }

  /** Mostly the latest node of a shape, so that chains form. */
  get(shape: Shape): Node {
    const fits = this.nodes.filter((node) => sameShape(node.shape, shape));
    if (fits.length === 0 || this.pick.below(8) === 0) return this.pick.data(shape);
    return this.pick.below(3) === 0 ? this.pick.of(fits) : fits[fits.length - 1];
  }

  private operand(shape: Shape): Node {
    const smaller = shape.length === 2 && shape[1] === GROUPS ? [[GROUPS], [ROWS, 1]] : [];
    return this.pick.of([
      () => this.get(shape),
      () => this.get(shape),
      () => this.get([]),
      () => this.pick.data(shape),
      () => constant(this.pick.of([-1, 0, 0.5, 2])),
      () => build.broadcast(this.get([]), shape),
      () => mul(this.get([]), this.get(shape)),
      () => this.get(this.pick.of([shape, ...smaller])),
    ])();
  }

  private elementwise(): Node {
    const x = this.get(this.pick.of([...SHAPES, [ROWS], [ROWS]]));
    const y = (): Node => this.operand(x.shape);
    const mask = (): Node => build.binary("less", constant(0), this.pick.data(x.shape));
    return this.pick.of([
      () => add(x, y()),
      () => add(y(), x),
      () => sub(x, y()),
      () => sub(y(), x),
      () => mul(x, y()),
      () => mul(y(), x),
      () => mul(x, x),
      () => build.neg(x),
      () => build.div(x, positive(y())),
      () => build.div(y(), mul(positive(this.get([])), positive(x))),
      () => unary("tanh", x),
      () => unary("log", build.div(positive(y()), unary("exp", unary("sin", x)))),
      () => add(build.where(this.condition, constant(0), x), build.where(this.condition, y(), constant(0))),
      () => unary("log", unary(this.pick.of(["exp", "sqrt"] as const), positive(unary("sin", x)))),
      () => build.binary("pow", positive(unary("sin", x)), constant(this.pick.of([2, 3, 4, 0.5, -0.5, -1, -2, 0]))),
      () => build.mulOrZero(mul(mask(), constant(3)), x),
      () => build.where(mask(), x, y()),
      () => build.where(build.binary("less", this.pick.data([]), constant(0)), x, y()),
    ])();
  }

  private structural(): Node {
    const { pick } = this;
    const [rows, groups, matrix] = [() => this.get([ROWS]), () => this.get([GROUPS]), () => this.get([ROWS, GROUPS])];
    const mean = (x: Node, axes?: number[]): Node => mul(constant(0.125), build.reduce("sum", x, axes));
    const placed = (): Node => build.pad(groups(), 0, pick.of([0, 3, 6, 7]), ROWS, pick.of([1, 1, 2]));
    const cut = (x: Node): Node => build.slice(x, 0, pick.of([6, 7, 12]), GROUPS, pick.of([1, 1, 2, -1]));
    return pick.of([
      () => build.take(groups(), pick.of(this.indices)),
      () => build.take(groups(), pick.of(this.indices)),
      () => build.take(rows(), constant(pick.below(ROWS))),
      () => build.scatterAdd(mul(constant(0.25), rows()), pick.of(this.indices), GROUPS),
      () => flatten(build.matmul(pick.data([ROWS, GROUPS]), expandAxis(groups(), 1))),
      () => mean(this.get(pick.of(SHAPES))),
      () => mean(matrix(), [pick.below(2)]),
      () => mean(mul(pick.data([ROWS, GROUPS]), groups()), [1]),
      () => add(add(placed(), rows()), build.neg(placed())),
      () => cut(pick.of([rows, placed, () => build.slice(rows(), 0, ROWS - 1, ROWS, -1)])()),
      () => build.concat([build.slice(rows(), 0, 0, 6), build.slice(rows(), 0, 6, ROWS - 9), groups()]),
      () => build.transpose(mul(this.get([]), build.transpose(matrix(), [1, 0])), [1, 0]),
      () => expandAxis(rows(), 1),
      () => build.broadcast(pick.of([groups, () => this.get([ROWS, 1])])(), [ROWS, GROUPS]),
      () => flatten(build.slice(matrix(), 1, pick.below(GROUPS), 1)),
      () => build.take(build.concat([expandAxis(groups(), 0), build.slice(matrix(), 0, 0, 2)]), pick.of(this.indices)),
    ])();
  }

  grow(): void {
    const node = this.pick.below(5) < 3 ? this.elementwise() : this.structural();
    // Now and then a bound, so that repeated squares stay moderate.
    this.nodes.push(this.nodes.length % 6 === 0 ? unary("sin", node) : node);
  }
}

function algebraGraph(list: readonly number[]): Graph {
  const pick = new Choices(list);
  const inputs = [[], [], [GROUPS], [GROUPS], [ROWS]].map(build.input);
  const pool = new Pool(pick, inputs);
  while (!pick.isSpent) pool.grow();
  const last = SHAPES.flatMap((shape) => pool.nodes.findLast((node) => sameShape(node.shape, shape)) ?? []);
  return { inputs, outputs: [last.map((node) => build.reduce("sum", node)).reduce(add)] };
}

export const algebraGraphs: fc.Arbitrary<Graph> = choices(150).map(algebraGraph);
