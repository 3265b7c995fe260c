// Readings in counties, from no pooling to a hierarchical normal model. The settings are the power of the counties'
// prior and a divisor of the scale of its variance's prior. The mean is standard normal, and both variances IG(1, 1).
import { withRng } from "ergodica";
import type { Slopes } from "ergodica/smc";
import { readTable } from "./csv.js";
import { logNormalDensity, mean, range, sum } from "./runs.js";

export function radonFamily(): { readonly slopes: Slopes; readonly logRatio: number } {
  const { rows } = readTable("radon-mn.csv", "posteriordb (radon_mn)");
  const groups = range(85).map((j) => rows.filter(([county]) => Number(county) === j + 1).map((row) => Number(row[3])));
  const [sizes, means] = [groups.map(({ length }) => length), groups.map(mean)];
  const within = sum(groups.flatMap((group, j) => group.map((y) => (y - means[j]) ** 2)));

  const slopes: Slopes = ([power, divisor], key) =>
    withRng(key, (rng) => {
      let [centre, between, noise] = [1.3, 1 / divisor, 0.6];
      const levels = new Float64Array(groups.length);
      function sweep(): number[] {
        let [residual, total, squares] = [within, 0, 0];
        for (let j = 0; j < levels.length; j++) {
          const precision = sizes[j] / noise + power / between;
          levels[j] =
            ((sizes[j] * means[j]) / noise + (power * centre) / between) / precision +
            rng.normal() / Math.sqrt(precision);
          residual += sizes[j] * (levels[j] - means[j]) ** 2;
          total += levels[j];
        }
        const precision = 1 + (power * levels.length) / between;
        centre = (power * total) / between / precision + rng.normal() / Math.sqrt(precision);
        for (const level of levels) squares += (level - centre) ** 2;
        noise = (1 + residual / 2) / rng.gamma(1 + rows.length / 2);
        between = (1 / divisor + (power * squares) / 2) / rng.gamma(1 + (power * levels.length) / 2);
        return [
          -(levels.length * Math.log(2 * Math.PI * between) + squares / between) / 2,
          1 / (between * divisor ** 2) - 1 / divisor,
        ];
      }
      return range(120).map(sweep).slice(20);
    });

  // The levels and their mean are integrated exactly, and the logs of the variances on a grid.
  const logPrior = (logVariance: number): number => -logVariance - Math.exp(-logVariance);
  const unpooled = (logNoise: number): number =>
    logPrior(logNoise) - ((rows.length - groups.length) * logNoise + within * Math.exp(-logNoise)) / 2;
  function pooling(noise: number, between: number): number {
    const spreads = sizes.map((size) => between + noise / size);
    const [precision, shift] = [
      1 + sum(spreads.map((each) => 1 / each)),
      sum(spreads.map((each, j) => means[j] / each)),
    ];
    return (
      sum(spreads.map((each, j) => logNormalDensity(means[j], 0, each))) +
      (shift ** 2 / precision - Math.log(precision)) / 2
    );
  }
  const [logNoises, logBetweens] = [range(80).map((i) => -1 + i / 80), range(100).map((i) => -5 + i / 20)];
  const peak = Math.max(...logNoises.map(unpooled));
  const weights = logNoises.map((each) => Math.exp(unpooled(each) - peak));
  const pooled = logNoises.map(
    (each, i) =>
      weights[i] *
      sum(logBetweens.map((other) => Math.exp(logPrior(other) + pooling(Math.exp(each), Math.exp(other))) / 20)),
  );
  return { slopes, logRatio: Math.log(sum(pooled) / sum(weights)) };
}
