import { data, gamma, halfNormal, type Model, model, normal, poissonLog } from "ergodica";

export interface PoissonGpData {
  readonly N: number;
  readonly x: readonly number[];
  readonly k: readonly number[];
}

/** Counts whose log rate is a Gaussian process with a squared exponential kernel, not centred. */
export function poissonGp({ N, x, k }: PoissonGpData): Model {
  return model((m) => {
    const rho = m.param("rho", gamma(25, 4));
    const alpha = m.param("alpha", halfNormal(2));
    const z = m.param("z", normal(0, 1), { shape: [N] });
    const squaredDistances = data(x).reshape([N, 1]).sub(x).square();
    const jitter = data(1e-10).broadcastTo([N]).diag();
    const covariance = squaredDistances.div(rho.square().mul(-2)).exp().mul(alpha.square()).add(jitter);
    const f = covariance.cholesky().matmul(z);
    m.observe("k", poissonLog(f), k);
    return { rho, alpha, f };
  });
}
