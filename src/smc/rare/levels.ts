import { describeValue, OptionError } from "../../core/errors.js";
import { FINITE, required } from "../../core/options.js";
import { isList } from "../../graph/data.js";

/** Rising scores that end at the threshold, whether or not those given do. */
export function readLevels(where: string, given: unknown, threshold: number): number[] {
  if (!isList(given)) throw new OptionError(where, `levels is ${describeValue(given)}`, "Give a list of rising scores");
  const levels = Array.from(given, (level, i) => required(where, `levels[${i}]`, level, FINITE));
  const wrong = levels.findIndex((level, i) => level > threshold || level <= levels[i - 1]);
  if (wrong < 0) return levels.at(-1) === threshold ? levels : [...levels, threshold];
  throw new OptionError(where, `levels[${wrong}] is ${levels[wrong]}`, `Give rising scores, none above ${threshold}`);
}
