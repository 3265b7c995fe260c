import type { Node } from "../node.js";
import { NodeMap } from "../node-map.js";
import { imagesOf, withImages } from "../traverse.js";

/**
 * The outputs with nodes replaced, from the outputs down. A replacement is built on nodes of the source, which are
 * replaced in their turn, so it must not reach the node that it replaces. What it bypasses is never offered.
 */
export function redirect(outputs: readonly Node[], replace: (node: Node) => Node | undefined): Node[] {
  const images = new NodeMap<Node>();
  const targets = new NodeMap<Node>();
  const pending = outputs.toReversed();
  while (pending.length > 0) {
    const node = pending[pending.length - 1];
    let target = targets.get(node);
    if (target === undefined) {
      target = replace(node) ?? node;
      targets.set(node, target);
      const needs = target === node ? node.args : [target];
      for (let i = needs.length - 1; i >= 0; i--) if (!images.has(needs[i])) pending.push(needs[i]);
      continue;
    }
    pending.pop();
    if (!images.has(node)) images.set(node, target === node ? withImages(node, images) : (images.get(target) as Node));
  }
  return imagesOf(outputs, images);
}
