import type { Node } from "../node.js";
import { addAll, isAddition, signed } from "./match.js";

/** A node that is added (sign 1) or subtracted (sign −1). */
export interface Term {
  readonly node: Node;
  readonly sign: number;
}

/** The terms of a tree of additions from left to right, going down into the additions that `opens` allows. */
export function termsOf(root: Node, opens: (addition: Node) => boolean): Term[] {
  const terms: Term[] = [];
  const pending: Term[] = [{ node: root, sign: 1 }];
  for (let term = pending.pop(); term !== undefined; term = pending.pop()) {
    const { node, sign } = term;
    if (isAddition(node) && (node === root || opens(node))) {
      pending.push({ node: node.args[1], sign: node.fn === "sub" ? -sign : sign }, { node: node.args[0], sign });
    } else terms.push(term);
  }
  return terms;
}

export function sumOfTerms(terms: readonly Term[]): Node {
  return addAll(terms.map(({ node, sign }) => signed(node, sign)));
}
