import { concat, data, type Expr, flat, type ModelBuilder, normal } from "ergodica";

/** Returns whose log variance is a stationary autoregression, centred, called x. */
export function observeVolatility(
  m: ModelBuilder,
  returns: readonly number[],
  level: Expr,
  persistence: Expr,
  noise: Expr,
): void {
  const x = m.param("x", flat(), { shape: [returns.length] });
  const first = noise.div(data(1).sub(persistence.square()).sqrt());
  const scales = concat([first, noise.broadcastTo([returns.length - 1])]);
  m.observe("path", normal(concat([0, x.slice(0, returns.length - 1).mul(persistence)]), scales), x);
  m.observe("y", normal(0, x.mul(0.5).exp().mul(level)), returns);
}
