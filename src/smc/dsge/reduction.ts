// Cyclic reduction for lead·P² + current·P + lag = 0 (Bini and Meini, 1996), written once on expressions.
import { type Expr, lift } from "../../graph/expr.js";
import { concat } from "../../graph/functions.js";
import { scan } from "../../graph/scan.js";
import {
  type Doubling,
  geometricSum,
  identityMatrix,
  MOST_DOUBLINGS,
  NEGLIGIBLE,
  onlyIf,
} from "../filter/linear/recursion.js";

/** lead·E x₊ + current·x + lag·x₋ + shocks·e = 0, where E e₊ = persistence·e. */
export type Equations = Readonly<Record<"lead" | "current" | "lag" | "shocks" | "persistence", Expr>>;

/** The equations of every 2ᵏ-th period, with `first` in the place of `current` for the first of them. */
export type Reduction = Readonly<Record<"lead" | "current" | "lag" | "first", Expr>>;

/**
 * Roots are moved by z = (w + s)/(1 + s·w), which keeps each on its side of the unit circle. Otherwise an equation with
 * no current term would make the first pivot singular. Any s that no user would choose will do.
 */
const SHIFT = 0.031830988618379;

export function beginReduction({ lead, current, lag }: Equations): Reduction {
  const middle = current.mul(1 + SHIFT * SHIFT).add(lead.add(lag).mul(2 * SHIFT));
  const outer = (own: Expr, other: Expr): Expr => own.add(current.mul(SHIFT)).add(other.mul(SHIFT * SHIFT));
  return { lead: outer(lead, lag), current: middle, lag: outer(lag, lead), first: middle };
}

/** One round, and the size of the couplings that it removed. They vanish just when the solution is stable and unique. */
export function reduce({ lead, current, lag, first }: Reduction): { readonly next: Reduction; readonly size: Expr } {
  const n = current.length;
  const solved = current.solve(concat([lead, lag], 1));
  const [ahead, behind] = [solved.slice(0, n, { axis: 1 }), solved.slice(n, 2 * n, { axis: 1 })];
  const through = lead.matmul(behind);
  const next = {
    lead: lead.matmul(ahead).neg(),
    current: current.sub(through).sub(lag.matmul(ahead)),
    lag: lag.matmul(behind).neg(),
    first: first.sub(through),
  };
  return { next, size: solved.abs().sum() };
}

/** The matrix on x₋, and the start of the series for the matrix on e, from `first` once the reduction has converged. */
export function finishReduction(
  equations: Equations,
  first: Expr,
): { readonly lagged: Expr; readonly impact: Doubling } {
  const { lead, current, shocks, persistence } = equations;
  const unit = identityMatrix(current.length);
  const shifted = first.solve(beginReduction(equations).lag).neg();
  const lagged = unit.add(shifted.mul(SHIFT)).solve(shifted.add(unit.mul(SHIFT)));
  const pivot = lead.matmul(lagged).add(current).neg();
  return { lagged, impact: { sum: pivot.solve(shocks), left: pivot.solve(lead), right: persistence } };
}

/** x = lagged·x₋ + impact·e, by a fixed number of rounds, so that it has derivatives. It is NaN unless determinate. */
export function tracedSolution(equations: Equations): { readonly lagged: Expr; readonly impact: Expr } {
  const { carry } = scan((state) => ({ carry: reduce(state).next }), {
    init: beginReduction(equations),
    length: MOST_DOUBLINGS,
  });
  const { lagged, impact } = finishReduction(equations, onlyIf(reduce(carry).size.less(NEGLIGIBLE), carry.first));
  return { lagged, impact: geometricSum(impact.left, impact.sum, impact.right) };
}

/** The transition and its covariance for the state (x, e). */
export function stateForm(lagged: Expr, impact: Expr, persistence: Expr, covariance: Expr): [Expr, Expr] {
  const [n, m] = impact.shape;
  const loading = concat([impact, identityMatrix(m)]);
  const onLast = concat([lagged, lift(0).broadcastTo([m, n])]);
  return [concat([onLast, loading.matmul(persistence)], 1), loading.matmul(covariance).matmul(loading.transpose())];
}
