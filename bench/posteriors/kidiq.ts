import { data, flat, halfCauchy, type Model, model, normal, stack } from "ergodica";

export interface KidiqData {
  readonly N: number;
  readonly kid_score: readonly number[];
  readonly mom_hs: readonly number[];
  readonly mom_iq: readonly number[];
}

/** Children's test scores, regressed on their mothers' schooling and IQ. Nothing is centred. */
export function kidiq({ N, kid_score, mom_hs, mom_iq }: KidiqData): Model {
  return model((m) => {
    const X = stack([data(1).broadcastTo([N]), mom_hs, mom_iq, data(mom_hs).mul(mom_iq)], 1);
    const beta = m.param("beta", flat(), { shape: [4] });
    const sigma = m.param("sigma", halfCauchy(2.5));
    m.observe("kid_score", normal(X.matmul(beta), sigma), kid_score);
  });
}
