// Families on the whole numbers.
import { uniformValue } from "../../graph/build.js";
import { type Expr, lift, type Operand } from "../../graph/expr.js";
import { where } from "../../graph/functions.js";
import { type Distribution, Family, type Formulas, type Tail } from "../distribution.js";
import { boundOf, COUNT, NON_NEGATIVE, POSITIVE, PROBABILITY, REAL } from "../domain.js";
import { argumentOf, exactLog, log1mOf, logOf } from "../facts.js";
import { areLarge, largePoissonMass, largeShareMass, logMassAtRatio, logPeakMass } from "./large-counts.js";
import { log1mexp, logBetaLower, logGammaLower, logGammaRatio, logGammaUpper, random } from "./parts.js";

function logFactorial(k: Expr): Expr {
  return k.add(1).lgamma();
}

/** The tails at 0, which hurdle models ask for in every row, come from the mass there and not from a special function. */
function defineCount(family: Family, formulas: Formulas & Required<Pick<Formulas, Tail>>): Distribution {
  const isZero = ({ node }: Expr): boolean => uniformValue(node) === 0;
  return family.define({
    ...formulas,
    logCdf: (k) => (isZero(k) ? formulas.logDensity(k) : formulas.logCdf(k)),
    logSurvival: (k) => (isZero(k) ? log1mexp(formulas.logDensity(k)) : formulas.logSurvival(k)),
  });
}

/** 1 − p, without the cancellation where its source allows. */
function complement(p: Expr): Expr {
  return argumentOf("logistic", p)?.neg().logistic() ?? lift(1).sub(p);
}

/** One special function a row: both links are symmetric, so a 0 only flips the sign of their argument. */
function bernoulliLogMass(y: Expr, p: Expr): Expr {
  if (p.shape.length < y.shape.length) return where(y, logOf(p), log1mOf(p));
  const [logit, probit] = [argumentOf("logistic", p), argumentOf("normalCdf", p)];
  if (logit) return logit.mul(y.mul(-2).add(1)).softplus().neg();
  if (probit) return probit.mul(y.mul(2).sub(1)).normalLogCdf();
  return exactLog(p) ? where(y, logOf(p), log1mOf(p)) : where(y, p, lift(1).sub(p)).log();
}

function bernoulliWith(family: Family, p: Expr): Distribution {
  return family.define({
    support: { kind: "integer", lower: 0, upper: 1 },
    logDensity: (y) => bernoulliLogMass(y, p),
    logCdf: () => log1mOf(p),
    logSurvival: () => logOf(p),
    draw: (shape) => random("uniform", shape).less(p),
  });
}

/** 1 with probability `p`, which is from 0 to 1, and otherwise 0. Outcomes may be given as booleans. */
export function bernoulli(p: Operand): Distribution {
  const family = new Family("bernoulli");
  return bernoulliWith(family, family.read("p", p, PROBABILITY));
}

/** `bernoulli` with log odds `eta`. */
export function bernoulliLogit(eta: Operand): Distribution {
  const family = new Family("bernoulliLogit");
  return bernoulliWith(family, family.read("eta", eta, REAL).logistic());
}

function binomialWith(family: Family, n: Expr, p: Expr): Distribution {
  return defineCount(family, {
    support: { kind: "integer", lower: 0, upper: boundOf(n) },
    logDensity(k) {
      if (areLarge(k))
        return largeShareMass(k, n, logOf(p))
          .add(largeShareMass(n.sub(k), n, log1mOf(p)))
          .sub(logPeakMass(n));
      const ways = logFactorial(n)
        .sub(logFactorial(k))
        .sub(logFactorial(n.sub(k)));
      const logit = argumentOf("logistic", p);
      if (logit) return k.mul(logit).sub(n.mul(logit.softplus())).add(ways);
      return k
        .mulOrZero(logOf(p))
        .add(n.sub(k).mulOrZero(log1mOf(p)))
        .add(ways);
    },
    logCdf: (k) => logBetaLower(n.sub(k), k.add(1), complement(p)),
    logSurvival: (k) => logBetaLower(k.add(1), n.sub(k), p),
    draw: (shape) => random("binomial", shape, n, p),
  });
}

