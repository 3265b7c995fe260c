// Long sums and stacks, as a plain loop leaves them, become array work on each kind of term.
import { concat, constant, dataNode, mul, reduce, reshape, take } from "../../build.js";
import type { ConcatNode, Node } from "../../node.js";
import { NodeMap } from "../../node-map.js";
import { sameShape } from "../../shape.js";
import { spread } from "../lanes.js";
import { append, elements } from "../match.js";
import { redirect } from "../redirect.js";
import { sumOfTerms, type Term, termsOf } from "../terms.js";
import { type Census, MIN_LANES } from "./census.js";
import { Vectoriser } from "./vectorise.js";

/** Terms that are long arrays are array work already, so it takes more of them to be worth rolling. */
function isWorthRolling(count: number, member: Node): boolean {
  return count >= (elements(member) > 8 ? 8 * MIN_LANES : MIN_LANES);
}

class Roller {
  private readonly vectoriser: Vectoriser;
  private readonly census: Census;
  private readonly searched = new NodeMap<true>();

  constructor(census: Census, graphSize: number) {
    this.census = census;
    this.vectoriser = new Vectoriser(census, graphSize);
  }

  roll(node: Node): Node | undefined {
    if (node.op === "concat") {
      return node.axis === 0 && node.args.length >= MIN_LANES && this.census.knows(node)
        ? this.rollStack(node)
        : undefined;
    }
    return this.census.termCount(node) >= MIN_LANES && !this.searched.has(node) ? this.rollSum(node) : undefined;
  }

  private rollSum(root: Node): Node | undefined {
    const opens = (node: Node): boolean => {
      if (!this.census.isPartialSum(node) || !sameShape(node.shape, root.shape)) return false;
      this.searched.set(node, true);
      return true;
    };
    const groups = new Map<number, Node[]>();
    for (const { node, sign } of termsOf(root, opens))
      append(groups, 2 * this.census.kindOf(node) + (sign < 0 ? 1 : 0), node);
    const terms: Term[] = [];
    let hasRolled = false;
    for (const [key, nodes] of groups) {
      const sign = key % 2 === 1 ? -1 : 1;
      if (!isWorthRolling(nodes.length, nodes[0])) {
        for (const node of nodes) terms.push({ node, sign });
        continue;
      }
      const { node, mapped } = this.vectoriser.vectorise(nodes);
      terms.push({ node: mapped ? reduce("sum", node, [0]) : mul(constant(nodes.length), node), sign });
      hasRolled = true;
    }
    return hasRolled ? sumOfTerms(terms) : undefined;
  }

  private rollStack(join: ConcatNode): Node | undefined {
    const { args, shape } = join;
    const groups = new Map<number, number[]>();
    for (let i = 0; i < args.length; i++) append(groups, this.census.kindOf(args[i]), i);
    const starts = [0];
    for (const part of args) starts.push(starts[starts.length - 1] + part.shape[0]);
    const parts: Node[] = [];
    const rowOf = new Float64Array(shape[0]);
    let row = 0;
    for (const members of groups.values()) {
      const nodes = members.map((i) => args[i]);
      for (const i of members) for (let k = starts[i]; k < starts[i + 1]; k++) rowOf[k] = row++;
      if (!isWorthRolling(nodes.length, nodes[0])) {
        for (const node of nodes) parts.push(node);
        continue;
      }
      const rows = spread(this.vectoriser.vectorise(nodes), nodes.length);
      parts.push(reshape(rows, [nodes.length * nodes[0].shape[0], ...shape.slice(1)]));
    }
    return parts.length < args.length ? take(concat(parts), dataNode(rowOf)) : undefined;
  }
}

/** The outputs with the like terms of each long sum, and the like entries of each stack, computed as arrays. */
export function rollTerms(outputs: readonly Node[], census: Census, graphSize: number): Node[] {
  const roller = new Roller(census, graphSize);
  return redirect(outputs, (node) => roller.roll(node));
}
