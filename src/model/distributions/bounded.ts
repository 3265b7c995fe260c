// Families on the positive numbers and on intervals.
import { type Expr, lift, type Operand } from "../../graph/expr.js";
import { type Distribution, Family } from "../distribution.js";
import { boundOf, NON_NEGATIVE, POSITIVE, REAL } from "../domain.js";
import { log1mOf, logOf } from "../facts.js";
import {
  exponentialDraw,
  log1mexp,
  logBetaLower,
  logGammaDraw,
  logGammaLower,
  logGammaUpper,
  random,
} from "./parts.js";
import { GAUSSIAN, shifted } from "./real.js";

/** The distribution whose logarithm is `normal(mu, sigma)`. */
export function logNormal(mu: Operand, sigma: Operand): Distribution {
  const family = new Family("logNormal");
  const ofLog = shifted(family, GAUSSIAN, mu, sigma);
  return family.define({
    support: POSITIVE,
    logDensity(x) {
      const logX = logOf(x);
      return ofLog.logDensity(logX).sub(logX);
    },
    logCdf: (x) => ofLog.logCdf(logOf(x)),
    logSurvival: (x) => ofLog.logSurvival(logOf(x)),
    draw: (shape) => ofLog.draw(shape).exp(),
  });
}

/** The exponential distribution with `rate` > 0, and so with mean 1 / rate. */
export function exponential(rate: Operand): Distribution {
  const family = new Family("exponential");
  const b = family.read("rate", rate, POSITIVE);
  return family.define({
    support: NON_NEGATIVE,
    logDensity: (x) => logOf(b).sub(x.mul(b)),
    logCdf: (x) => log1mexp(x.mul(b).neg()),
    logSurvival: (x) => x.mul(b).neg(),
    draw: (shape) => exponentialDraw(shape).div(b),
  });
}

/** The gamma distribution with `shape` > 0 and `rate` > 0, and so with mean shape / rate. */
export function gamma(shape: Operand, rate: Operand): Distribution {
  const family = new Family("gamma");
  const [a, b] = [family.read("shape", shape, POSITIVE), family.read("rate", rate, POSITIVE)];
  return family.define({
    support: POSITIVE,
    logDensity: (x) =>
      logOf(x)
        .mul(a.sub(1))
        .sub(x.mul(b))
        .add(a.mul(logOf(b)).sub(a.lgamma())),
    logCdf: (x) => logGammaLower(a, x.mul(b)),
    logSurvival: (x) => logGammaUpper(a, x.mul(b)),
    draw: (size) => logGammaDraw(a, size).sub(logOf(b)).exp(),
  });
}

/** The distribution whose reciprocal is `gamma(shape, scale)`. */
export function invGamma(shape: Operand, scale: Operand): Distribution {
  const family = new Family("invGamma");
  const [a, b] = [family.read("shape", shape, POSITIVE), family.read("scale", scale, POSITIVE)];
  return family.define({
    support: POSITIVE,
    logDensity: (x) =>
      a
        .mul(logOf(b))
        .sub(a.lgamma())
        .sub(logOf(x).mul(a.add(1)))
        .sub(b.div(x)),
    logCdf: (x) => logGammaUpper(a, b.div(x)),
    logSurvival: (x) => logGammaLower(a, b.div(x)),
    draw: (size) => logOf(b).sub(logGammaDraw(a, size)).exp(),
  });
}

/** The Weibull distribution with `shape` > 0 and `scale` > 0: P(X > x) = exp(−(x / scale)^shape). */
export function weibull(shape: Operand, scale: Operand): Distribution {
  const family = new Family("weibull");
  const [k, s] = [family.read("shape", shape, POSITIVE), family.read("scale", scale, POSITIVE)];
  const logHazard = (x: Expr): Expr => logOf(x).sub(logOf(s)).mul(k);
  return family.define({
    support: POSITIVE,
    logDensity(x) {
      const power = logHazard(x);
      return power.sub(power.exp()).sub(logOf(x)).add(logOf(k));
    },
    logCdf: (x) => log1mexp(logHazard(x).exp().neg()),
    logSurvival: (x) => logHazard(x).exp().neg(),
    draw: (size) => exponentialDraw(size).log().div(k).add(logOf(s)).exp(),
  });
}

/** The beta distribution on (0, 1) with `a` > 0 and `b` > 0, and so with mean a / (a + b). */
export function beta(a: Operand, b: Operand): Distribution {
  const family = new Family("beta");
  const [p, q] = [family.read("a", a, POSITIVE), family.read("b", b, POSITIVE)];
  return family.define({
    support: { kind: "real", lower: 0, upper: 1, openLower: true, openUpper: true },
    logDensity(x) {
      const logNormaliser = p.lgamma().add(q.lgamma()).sub(p.add(q).lgamma());
      return logOf(x)
        .mul(p.sub(1))
        .add(log1mOf(x).mul(q.sub(1)))
        .sub(logNormaliser);
    },
    logCdf: (x) => logBetaLower(p, q, x),
    logSurvival: (x) => logBetaLower(q, p, lift(1).sub(x)),
    draw: (shape) => logGammaDraw(p, shape).sub(logGammaDraw(q, shape)).logistic(),
  });
}

/** The uniform distribution from `lower` to `upper`, which are finite, with lower < upper. */
export function uniform(lower: Operand, upper: Operand): Distribution {
  const family = new Family("uniform");
  const from = family.read("lower", lower, REAL);
  const to = family.read("upper", upper, { kind: "real", lower: boundOf(from), openLower: true });
  const width = to.sub(from);
  return family.define({
    support: { kind: "real", lower: boundOf(from), upper: boundOf(to) },
    logDensity: () => logOf(width).neg(),
    logCdf: (x) => x.sub(from).div(width).log(),
    logSurvival: (x) => to.sub(x).div(width).log(),
    draw: (shape) => random("uniform", shape).mul(width).add(from),
  });
}