/** The number of successes in `n` trials, each with probability `p`. */
export function binomial(n: Operand, p: Operand): Distribution {
  const family = new Family("binomial");
  return binomialWith(family, family.read("n", n, COUNT), family.read("p", p, PROBABILITY));
}

/** `binomial` with log odds `eta`. */
export function binomialLogit(n: Operand, eta: Operand): Distribution {
  const family = new Family("binomialLogit");
  return binomialWith(family, family.read("n", n, COUNT), family.read("eta", eta, REAL).logistic());
}

function poissonWith(family: Family, rate: Expr, power: (k: Expr) => Expr): Distribution {
  return defineCount(family, {
    support: COUNT,
    logDensity: (k) => (areLarge(k) ? largePoissonMass(k, logOf(rate)) : power(k).sub(rate).sub(logFactorial(k))),
    logCdf: (k) => logGammaUpper(k.add(1), rate),
    logSurvival: (k) => logGammaLower(k.add(1), rate),
    draw: (shape) => random("poisson", shape, rate),
  });
}

/** The Poisson distribution with mean `rate` ≥ 0. */
export function poisson(rate: Operand): Distribution {
  const family = new Family("poisson");
  const mean = family.read("rate", rate, NON_NEGATIVE);
  return poissonWith(family, mean, (k) => k.mulOrZero(logOf(mean)));
}

/** `poisson` with mean exp(`eta`). */
export function poissonLog(eta: Operand): Distribution {
  const family = new Family("poissonLog");
  const logMean = family.read("eta", eta, REAL);
  return poissonWith(family, logMean.exp(), (k) => k.mul(logMean));
}

/** As phi / (k + phi) times a binomial mass of k in k + phi trials. `excess` is log(1 + mu / phi). */
function largeNegBinomialMass(k: Expr, logMean: Expr, phi: Expr, excess: Expr): Expr {
  const seenExcess = k.div(phi).log1p();
  const ratio = seenExcess.sub(excess);
  const shares = logMassAtRatio(phi, ratio).add(logMassAtRatio(k, logMean.sub(k.log()).add(ratio)));
  return where(k, shares.sub(logPeakMass(k.add(phi))).sub(seenExcess), phi.mul(excess).neg());
}

/** Written so that it tends to the Poisson, digit for digit, as phi grows. */
function negBinomialWith(family: Family, mu: Expr, phi: Expr): Distribution {
  const logMean = argumentOf("exp", mu);
  return defineCount(family, {
    support: COUNT,
    logDensity(k) {
      const excess = logMean ? logMean.sub(logOf(phi)).softplus() : mu.div(phi).log1p();
      if (areLarge(k)) return largeNegBinomialMass(k, logOf(mu), phi, excess);
      return k.mulOrZero(logOf(mu)).sub(k.add(phi).mul(excess)).add(logGammaRatio(phi, k)).sub(logFactorial(k));
    },
    logCdf: (k) => logBetaLower(phi, k.add(1), phi.div(mu.add(phi))),
    logSurvival: (k) => logBetaLower(k.add(1), phi, mu.div(mu.add(phi))),
    draw: (shape) => random("poisson", shape, random("gamma", shape, phi).mul(mu.div(phi))),
  });
}

/** The negative binomial: a Poisson count whose rate is `gamma(alpha, beta)`. */
export function negBinomial(alpha: Operand, beta: Operand): Distribution {
  const family = new Family("negBinomial");
  const shape = family.read("alpha", alpha, POSITIVE);
  return negBinomialWith(family, shape.div(family.read("beta", beta, POSITIVE)), shape);
}

/** The negative binomial with mean `mu` ≥ 0 and variance mu + mu² / `phi`, for phi > 0. */
export function negBinomial2(mu: Operand, phi: Operand): Distribution {
  const family = new Family("negBinomial2");
  return negBinomialWith(family, family.read("mu", mu, NON_NEGATIVE), family.read("phi", phi, POSITIVE));
}

/** `negBinomial2` with mean exp(`eta`). */
export function negBinomial2Log(eta: Operand, phi: Operand): Distribution {
  const family = new Family("negBinomial2Log");
  return negBinomialWith(family, family.read("eta", eta, REAL).exp(), family.read("phi", phi, POSITIVE));
}
