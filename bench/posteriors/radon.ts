import { halfNormal, type Model, model, normal } from "ergodica";

export interface RadonData {
  readonly J: number;
  /** From 1. */
  readonly county_idx: readonly number[];
  readonly floor_measure: readonly number[];
  readonly log_radon: readonly number[];
}

/** Radon in homes, with an intercept and a slope for each county, not centred. */
export function radon({ J, county_idx, floor_measure, log_radon }: RadonData): Model {
  return model((m) => {
    const county = county_idx.map((index) => index - 1);
    const sigma_y = m.param("sigma_y", halfNormal(1));
    const sigma_alpha = m.param("sigma_alpha", halfNormal(1));
    const sigma_beta = m.param("sigma_beta", halfNormal(1));
    const mu_alpha = m.param("mu_alpha", normal(0, 10));
    const mu_beta = m.param("mu_beta", normal(0, 10));
    const z_alpha = m.param("z_alpha", normal(0, 1), { shape: [J] });
    const z_beta = m.param("z_beta", normal(0, 1), { shape: [J] });
    const alpha = z_alpha.mul(sigma_alpha).add(mu_alpha);
    const beta = z_beta.mul(sigma_beta).add(mu_beta);
    m.observe("log_radon", normal(alpha.take(county).add(beta.take(county).mul(floor_measure)), sigma_y), log_radon);
    return { sigma_y, sigma_alpha, sigma_beta, mu_alpha, mu_beta, alpha, beta };
  });
}
