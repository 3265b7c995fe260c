import type { Expr } from "../../graph/expr.js";
import { where } from "../../graph/functions.js";
import type { Shape } from "../../graph/node.js";
import { scan } from "../../graph/scan.js";
import { type Law, tailAnywhere } from "../distribution.js";
import { boundExpr, isDiscrete } from "../domain.js";
import { asColumn, exponentialDraw, random, sliceLast, sumsFromEnd } from "./parts.js";

const [LEAST, MOST] = [1e-300, 1e300];
/** One step finds the sign, eleven the exponent and the rest the digits. */
const STEPS = 66;

/** The middle of an interval: by magnitude while its ends are far apart, and then by distance. */
function middleOf(low: Expr, high: Expr): Expr {
  const [a, b] = [low.abs().maximum(LEAST), high.abs().maximum(LEAST)];
  const geometric = a.sqrt().mul(b.sqrt()).mul(low.add(high).sign());
  const apart = a.maximum(b).greater(a.minimum(b).mul(2));
  return where(low.less(0).and(high.greater(0)), 0, where(apart, geometric, low.add(high).mul(0.5)));
}

/**
 * The least x with P(X ≤ x) ≥ p, by bisection. It is given both log p and log(1 − p), and works in the smaller tail, so
 * it is as accurate as the distribution function.
 */
export function quantile(law: Law, logBelow: Expr, logAbove: Expr, shape: Shape): Expr {
  const { support } = law;
  const [lower, upper] = [boundExpr(support.lower ?? -MOST), boundExpr(support.upper ?? MOST)];
  const start = (isDiscrete(support) ? lower.sub(1) : lower).maximum(-MOST);
  const inLowerTail = logBelow.less(logAbove);
  const { carry } = scan(
    ({ low, high }) => {
      const middle = middleOf(low, high);
      const short = where(
        inLowerTail,
        tailAnywhere(law, "logCdf", middle).less(logBelow),
        tailAnywhere(law, "logSurvival", middle).greater(logAbove),
      );
      return { carry: { low: where(short, middle, low), high: where(short, high, middle) } };
    },
    { init: { low: start.broadcastTo(shape), high: upper.minimum(MOST).broadcastTo(shape) }, length: STEPS },
  );
  return isDiscrete(support) ? carry.high.floor() : carry.high;
}

/** Draws by inverting the distribution function. */
export function drawByInversion(law: Law, shape: Shape): Expr {
  const level = random("uniform", shape);
  return quantile(law, level.log(), level.neg().log1p(), shape);
}

/** Independent draws, sorted along the last axis. They are the quantiles of sorted uniforms, which are sums of spacings. */
export function drawSorted(law: Law, shape: Shape): Expr {
  const size = shape[shape.length - 1];
  const spacings = exponentialDraw([...shape.slice(0, -1), size + 1]);
  const total = asColumn(spacings.sum(-1));
  const [below, above] = [sliceLast(spacings.cumsum(), 0, size), sliceLast(sumsFromEnd(spacings), 1)];
  return quantile(law, below.div(total).log(), above.div(total).log(), shape);
}
