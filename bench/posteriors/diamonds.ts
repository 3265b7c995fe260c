import { data, halfStudentT, type Model, model, normal, studentT } from "ergodica";

export interface DiamondsData {
  readonly K: number;
  /** Its first column is all ones. */
  readonly X: readonly (readonly number[])[];
  readonly Y: readonly number[];
}

/** The log prices of diamonds, regressed on strongly correlated predictors. */
export function diamonds({ K, X, Y }: DiamondsData): Model {
  return model((m) => {
    const predictors = data(X).slice(1, K, { axis: 1 });
    const centred = predictors.sub(predictors.mean(0));
    const b = m.param("b", normal(0, 1), { shape: [K - 1] });
    const intercept = m.param("Intercept", studentT(3, 8, 10));
    const sigma = m.param("sigma", halfStudentT(3, 10));
    m.observe("Y", normal(centred.matmul(b).add(intercept), sigma), Y);
  });
}
