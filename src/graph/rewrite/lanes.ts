// Values across the iterations of a loop, for the rewrites that turn a loop into array work.
import { broadcast, input } from "../build.js";
import { mapLeading } from "../derive/index.js";
import type { Node } from "../node.js";
import { withArgs } from "../traverse.js";

/** A value for each iteration along a new leading axis when `mapped`, and otherwise one value for them all. */
export interface Lanes {
  readonly node: Node;
  readonly mapped: boolean;
}

/** The values with their leading axis. */
export function spread({ node, mapped }: Lanes, count: number): Node {
  return mapped ? node : broadcast(node, [count, ...node.shape]);
}

/** A function of nodes, applied in every iteration. */
export function mapLanes(args: readonly Lanes[], apply: (args: readonly Node[]) => Node): Lanes {
  const nodes = args.map((arg) => arg.node);
  const mapped = args.map((arg) => arg.mapped);
  if (!mapped.includes(true)) return { node: apply(nodes), mapped: false };
  const inputs = args.map((arg) => input(arg.mapped ? arg.node.shape.slice(1) : arg.node.shape));
  return { node: mapLeading({ inputs, outputs: [apply(inputs)] }, nodes, mapped)[0], mapped: true };
}

/** A node's operation, applied in every iteration. */
export function mapOperation(node: Node, args: readonly Lanes[]): Lanes {
  return mapLanes(args, (nodes) => (nodes.length === 0 ? node : withArgs(node, nodes)));
}

/** Whether an operation must run once an iteration: it draws, calls out or is a loop itself. */
export function staysSerial({ op }: Node): boolean {
  return op === "random" || op === "host" || op === "scan" || op === "ode";
}
