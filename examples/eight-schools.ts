import { halfCauchy, model, normal, sample } from "ergodica";

// Rubin (1981): the estimated effect of coaching in each of eight schools, and its standard error.
const y = [28, 8, -3, 7, -1, 1, 18, 12];
const sigma = [15, 10, 16, 11, 9, 11, 10, 18];

const schools = model((m) => {
  const mu = m.param("mu", normal(0, 5));
  const tau = m.param("tau", halfCauchy(5));
  const z = m.param("z", normal(0, 1), { shape: [8] });
  const theta = z.mul(tau).add(mu);
  m.observe("y", normal(theta, sigma), y);
  return { mu, tau, theta };
});

const fit = await sample(schools, { chains: 4, warmup: 1000, draws: 1000, seed: 1 });

console.log(String(fit));
console.log(`\n${fit.cost.gradients} gradients in ${(1000 * fit.cost.seconds).toFixed(0)} ms, on WebAssembly SIMD`);
