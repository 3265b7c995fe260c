// A sum over rows that is linear in the parameters is a short dot product with sums of the data.
import { broadcast, filled, matmul, mul, reshape, scatterAdd, take } from "../../build.js";
import { flatten } from "../../compose.js";
import type { Node } from "../../node.js";
import { addAll, elements, sumAll } from "../match.js";
import { coversRows } from "../tables.js";
import type { Affine, Part } from "./affine.js";

/** Terms that are 0, or NaN if an index is out of range: a gather says so, while a scatter would say nothing. */
export function indexChecks(form: Affine): Node[] {
  return form.flatMap(({ index, coefficient: { shape } }) =>
    index && !coversRows(index, shape[0]) ? [sumAll(take(filled(0, shape), index))] : [],
  );
}

function sumPart({ weight, coefficient, index, matrix }: Part, rows: number): Node {
  const weights = broadcast(weight, [rows]);
  if (index) return sumAll(mul(scatterAdd(weights, index, coefficient.shape[0]), coefficient));
  if (matrix) return sumAll(mul(flatten(matmul(reshape(weights, [1, rows]), matrix)), coefficient));
  return mul(sumAll(weights), coefficient);
}

/** The sum of a form over its rows, if that is much less work than going through them. */
export function linearSum(form: Affine, rows: number): Node | undefined {
  if (form.some(({ coefficient }) => 2 * elements(coefficient) > rows)) return undefined;
  return addAll([...form.map((part) => sumPart(part, rows)), ...indexChecks(form)]);
}
