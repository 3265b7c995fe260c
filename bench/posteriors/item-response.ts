import { bernoulliLogit, halfCauchy, logNormal, type Model, model, normal } from "ergodica";

export interface ItemResponseData {
  readonly I: number;
  readonly J: number;
  /** A row for each item and a column for each person. */
  readonly y: readonly (readonly number[])[];
}

/** The two-parameter logistic model: people's abilities theta, and items' discriminations a and difficulties b. */
export function itemResponse({ I, J, y }: ItemResponseData): Model {
  return model((m) => {
    const sigmaTheta = m.param("sigma_theta", halfCauchy(2));
    const sigmaA = m.param("sigma_a", halfCauchy(2));
    const sigmaB = m.param("sigma_b", halfCauchy(2));
    const muB = m.param("mu_b", normal(0, 5));
    const theta = m.param("theta", normal(0, sigmaTheta), { shape: [J] });
    const a = m.param("a", logNormal(0, sigmaA), { shape: [I] });
    const b = m.param("b", normal(muB, sigmaB), { shape: [I] });
    m.observe("y", bernoulliLogit(a.reshape([I, 1]).mul(theta.sub(b.reshape([I, 1])))), y);
  });
}
