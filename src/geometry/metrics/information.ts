// Each family's Fisher information, as the quadratic form that it gives to a change in the arguments.
import * as build from "../../graph/build.js";
import { Expr, lift } from "../../graph/expr.js";

/** From the arguments and their changes, in the family's own order: the form for each outcome. */
export type Information = (values: readonly Expr[], changes: readonly Expr[]) => Expr;

function trigamma({ node }: Expr): Expr {
  return new Expr(build.special("polygamma", [node], [1]));
}

function locationScale(location: number, scale: number): Information {
  return ([, sigma], [dMu, dSigma]) => dMu.square().mul(location).add(dSigma.square().mul(scale)).div(sigma.square());
}

const studentT: Information = ([nu, , sigma], [dNu, dMu, dSigma]) => {
  const [one, three, stretch] = [nu.add(1), nu.add(3), dSigma.div(sigma)];
  const shape = trigamma(nu.mul(0.5))
    .sub(trigamma(one.mul(0.5)))
    .mul(0.25)
    .sub(nu.add(5).div(nu.mul(one).mul(three).mul(2)));
  const scaled = dMu
    .div(sigma)
    .square()
    .mul(one)
    .add(stretch.square().mul(nu).mul(2))
    .sub(dNu.mul(stretch).mul(4).div(one));
  return scaled.div(three).add(dNu.square().mul(shape));
};

const gamma: Information = ([shape, rate], [dShape, dRate]) => {
  const stretch = dRate.div(rate);
  return dShape
    .square()
    .mul(trigamma(shape))
    .add(stretch.mul(stretch.mul(shape).sub(dShape.mul(2))));
};

const share = (p: Expr, dP: Expr): Expr => dP.square().mulOrZero(lift(1).div(p.mul(lift(1).sub(p))));
const logOdds = (eta: Expr, dEta: Expr): Expr => dEta.square().mul(eta.logistic().mul(eta.neg().logistic()));

/** ‖L⁻¹·dμ‖² + ½·‖L⁻¹·dΣ·L⁻ᵀ‖², for one matrix that all the outcomes share. */
function multiNormal(factor: Expr, dMu: Expr, whitenedChange: Expr): Expr {
  const [size] = factor.shape;
  const shift = dMu.shape.length === 0 ? dMu.broadcastTo([size]) : dMu;
  const batch = shift.shape.slice(0, -1);
  const columns = shift.reshape([batch.reduce((a, b) => a * b, 1), size]).transpose();
  return factor.solveLower(columns).square().sum(0).reshape(batch).add(whitenedChange.square().sum().mul(0.5));
}

export const INFORMATION: Readonly<Record<string, Information | undefined>> = {
  normal: locationScale(1, 2),
  logNormal: locationScale(1, 2),
  cauchy: locationScale(0.5, 0.5),
  doubleExponential: locationScale(1, 1),
  logistic: locationScale(1 / 3, (3 + Math.PI * Math.PI) / 9),
  studentT,
  halfNormal: ([sigma], [dSigma]) => dSigma.div(sigma).square().mul(2),
  halfCauchy: ([sigma], [dSigma]) => dSigma.div(sigma).square().mul(0.5),
  exponential: ([rate], [dRate]) => dRate.div(rate).square(),
  gamma,
  invGamma: gamma,
  beta: ([a, b], [dA, dB]) =>
    dA
      .square()
      .mul(trigamma(a))
      .add(dB.square().mul(trigamma(b)))
      .sub(
        dA
          .add(dB)
          .square()
          .mul(trigamma(a.add(b))),
      ),
  bernoulli: ([p], [dP]) => share(p, dP),
  bernoulliLogit: ([eta], [dEta]) => logOdds(eta, dEta),
  binomial: ([n, p], [, dP]) => share(p, dP).mul(n),
  binomialLogit: ([n, eta], [, dEta]) => logOdds(eta, dEta).mul(n),
  poisson: ([rate], [dRate]) => dRate.square().mulOrZero(lift(1).div(rate)),
  poissonLog: ([eta], [dEta]) => dEta.square().mul(eta.exp()),
  categorical: ([p], [dP]) => dP.square().mulOrZero(lift(1).div(p)).sum(-1),
  categoricalLogit([eta], [dEta]) {
    const p = eta.softmax();
    return p.mul(dEta.square()).sum(-1).sub(p.mul(dEta).sum(-1).square());
  },
  multiNormal([, covariance], [dMu, dCovariance]) {
    const factor = covariance.cholesky();
    return multiNormal(factor, dMu, factor.solveLower(factor.solveLower(dCovariance).transpose()));
  },
  multiNormalCholesky([, factor], [dMu, dFactor]) {
    const half = factor.solveLower(dFactor);
    return multiNormal(factor, dMu, half.add(half.transpose()));
  },
};

/** For a family that only shifts with one argument, which that is. */
export const LOCATIONS: Readonly<Record<string, number | undefined>> = {
  normal: 0,
  cauchy: 0,
  doubleExponential: 0,
  logistic: 0,
  studentT: 1,
  multiNormal: 0,
  multiNormalCholesky: 0,
};
