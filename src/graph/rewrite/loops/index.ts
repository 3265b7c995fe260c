import { filled, ode } from "../../build.js";
import type { Graph, Node, OdeNode, ScanNode } from "../../node.js";
import { NodeMap } from "../../node-map.js";
import { topologicalOrder } from "../../traverse.js";
import { type Lanes, mapOperation, staysSerial } from "../lanes.js";
import { redirect } from "../redirect.js";
import { cutBody, splitLoop } from "./fission.js";
import { openLoop, type Simplify } from "./loop.js";

/** A solve with simpler slopes. With `hoists`, what depends on the invariants alone is done before it. */
function rewriteOde(solve: OdeNode, simplify: Simplify, hoists: boolean): Node {
  const body = simplify(solve.body, hoists ? solve.body.inputs.slice(2) : []);
  if (!hoists) return ode(body, solve.args, solve);
  const outside = new NodeMap<Lanes>();
  for (const [i, input] of body.inputs.slice(2).entries())
    outside.set(input, { node: solve.args[3 + i], mapped: false });
  for (const node of topologicalOrder(body.outputs)) {
    const args = node.args.map((arg) => outside.get(arg));
    if (node.op === "input" || staysSerial(node) || !args.every((arg) => arg !== undefined)) continue;
    outside.set(node, mapOperation(node, args));
  }
  const { body: outputs, invariants } = cutBody(body.outputs, outside);
  const inputs = [...body.inputs.slice(0, 2), ...invariants.map((binding) => binding.input)];
  return ode({ inputs, outputs }, [...solve.args.slice(0, 3), ...invariants.map((binding) => binding.value)], solve);
}

function rewriteScan(scan: ScanNode, wanted: ReadonlySet<number>, simplify: Simplify): ReadonlyMap<number, Node> {
  if (scan.length > 0) return splitLoop(openLoop(scan, wanted, simplify));
  return new Map(scan.resultShapes.map((shape, i) => [i, i < scan.carries ? scan.args[i] : filled(0, shape)]));
}

/**
 * The outputs with each loop cut down to what must be serial. The last loop goes first, so that what it turns out not
 * to need, the earlier ones do not store.
 */
export function rewriteLoops(graph: Graph, loops: readonly Node[], simplify: Simplify, hoistsFromOdes: boolean): Graph {
  const wanted = new Map(loops.map((loop) => [loop, [] as Node[]]));
  const seen = new NodeMap<true>();
  const need = (root: Node): void => {
    const pending = [root];
    for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
      if (seen.has(node)) continue;
      seen.set(node, true);
      const users =
        node.op === "result" || node.op === "ode" ? wanted.get(node.op === "ode" ? node : node.args[0]) : undefined;
      if (users) users.push(node);
      else for (let i = 0; i < node.args.length; i++) pending.push(node.args[i]);
    }
  };
  for (const output of graph.outputs) need(output);
  const replacements = new NodeMap<Node>();
  const indexOf = (node: Node): number => (node.op === "result" ? node.index : 0);
  for (const loop of loops.toReversed()) {
    const users = wanted.get(loop) as Node[];
    if (users.length === 0) continue;
    const values =
      loop.op === "scan"
        ? rewriteScan(loop, new Set(users.map(indexOf).sort((a, b) => a - b)), simplify)
        : new Map([[0, rewriteOde(loop as OdeNode, simplify, hoistsFromOdes)]]);
    for (const user of users) {
      const value = values.get(indexOf(user)) as Node;
      replacements.set(user, value);
      need(value);
    }
  }
  return { inputs: graph.inputs, outputs: redirect(graph.outputs, (node) => replacements.get(node)) };
}
