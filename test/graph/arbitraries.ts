// Random graphs whose values stay near 1 and whose derivatives are tame, so that two evaluations agree closely.
import fc from "fast-check";
import { assembleOde, assembleScan, bind, bindEntries, inputsOf } from "../../src/graph/body.js";
import * as build from "../../src/graph/build.js";
import * as compose from "../../src/graph/compose.js";
import { customFunction } from "../../src/graph/custom.js";
import { Expr } from "../../src/graph/expr.js";
import * as logSpace from "../../src/graph/log-space.js";
import type { Graph, InputNode, Node, Shape } from "../../src/graph/node.js";
import { indicesBelow, sameShape, sizeOf, withLength } from "../../src/graph/shape.js";

const { add, binary, constant, mul, unary } = build;

/** A seeded stream of uniform numbers in [0, 1). */
export function uniforms(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let z = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    z = Math.imul(z ^ (z >>> 13), 0xc2b2ae35);
    return ((z ^ (z >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** The nodes that a graph or a body has so far, and the choices by which it grows. */
class Pool {
  constructor(
    readonly nodes: Node[],
    readonly next: () => number,
    readonly lengths: readonly number[],
    readonly recipes: readonly RecipeName[],
    readonly depth: number,
  ) {}

  below(count: number): number {
    return Math.floor(this.next() * count);
  }

  choose<T>(options: readonly T[]): T {
    return options[this.below(options.length)];
  }

  flag(): boolean {
    return this.next() < 0.5;
  }

  /** Often the latest node, so that operations form chains. */
  any(): Node {
    return this.flag() ? this.nodes[this.nodes.length - 1] : this.choose(this.nodes);
  }

  /** At most one axis is long, which keeps the sizes bounded. */
  shape(rank = this.below(4)): Shape {
    const long = this.below(rank);
    return indicesBelow(rank).map((axis) => (axis === long ? this.choose(this.lengths) : 1 + this.below(3)));
  }

  data(shape: Shape, value: () => number = () => 2 * this.next() - 1): Node {
    return shape.length === 0
      ? constant(value())
      : build.dataNode(Float64Array.from({ length: sizeOf(shape) }, value), shape);
  }

  /** A node of this shape, made from entries of another if there is none. */
  shaped(shape: Shape): Node {
    const alike = this.nodes.filter((node) => sameShape(node.shape, shape));
    if (alike.length > 0 && this.next() < 0.7) return this.choose(alike);
    const source = compose.flatten(this.any());
    if (source.shape[0] === 0 || this.next() < 0.15) return this.data(shape);
    return add(build.take(source, this.indices(shape, source.shape[0])), this.data(shape));
  }

  /** A node that broadcasts to this shape. */
  partner(shape: Shape): Node {
    return this.shaped(
      shape.slice(this.flag() ? 0 : this.below(shape.length + 1)).map((n) => (this.next() < 0.2 ? 1 : n)),
    );
  }

  array(): Node {
    const node = this.any();
    return node.shape.length > 0 ? node : this.shaped(this.shape(1 + this.below(2)));
  }

  indices(shape: Shape, rows: number): Node {
    const indices = this.data(shape, () => this.below(rows));
    if (indices.op === "data" && this.flag()) indices.values.sort();
    return indices;
  }

  /** Indices that are data, or that are computed from a node. */
  anyIndices(shape: Shape, rows: number): Node {
    if (this.next() < 0.7) return this.indices(shape, rows);
    return unary("floor", mul(constant(rows), unit(offTies(this.shaped(shape)))));
  }

  grow(name: RecipeName): Node {
    this.nodes.push(RECIPES[name](this));
    return this.nodes[this.nodes.length - 1];
  }

  /** The pool of a body, grown by a few steps. */
  inner(inputs: readonly Node[], allows: (name: RecipeName) => boolean): Pool {
    const recipes = this.recipes.filter((name) => allows(name) && (this.depth === 0 || name !== "scan"));
    const pool = new Pool([...inputs], this.next, [1, 2, 3, 5], recipes, this.depth + 1);
    for (let steps = 1 + this.below(3); steps > 0 && recipes.length > 0; steps--) pool.grow(this.choose(recipes));
    return pool;
  }
}

const squash = (x: Node): Node => unary("tanh", x);
/** In (0.1, 0.9). */
const unit = (x: Node): Node => add(constant(0.5), mul(constant(0.4), squash(x)));
/** In (0.5, 2.5). */
const positive = (x: Node): Node => add(constant(1.5), squash(x));
/** Zeros from pads, and equal arguments, would sit exactly on a jump. */
const offTies = (x: Node): Node => add(x, constant(0.0371));
const scaled = (x: Node, terms: number): Node => mul(x, constant(1 / Math.max(1, terms)));

function unaryRecipe(pool: Pool): Node {
  const x = pool.any();
  return pool.choose<() => Node>([
    () => unary(pool.choose(["neg", "softplus", "logistic", "tanh", "sin", "cos", "normalCdf"] as const), x),
    () => unary(pool.choose(["exp", "expm1", "normalLogCdf"] as const), squash(x)),
    () => unary(pool.choose(["sqrt", "log", "log1p", "lgamma"] as const), positive(x)),
    () => unary("normalQuantile", unit(x)),
  ])();
}

function binaryRecipe(pool: Pool): Node {
  const x = pool.any();
  const [a, b] = pool.flag() ? [x, pool.partner(x.shape)] : [pool.partner(x.shape), x];
  return pool.choose<() => Node>([
    () => binary(pool.choose(["add", "sub"] as const), a, b),
    () => binary(pool.choose(["mul", "mulOrZero"] as const), a, squash(b)),
    () => scaled(mul(x, x), 4),
    () => build.div(a, positive(b)),
    () => binary("pow", positive(a), pool.flag() ? squash(b) : constant(pool.choose([2, -1, 0.5, 1.5]))),
    () => logSpace.logAddExp(a, b),
  ])();
}

function kinkRecipe(pool: Pool): Node {
  const a = offTies(pool.any());
  const b = pool.partner(a.shape);
  const test = binary(pool.choose(["less", "lessEqual", "equal"] as const), a, b);
  return pool.choose<() => Node>([
    () => unary(pool.choose(["abs", "sign", "floor"] as const), a),
    () => mul(unary("stopGradient", unary("sign", a)), b),
    () => binary(pool.choose(["min", "max"] as const), a, b),
    () => build.where(test, pool.partner(a.shape), pool.partner(a.shape)),
    // The branch not taken is often NaN.
    () => build.where(binary("less", constant(0.3), a), mul(b, unary(pool.choose(["sqrt", "log"] as const), a)), b),
    () => binary("mulOrZero", test, b),
  ])();
}

function specialRecipe(pool: Pool): Node {
  const x = pool.any();
  const shapeArg = (): Node => positive(pool.partner(x.shape));
  const fn = pool.choose(["polygamma", "logGammaLower", "logGammaUpper", "logBetaLower"] as const);
  if (fn === "polygamma") return build.special(fn, [add(positive(x), constant(1))], [pool.below(2)]);
  if (fn === "logBetaLower") return squash(build.special(fn, [shapeArg(), shapeArg(), unit(x)], [0, 0]));
  return squash(build.special(fn, [shapeArg(), positive(x)], [pool.below(2)]));
}

function runOf(pool: Pool, length: number): { start: number; count: number; step: number } {
  const step = pool.choose([1, 1, 1, 2, 3, -1, -2]);
  const start = pool.below(length);
  const room = length === 0 ? 0 : Math.floor((step > 0 ? length - 1 - start : start) / Math.abs(step)) + 1;
  return { start, step, count: pool.flag() ? room : Math.min(room, 1 + pool.below(room)) };
}

function layoutRecipe(pool: Pool): Node {
  const x = pool.array();
  const { shape } = x;
  const axis = pool.below(shape.length);
  const { start, count, step } = runOf(pool, shape[axis]);
  return pool.choose<() => Node>([
    () => build.broadcast(pool.partner(shape), shape),
    () => build.reshape(x, pool.flag() ? [sizeOf(shape)] : shape.toReversed()),
    () =>
      build.transpose(
        x,
        indicesBelow(shape.length).map((i) => (pool.depth + axis + shape.length - i) % shape.length),
      ),
    () => compose.moveAxis(x, 0, shape.length - 1),
    () => build.slice(x, axis, start, count, step),
    () => build.pad(pool.shaped(withLength(shape, axis, count)), axis, start, shape[axis], step),
    () =>
      build.concat([x, pool.shaped(withLength(shape, axis, pool.below(4))), ...(pool.flag() ? [squash(x)] : [])], axis),
  ])();
}

function indexRecipe(pool: Pool): Node {
  const x = pool.array();
  const [rows, ...row] = x.shape;
  if (rows === 0) return build.scatterAdd(x, pool.indices([0], 2), 2);
  const target = sizeOf(row) > 9 ? 2 : Math.max(1, pool.choose(pool.lengths));
  const entry = (): Node => build.take(x, pool.anyIndices([], rows));
  return pool.choose<() => Node>([
    () => build.take(x, pool.anyIndices(sizeOf(row) > 9 ? [2] : pool.shape(pool.below(3)), rows)),
    () => scaled(build.scatterAdd(x, pool.anyIndices([rows], target), target), rows / target),
    () => compose.stack([entry(), mul(entry(), squash(entry())), entry()]),
  ])();
}

function reduceRecipe(pool: Pool): Node {
  const x = pool.array();
  const axis = pool.below(x.shape.length);
  const axes = indicesBelow(x.shape.length).filter((other) => other === axis || pool.flag());
  const terms = sizeOf(axes.map((i) => x.shape[i]));
  const sum = (): Node => scaled(build.reduce("sum", x, axes), terms);
  if (terms === 0) return sum();
  return pool.choose<() => Node>([
    sum,
    () => build.reduce("max", add(x, pool.data(x.shape)), axes),
    () => scaled(build.cumsum(x, axis, pool.flag()), x.shape[axis]),
    () => logSpace.logSumExp(x, axes),
    () => logSpace.softmax(x, axis),
  ])();
}

function matmulRecipe(pool: Pool): Node {
  const batch = pool.next() < 0.25 ? [2] : [];
  const [m, k, n] = pool.shape(3);
  return scaled(build.matmul(pool.shaped([...batch, m, k]), squash(pool.shaped([...batch, k, n]))), k);
}

/** Diagonally dominant matrices. They are not symmetric, so reading the wrong triangle shows. */
function factorRecipe(pool: Pool): Node {
  const batch = pool.next() < 0.25 ? [2] : [];
  const n = Math.min(pool.choose(pool.lengths), 13);
  const a = add(scaled(squash(pool.shaped([...batch, n, n])), n), mul(constant(2), compose.identity(n)));
  if (pool.next() < 0.35) return build.cholesky(a);
  const form = { lower: pool.flag(), transposed: pool.flag() };
  const pivoted = form.lower || n === 0 ? a : build.slice(a, -2, n - 1, n, -1);
  return build.solve(pivoted, pool.shaped([...batch, n, 1 + pool.below(3)]), form);
}

/** A factor is unique only up to signs, so this gives RᵀR. */
function gramRecipe(pool: Pool): Node {
  const a = pool.data([pool.choose(pool.lengths), 1 + pool.below(4)]);
  const factor = build.gramFactor(a);
  return scaled(build.matmul(compose.swapAxes(factor), factor), a.shape[0]);
}

function scanRecipe(pool: Pool): Node {
  const length = Math.min(pool.choose(pool.lengths), 37);
  const small = (): Shape => indicesBelow(pool.below(3)).map(() => 1 + pool.below(3));
  const starts = indicesBelow(pool.below(3)).map(() => bind(pool.shaped(small())));
  const sequences = indicesBelow(pool.below(3)).map(() => bindEntries(pool.shaped([length, ...small()])));
  const invariants = indicesBelow(1 + pool.below(2)).map(() => bind(pool.shaped(pool.flag() ? small() : [9])));
  const body = pool.inner(inputsOf([...invariants, ...sequences, ...starts]), (name) => name !== "ode");
  // Steps contract, so rounding errors do not grow; some only pass another carry on.
  const carries = starts.map((start) => {
    const other = starts.find(({ input }) => input !== start.input && sameShape(input.shape, start.input.shape));
    const next = add(scaled(start.input, 2), scaled(squash(body.shaped(start.input.shape)), 4));
    return { ...start, next: other && pool.flag() ? other.input : next };
  });
  const emitted = indicesBelow(starts.length === 0 ? 1 : pool.below(3)).map(() => body.any());
  const loop = assembleScan({ length, reverse: pool.flag(), carries, sequences, invariants, emitted });
  const results = [...loop.carries, ...loop.emitted];
  pool.nodes.push(...results);
  const [first, second] = [pool.choose(results), pool.choose(results)];
  return add(first, scaled(build.reduce("sum", second), sizeOf(second.shape)));
}

function odeRecipe(pool: Pool): Node {
  const time = bind(pool.flag() ? constant(0) : scaled(squash(pool.shaped([])), 10));
  const state = bind(pool.shaped([1 + pool.below(3)]));
  const gaps = [1 + pool.below(3)];
  const times = add(constant(0.1), build.cumsum(scaled(unit(pool.flag() ? pool.shaped(gaps) : pool.data(gaps)), 4)));
  const invariants = [bind(pool.shaped(pool.flag() ? [] : [2]))];
  const body = pool.inner(inputsOf([time, ...invariants, state]), (name) =>
    ["unary", "layout", "matmul"].includes(name),
  );
  const forcing = mul(unary("cos", time.input), build.reduce("sum", invariants[0].input));
  const slope = build.sub(squash(add(body.shaped(state.input.shape), forcing)), scaled(state.input, 2));
  const form = { relativeTolerance: 1e-11, absoluteTolerance: 1e-11, maxSteps: 100_000 };
  return assembleOde({ time, state, times, invariants, slope }, form);
}

function hostRecipe(pool: Pool): Node {
  const x = pool.any();
  const wave = customFunction({
    name: "wave",
    shape: x.shape,
    value: (a, [b]) => a.map((value) => Math.sin(value) * b),
    pullback: ([a, b], cotangent) => [cotangent.mul(a.cos()).mul(b), cotangent.mul(a.sin()).sum()],
  });
  return wave(new Expr(x), new Expr(squash(pool.shaped([])))).node;
}

const RECIPES = {
  unary: unaryRecipe,
  binary: binaryRecipe,
  kink: kinkRecipe,
  special: specialRecipe,
  layout: layoutRecipe,
  index: indexRecipe,
  reduce: reduceRecipe,
  matmul: matmulRecipe,
  factor: factorRecipe,
  gram: gramRecipe,
  scan: scanRecipe,
  ode: odeRecipe,
  host: hostRecipe,
};

/** A family of operations. Together they make every primitive but random draws, which have no fixed value to compare. */
export type RecipeName = keyof typeof RECIPES;
export const RECIPE_NAMES = Object.keys(RECIPES) as RecipeName[];

export interface GraphCase {
  readonly graph: Graph;
  /** A value for each input, in (−1, 1). */
  readonly inputs: Float64Array[];
  /** A stream of further numbers for this case, such as directions. */
  readonly seed: number;
}

export interface GraphOptions {
  /** Allows axes of hundreds of entries, and more empty ones. */
  readonly large?: boolean;
  /** The families to use; all by default. */
  readonly recipes?: readonly RecipeName[];
  /** The most operations drawn from them, 6 by default. Each is a few nodes. */
  readonly maxSteps?: number;
  /** Gives one scalar output that depends on every operation, in place of one to three arrays. */
  readonly scalar?: boolean;
}

/** The case that a seed and a list of operations stand for: the way to replay a failure. */
export function graphCase(seed: number, steps: readonly RecipeName[], options: GraphOptions = {}): GraphCase {
  const lengths = options.large ? [0, 1, 2, 7, 16, 33, 130, 259, 1031] : [1, 2, 2, 3, 3, 4, 5, 5, 0];
  const pool = new Pool([], uniforms(seed), lengths, options.recipes ?? RECIPE_NAMES, 0);
  const inputs: InputNode[] = indicesBelow(1 + pool.below(3)).map(() => build.input(pool.shape()));
  pool.nodes.push(...inputs);
  const made = steps.map((name) => pool.grow(name));
  const weighted = (node: Node): Node =>
    scaled(build.reduce("sum", mul(squash(node), pool.data(node.shape))), sizeOf(node.shape));
  const outputs = options.scalar
    ? [made.map(weighted).reduce(add)]
    : [made[made.length - 1], ...indicesBelow(pool.below(3)).map(() => pool.choose(pool.nodes))];
  const values = inputs.map(({ shape }) => Float64Array.from({ length: sizeOf(shape) }, () => 2 * pool.next() - 1));
  return { graph: { inputs, outputs }, inputs: values, seed: pool.below(2 ** 31) };
}

/** Random graphs with inputs. Evaluations agree to about 1e-12, or 1e-9 with ODEs. A failure prints its `graphCase` call. */
export function arbitraryGraph(options: GraphOptions = {}): fc.Arbitrary<GraphCase> {
  const recipe = fc.noBias(fc.constantFrom(...(options.recipes ?? RECIPE_NAMES)));
  const steps = fc.array(recipe, { minLength: 1, maxLength: options.maxSteps ?? 6, size: "max" });
  return fc.tuple(fc.noShrink(fc.noBias(fc.nat())), steps).map(([seed, names]) => ({
    ...graphCase(seed, names, options),
    [fc.toStringMethod]: () => `graphCase(${seed}, ${JSON.stringify(names)}, ${JSON.stringify(options)})`,
  }));
}
