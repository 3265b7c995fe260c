// Constant folding. It goes through the core, so a folded value has the same bits on every runtime.
import { scalarCore } from "../../core/math.js";
import { broadcast, constant, exactBinary, exactUnary, filled } from "../build.js";
import type { ConstantNode, Node, SpecialNode, UnaryOp } from "../node.js";
import { elements, isElementwise, isScalar } from "./match.js";

type CoreUnary = Exclude<UnaryOp, "neg" | "abs" | "sign" | "floor" | "sqrt" | "stopGradient">;

function foldSpecial({ fn, orders: [m, n] }: SpecialNode, [a, b, c]: readonly number[]): number {
  const core = scalarCore();
  switch (fn) {
    case "polygamma":
      return core.polygammaScalar(m, a);
    case "logGammaLower":
      return core.logGammaLowerScalar(m, a, b);
    case "logGammaUpper":
      return core.logGammaUpperScalar(m, a, b);
    case "logBetaLower":
      return core.logBetaLowerScalar(m, n, a, b, c);
  }
}

function foldElementwise(node: Node): number | undefined {
  for (let i = 0; i < node.args.length; i++) if (node.args[i].op !== "constant") return undefined;
  const values = node.args.map((arg) => (arg as ConstantNode).value);
  const [a, b] = values;
  if (node.op === "unary") return exactUnary(node.fn, a) ?? scalarCore()[`${node.fn as CoreUnary}Scalar`](a);
  if (node.op === "binary") return exactBinary(node.fn, a, b) ?? scalarCore().powScalar(a, b);
  return node.op === "special" ? foldSpecial(node, values) : undefined;
}

/** Nodes whose values are known: functions of constants, unnamed single data, and work on nothing. */
export function foldConstants(node: Node): Node | undefined {
  const { op, args } = node;
  if (op === "data")
    return node.name === undefined && node.values.length === 1 ? filled(node.values[0], node.shape) : undefined;
  if (args.length === 0 || op === "broadcast") return undefined;
  if (!isScalar(node) && elements(node) === 0) return filled(0, node.shape);
  if (isElementwise(node)) {
    const value = foldElementwise(node);
    return value === undefined ? undefined : constant(value);
  }
  if (op === "reshape" && args[0].op === "constant") return broadcast(args[0], node.shape);
  const onNothing =
    (op === "reduce" || op === "pad" || op === "scatterAdd" || op === "matmul") && elements(args[0]) === 0;
  return onNothing ? filled(op === "reduce" && node.fn === "max" ? -Infinity : 0, node.shape) : undefined;
}
