// Derivatives of the special functions. In a shape argument they raise an order. In x, the derivative of a log
// distribution function L is r = exp(log density − L), and mixed derivatives are those of r in the shapes.
import * as build from "../build.js";
import type { Node, SpecialNode } from "../node.js";

const { add, constant, mul, mulOrZero, neg, special, sub, unary } = build;

/** The k-th derivative of lgamma. */
function logGamma(x: Node, k: number): Node {
  return k === 0 ? unary("lgamma", x) : special("polygamma", [x], [k - 1]);
}

/** The k-th derivative in `shape` of (shape − 1)·logTerm − lgamma(shape). */
function shapeTerm(shape: Node, logTerm: Node, k: number): Node {
  if (k > 1) return neg(logGamma(shape, k));
  return sub(k === 0 ? mulOrZero(sub(shape, constant(1)), logTerm) : logTerm, logGamma(shape, k));
}

/** The log density's i-th derivative in the first shape and j-th in the second. */
function logDensity({ fn, args }: SpecialNode, i: number, j: number): Node {
  if (fn !== "logBetaLower") {
    const term = shapeTerm(args[0], unary("log", args[1]), i);
    return i === 0 ? sub(term, args[1]) : term;
  }
  const [a, b, x] = args;
  const first = j === 0 ? shapeTerm(a, unary("log", x), i) : constant(0);
  const second = i === 0 ? shapeTerm(b, unary("log1p", neg(x)), j) : constant(0);
  return add(add(first, second), logGamma(add(a, b), i + j));
}

function choose(n: number, k: number): number {
  return k === 0 ? 1 : (choose(n - 1, k - 1) * n) / k;
}

function densityRatio(node: SpecialNode): Node {
  const [m, n = 0] = node.orders;
  const logRatio = (i: number, j: number): Node => {
    const cdf = i === m && j === n ? node : special(node.fn, node.args, [i, j].slice(0, node.orders.length));
    return sub(logDensity(node, i, j), cdf);
  };
  const ratios: Node[][] = [];
  // Leibniz's rule on r′ = r·(log r)′, where ′ is in the second shape if there is a derivative in it, else the first.
  const ratio = (i: number, j: number): Node => {
    const [di, dj] = j > 0 ? [0, 1] : [1, 0];
    let sum: Node = constant(0);
    for (let p = 0; p <= i - di; p++) {
      for (let q = 0; q <= j - dj; q++) {
        const weight = constant(choose(i - di, p) * choose(j - dj, q));
        sum = add(sum, mul(weight, mulOrZero(ratios[p][q], logRatio(i - p, j - q))));
      }
    }
    return sum;
  };
  for (let i = 0; i <= m; i++) {
    ratios.push([]);
    for (let j = 0; j <= n; j++) ratios[i].push(i + j === 0 ? unary("exp", logRatio(0, 0)) : ratio(i, j));
  }
  return ratios[m][n];
}

/** The node's derivative in one argument. */
export function specialPartial(node: SpecialNode, arg: number): Node {
  if (arg >= node.orders.length) return node.fn === "logGammaUpper" ? neg(densityRatio(node)) : densityRatio(node);
  const raised = node.orders.map((order, i) => (i === arg ? order + 1 : order));
  return special(node.fn, node.args, raised);
}
