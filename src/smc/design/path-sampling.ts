import { DataError } from "../../core/errors.js";
import { randomKey, SEED, splitKey } from "../../core/key.js";
import { dot } from "../../core/linalg.js";
import { checkOptions, FUNCTION, optional, required, wholeNumber } from "../../core/options.js";
import { withRng } from "../../core/stream.js";
import { essBulk } from "../../diagnostics/public.js";
import { yieldToEventLoop } from "../../run/platform.js";
import { readFinite, rowsOf } from "./read.js";
import { drawSlopes, type Slopes } from "./slopes.js";

export interface PathSamplingOptions {
  /** The settings at two or more points of the path, in order. */
  readonly nodes: readonly ArrayLike<number>[];
  /**
   * Draw so many places at random on the straight lines between the nodes, 2 or more, in place of using the trapezoid
   * rule at the nodes. That is noisier, but has no bias.
   */
  readonly randomPlaces?: number;
  /** Default 0. */
  readonly seed?: number;
}

export interface PathEstimate {
  /** The log of the last member's normalising constant over the first's. */
  readonly logRatio: number;
  /** Its standard error, which leaves out the trapezoid rule's bias. NaN if a node has only one draw. */
  readonly error: number;
}

const WHERE = "pathSampling";
const FEWEST_FOR_ESS = 20;

/** The mean and its variance, for draws that may come from a chain. */
function meanOf(values: readonly number[]): [mean: number, variance: number] {
  const { length } = values;
  const mean = values.reduce((sum, value) => sum + value, 0) / length;
  const spread = values.reduce((sum, value) => sum + (value - mean) * (value - mean), 0) / (length - 1);
  return [mean, spread / (length >= FEWEST_FOR_ESS && spread > 0 ? Math.min(length, essBulk([values])) : length)];
}

/** Estimates a log ratio of normalising constants by integrating the mean slope along a path (Gelman and Meng, 1998). */
export async function pathSampling(slopes: Slopes, options: PathSamplingOptions): Promise<PathEstimate> {
  required(WHERE, "slopes", slopes, FUNCTION);
  checkOptions(WHERE, options, ["nodes", "randomPlaces", "seed"]);
  const { values, shape } = readFinite(WHERE, "nodes", options.nodes, 2);
  const [nodes, last] = [rowsOf(values, shape[1]), shape[0] - 1];
  if (last === 0) throw new DataError(WHERE, "there is one node", "Give both ends of the path");
  const places = optional(WHERE, "randomPlaces", options.randomPlaces, wholeNumber(2));
  const key = randomKey(optional(WHERE, "seed", options.seed, SEED) ?? 0);
  const between = (from: number, to: number): number[] => nodes[to].map((value, j) => value - nodes[from][j]);
  const measure = async (index: number, settings: number[], step: number[]): Promise<[number, number]> => {
    await yieldToEventLoop();
    const rows = drawSlopes(WHERE, slopes, settings, splitKey(key, index + 1));
    return meanOf(rows.map((row) => dot(row, step)));
  };
  if (places !== undefined) {
    const times = withRng(splitKey(key, 0), (rng) => Array.from({ length: places }, () => last * rng.uniform()));
    const terms: number[] = [];
    for (const [i, time] of times.entries()) {
      const [node, step] = [Math.floor(time), between(Math.floor(time), Math.floor(time) + 1)];
      const settings = nodes[node].map((value, j) => value + (time - node) * step[j]);
      terms.push(last * (await measure(i, settings, step))[0]);
    }
    const [logRatio, variance] = meanOf(terms);
    return Object.freeze({ logRatio, error: Math.sqrt(variance) });
  }
  // Each node's draws serve the steps on both its sides, so the variance is summed over nodes and not over steps.
  let [logRatio, variance] = [0, 0];
  for (let i = 0; i <= last; i++) {
    const [mean, spread] = await measure(i, nodes[i], between(Math.max(0, i - 1), Math.min(last, i + 1)));
    logRatio += mean / 2;
    variance += spread / 4;
  }
  return Object.freeze({ logRatio, error: Math.sqrt(variance) });
}
