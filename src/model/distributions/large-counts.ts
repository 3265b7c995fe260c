// Masses of large counts. The usual terms, such as k·log(rate), are then so much larger than their total that their
// rounding shows. These are measured from the best fit instead, so that every term is small (Loader, 2000).
import type { Expr } from "../../graph/expr.js";
import { where } from "../../graph/functions.js";
import { knownValues } from "../../graph/known.js";
import { HALF_LOG_TWO_PI } from "./parts.js";

/** Counts with a smaller total leave less than about 1e-6 of rounding in the usual terms, which are quicker. */
const LARGE_TOTAL = 1e9;

/** A single count may be one of many in a loop. */
const LARGE_COUNT = 1e6;

/** Whether counts are known and large. It picks between two forms of one function, so new data cannot make it wrong. */
export function areLarge({ node }: Expr): boolean {
  if (node.op === "constant") return node.value >= LARGE_COUNT;
  const counts = knownValues(node);
  if (counts === undefined) return false;
  let total = 0;
  for (let i = 0; i < counts.length; i++) total += counts[i];
  return total >= Math.min(LARGE_TOTAL, LARGE_COUNT * counts.length);
}

/** The log Poisson mass of k ≥ 0 at the rate k. From 100 on, three terms of Stirling's series are exact to rounding. */
export function logPeakMass(k: Expr): Expr {
  const direct = k.mulOrZero(k.log()).sub(k).sub(k.add(1).lgamma());
  const small = k.pow(-2);
  const series = small
    .mul(small.div(-1260).add(1 / 360))
    .sub(1 / 12)
    .div(k);
  return where(k.less(100), direct, series.sub(k.log().mul(0.5)).sub(HALF_LOG_TWO_PI));
}

/** The log Poisson mass of k > 0 at the rate k·eᵈ. */
export function logMassAtRatio(k: Expr, d: Expr): Expr {
  const series = [24, 6, 2].reduce((rest, factorial) => rest.add(1 / factorial).mul(d), d.div(120)).mul(d);
  const fall = where(d.abs().less(1e-3), series, d.expm1().sub(d));
  return logPeakMass(k).sub(k.mul(fall));
}

/** The log Poisson mass of k ≥ 0 at the rate exp(`logRate`). */
export function largePoissonMass(k: Expr, logRate: Expr): Expr {
  return where(k, logMassAtRatio(k, logRate.sub(k.log())), logRate.exp().neg());
}

/** A category's part of a multinomial mass: independent Poisson counts are multinomial given their total, n. */
export function largeShareMass(k: Expr, n: Expr, logShare: Expr): Expr {
  return where(k, logMassAtRatio(k, logShare.add(n.div(k).log())), n.mul(logShare.exp()).neg());
}
