import { bernoulliLogit, data, flat, type Model, model, stack } from "ergodica";

export interface WellsData {
  readonly dist: readonly number[];
  readonly arsenic: readonly number[];
  readonly educ: readonly number[];
  readonly switched: readonly number[];
}

/** Whether households in Bangladesh switched wells: a logistic regression with interactions. */
export function wells({ dist, arsenic, educ, switched }: WellsData): Model {
  return model((m) => {
    const [d, a, e] = [data(dist).div(100), data(arsenic), data(educ).div(4)].map((x) => x.sub(x.mean()));
    const X = stack([d, a, e, d.mul(a), d.mul(e), a.mul(e)], 1);
    const alpha = m.param("alpha", flat());
    const beta = m.param("beta", flat(), { shape: [6] });
    m.observe("switched", bernoulliLogit(X.matmul(beta).add(alpha)), switched);
  });
}
