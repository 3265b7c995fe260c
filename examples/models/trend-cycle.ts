// Detrending by a smooth trend, a stochastic cycle and noise, as in Creal (2007).
import { beta, data, findMode, halfNormal, model, type Operand, uniform } from "ergodica";
import { kalmanFilter, type LinearSystem, linearGaussian } from "ergodica/smc";

/** The variance of the trend's first level and slope, for series in percent: so wide that the data alone decide them. */
const VAGUE = 1e4;

/** The state is the level, its slope, the cycle and the cycle's partner. `turn` is damping × (cos, sin) of the frequency. */
function trendAndCycle<Value extends Operand>(
  first: number,
  turn: readonly [Value, Value, Value],
  [noise, slope, cycle, stationary]: readonly Value[],
): LinearSystem<(Value | number)[] | (Value | number)[][] | Value> {
  const [along, across, back] = turn;
  return {
    transition: [
      [1, 1, 0, 0],
      [0, 1, 0, 0],
      [0, 0, along, across],
      [0, 0, back, along],
    ],
    transitionCovariance: [0, slope, cycle, cycle],
    observation: [1, 0, 1, 0],
    observationCovariance: noise,
    initial: { mean: [first, 0, 0, 0], covariance: [VAGUE, VAGUE, stationary, stationary] },
  };
}

/** Each series, in percent, less its smoothed trend at the posterior mode. The series share one damping and frequency. */
export function detrended(series: readonly (readonly number[])[]): {
  gaps: number[][];
  damping: number;
  period: number;
} {
  const posterior = model((m) => {
    const damping = m.param("damping", uniform(0, 1));
    // Its mode is a period of 20 observations.
    const frequency = m.param("halfTurns", beta(2, 10)).mul(Math.PI);
    const [along, across] = [frequency.cos().mul(damping), frequency.sin().mul(damping)];
    for (const [i, values] of series.entries()) {
      const [noise, slope, cycle] = m.param(`spreads ${i}`, halfNormal([1, 0.1, 2])).square();
      const variances = [noise, slope, cycle, cycle.div(data(1).sub(damping.square()))];
      m.observe(
        `series ${i}`,
        linearGaussian(trendAndCycle(values[0], [along, across, across.neg()], variances)),
        values,
      );
    }
  });
  const { values: mode } = findMode(posterior, { init: { damping: 0.9, halfTurns: 0.1 } });
  const entries = (name: string): number[] =>
    [mode[name]].flatMap((value) => (typeof value === "number" ? value : [...value]));
  const [[damping], [halfTurns]] = [entries("damping"), entries("halfTurns")];
  const [along, across] = [damping * Math.cos(Math.PI * halfTurns), damping * Math.sin(Math.PI * halfTurns)];
  const gaps = series.map((values, i) => {
    const [noise, slope, cycle] = entries(`spreads ${i}`).map((spread) => spread * spread);
    const system = trendAndCycle(
      values[0],
      [along, across, -across],
      [noise, slope, cycle, cycle / (1 - damping * damping)],
    );
    const { means } = kalmanFilter(system, values).smoothed;
    return values.map((value, t) => value - means[4 * t]);
  });
  return { gaps, damping, period: 2 / halfTurns };
}
