import { binomialLogit, type Model, model, multiNormal, poissonLog } from "ergodica";
import { dot, range, seeded } from "./geometry.js";

export interface SpatialGlmm {
  readonly target: Model;
  readonly covariance: readonly (readonly number[])[];
  readonly field: readonly number[];
}

function lowerFactor(matrix: readonly (readonly number[])[]): number[][] {
  const factor: number[][] = [];
  for (const [i, row] of matrix.entries()) {
    const line: number[] = [];
    for (let j = 0; j < i; j++) line.push((row[j] - dot(line, factor[j])) / factor[j][j]);
    factor.push([...line, Math.sqrt(row[i] - dot(line, line))]);
  }
  return factor;
}

/** Roy and Zhang's (2023) model: a Gaussian field at 350 random sites of a 21 × 21 grid, with simulated counts. */
export function spatialGlmm(family: "binomial" | "poisson"): SpatialGlmm {
  return seeded(350, (rng) => {
    const sites = range(441, (k) => ({ order: rng.uniform(), x: (k % 21) / 20, y: Math.floor(k / 21) / 20 }))
      .sort((a, b) => a.order - b.order)
      .slice(0, 350);
    const centre = sites.map(({ x }) => (x < 0.5 ? 1.7 : -1.7));
    const covariance = sites.map((a) => sites.map((b) => Math.exp(-Math.hypot(a.x - b.x, a.y - b.y) / 0.5)));
    const noise = sites.map(() => rng.normal());
    const field = lowerFactor(covariance).map((row, i) => centre[i] + dot(row, noise));
    const counts = field.map((value) => {
      if (family === "binomial")
        return range(50, () => rng.bernoulli(1 / (1 + Math.exp(-value)))).filter(Boolean).length;
      let count = 0;
      for (let time = rng.exponential(); time < Math.exp(value); time += rng.exponential()) count++;
      return count;
    });
    const target = model((m) => {
      const x = m.param("x", multiNormal(centre, covariance));
      m.observe("z", family === "binomial" ? binomialLogit(50, x) : poissonLog(x), counts);
    });
    return { target, covariance, field };
  });
}
