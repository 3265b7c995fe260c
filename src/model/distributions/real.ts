// Families on the whole real line, and their halves.
import { refuseArguments } from "../../core/options.js";
import { type Expr, lift, type Operand } from "../../graph/expr.js";
import { where } from "../../graph/functions.js";
import type { Shape } from "../../graph/node.js";
import { type Distribution, Family, type Formulas } from "../distribution.js";
import { NON_NEGATIVE, POSITIVE, REAL } from "../domain.js";
import { argumentOf, logOf } from "../facts.js";
import {
  exponentialDraw,
  HALF_LOG_TWO_PI,
  LOG_PI,
  log1mexp,
  logBetaLower,
  logGammaLower,
  logGammaRatio,
  random,
} from "./parts.js";

/** A family that is symmetric about 0. */
interface Symmetric {
  /** The log density at a distance from the centre, given the scale. */
  logDensity(distance: Expr, sigma: Expr): Expr;
  /** At scale 1. */
  logCdf(z: Expr): Expr;
  draw(shape: Shape): Expr;
}

/** (distance / sigma)²·factor. A scale shared by many rows stays outside the square, so that their squares can be summed first. */
function scaledSquare(distance: Expr, sigma: Expr, factor: Operand): Expr {
  const variance = argumentOf("sqrt", sigma);
  if (sigma.shape.length === 0) return distance.square().mul(lift(factor).div(variance ?? sigma.square()));
  return (variance ? distance.square().div(variance) : distance.div(sigma).square()).mul(factor);
}

export const GAUSSIAN: Symmetric = {
  logDensity: (distance, sigma) => scaledSquare(distance, sigma, -0.5).sub(logOf(sigma).add(HALF_LOG_TWO_PI)),
  logCdf: (z) => z.normalLogCdf(),
  draw: (shape) => random("normal", shape),
};

/** log P(|T| ≤ |z|) and log P(|T| > |z|) for Student's t, each from the form that keeps its digits. */
function absoluteT(nu: Expr, z: Expr): { within: Expr; beyond: Expr } {
  const [square, half] = [z.square(), nu.mul(0.5)];
  const central = square.less(nu.minimum(2));
  const share = where(central, square, nu).div(square.add(nu));
  const direct = logBetaLower(where(central, 0.5, half), where(central, half, 0.5), share);
  const rest = log1mexp(direct);
  return { within: where(central, direct, rest), beyond: where(central, rest, direct) };
}

function student(nu: Expr): Symmetric {
  const logPeak = (): Expr => logGammaRatio(nu.mul(0.5), 0.5).sub(HALF_LOG_TWO_PI);
  return {
    logDensity: (distance, sigma) =>
      scaledSquare(distance, sigma, lift(1).div(nu))
        .log1p()
        .mul(nu.add(1).mul(-0.5))
        .add(logPeak().sub(logOf(sigma))),
    logCdf(z) {
      const tail = absoluteT(nu, z).beyond.sub(Math.LN2);
      // The incomplete beta has no derivative at z = 0, where two terms of the series are exact to rounding.
      const bend = z.square().mul(nu.add(1).div(nu));
      const series = logPeak().exp().mul(z).mul(bend.div(-6).add(1)).add(0.5).log();
      return where(bend.less(1e-8), series, where(z.less(0), tail, log1mexp(tail)));
    },
    draw(shape) {
      const half = nu.mul(0.5);
      return random("normal", shape).mul(half.div(random("gamma", shape, half)).sqrt());
    },
  };
}

const CAUCHY: Symmetric = {
  logDensity: (distance, sigma) => scaledSquare(distance, sigma, 1).log1p().neg().sub(logOf(sigma).add(LOG_PI)),
  logCdf: (z) => student(lift(1)).logCdf(z),
  draw: (shape) => random("normal", shape).div(random("normal", shape)),
};

const DOUBLE_EXPONENTIAL: Symmetric = {
  logDensity: (distance, sigma) => distance.abs().mul(lift(-1).div(sigma)).sub(logOf(sigma).add(Math.LN2)),
  logCdf: (z) => where(z.less(0), z.sub(Math.LN2), z.neg().exp().mul(-0.5).log1p()),
  draw: (shape) => exponentialDraw(shape).sub(exponentialDraw(shape)),
};

