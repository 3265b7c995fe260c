// A sum of pads that do not overlap is a join, with no adding of zeros.
import { Cotangents } from "../derive/accumulate.js";
import { PLAIN } from "../derive/partials.js";
import type { Node } from "../node.js";
import { sameShape } from "../shape.js";
import { isAddition, signed } from "./match.js";
import { type Term, termsOf } from "./terms.js";

/** The terms of a sum with their pads joined; the same list if that gains nothing. */
export function joinPads(terms: readonly Term[], sum: Node): readonly Term[] {
  const isPad = ({ node }: Term): boolean => node.op === "pad" && node.step === 1 && sameShape(node.shape, sum.shape);
  const pads = terms.filter(isPad);
  if (pads.length < 2) return terms;
  // Differentiation meets the same problem in the cotangents of slices.
  const pieces = new Cotangents();
  for (const { node, sign } of pads) if (node.op === "pad") pieces.addRun(sum, node, signed(node.args[0], sign), PLAIN);
  const layers = termsOf(pieces.total(sum) as Node, isAddition);
  return layers.length < pads.length ? [...terms.filter((term) => !isPad(term)), ...layers] : terms;
}
