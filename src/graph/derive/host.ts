// Derivatives of a user's own function. It gives only a pullback, from which its tangents follow by linearity.
import { loopOver } from "../body.js";
import * as build from "../build.js";
import { identity } from "../compose.js";
import type { HostNode, Node } from "../node.js";
import { sizeOf } from "../shape.js";
import { substitute, topologicalOrder } from "../traverse.js";
import { checkSeeds, noDerivative } from "./flow.js";
import type { Tangent } from "./forward.js";
import { plus } from "./matrices.js";
import { pullback } from "./reverse.js";

function pullThrough(node: HostNode, args: readonly Node[], result: Node, cotangent: Node): readonly Node[] {
  if (!node.host.pullback) throw noDerivative(node);
  const pulled = node.host.pullback(args, result, cotangent);
  checkSeeds(node.host.name, args, pulled);
  return pulled;
}

export function hostCotangents(node: HostNode, cotangent: Node): readonly Node[] {
  return pullThrough(node, node.args, node, cotangent);
}

function inner(pulled: readonly Node[], tangents: readonly Tangent[]): Node {
  return tangents
    .map((tangent, i) => tangent && build.reduce("sum", build.mul(tangent, pulled[i])))
    .reduce(plus) as Node;
}

/** One pullback for each entry of the result: the only way when the pullback is itself a numeric function. */
function tangentByEntries(node: HostNode, tangents: readonly Tangent[]): Node {
  const size = sizeOf(node.shape);
  const units = build.reshape(identity(size), [size, ...node.shape]);
  const all = [units, node, ...node.args, ...tangents.map((tangent) => tangent ?? build.constant(0))];
  const looped = all.map((_, i) => i === 0);
  const entries = loopOver(size, all, looped, ([unit, result, ...rest]) => {
    const moving = tangents.map((tangent, i) => tangent && rest[node.args.length + i]);
    return inner(pullThrough(node, rest.slice(0, node.args.length), result, unit), moving);
  });
  return build.reshape(entries, node.shape);
}

export function hostTangent(node: HostNode, tangents: readonly Tangent[]): Node {
  if (node.shape.length === 0) return inner(hostCotangents(node, build.constant(1)), tangents);
  const cotangent = build.input(node.shape);
  const form = inner(hostCotangents(node, cotangent), tangents);
  const made = topologicalOrder([form], ({ id }) => id < cotangent.id).filter(({ id }) => id > cotangent.id);
  if (made.some(({ op, args }) => op === "host" && args.includes(cotangent))) return tangentByEntries(node, tangents);
  // The form is linear in the cotangent, so its gradient is the same at any value of it.
  const { cotangents } = pullback([form], [build.constant(1)], [cotangent]);
  return substitute(cotangents, [[cotangent, build.filled(0, node.shape)]])[0];
}
