import type { Key } from "../core/key.js";
import { withWorkspace } from "../core/pool.js";
import { Stream } from "../core/stream.js";
import { type CompiledGraph, loadGraph } from "../graph/compile.js";
import type { Node } from "../graph/node.js";
import type { DataSet } from "./definition.js";
import { layOut, type Program, totalSize } from "./program.js";

/** Runs one of a model's graphs from x to the joined entries of `nodes`, and gives those of each. x is 0 unless given. */
export function runOnce(
  program: Program,
  data: DataSet,
  compiled: CompiledGraph,
  nodes: readonly Node[],
  at: { readonly x?: Float64Array; readonly key?: Key } = {},
): Float64Array[] {
  const parts = layOut(nodes.map(({ shape }) => ({ name: "", shape })));
  return withWorkspace((workspace) => {
    const { call } = loadGraph(workspace, compiled, program.replacements(data));
    const [x, out] = [
      at.x ? workspace.store(at.x) : workspace.allocate(program.dim),
      workspace.allocate(totalSize(parts)),
    ];
    const stream = new Stream(workspace);
    if (at.key) stream.seek(at.key);
    call(x, out, stream.pointer);
    return parts.map(({ offset, size }) => workspace.read(out + offset * 8, size));
  });
}
