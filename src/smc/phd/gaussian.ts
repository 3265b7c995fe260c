import { describeValue, ModelError, NumericalError, OptionError } from "../../core/errors.js";
import { exp, log } from "../../core/math.js";
import { CLOSED_UNIT, checkOptions, NON_NEGATIVE, optional, required, wholeNumber } from "../../core/options.js";
import type { Values } from "../../graph/data.js";
import type { Warning } from "../../kernels/context.js";
import type { Observed } from "../../model/observation.js";
import { readFixedSystem } from "../filter/linear/kalman.js";
import { advanceCovariance, condition, correct } from "../filter/linear/recursion.js";
import { type LinearSystem, PART_NAMES, readCovariance, readVector, type System } from "../filter/linear/system.js";
import { logAdd } from "../filter/log-add.js";
import { numericFunction, valuesOf } from "../filter/routines.js";
import { unexplainedWarnings } from "./filter.js";
import { type Component, massOf, reduced } from "./mixture.js";
import { readScans } from "./scans.js";

/** A term of an intensity, as given. The covariance may be a vector for a diagonal one, or one variance. */
export interface GivenComponent {
  readonly weight: number;
  readonly mean: Values;
  readonly covariance: Values;
}

export interface GaussianObjects extends Omit<LinearSystem<Values>, "initial"> {
  /** The intensity of new objects before each scan. */
  readonly birth: readonly GivenComponent[];
  /** That of the objects one step before the first scan. Default none. */
  readonly initial?: readonly GivenComponent[];
  readonly survival: number;
  readonly detection: number;
  /** The intensity of false points: their mean number in a scan, divided by the volume that they fill. */
  readonly clutter: number;
}

export interface GaussianPhdOptions {
  /** Components of this weight or less are dropped. Default 10⁻⁵. */
  readonly pruneBelow?: number;
  /** Components are merged within this squared distance, in standard deviations. 0 is never. Default 4. */
  readonly mergeWithin?: number;
  /** The most that are kept, from 1 to 10⁶. Default 100. */
  readonly maxComponents?: number;
}

export interface GaussianPhdScan {
  readonly predictedMass: number;
  /** The expected number of objects, before the mixture was pruned. */
  readonly mass: number;
  /** The intensity, heaviest first. */
  readonly components: readonly Component[];
  /** The mean of each component, as many times as its weight rounds to. */
  readonly objects: readonly Float64Array[];
}

export interface GaussianPhdResult {
  readonly scans: readonly GaussianPhdScan[];
  readonly warnings: readonly Warning[];
}

const WHERE = "gaussianPhdFilter";

function readComponents(name: string, given: readonly GivenComponent[], size: number): Component[] {
  if (!Array.isArray(given))
    throw new OptionError(WHERE, `${name} is ${describeValue(given)}`, "Give a list of { weight, mean, covariance }");
  return given.map((each, i) => {
    const place = `${name}[${i}]`;
    checkOptions(`${WHERE}: ${place}`, each, ["weight", "mean", "covariance"]);
    const [mean, covariance] = valuesOf([
      readVector(WHERE, `${place}.mean`, each.mean, size),
      readCovariance(WHERE, `${place}.covariance`, each.covariance, size),
    ]);
    return { weight: required(WHERE, `${place}.weight`, each.weight, NON_NEGATIVE), mean, covariance };
  });
}

function kalmanRoutines({ parts, mean: first, covariance: spread }: System) {
  const [seen, size] = parts.observation.shape;
  return {
    predict: numericFunction([first.shape, spread.shape], (mean, covariance) => [
      parts.transition.matmul(mean).add(parts.transitionOffset),
      advanceCovariance(covariance, parts.transition, parts.transitionCovariance),
    ]),
    weigh: numericFunction([spread.shape], (predicted) => {
      const { covariance, factor, gain, logPeak } = condition(
        predicted,
        parts.observation,
        parts.observationCovariance,
      );
      return [covariance, factor, gain, logPeak];
    }),
    absorb: numericFunction(
      [[seen], [size], [seen, seen], [seen, size], []],
      (point, predicted, factor, gain, logPeak) => {
        const error = point.sub(parts.observation.matmul(predicted)).sub(parts.observationOffset);
        const { mean, logDensity } = correct(predicted, error, { factor, gain, logPeak });
        return [mean, logDensity];
      },
    ),
  };
}