const LOGISTIC: Symmetric = {
  logDensity(distance, sigma) {
    const z = distance.div(sigma);
    return z.sub(z.softplus().mul(2)).sub(logOf(sigma));
  },
  logCdf: (z) => z.neg().softplus().neg(),
  draw: (shape) => random("uniform", shape).logit(),
};

/** Reads a centre and a scale, and gives the formulas of the standard form moved and stretched by them. */
export function shifted(
  family: Family,
  standard: Symmetric,
  mu: Operand,
  sigma: Operand,
): Required<Pick<Formulas, "support" | "logDensity" | "logCdf" | "logSurvival" | "draw">> {
  const [centre, scale] = [family.read("mu", mu, REAL), family.read("sigma", sigma, POSITIVE)];
  return {
    support: REAL,
    logDensity: (x) => standard.logDensity(x.sub(centre), scale),
    logCdf: (x) => standard.logCdf(x.sub(centre).div(scale)),
    logSurvival: (x) => standard.logCdf(centre.sub(x).div(scale)),
    draw: (shape) => standard.draw(shape).mul(scale).add(centre),
  };
}

function locationScale(family: Family, standard: Symmetric, mu: Operand, sigma: Operand): Distribution {
  return family.define(shifted(family, standard, mu, sigma));
}

function half(family: Family, standard: Symmetric, sigma: Operand, logWithin: (z: Expr) => Expr): Distribution {
  const scale = family.read("sigma", sigma, POSITIVE);
  return family.define({
    support: NON_NEGATIVE,
    logDensity: (x) => standard.logDensity(x, scale).add(Math.LN2),
    logCdf: (x) => logWithin(x.div(scale)),
    logSurvival: (x) => standard.logCdf(x.div(scale).neg()).add(Math.LN2),
    draw: (shape) => standard.draw(shape).abs().mul(scale),
  });
}

/** The improper prior whose density is 1 everywhere. With bounds or a constraint it adds only the Jacobian. */
export function flat(...none: readonly never[]): Distribution {
  refuseArguments("flat", none, "Give bounds to the parameter: m.param(name, flat(), { lower, upper })");
  return new Family("flat").define({ support: REAL, improper: true, logDensity: () => lift(0) });
}

/** The normal distribution with mean `mu` and standard deviation `sigma` > 0. */
export function normal(mu: Operand, sigma: Operand): Distribution {
  return locationScale(new Family("normal"), GAUSSIAN, mu, sigma);
}

/** Student's t with `nu` > 0 degrees of freedom, centre `mu` and scale `sigma` > 0. */
export function studentT(nu: Operand, mu: Operand, sigma: Operand): Distribution {
  const family = new Family("studentT");
  return locationScale(family, student(family.read("nu", nu, POSITIVE)), mu, sigma);
}

/** The Cauchy distribution with median `mu` and scale `sigma` > 0. */
export function cauchy(mu: Operand, sigma: Operand): Distribution {
  return locationScale(new Family("cauchy"), CAUCHY, mu, sigma);
}

/** Laplace's distribution, with centre `mu` and scale `sigma` > 0: its density falls as exp(−|x − mu| / sigma). */
export function doubleExponential(mu: Operand, sigma: Operand): Distribution {
  return locationScale(new Family("doubleExponential"), DOUBLE_EXPONENTIAL, mu, sigma);
}

/** The logistic distribution with centre `mu` and scale `sigma` > 0. */
export function logistic(mu: Operand, sigma: Operand): Distribution {
  return locationScale(new Family("logistic"), LOGISTIC, mu, sigma);
}

/** The absolute value of `normal(0, sigma)`. */
export function halfNormal(sigma: Operand): Distribution {
  return half(new Family("halfNormal"), GAUSSIAN, sigma, (z) => logGammaLower(0.5, z.square().mul(0.5)));
}

/** The absolute value of `studentT(nu, 0, sigma)`. */
export function halfStudentT(nu: Operand, sigma: Operand): Distribution {
  const family = new Family("halfStudentT");
  const degrees = family.read("nu", nu, POSITIVE);
  return half(family, student(degrees), sigma, (z) => absoluteT(degrees, z).within);
}

/** The absolute value of `cauchy(0, sigma)`. */
export function halfCauchy(sigma: Operand): Distribution {
  return half(new Family("halfCauchy"), CAUCHY, sigma, (z) => absoluteT(lift(1), z).within);
}
