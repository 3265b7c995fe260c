import { NumericalError, OptionError } from "../../../core/errors.js";
import { randomKey, splitKey } from "../../../core/key.js";
import { checkOptions, optional, wholeNumber } from "../../../core/options.js";
import { Stream } from "../../../core/stream.js";
import { checkFits } from "../../../core/workspace.js";
import { drive } from "../../loop/drive.js";
import { type LoopOptions, loopSettings } from "../../loop/options.js";
import { Population } from "../../loop/population.js";
import { Across } from "../across.js";
import { columnsOf, variableNamed } from "../state.js";
import { type FilterResult, historyOf } from "./filter.js";
import { backwardStep } from "./steps.js";

export interface SmoothOptions extends Pick<LoopOptions, "seed" | "signal"> {
  /** How many paths to draw, from 1 to 10⁶. Default 100. */
  readonly paths?: number;
}

/** Draws of the whole path of the state, given the whole series. */
export interface Paths<Name extends string = string> {
  readonly paths: number;
  readonly seed: number;
  /** Laid out path, time, then the part's shape. */
  draws(name: Name): Float64Array;
  /** Over the paths, laid out time, then the part's shape. */
  mean(name: Name): Float64Array;
}

const WHERE = "smoothPaths";
/** A child of the seed's key that no filter's stage has, so that a filter and its smoother may share a seed. */
const OWN_BRANCH = 2 ** 52;

/** The paths that are at each particle. */
function groups(places: Int32Array): Map<number, number[]> {
  const found = new Map<number, number[]>();
  for (const [path, place] of places.entries()) {
    if (!found.get(place)?.push(path)) found.set(place, [path]);
  }
  return found;
}

/**
 * Draws paths by backward sampling (Godsill, Doucet and West, 2004) from a filter that kept its history. They are
 * independent given the filter. The cost is at most paths × particles × times evaluations of the transition's density.
 */
export async function smoothPaths<Name extends string>(
  filtered: FilterResult<Name>,
  options: SmoothOptions = {},
): Promise<Paths<Name>> {
  const history = historyOf(filtered);
  if (!history)
    throw new OptionError(WHERE, "the filter kept no history", "Give the result of particleFilter with history: true");
  if (filtered.logEvidence === -Infinity)
    throw new NumericalError(WHERE, "all the filter's particles died", "See its warnings");
  checkOptions(WHERE, options, ["paths", "seed", "signal"]);
  const paths = optional(WHERE, "paths", options.paths, wholeNumber(1, 1e6)) ?? 100;
  const { seed, signal } = loopSettings(WHERE, options);
  const { traced, feed, steps } = history;
  const [{ width }, { length }] = [traced.state, steps];
  const backward = backwardStep(traced);
  checkFits(WHERE, 8 * paths * length * width, "the paths");

  return drive(signal, function* (workspace) {
    const stream = new Stream(workspace);
    const most = steps.reduce((largest, { weights }) => Math.max(largest, weights.length), 0);
    const population = new Population(workspace, most);
    const across = new Across(workspace, stream.pointer, [most]);
    const [rows, after, frame] = [most * width, width, traced.shared[1][0]].map((size) => workspace.allocate(size));
    const parameters = workspace.store(history.parameters);
    const [drawn, places] = [new Float64Array(paths * length * width), new Int32Array(paths)];
    stream.seek(splitKey(randomKey(seed), OWN_BRANCH));
    for (let time = length - 1; time >= 0; time--) {
      const { weights, rows: states } = steps[time];
      const size = weights.length;
      population.reset(0);
      population.append(size, (_, logMasses) => {
        workspace.write(logMasses, weights);
        workspace.core.logPass(logMasses, logMasses, size);
      });
      workspace.write(rows, states);
      if (time < length - 1) workspace.write(frame, feed.frame(time + 1));
      for (const [place, members] of groups(places)) {
        if (time < length - 1) {
          workspace.write(after, steps[time + 1].rows.subarray(place * width, (place + 1) * width));
          across.run(backward, size, rows, after, parameters, frame, population.increments);
        }
        const chances = population.tryReweight(time < length - 1 ? population.increments : 0);
        if (chances.logTotal === -Infinity)
          throw new NumericalError(
            WHERE,
            `no particle at time ${time} can lead to a path's next state`,
            "Filter with no move",
          );
        for (const path of members) {
          const chosen = workspace.core.drawCategorical(stream.pointer, chances.values, size);
          places[path] = chosen;
          drawn.set(states.subarray(chosen * width, (chosen + 1) * width), (path * length + time) * width);
        }
        yield;
      }
    }
    const draws = (name: string): Float64Array => columnsOf(drawn, width, variableNamed("draws", traced.state, name));
    return Object.freeze<Paths<Name>>({
      paths,
      seed,
      draws,
      mean(name) {
        const values = draws(name);
        const means = new Float64Array(values.length / paths);
        for (let at = 0; at < values.length; at++) means[at % means.length] += values[at] / paths;
        return means;
      },
    });
  });
}
