// Sums over the ways to share a scan's points among clusters. A set of points is a bit mask.
import { lgamma } from "../../core/math.js";
import { logAdd } from "../filter/log-add.js";

/** The sums take 3ⁿ steps for n points, and each of the 2ⁿ sets needs two passes over the particles. */
export const MOST_CLUSTER_POINTS = 12;

/**
 * The expected number of clusters whose points are exactly each set, the empty one included. `logMasses[set]` is the log
 * of the predicted mass times the chance of giving that set, and there are at most `most` clusters. All are NaN if no
 * sharing is possible. Sums over sets stand in for the sum over partitions, which would take a Bell number of steps.
 */
export function logExpectedClusters(logMasses: Float64Array, most: number): Float64Array {
  const whole = logMasses.length - 1;
  // logSilent[k] is for up to k clusters that give no point.
  const logSilent = [0];
  for (let k = 1; k <= most; k++) logSilent.push(logAdd(logSilent[k - 1], k * logMasses[0] - lgamma(k + 1)));
  let ways = logMasses.map((_, set) => (set === 0 ? 0 : -Infinity));
  const withOneSpare = logMasses.map(() => -Infinity);
  let logTotal = -Infinity;
  for (let blocks = 0; blocks <= most && ways.some((value) => value > -Infinity); blocks++) {
    logTotal = logAdd(logTotal, logSilent[most - blocks] + ways[whole]);
    if (blocks === most) break;
    const fewer = ways;
    for (let set = 0; set <= whole; set++)
      withOneSpare[set] = logAdd(withOneSpare[set], logSilent[most - blocks - 1] + fewer[set]);
    ways = fewer.map((_, set) => {
      // Each partition is counted once, by the block that holds the set's first point.
      const others = set & (set - 1);
      let sum = -Infinity;
      for (let rest = others; set > 0; rest = (rest - 1) & others) {
        if (fewer[rest] > -Infinity) sum = logAdd(sum, fewer[rest] + logMasses[set ^ rest]);
        if (rest === 0) break;
      }
      return sum;
    });
  }
  return logMasses.map((logMass, set) => logMass + withOneSpare[whole ^ set] - logTotal);
}
