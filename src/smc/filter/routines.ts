// Functions of expressions, compiled to run on memory that the caller lays out.
import { resident } from "../../core/pool.js";
import * as build from "../../graph/build.js";
import { type CompiledGraph, compileGraph, evaluateGraph, loadGraph } from "../../graph/compile.js";
import { Expr } from "../../graph/expr.js";
import type { Graph, Shape } from "../../graph/node.js";
import { sizeOf } from "../../graph/shape.js";
import { topologicalOrder } from "../../graph/traverse.js";

export type TracedFunction = (...inputs: Expr[]) => readonly Expr[];

export function graphOf(shapes: readonly Shape[], trace: TracedFunction): Graph {
  const inputs = shapes.map(build.input);
  return { inputs, outputs: trace(...inputs.map((input) => new Expr(input))).map(({ node }) => node) };
}

export function compileFunction(shapes: readonly Shape[], trace: TracedFunction): CompiledGraph {
  return compileGraph(graphOf(shapes, trace));
}

/** A compiled function from flat arrays to new flat arrays. It holds no WebAssembly memory between calls. */
export function numericFunction(
  shapes: readonly Shape[],
  trace: TracedFunction,
): (...inputs: ArrayLike<number>[]) => Float64Array[] {
  const graph = graphOf(shapes, trace);
  const compiled = compileGraph(graph);
  const sizes = [...graph.inputs, ...graph.outputs].map(({ shape }) => sizeOf(shape));
  const loaded = resident((workspace) => ({
    call: loadGraph(workspace, compiled).call,
    pointers: sizes.map((size) => workspace.allocate(size)),
  }));
  return (...inputs) =>
    loaded(({ call, pointers }, workspace) => {
      for (const [i, values] of inputs.entries()) workspace.write(pointers[i], values);
      call(...pointers);
      return graph.outputs.map((_, i) => workspace.read(pointers[shapes.length + i], sizes[shapes.length + i]));
    });
}

/** Whether expressions depend on no parameter. */
export function isFixed(expressions: readonly Expr[]): boolean {
  return topologicalOrder(expressions.map(({ node }) => node)).every(({ op }) => op !== "input");
}

/** The values of expressions that depend on no parameter. */
export function valuesOf(expressions: readonly Expr[]): Float64Array[] {
  return evaluateGraph({ inputs: [], outputs: expressions.map(({ node }) => node) }, []);
}

/** A value that is made on first use for each key. The least recently made are dropped. */
export function memoised<K, V>(make: (key: K) => V, most = 16): (key: K) => V {
  const made = new Map<K, V>();
  return (key) => {
    const value = made.get(key) ?? make(key);
    made.set(key, value);
    if (made.size > most) made.delete(made.keys().next().value as K);
    return value;
  };
}
