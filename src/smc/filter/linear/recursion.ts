// The Kalman recursion, written once on expressions. Covariances never depend on the values seen, so they go apart.
import { identity } from "../../../graph/compose.js";
import { Expr } from "../../../graph/expr.js";
import { where } from "../../../graph/functions.js";
import { scan } from "../../../graph/scan.js";
import { HALF_LOG_TWO_PI } from "../../../model/distributions/parts.js";

/** Enough squarings to tell a root of modulus 1 − 10⁻⁷ from one on the unit circle. */
export const MOST_DOUBLINGS = 30;
/** A factor this small, in a term that holds two such, adds nothing to a sum of doubles. */
export const NEGLIGIBLE = 1e-11;

export function identityMatrix(size: number): Expr {
  return new Expr(identity(size));
}

export function symmetrised(matrix: Expr): Expr {
  return matrix.add(matrix.transpose()).mul(0.5);
}

/** The value where the condition holds, and NaN elsewhere. */
export function onlyIf(condition: Expr, value: Expr): Expr {
  return value.add(where(condition, 0, -Infinity).mul(0));
}

/** What an observation does to a covariance. */
export interface Conditioning {
  /** The lower Cholesky factor of the observation's predicted covariance. */
  readonly factor: Expr;
  /** The covariance of the whitened forecast error with the state. */
  readonly gain: Expr;
  /** The state's covariance once the observation is known. */
  readonly covariance: Expr;
  /** The log density of a forecast error of 0. */
  readonly logPeak: Expr;
}

/** Entries where `present` is 0 become independent standard normals that say nothing of the state, and are not scored. */
export function condition(covariance: Expr, observation: Expr, noise: Expr, present?: Expr): Conditioning {
  const size = observation.length;
  const column = present?.reshape([size, 1]);
  const seen = column ? observation.mul(column) : observation;
  const seenNoise = present && column ? noise.mul(column).mul(present).add(present.not().diag()) : noise;
  const cross = seen.matmul(covariance);
  const factor = cross.matmul(seen.transpose()).add(seenNoise).cholesky();
  const gain = factor.solveLower(cross);
  const constant = present ? present.sum().mul(HALF_LOG_TWO_PI) : size * HALF_LOG_TWO_PI;
  const logPeak = factor.diag().log().sum().add(constant).neg();
  return { factor, gain, covariance: covariance.sub(gain.transpose().matmul(gain)), logPeak };
}

/** The mean once a forecast error is known, and that error's log density. */
export function correct(
  mean: Expr,
  error: Expr,
  { factor, gain, logPeak }: Omit<Conditioning, "covariance">,
): { readonly mean: Expr; readonly whitened: Expr; readonly logDensity: Expr } {
  const whitened = factor.solveLower(error);
  return { mean: mean.add(whitened.matmul(gain)), whitened, logDensity: logPeak.sub(whitened.square().sum().mul(0.5)) };
}

export function advanceCovariance(covariance: Expr, transition: Expr, noise: Expr): Expr {
  return symmetrised(transition.matmul(covariance).matmul(transition.transpose()).add(noise));
}

/** A partial sum of left^k·term·right^k, with the powers that will double its length. */
export type Doubling = { readonly sum: Expr; readonly left: Expr; readonly right: Expr };

export function double({ sum, left, right }: Doubling): Doubling {
  return { sum: sum.add(left.matmul(sum).matmul(right)), left: left.matmul(left), right: right.matmul(right) };
}

/** What the terms yet to be added are in proportion to. It is NaN if they are. */
export function remainder({ left, right }: Doubling): Expr {
  return left.abs().sum().mul(right.abs().sum());
}

/** The x with x = left·x·right + term, or NaN if the series for it does not converge. */
export function geometricSum(left: Expr, term: Expr, right: Expr): Expr {
  const { carry } = scan((state) => ({ carry: double(state) }), {
    init: { sum: term, left, right },
    length: MOST_DOUBLINGS,
  });
  return onlyIf(remainder(carry).less(NEGLIGIBLE * NEGLIGIBLE), carry.sum);
}
