import { beta, data, finiteMixture, halfNormal, type Model, model, normal } from "ergodica";

export interface GaussianMixtureData {
  readonly y: readonly number[];
}

/** A mixture of two normals, told apart by the order of their means. */
export function gaussianMixture({ y }: GaussianMixtureData): Model {
  return model((m) => {
    const mu = m.param("mu", normal(0, 2), { shape: [2], constraint: "ordered" });
    const sigma = m.param("sigma", halfNormal(2), { shape: [2] });
    const theta = m.param("theta", beta(5, 5));
    const components = [0, 1].map((k) => normal(mu.at(k), sigma.at(k)));
    m.observe("y", finiteMixture([theta, data(1).sub(theta)], components), y);
  });
}
