// Trees of additions of arrays, as derivatives leave them: like terms are collected.
import { broadcast, constant, matmul, mul, scatterAdd } from "../build.js";
import type { Node } from "../node.js";
import { sameShape } from "../shape.js";
import { append, elements, type Facts, isBinary, isScalar, splitScale } from "./match.js";
import { joinPads } from "./pads.js";
import { sumOfTerms, type Term, termsOf } from "./terms.js";

/** How much of one sum is searched, which keeps the pass linear when sums are nested deeply. */
const MAX_OPENED = 256;

function carriesRounding(node: Node, facts: Facts): boolean {
  if (node.op === "pad" || node.op === "scatterAdd") return true;
  return (node.op === "binary" || node.op === "unary") && !facts.isShared(node) && !facts.isFixed(node);
}

/**
 * Whether an addition may be cancelling exactly, as y − μ and x − max x do, so that it must be done as it stands.
 * When an operand was rounded for this use alone, another order loses no more than that rounding did.
 */
export function isExactDifference(addition: Node, facts: Facts): boolean {
  const [a, b] = addition.args;
  const isMultiple = (x: Node): boolean =>
    !isScalar(x) && isBinary(x, "mul") && isScalar(x.args[0]) && !facts.isFixed(x);
  if (a === b || (isMultiple(a) && isMultiple(b))) return false;
  const counts = (x: Node): boolean => elements(x) === elements(addition) && carriesRounding(x, facts);
  return !counts(a) && !counts(b);
}

/** Replaces each set of terms that have one key by their `merge`, at the place of the first. */
function collect(
  terms: readonly Term[],
  keyOf: (node: Node) => unknown,
  merge: (like: readonly Term[]) => Node,
): readonly Term[] {
  const sets = new Map<unknown, Term[]>();
  for (const term of terms) append(sets, keyOf(term.node) ?? term, term);
  if (sets.size === terms.length) return terms;
  return [...sets.values()].map((like) => (like.length === 1 ? like[0] : { node: merge(like), sign: 1 }));
}

function inner(terms: readonly Term[], part: (node: Node) => Node): Node {
  return sumOfTerms(terms.map(({ node, sign }) => ({ node: part(node), sign })));
}

const coreOf = (node: Node): Node => splitScale(node)?.core ?? node;
const scaleOf = (node: Node): Node => splitScale(node)?.scale ?? constant(1);

/** The linear map that a term applies, named by what two such terms must have in common to share it. */
function linearMapOf(node: Node, facts: Facts): string | undefined {
  if (facts.isShared(node)) return undefined;
  if (node.op === "scatterAdd") return `scatter ${node.args[1].id} ${node.shape}`;
  if (node.op === "matmul") return `matmul ${node.args[0].id} ${node.shape}`;
  return isBinary(node, "mul") && isScalar(node.args[0]) ? `scale ${node.args[0].id} ${node.shape}` : undefined;
}

function applyOnce(like: readonly Term[]): Node {
  const { op, args, shape } = like[0].node;
  if (op === "scatterAdd")
    return scatterAdd(
      inner(like, (node) => node.args[0]),
      args[1],
      shape[0],
    );
  return (op === "matmul" ? matmul : mul)(
    args[0],
    inner(like, (node) => node.args[1]),
  );
}

/** The sum of arrays with its like terms collected, or nothing if it has none. */
export function collectTerms(root: Node, facts: Facts): Node | undefined {
  if (isScalar(root))
    return root.args[0] === root.args[1] && isBinary(root, "add") ? mul(constant(2), root.args[0]) : undefined;
  let opened = 0;
  const opens = (node: Node): boolean =>
    ++opened <= MAX_OPENED &&
    sameShape(node.shape, root.shape) &&
    !facts.isShared(node) &&
    !facts.isFixed(node) &&
    !isExactDifference(node, facts);
  const found = termsOf(root, opens);
  const isArray = (node: Node): boolean => !isScalar(node) && !facts.isFixed(node) && node.op !== "pad";
  const minorKind = (node: Node): string | undefined =>
    isScalar(node) ? "scalar" : facts.isFixed(node) ? "fixed" : undefined;
  const steps = [
    (terms: readonly Term[]) => joinPads(terms, root),
    (terms: readonly Term[]) =>
      collect(
        terms,
        (node) => (isArray(node) ? coreOf(node) : undefined),
        (like) => mul(inner(like, scaleOf), coreOf(like[0].node)),
      ),
    (terms: readonly Term[]) =>
      collect(terms, (node) => (isArray(node) ? linearMapOf(node, facts) : undefined), applyOnce),
    (terms: readonly Term[]) => collect(terms, minorKind, sumOfTerms),
  ];
  // One step at a time: the next must see the new terms in their final form.
  for (const step of steps) {
    const terms = step(found);
    if (terms !== found) return broadcast(sumOfTerms(terms), root.shape);
  }
  return undefined;
}
