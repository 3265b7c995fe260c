// Stochastic volatility, z' = level + persistence·z + noise·u and y = exp(z / 2)·ε, with copies of the path z.
import type { Rng } from "ergodica";
import type { Copy, IntractableProblem } from "ergodica/smc";
import { CanonicalNormal } from "./canonical-normal.js";
import { logNormalDensity, range, sum } from "./runs.js";

export type Volatility = Readonly<Record<"level" | "persistence" | "noise", number>>;

const FIRST_MEAN = -7;
/** The mean and variance of the log of a squared normal. */
const [OFFSET, SPREAD] = [-1.2704, Math.PI ** 2 / 2];
const [BLOCK, BLOCKS] = [25, 6];

function logSeen(y: number, z: number): number {
  return -0.5 * (Math.log(2 * Math.PI) + z + y * y * Math.exp(-z));
}

function logPrior({ level, persistence, noise }: Volatility): number {
  return Math.abs(persistence) < 1 && noise > 0
    ? -(level ** 2) / 2 - 3 * Math.log(noise) - 0.1 / noise ** 2
    : -Infinity;
}

export function simulateVolatility({ level, persistence, noise }: Volatility, length: number, rng: Rng): number[] {
  let z = FIRST_MEAN + rng.normal();
  return range(length).map((t) => {
    if (t > 0) z = level + persistence * z + noise * rng.normal();
    return Math.exp(z / 2) * rng.normal();
  });
}

/** The log posterior up to a constant, by a forward filter on a grid. */
export function gridLogPosterior(y: readonly number[]): (parameters: Volatility) => number {
  const [size, gap] = [110, 0.1];
  const grid = range(size).map((i) => -12.5 + gap * i);
  const seen = y.map((value) => grid.map((z) => Math.exp(logSeen(value, z))));
  return (parameters) => {
    const { level, persistence, noise } = parameters;
    const steps = grid.map((to) =>
      Float64Array.from(grid, (z) => gap * Math.exp(logNormalDensity(to, level + persistence * z, noise ** 2))),
    );
    let [masses, total] = [grid.map((z) => gap * Math.exp(logNormalDensity(z, FIRST_MEAN, 1))), logPrior(parameters)];
    for (const likelihoods of seen) {
      const joint = masses.map((mass, i) => mass * likelihoods[i]);
      const evidence = sum(joint);
      total += Math.log(evidence);
      masses = steps.map((step) => {
        let mass = 0;
        for (let i = 0; i < size; i++) mass += step[i] * joint[i];
        return mass / evidence;
      });
    }
    return total;
  };
}

function drawParameters(old: Volatility, copies: readonly Copy<Float64Array>[], power: number, rng: Rng): Volatility {
  let [n, x, xx, y, xy, yy] = [0, 0, 0, 0, 0, 0];
  for (const { latent: z } of copies) {
    for (let t = 1; t < z.length; t++, n++) {
      x += z[t - 1];
      y += z[t];
      xx += z[t - 1] * z[t - 1];
      xy += z[t - 1] * z[t];
      yy += z[t] * z[t];
    }
  }
  const rate = old.noise ** -2;
  const law = new CanonicalNormal(
    [
      [rate * n + power, 0],
      [rate * x, rate * xx],
    ],
    [rate * y, rate * xy],
  );
  // Keeping the old pair when the draw is out of bounds is a Metropolis step for the truncated law.
  const drawn = n > 0 ? law.draw(rng) : [0, Infinity];
  const [a, b] = Math.abs(drawn[1]) < 1 ? drawn : [old.level, old.persistence];
  const squares = yy + n * a * a + b * b * xx - 2 * a * y - 2 * b * xy + 2 * a * b * x;
  return {
    level: a,
    persistence: b,
    noise: Math.sqrt((0.1 * power + squares / 2) / rng.gamma((3 * power + n - 1) / 2)),
  };
}

export function volatilityCopies(y: readonly number[]): IntractableProblem<Volatility, Float64Array, keyof Volatility> {
  const linear = y.map((value) => Math.log(value * value) - OFFSET);
  const [means, spreads] = [new Float64Array(y.length), new Float64Array(y.length)];

  /** Draws z from `from` to `to` by the linearised model's smoother, and gives that model's log evidence. */
  function drawBlock(
    { level, persistence, noise }: Volatility,
    z: Float64Array,
    from: number,
    to: number,
    rng: Rng,
  ): number {
    let [centre, spread, logEvidence] =
      from === 0 ? [FIRST_MEAN, 1, 0] : [level + persistence * z[from - 1], noise ** 2, 0];
    for (let t = from; t < to; t++) {
      logEvidence += logNormalDensity(linear[t], centre, spread + SPREAD);
      means[t] = centre + (spread / (spread + SPREAD)) * (linear[t] - centre);
      spreads[t] = (spread * SPREAD) / (spread + SPREAD);
      centre = level + persistence * means[t];
      spread = persistence ** 2 * spreads[t] + noise ** 2;
    }
    for (let t = to - 1; t >= from; t--) {
      const pull = t + 1 < z.length ? persistence / noise ** 2 : 0;
      const precision = 1 / spreads[t] + pull * persistence;
      const shift = means[t] / spreads[t] + (pull === 0 ? 0 : pull * (z[t + 1] - level));
      z[t] = shift / precision + rng.normal() / Math.sqrt(precision);
    }
    return logEvidence;
  }

  /** The log of the true likelihood over the linearised one. */
  function logCorrection(z: Float64Array, from: number, to: number): number {
    let total = 0;
    for (let t = from; t < to; t++) total += logSeen(y[t], z[t]) - logNormalDensity(linear[t], z[t], SPREAD);
    return total;
  }

  function refreshed(parameters: Volatility, old: Float64Array, rng: Rng): Float64Array {
    const z = old.slice();
    for (let block = 0; block < BLOCKS && z.length > 0; block++) {
      const end = 1 + rng.integer(z.length + BLOCK - 1);
      const [from, to] = [Math.max(0, end - BLOCK), Math.min(z.length, end)];
      const [kept, before] = [z.slice(from, to), logCorrection(z, from, to)];
      drawBlock(parameters, z, from, to, rng);
      if (!(-rng.exponential() < logCorrection(z, from, to) - before)) z.set(kept, from);
    }
    return z;
  }

  return {
    drawPrior: (rng) => ({
      level: rng.normal(),
      persistence: 2 * rng.uniform() - 1,
      noise: Math.sqrt(0.1 / rng.exponential()),
    }),
    logPrior,
    report: (parameters) => parameters,
    extend(parameters, copy, share, rng) {
      const [latent, from] = [new Float64Array(Math.floor(share * y.length)), copy?.latent.length ?? 0];
      latent.set(copy?.latent ?? []);
      return {
        latent,
        logWeight: drawBlock(parameters, latent, from, latent.length, rng) + logCorrection(latent, from, latent.length),
      };
    },
    move(state, power, rng) {
      const copies = state.copies.map(({ latent, share }) => ({
        share,
        latent: refreshed(state.parameters, latent, rng),
      }));
      return { parameters: drawParameters(state.parameters, copies, power, rng), copies };
    },
  };
}
