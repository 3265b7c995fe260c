// Scalar factors move outwards, where they meet each other and finally leave the sum. Data factors meet too.
import { constant, div, mul, neg } from "../build.js";
import type { Node } from "../node.js";
import { rebuild } from "../traverse.js";
import { elements, type Facts, isBinary, isFactorOf, isScalar, isUnary, type Scaled, splitScale } from "./match.js";

/** Constants outside this range are not multiplied together or inverted, lest they overflow. */
function isModerate(node: Node): boolean {
  if (node.op !== "constant") return true;
  const size = Math.abs(node.value);
  return size > 1e-100 && size < 1e100;
}

/** The factor of an operand, if taking it outside `parent` adds little or no work. */
function movableScale(operand: Node, parent: Node, facts: Facts): Scaled | undefined {
  const split = splitScale(operand);
  if (!split || facts.isFixed(operand) || !isModerate(split.scale)) return undefined;
  if (isScalar(parent) && isScalar(operand)) return facts.isShared(operand) ? undefined : split;
  return elements(operand) >= elements(parent) ? split : undefined;
}

function rescale(scale: Node, x: Node, facts: Facts): Node | undefined {
  const inner = splitScale(x);
  if (inner && isModerate(scale) && isModerate(inner.scale)) {
    const keepsFixed = facts.isFixed(x) && !facts.isFixed(scale);
    if (!keepsFixed) return mul(mul(scale, inner.scale), inner.core);
  }
  return undefined;
}

/** (v · p) · q as v · (p · q), when p · q is done once or is a smaller array. */
function gatherMinor(product: Node, q: Node, node: Node, facts: Facts): Node | undefined {
  if (!isBinary(product, "mul") || facts.isShared(product) || facts.isFixed(product)) return undefined;
  for (let side = 0; side < 2; side++) {
    const p = product.args[side];
    if (isScalar(p) !== isScalar(q)) continue;
    const bothFixed = facts.isFixed(p) && facts.isFixed(q);
    if (!bothFixed && (isScalar(node) || elements(p) >= elements(node) || elements(q) >= elements(node))) continue;
    const minor = mul(p, q);
    if (bothFixed || elements(minor) < elements(product)) return mul(minor, product.args[1 - side]);
  }
  return undefined;
}

function simplifyProduct(node: Node, facts: Facts): Node | undefined {
  const [a, b] = node.args;
  if (isFactorOf(a, node)) return rescale(a, b, facts) ?? (a.op === "constant" && a.value === -1 ? neg(b) : undefined);
  if (isFactorOf(b, node)) return rescale(b, a, facts) ?? (b.op === "constant" && b.value === -1 ? neg(a) : mul(b, a));
  const [left, right] = [movableScale(a, node, facts), movableScale(b, node, facts)];
  if (left || right) {
    const scale = left && right ? mul(left.scale, right.scale) : ((left ?? right) as Scaled).scale;
    return mul(scale, mul(left?.core ?? a, right?.core ?? b));
  }
  return a === b ? undefined : (gatherMinor(a, b, node, facts) ?? gatherMinor(b, a, node, facts));
}

function isCheapToInvert(divisor: Node, quotient: Node, facts: Facts): boolean {
  if (divisor.op === "constant") return isModerate(divisor);
  return facts.isFixed(divisor) || elements(divisor) < elements(quotient);
}

function simplifyQuotient(node: Node, facts: Facts): Node | undefined {
  const [a, b] = node.args;
  if (isCheapToInvert(b, node, facts)) return mul(a, div(constant(1), b));
  const above = movableScale(a, node, facts);
  if (above) return mul(above.scale, div(above.core, b));
  const below = movableScale(b, node, facts);
  if (!below) return undefined;
  return isScalar(a) && !isScalar(node)
    ? div(div(a, below.scale), below.core)
    : mul(div(constant(1), below.scale), div(a, below.core));
}

/** Only constants can leave a product that is 0 where its first factor is: a traced one may be 0 or infinite. */
function simplifyGuardedProduct(node: Node, facts: Facts): Node | undefined {
  for (let side = 0; side < 2; side++) {
    const split = movableScale(node.args[side], node, facts);
    if (split?.scale.op === "constant") return mul(split.scale, rebuild(node, node.args.with(side, split.core)));
  }
  return undefined;
}

/** A linear map that makes nothing larger lets the factor of its argument through. */
function passScale(node: Node, position: number, facts: Facts): Node | undefined {
  const split = isScalar(node.args[position]) ? undefined : movableScale(node.args[position], node, facts);
  if (!split) return undefined;
  return mul(split.scale, rebuild(node, node.args.with(position, split.core)));
}

/** A product, quotient or linear map with its scalar factors gathered into one, on the outside. */
export function gatherFactors(node: Node, facts: Facts): Node | undefined {
  switch (node.op) {
    case "unary":
      return isUnary(node, "neg") ? rescale(constant(-1), node.args[0], facts) : undefined;
    case "binary":
      if (node.fn === "div") return simplifyQuotient(node, facts);
      if (node.fn === "mulOrZero") return simplifyGuardedProduct(node, facts);
      return node.fn === "mul" ? simplifyProduct(node, facts) : undefined;
    case "reshape":
    case "transpose":
    case "scatterAdd":
      return elements(node) > 1 ? passScale(node, 0, facts) : undefined;
    case "matmul":
      return passScale(node, 0, facts) ?? passScale(node, 1, facts);
    default:
      return undefined;
  }
}
