// Sums of values held as logarithms. Derivatives reuse the exponentials, so they call no further exp or log.
import * as build from "./build.js";
import { keepAxes } from "./compose.js";
import type { Node } from "./node.js";

const { add, binary, constant, sub, unary } = build;

function aboveMinusInfinity(x: Node): Node {
  return binary("max", x, constant(-Number.MAX_VALUE));
}

/** What to subtract from terms whose largest is `peak`. Any finite value gives the same function, so it has no derivative. */
function shiftFor(peak: Node): Node {
  return binary("min", aboveMinusInfinity(peak), constant(Number.MAX_VALUE));
}

/** Where every term is −∞ their sum is 0. Counting it as 1 leaves the value −∞ and makes the derivatives 0. */
function logOfTotal(total: Node, peak: Node): Node {
  return add(peak, unary("log", add(total, binary("equal", peak, constant(-Infinity)))));
}

/** log(eᵃ + eᵇ), with one exp and one log1p. Both branches are the same smooth function, so ties have exact derivatives. */
export function logAddExp(a: Node, b: Node): Node {
  const rising = binary("less", a, b);
  const [high, low] = [build.where(rising, b, a), build.where(rising, a, b)];
  const gap = sub(binary("min", low, constant(Number.MAX_VALUE)), aboveMinusInfinity(high));
  return add(high, unary("log1p", unary("exp", gap)));
}

/** log Σ exp across one or more nodes, element by element, without stacking them. */
export function logSumExpAcross(terms: readonly Node[]): Node {
  if (terms.length <= 2) return terms.reduce(logAddExp);
  const largest = terms.reduce((a, b) => binary("max", a, b));
  const peak = unary("stopGradient", largest);
  const shift = shiftFor(peak);
  return logOfTotal(terms.map((term) => unary("exp", sub(term, shift))).reduce(add), peak);
}

function centre(x: Node, axes: readonly number[] | undefined): { peak: Node; centred: Node } {
  const peak = unary("stopGradient", build.reduce("max", x, axes));
  return { peak, centred: sub(x, keepAxes(shiftFor(peak), x.shape, axes)) };
}

/** log Σ exp over the axes (counted from 0), or over all. */
export function logSumExp(x: Node, axes?: readonly number[]): Node {
  const axis = axes?.[0] ?? 0;
  if ((axes ?? x.shape).length === 1 && x.shape[axis] === 2) {
    const kept = x.shape.filter((_, other) => other !== axis);
    const [a, b] = [0, 1].map((i) => build.reshape(build.slice(x, axis, i, 1), kept));
    return logAddExp(a, b);
  }
  const { peak, centred } = centre(x, axes);
  return logOfTotal(build.reduce("sum", unary("exp", centred), axes), peak);
}

export function softmax(x: Node, axis: number): Node {
  const weights = unary("exp", centre(x, [axis]).centred);
  return build.div(weights, keepAxes(build.reduce("sum", weights, [axis]), x.shape, [axis]));
}

export function logSoftmax(x: Node, axis: number): Node {
  const { centred } = centre(x, [axis]);
  const logTotal = unary("log", build.reduce("sum", unary("exp", centred), [axis]));
  return sub(centred, keepAxes(logTotal, x.shape, [axis]));
}
