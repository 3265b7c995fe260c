import { data, halfCauchy, type Model, model, normal } from "ergodica";

export interface ArkData {
  readonly K: number;
  readonly y: readonly number[];
}

/** An autoregression of order K. */
export function ark({ K, y }: ArkData): Model {
  return model((m) => {
    const present = y.slice(K);
    const lagged = present.map((_, t) => y.slice(t, t + K).reverse());
    const alpha = m.param("alpha", normal(0, 10));
    const beta = m.param("beta", normal(0, 10), { shape: [K] });
    const sigma = m.param("sigma", halfCauchy(2.5));
    m.observe("y", normal(data(lagged).matmul(beta).add(alpha), sigma), present);
  });
}
