import { halfCauchy, type Model, model, normal } from "ergodica";

export interface EightSchoolsData {
  readonly J: number;
  readonly y: readonly number[];
  readonly sigma: readonly number[];
}

/** The effects of coaching in eight schools (Rubin, 1981), not centred. */
export function eightSchools({ J, y, sigma }: EightSchoolsData): Model {
  return model((m) => {
    const mu = m.param("mu", normal(0, 5));
    const tau = m.param("tau", halfCauchy(5));
    const z = m.param("z", normal(0, 1), { shape: [J] });
    const theta = z.mul(tau).add(mu);
    m.observe("y", normal(theta, sigma), y);
    return { mu, tau, theta };
  });
}
