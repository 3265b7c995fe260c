// Element-wise work is done before a broadcast, on the smaller array.
import { broadcast, reshape } from "../build.js";
import type { Node } from "../node.js";
import { SCALAR } from "../shape.js";
import { rebuild } from "../traverse.js";
import { elements, isScalar } from "./match.js";

function narrowed(arg: Node): Node {
  if (arg.op === "broadcast") return arg.args[0];
  return isScalar(arg) || elements(arg) !== 1 ? arg : reshape(arg, SCALAR);
}

/** An element-wise node on the narrowest forms of its arguments. An array of one element narrows to a scalar. */
export function sinkBroadcasts(node: Node): Node | undefined {
  if (isScalar(node)) return undefined;
  const args = node.args.map(narrowed);
  if (args.every((arg, i) => arg === node.args[i])) return undefined;
  const narrow = rebuild(node, args);
  return elements(node) === 1 ? reshape(narrow, node.shape) : broadcast(narrow, node.shape);
}