/** The PHD filter in closed form, for linear Gaussian objects (Vo and Ma, 2006). It is exact but for its pruning and merging. */
export function gaussianPhdFilter(
  model: GaussianObjects,
  scans: readonly Observed[],
  options: GaussianPhdOptions = {},
): GaussianPhdResult {
  checkOptions(WHERE, model, [...PART_NAMES, "birth", "initial", "survival", "detection", "clutter"]);
  checkOptions(WHERE, options, ["pruneBelow", "mergeWithin", "maxComponents"]);
  const { birth, initial = [], survival, detection, clutter, ...linear } = model;
  for (const [name, chance] of Object.entries({ survival, detection })) required(WHERE, name, chance, CLOSED_UNIT);
  const logClutter = log(required(WHERE, "clutter", clutter, NON_NEGATIVE));
  const reduction = {
    pruneBelow: optional(WHERE, "pruneBelow", options.pruneBelow, NON_NEGATIVE) ?? 1e-5,
    mergeWithin: optional(WHERE, "mergeWithin", options.mergeWithin, NON_NEGATIVE) ?? 4,
    maxComponents: optional(WHERE, "maxComponents", options.maxComponents, wholeNumber(1, 1e6)) ?? 100,
  };
  const system = readFixedSystem(WHERE, { ...linear, initial: { mean: 0, covariance: 0 } });
  if (system.varying.length > 0)
    throw new ModelError(WHERE, `${system.varying[0]} changes with time`, "Give one for all scans");
  const { predict, weigh, absorb } = kalmanRoutines(system);
  const births = readComponents("birth", birth, system.mean.length);
  let components = readComponents("initial", initial, system.mean.length);
  let unexplained = 0;

  function updated(predicted: readonly Component[], points: readonly Float64Array[]): Component[] {
    const gains = predicted.map(({ covariance }) => weigh(covariance));
    if (gains.some(([, , , [logPeak]]) => Number.isNaN(logPeak)))
      throw new NumericalError(
        WHERE,
        "the forecast of a point has a singular covariance",
        "Give observationCovariance",
      );
    const detected = points.flatMap((point) => {
      const fits = predicted.map(({ mean }, i) => absorb(point, mean, ...gains[i].slice(1)));
      const logs = fits.map(([, [logDensity]], i) => log(detection * predicted[i].weight) + logDensity);
      const logTotal = logs.reduce(logAdd, logClutter);
      unexplained += Number(logTotal === -Infinity);
      if (logTotal === -Infinity) return [];
      return fits.map(([mean], i) => ({ weight: exp(logs[i] - logTotal), mean, covariance: gains[i][0] }));
    });
    return [...predicted.map((each) => ({ ...each, weight: each.weight * (1 - detection) })), ...detected];
  }

  const results = readScans(WHERE, scans, system.eventShape).map((points): GaussianPhdScan => {
    const survivors = components.map((each) => {
      const [mean, covariance] = predict(each.mean, each.covariance);
      return { weight: each.weight * survival, mean, covariance };
    });
    const predicted = [...survivors, ...births];
    const all = points ? updated(predicted, points) : predicted;
    components = reduced(all, reduction);
    const objects = components.flatMap(({ weight, mean }) =>
      Array.from({ length: Math.round(weight) }, () => mean.slice()),
    );
    return Object.freeze({ predictedMass: massOf(predicted), mass: massOf(all), components, objects });
  });
  return Object.freeze({ scans: Object.freeze(results), warnings: Object.freeze(unexplainedWarnings(unexplained)) });
}
