import { data, flat, type Model, model, normal, scan } from "ergodica";

export interface GarchData {
  readonly y: readonly number[];
  readonly sigma1: number;
}

/** GARCH(1, 1): each variance follows from the last one and the last shock. */
export function garch({ y, sigma1 }: GarchData): Model {
  return model((m) => {
    const mu = m.param("mu", flat());
    const alpha0 = m.param("alpha0", flat(), { lower: 0 });
    const alpha1 = m.param("alpha1", flat(), { lower: 0, upper: 1 });
    const beta1 = m.param("beta1", flat(), { lower: 0, upper: data(1).sub(alpha1) });
    const { emitted: variances } = scan(
      (variance, shock) => ({ carry: alpha0.add(alpha1.mul(shock.square())).add(beta1.mul(variance)), emit: variance }),
      { init: sigma1 * sigma1, over: data(y).sub(mu) },
    );
    m.observe("y", normal(mu, variances.sqrt()), y);
  });
}
