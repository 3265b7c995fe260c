// Families whose outcomes are vectors or matrices.
import { ModelError } from "../../core/errors.js";
import { required, wholeNumber } from "../../core/options.js";
import { iota } from "../../graph/compose.js";
import { Expr, lift, type Operand } from "../../graph/expr.js";
import type { Shape } from "../../graph/node.js";
import { formatShape, sizeOf } from "../../graph/shape.js";
import { type Distribution, Family } from "../distribution.js";
import { diagonal, POSITIVE, REAL, SIMPLEX } from "../domain.js";
import { logOf, origins } from "../facts.js";
import { belowDiagonal, constrain, type Space, stickOffsets } from "../transforms.js";
import {
  asColumn,
  HALF_LOG_TWO_PI,
  LOG_PI,
  lastLength,
  logGammaDraw,
  logGammaRatio,
  random,
  sliceLast,
  sumsFromEnd,
} from "./parts.js";

const CORRELATION_FACTOR: Space = { kind: "choleskyCorrelation" };

function logDiagonal(factor: Expr): Expr {
  return origins.get(factor.node)?.logDiagonal ?? diagonal(factor).log();
}

/** |L⁻¹d|² for each vector d. One factor shared by many vectors takes a single solve. */
function squaredDistance(factor: Expr, d: Expr): Expr {
  if (factor.shape.length > 2) return factor.solveLower(asColumn(d)).square().sum(-1).sum(-1);
  const batch = d.shape.slice(0, -1);
  const columns = d.reshape([sizeOf(batch), lastLength(d)]).transpose();
  return factor.solveLower(columns).square().sum(0).reshape(batch);
}

function correlatedDraw(factor: Expr, shape: Shape): Expr {
  const noise = random("normal", shape);
  return factor.shape.length > 2 ? factor.matmul(asColumn(noise)).reshape(shape) : noise.matmul(factor.transpose());
}

/** The normal, or with `nu` Student's t, about `mu` with the scale matrix factor·factorᵀ. */
function elliptical(
  name: string,
  nu: Operand | undefined,
  mu: Operand,
  readFactor: (family: Family) => Expr,
): Distribution {
  const family = new Family(name);
  const degrees = nu === undefined ? undefined : family.read("nu", nu, POSITIVE);
  const location = lift(mu, name, "mu");
  const centre = family.read("mu", location, REAL, Math.min(1, location.shape.length));
  const factor = readFactor(family);
  const size = lastLength(factor);
  if (centre.shape.length > 0 && lastLength(centre) !== size) {
    const problem = `mu has the shape ${formatShape(centre.shape)}, and the matrix has ${formatShape(factor.shape)}`;
    throw new ModelError(name, problem, `Give vectors of length ${size}`);
  }
  return family.define({
    support: REAL,
    eventShape: [size],
    logDensity(x) {
      const distance = squaredDistance(factor, x.sub(centre));
      const logVolume = logDiagonal(factor)
        .sum(-1)
        .add(size * HALF_LOG_TWO_PI);
      if (degrees === undefined) return distance.mul(-0.5).sub(logVolume);
      const fall = distance.div(degrees).log1p().mul(degrees.add(size).mul(-0.5));
      return fall.add(logGammaRatio(degrees.mul(0.5), size / 2).sub(logVolume));
    },
    draw(shape) {
      const gaussian = correlatedDraw(factor, shape);
      const half = degrees?.mul(0.5);
      const spread = half ? asColumn(half.div(random("gamma", shape.slice(0, -1), half)).sqrt()) : 1;
      return gaussian.mul(spread).add(centre);
    },
  });
}

const fromCovariance = (name: string, matrix: Operand) => (family: Family) =>
  family.read(name, matrix, { kind: "covariance" }).cholesky();
const fromFactor = (factor: Operand) => (family: Family) =>
  family.read("factor", factor, { kind: "choleskyCovariance" });

/** The multivariate normal with mean `mu`, a vector or one number, and a symmetric positive definite `covariance`. */
export function multiNormal(mu: Operand, covariance: Operand): Distribution {
  return elliptical("multiNormal", undefined, mu, fromCovariance("covariance", covariance));
}

/** `multiNormal` given the lower Cholesky `factor` of its covariance. */
export function multiNormalCholesky(mu: Operand, factor: Operand): Distribution {
  return elliptical("multiNormalCholesky", undefined, mu, fromFactor(factor));
}

/** The multivariate t with `nu` > 0 degrees of freedom, centre `mu` and a symmetric positive definite `scale` matrix. */
export function multiStudentT(nu: Operand, mu: Operand, scale: Operand): Distribution {
  return elliptical("multiStudentT", lift(nu, "multiStudentT", "nu"), mu, fromCovariance("scale", scale));
}

/** `multiStudentT` given the lower Cholesky `factor` of its scale matrix. */
export function multiStudentTCholesky(nu: Operand, mu: Operand, factor: Operand): Distribution {
  return elliptical("multiStudentTCholesky", lift(nu, "multiStudentTCholesky", "nu"), mu, fromFactor(factor));
}

/** The Dirichlet distribution of probabilities that sum to 1, with the concentrations `alpha` > 0 along the last axis. */
export function dirichlet(alpha: Operand): Distribution {
  const family = new Family("dirichlet");
  const a = family.read("alpha", alpha, POSITIVE, 1);
  const size = lastLength(a);
  return family.define({
    support: { ...SIMPLEX, openLower: true },
    eventShape: [size],
    logDensity: (x) =>
      a
        .sub(1)
        .mulOrZero(logOf(x))
        .sum(-1)
        .add(a.sum(-1).lgamma().sub(a.lgamma().sum(-1))),
    // Breaking a stick gives the coordinates directly, so that they survive probabilities too small for a double.
    draw(shape) {
      const breaks = [...shape.slice(0, -1), size - 1];
      const logOdds = logGammaDraw(sliceLast(a, 0, size - 1), breaks).sub(
        logGammaDraw(sliceLast(sumsFromEnd(a), 1), breaks),
      );
      return constrain({ kind: "simplex" }, logOdds.add(stickOffsets(size)), shape).value;
    },
  });
}

/**
 * The lower Cholesky factor of a `size` × `size` correlation matrix R whose density is proportional to
 * det(R)^(`eta` − 1), for eta > 0 (Lewandowski, Kurowicka and Joe, 2009). At eta = 1 all correlation matrices are equally likely.
 */
export function lkjCholesky(size: number, eta: Operand): Distribution {
  required("lkjCholesky", "size", size, wholeNumber(1));
  const family = new Family("lkjCholesky");
  const concentration = asColumn(family.read("eta", eta, POSITIVE));
  return family.define({
    support: CORRELATION_FACTOR,
    eventShape: [size, size],
    logDensity(factor) {
      const row = new Expr(iota(size));
      const later = lift(size - 1).sub(row);
      const peak = concentration.add((size - 1) / 2).lgamma();
      const logNormaliser = concentration
        .add(later.mul(0.5))
        .lgamma()
        .sub(peak)
        .add(row.mul(LOG_PI / 2));
      return logDiagonal(factor).mul(concentration.mul(2).sub(2).add(later)).sub(logNormaliser).sum(-1);
    },
    // The partial correlations are independent, each a symmetric beta stretched to (−1, 1).
    draw(shape) {
      const weights = concentration.add(belowDiagonal(size).map(({ column }) => (size - 2 - column) / 2));
      const free = [...shape.slice(0, -2), lastLength(weights)];
      return constrain(CORRELATION_FACTOR, logGammaDraw(weights, free).sub(logGammaDraw(weights, free)).mul(0.5), shape)
        .value;
    },
  });
}
