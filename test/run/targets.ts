import { density, gamma, model, normal } from "ergodica";

export const standardNormal = (dim) =>
  density({
    dim,
    logDensity: (x) => -0.5 * x.reduce((sum, value) => sum + value * value, 0),
    gradient: (x, out) => out.set(x.map((value) => -value)),
  });

/** a ~ N(1, 1), b ~ N(a, ½) and s ~ Gamma(3, 2): correlated, with a skewed and bounded part. */
export const skewed = model((m) => {
  const a = m.param("a", normal(1, 1));
  m.param("b", normal(a, 0.5));
  m.param("s", gamma(3, 2));
});

/** mu ~ N(0, 2²) and y ~ N(mu, 1) at y = 3: at inverse temperature β the precision is ¼ + β and the mean 3β over it. */
export const conjugate = model((m) => {
  m.observe("y", normal(m.param("mu", normal(0, 2)), 1), 3);
});
