import { expect } from "vitest";
import { type Key, randomKey } from "../../src/core/key.js";
import { withWorkspace } from "../../src/core/pool.js";
import { Stream } from "../../src/core/stream.js";
import * as build from "../../src/graph/build.js";
import { type CompiledGraph, compileAsIs, loadGraph } from "../../src/graph/compile.js";
import type { Graph, InputNode, Node, Shape } from "../../src/graph/node.js";
import { sizeOf } from "../../src/graph/shape.js";
import { uniforms } from "../graph/arbitraries.js";
import { evaluateReference } from "../graph/reference.js";

/** The key of every draw that `run` makes. */
export const KEY: Key = randomKey(5);
const GUARD = -7.25e77;

/**
 * Runs a graph with pointers that are aligned only to 8 bytes, and checks that it writes nothing but its outputs and
 * its own memory. An earlier call on NaN makes anything that lingers between calls show.
 */
export function run(
  graph: Graph,
  inputs: readonly ArrayLike<number>[],
  compiled: CompiledGraph = compileAsIs(graph),
  replacements?: ReadonlyMap<string, Float64Array>,
): Float64Array[] {
  return withWorkspace((workspace) => {
    const before = workspace.store([GUARD, GUARD]);
    const { call } = loadGraph(workspace, compiled, replacements);
    const sizes = [...graph.inputs, ...graph.outputs].map(({ shape }) => sizeOf(shape));
    const pointers = sizes.map((size) => workspace.store(new Float64Array(size + 2).fill(GUARD)) + 8);
    const stream = new Stream(workspace);
    for (const [i, values] of inputs.entries()) workspace.view(pointers[i], values.length).fill(Number.NaN);
    call(...pointers, stream.pointer);
    stream.seek(KEY);
    for (const [i, values] of inputs.entries()) workspace.write(pointers[i], values);
    call(...pointers, stream.pointer);
    const guards = pointers.flatMap((pointer, i) => [pointer - 8, pointer + 8 * sizes[i]]);
    expect([before + 8, ...guards].filter((pointer) => workspace.f64[pointer >>> 3] !== GUARD)).toEqual([]);
    const results = pointers.map((pointer, i) => workspace.read(pointer, sizes[i]));
    for (const [i, values] of inputs.entries()) expectSame(results[i], values, 0);
    return results.slice(inputs.length);
  });
}

/** Each entry is the same infinity or NaN, or within `tolerance`·(floor + |expected|). */
export function expectSame(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance: number, floor = 1): void {
  if (actual.length !== expected.length) expect.fail(`${actual.length} entries came for ${expected.length}`);
  for (let i = 0; i < actual.length; i++) {
    const gap = Math.abs(actual[i] - expected[i]);
    if (actual[i] === expected[i] || Object.is(actual[i], expected[i])) continue;
    if (gap < Infinity && gap <= tolerance * (floor + Math.abs(expected[i]))) continue;
    expect.fail(`entry ${i} is ${actual[i]}, and ${expected[i]} was expected`);
  }
}

export function expectAsReference(
  graph: Graph,
  inputs: readonly ArrayLike<number>[],
  tolerance = 1e-12,
  floor = 1,
): void {
  const expected = evaluateReference(graph, inputs);
  for (const [i, output] of run(graph, inputs).entries()) expectSame(output, expected[i], tolerance, floor);
}

/** Numbers in (−1, 1). */
export function someValues(count: number, seed = 1): Float64Array {
  const next = uniforms(seed);
  return Float64Array.from({ length: count }, () => 2 * next() - 1);
}

export function graphOf(shapes: readonly Shape[], outputs: (...inputs: InputNode[]) => Node[]): Graph {
  const inputs = shapes.map((shape) => build.input(shape));
  return { inputs, outputs: outputs(...inputs) };
}

/** Compares a function of arrays of these shapes with the reference, on numbers in (−1, 1). */
export function check(shapes: readonly Shape[], outputs: (...inputs: InputNode[]) => Node[], tolerance = 1e-12): void {
  expectAsReference(
    graphOf(shapes, outputs),
    shapes.map((shape, i) => someValues(sizeOf(shape), i + 1)),
    tolerance,
  );
}
