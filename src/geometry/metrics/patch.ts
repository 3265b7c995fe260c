// The coordinates that a kernel moves, as the inputs of a graph.
import { KernelError } from "../../core/errors.js";
import * as build from "../../graph/build.js";
import { type CompiledGraph, compileGraph } from "../../graph/compile.js";
import { Expr } from "../../graph/expr.js";
import type { Graph, InputNode, Node } from "../../graph/node.js";
import { sizeOf } from "../../graph/shape.js";
import { findParameter } from "../../kernels/combinators/coordinates.js";
import type { VectorSpace } from "../../kernels/vector-space.js";
import type { Parameter } from "../../model/loaded.js";
import type { MetricContext } from "./metric.js";

export interface Patch {
  /** The coordinates that move, all of the model's (read only where some are held), and β. */
  readonly inputs: readonly [InputNode, InputNode, InputNode];
  readonly position: InputNode;
  /** All the model's coordinates. */
  readonly whole: Node;
  readonly beta: Node;
  /** A direction among the coordinates that move, as one among them all. */
  embed(direction: Node): Node;
  context(): MetricContext;
}

export function indicesOf({ offset, size }: Parameter): number[] {
  return Array.from({ length: size }, (_, i) => offset + i);
}

/** Where each moving coordinate lies among the model's; undefined when they are the model's own. */
export function movedIndices(place: string, space: VectorSpace): readonly number[] | undefined {
  if (space.coordinates === undefined) return undefined;
  if (space.parameters.length > 0) {
    return space.parameters.flatMap(({ name }) => indicesOf(findParameter(name, space.root.layout, place)));
  }
  const problem = "a position-dependent metric is written in the model's own coordinates, which preconditioned changes";
  throw new KernelError(place, problem, "Leave preconditioned out, or give its metric to mongeMetric as the base");
}

/** A parameter's part of a vector: in its own shape, unless a constraint leaves it fewer coordinates. */
function shaped(vector: Node, { offset, size, shape }: Parameter): Expr {
  return new Expr(build.reshape(build.slice(vector, 0, offset, size), sizeOf(shape) === size ? shape : [size]));
}

export function patchOf(space: VectorSpace, moved: readonly number[] | undefined): Patch {
  const { dim, parameters } = space.root.layout;
  const inputs = [build.input([space.dim]), build.input([dim]), build.input([])] as const;
  const [position, held] = inputs;
  const embed = (direction: Node): Node =>
    moved ? build.scatterAdd(direction, build.dataNode(Float64Array.from(moved)), dim) : direction;
  const whole = moved ? build.where(embed(build.filled(1, [space.dim])), embed(position), held) : position;
  const beta = space.isTempered ? inputs[2] : build.constant(1);
  const context = (): MetricContext => ({
    parameters: Object.fromEntries(parameters.map((parameter) => [parameter.name, shaped(whole, parameter)])),
    beta: new Expr(beta),
  });
  return { inputs, position, whole, beta, embed, context };
}

const compiledFor = new WeakMap<object, Map<string, CompiledGraph>>();

/** Compiles a graph that owes nothing to a model, once for as long as its owner lives. */
export function cachedWith(owner: object, key: string, make: () => Graph): CompiledGraph {
  const known = compiledFor.get(owner) ?? new Map<string, CompiledGraph>();
  const compiled = known.get(key) ?? compileGraph(make());
  compiledFor.set(owner, known.set(key, compiled));
  return compiled;
}
