import type { Graph, Node } from "../../node.js";
import { topologicalOrder } from "../../traverse.js";
import { Census } from "./census.js";
import { rollRecurrences } from "./recurrences.js";
import { rollTerms } from "./terms.js";

/** A loop leaves many nodes that pick one entry, or many scalar constants. A graph with few is not searched. */
const MIN_LEAVES = 48;

function mayHoldLoop(order: readonly Node[]): boolean {
  let leaves = 0;
  for (let i = 0; i < order.length && leaves < MIN_LEAVES; i++) {
    const { op } = order[i];
    if (op === "constant" || op === "data" || op === "slice") leaves++;
  }
  return leaves >= MIN_LEAVES || order.length >= 8 * MIN_LEAVES;
}

/** The graph with what plain loops have unrolled made into array work and scans again. */
export function rollLoops(graph: Graph): Graph {
  let order = topologicalOrder(graph.outputs);
  if (!mayHoldLoop(order)) return graph;
  let census = new Census(order, graph.outputs);
  const scanned = rollRecurrences(graph.outputs, order, census);
  if (scanned) {
    order = topologicalOrder(scanned);
    census = new Census(order, scanned);
  }
  return { inputs: graph.inputs, outputs: rollTerms(scanned ?? graph.outputs, census, order.length) };
}
