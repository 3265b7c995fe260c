// A sum of squares ‖A·c‖² over many rows is ‖R·c‖², where R is a small triangular factor of the data A. R comes from
// orthogonal steps, so the result is that of data perturbed by rounding alone. AᵀA, which would square the condition
// number and lose a nearly exact fit to cancellation, is never formed.
import * as build from "../../build.js";
import { expandAxis, flatten } from "../../compose.js";
import type { Node } from "../../node.js";
import { addAll, elements, square, sumAll } from "../match.js";
import { type Affine, MAX_GROUPED, type Part, range } from "./affine.js";
import { indexChecks } from "./linear.js";

const { binary, broadcast, concat, constant, div, matmul, mul, scatterAdd, sub, take, unary, where } = build;

/** Factoring costs as much as this many passes over the data at most, which a short run repays. */
export const MAX_COLUMNS = 512;

/** The most entries in the indicator columns that stand for a second index. */
const MAX_INDICATORS = 2 ** 23;

/** What a gather and its scatter cost, in multiplications. */
const GATHER_COST = 4;

/** The parts gathered by the index with the most groups, and the others. */
function divide(form: Affine): { grouped: Part[]; dense: Part[] } {
  const gathers = form.filter((part) => part.index).sort((a, b) => elements(b.coefficient) - elements(a.coefficient));
  const isGrouped = ({ index, coefficient }: Part): boolean =>
    index !== undefined && index === gathers[0].index && elements(coefficient) === elements(gathers[0].coefficient);
  return { grouped: form.filter(isGrouped), dense: form.filter((part) => !isGrouped(part)) };
}

function countColumns(parts: readonly Part[]): number {
  return parts.reduce((count, part) => count + elements(part.coefficient), 0);
}

/** Whether `factors` sums of squares in factored form take at most half the work of one pass over the rows. */
export function factoringPays(form: Affine, rows: number, factors: number): boolean {
  const { grouped, dense } = divide(form);
  const [q, k] = [grouped.length, countColumns(dense)];
  const indicators = countColumns(dense.filter((part) => part.index));
  if (q > MAX_GROUPED || k > MAX_COLUMNS || rows * indicators > MAX_INDICATORS) return false;
  const before = rows * (GATHER_COST * form.filter((part) => part.index).length + k - indicators + 1);
  const after = countColumns(grouped) * ((q + 3) / 2 + k) + k * (k + 1);
  return 2 * factors * after <= before;
}

function denseColumns({ weight, coefficient, index, matrix }: Part, rows: number): Node {
  const weights = expandAxis(broadcast(weight, [rows]), 1);
  if (index) return mul(weights, binary("equal", expandAxis(index, 1), range(coefficient.shape[0])));
  return matrix ? mul(weights, matrix) : weights;
}

/**
 * Modified Gram–Schmidt within all groups at once (Björck, 1967, shows that its R is as good as Householder's).
 * It gives each group's rows of R·c, one vector for each grouped column, and what is left of the dense columns.
 */
function eliminateGroups(grouped: readonly Part[], rows: number, dense?: Dense): { products: Node[]; rest?: Node } {
  const columns = grouped.map((part) => broadcast(part.weight, [rows]));
  let rest = dense?.matrix;
  const products = grouped.map(({ index, coefficient }, j) => {
    const byGroup = (values: Node): Node => scatterAdd(values, index as Node, coefficient.shape[0]);
    const norm = byGroup(square(columns[j]));
    // An empty group, or one in which this column depends on the earlier ones, has nothing to take out.
    const divisor = where(norm, norm, constant(1));
    const length = unary("sqrt", norm);
    const terms = [mul(length, coefficient)];
    for (let l = j + 1; l < grouped.length; l++) {
      const ratio = div(byGroup(mul(columns[j], columns[l])), divisor);
      columns[l] = sub(columns[l], mul(columns[j], take(ratio, index as Node)));
      terms.push(mul(mul(length, ratio), grouped[l].coefficient));
    }
    if (dense && rest) {
      const pivot = expandAxis(columns[j], 1);
      const ratios = div(byGroup(mul(pivot, rest)), expandAxis(divisor, 1));
      rest = sub(rest, mul(pivot, take(ratios, index as Node)));
      terms.push(flatten(matmul(mul(expandAxis(length, 1), ratios), dense.coefficients)));
    }
    return addAll(terms);
  });
  return { products, rest };
}

/** Columns [rows, k] that every group shares, and their coefficients [k, 1]. */
interface Dense {
  readonly matrix: Node;
  readonly coefficients: Node;
}

function joinDense(parts: readonly Part[], rows: number): Dense {
  const columns = parts.map((part) => denseColumns(part, rows));
  const coefficients = concat(parts.map((part) => flatten(part.coefficient)));
  return { matrix: concat(columns, 1), coefficients: expandAxis(coefficients, 1) };
}

/** The sum over its rows of the square of a form. If every part is grouped, each group may have a weight. */
export function squaredSum(form: Affine, rows: number, groupWeights: Node = constant(1)): Node {
  const { grouped, dense: parts } = divide(form);
  const dense = parts.length === 0 ? undefined : joinDense(parts, rows);
  const { products, rest } = eliminateGroups(grouped, rows, dense);
  const sums = products.map((product) => sumAll(mul(groupWeights, square(product))));
  if (dense && rest) sums.push(sumAll(square(matmul(build.gramFactor(rest), dense.coefficients))));
  return addAll([...sums, ...indexChecks(form)]);
}
