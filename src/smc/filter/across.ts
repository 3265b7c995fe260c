// Running a function of one particle on all of them, with the SIMD lanes across particles.
import type { Pointer, Workspace } from "../../core/workspace.js";
import * as build from "../../graph/build.js";
import { type CompiledGraph, compileGraph, loadGraph, type Routine } from "../../graph/compile.js";
import { mapLeading } from "../../graph/derive/index.js";
import type { Graph, Shape } from "../../graph/node.js";
import { sizeOf } from "../../graph/shape.js";
import { once } from "../../model/definition.js";
import { graphOf, memoised, type TracedFunction } from "./routines.js";

/** Blocks of about this many particles keep what is passed between loops in the first-level cache. */
const BLOCK = 512;

/** A function of one particle. It is traced and compiled when first used, and holds no WebAssembly memory. */
export interface ParticleFunction {
  /** How many of its first inputs differ by particle. The others are shared, and every output is the particle's own. */
  readonly own: number;
  graph(): Graph;
  compiled(block: number): CompiledGraph;
}

export function particleFunction(
  own: readonly Shape[],
  shared: readonly Shape[],
  trace: TracedFunction,
): ParticleFunction {
  const graph = once(() => graphOf([...own, ...shared], trace));
  const compiled = memoised((block: number) => {
    const inputs = [...own.map((shape) => [block, ...shape]), ...shared].map(build.input);
    const mapped = inputs.map((_, i) => i < own.length);
    return compileGraph({ inputs, outputs: mapLeading(graph(), inputs, mapped, block) });
  });
  return { own: own.length, graph, compiled };
}

interface Loaded {
  readonly call: Routine["call"];
  /** How far each pointer moves from one particle to the next. */
  readonly strides: readonly number[];
  readonly pointers: Pointer[];
}

/** Runs particle functions in one workspace, on one stream. */
export class Across {
  private readonly workspace: Workspace;
  private readonly stream: Pointer;
  private readonly usual: readonly number[];
  private readonly loaded: Map<CompiledGraph, Loaded> = new Map();

  /** Code is fitted to the `usual` counts of particles. Others share code for blocks whose sizes are powers of 2. */
  constructor(workspace: Workspace, stream: Pointer, usual: readonly number[]) {
    this.workspace = workspace;
    this.stream = stream;
    this.usual = usual;
  }

  /** Takes a pointer for each input and then each output. No output may overlap an input. It may grow the memory. */
  run(fn: ParticleFunction, count: number, ...starts: Pointer[]): void {
    if (count === 0) return;
    const block = this.usual.includes(count)
      ? Math.ceil(count / Math.ceil(count / BLOCK))
      : Math.min(BLOCK / 4, 1 << (31 - Math.clz32(count)));
    const { call, strides, pointers } = this.load(fn, block);
    for (let next = 0; next < count; next += block) {
      // The last block steps back to fit. Particles are independent, so those that it does again lose nothing.
      const first = Math.min(next, count - block);
      for (let i = 0; i < strides.length; i++) pointers[i] = starts[i] + first * strides[i];
      call(...pointers);
    }
  }

  private load(fn: ParticleFunction, block: number): Loaded {
    const compiled = fn.compiled(block);
    let loaded = this.loaded.get(compiled);
    if (loaded === undefined) {
      const { inputs, outputs } = fn.graph();
      const strides = [...inputs, ...outputs].map(({ shape }, i) =>
        i >= fn.own && i < inputs.length ? 0 : 8 * sizeOf(shape),
      );
      const pointers = [...strides, ...(compiled.drawsRandom ? [this.stream] : [])];
      loaded = { call: loadGraph(this.workspace, compiled).call, strides, pointers };
      this.loaded.set(compiled, loaded);
    }
    return loaded;
  }
}
