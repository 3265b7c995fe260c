import type { Graph } from "../node.js";
import { foldConstants } from "./fold.js";
import { settleGraph } from "./settle.js";

/** A graph with the same inputs, values and derivatives, up to rounding, that is cheaper to run. */
export function simplify(graph: Graph): Graph {
  return settleGraph(graph, { exact: foldConstants, rounding: () => undefined, wholeSum: () => undefined });
}

/** The same, by rewrites that need to see a graph before it is differentiated. */
export function restructure(graph: Graph): Graph {
  return simplify(graph);
}
