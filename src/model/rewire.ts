import type { Node } from "../graph/node.js";
import { NodeMap } from "../graph/node-map.js";
import { topologicalOrder, withImages } from "../graph/traverse.js";

/**
 * A substitution that grows: each replacement may be built on the ones before it. A node is visited once however many
 * calls reach it, so it must be replaced before anything that uses it is applied.
 */
export class Rewiring {
  private readonly images = new NodeMap<Node>();
  private readonly visit: ((node: Node) => void) | undefined;

  /** `visit` sees each node that is reached and was not replaced. */
  constructor(visit?: (node: Node) => void) {
    this.visit = visit;
  }

  replace(node: Node, image: Node): void {
    this.images.set(node, image);
  }

  apply(root: Node): Node {
    const { images } = this;
    for (const node of topologicalOrder([root], (reached) => images.has(reached))) {
      if (images.has(node)) continue;
      this.visit?.(node);
      images.set(node, withImages(node, images));
    }
    return images.get(root) as Node;
  }
}
