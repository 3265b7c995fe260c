import { ModelError, NumericalError, OptionError } from "../../../core/errors.js";
import { dataNode } from "../../../graph/build.js";
import type { ReadArray, Values } from "../../../graph/data.js";
import { Expr } from "../../../graph/expr.js";
import { sizeOf } from "../../../graph/shape.js";
import { type Distribution, Family } from "../../../model/distribution.js";
import { REAL } from "../../../model/domain.js";
import type { Observed } from "../../../model/observation.js";
import { presenceOf, readObservation, readSeries } from "../observations.js";
import { isFixed, numericFunction, valuesOf } from "../routines.js";
import { drawSeries, filterAndSmooth, kalmanStep, logIncrements, smoothFromVague } from "./series.js";
import { type LinearSystem, readSystem, type System } from "./system.js";
import { modestCovariance, refuseTooVague, unlessTooVague } from "./vague.js";

/** Gaussian laws of the state, one for each time. */
export interface StateMoments {
  /** Laid out time, then entry. */
  readonly means: Float64Array;
  /** Laid out time, row, column. */
  readonly covariances: Float64Array;
}

export interface KalmanResult {
  /** The log density of the whole series. */
  readonly logEvidence: number;
  /** The log density of each observation given those before it. */
  readonly logIncrements: Float64Array;
  /** Each state given the observations up to its time. */
  readonly filtered: StateMoments;
  /** Each state given all the observations. */
  readonly smoothed: StateMoments;
}

/** What is known after some observations. It is plain data. */
export interface KalmanState {
  /** How many observations have been taken. */
  readonly time: number;
  readonly logEvidence: number;
  /** Of the state at the last observation. Before any, these are the same as `predicted`. */
  readonly mean: Float64Array;
  readonly covariance: Float64Array;
  /** Of the state at the next observation. */
  readonly predicted: { readonly mean: Float64Array; readonly covariance: Float64Array };
}

/** A Kalman filter that takes observations one at a time. A state is never changed. */
export interface BoundKalman {
  init(): KalmanState;
  step(state: KalmanState, observation: Observed): KalmanState;
}

/** The law of a series from a system, whose terms are given by `increments`. */
export function seriesDistribution(
  system: System,
  increments: (series: Expr, present?: Expr) => Expr = (series, present) => logIncrements(system, series, present),
): Distribution {
  return new Family(system.where).define({
    support: REAL,
    eventShape: system.eventShape,
    logDensity: (series) => increments(series),
    logDensityWithGaps: increments,
    draw: (shape) => drawSeries(system, shape),
  });
}

/**
 * The distribution of a whole time series from a linear Gaussian model, with the states integrated out by the Kalman
 * filter. Its parts may be expressions, and it has every derivative. Time is the first axis, each term of its log density
 * is given the earlier observations, and `missing` entries are integrated out too.
 */
export function linearGaussian(system: LinearSystem): Distribution {
  const read = readSystem("linearGaussian", system);
  if (read.stationary && isFixed([read.mean, read.covariance])) firstLaw(read);
  else refuseTooVague(read);
  return seriesDistribution(read, (series, present) => unlessTooVague(read, logIncrements(read, series, present)));
}

/** The law of the first state, as numbers. */
function firstLaw(system: System): KalmanState["predicted"] {
  const { where, mean, covariance } = system;
  refuseTooVague(system);
  const values = valuesOf([mean, covariance]);
  if (values.every((part) => part.every(Number.isFinite))) return { mean: values[0], covariance: values[1] };
  const problem = "the transition has a root on or outside the unit circle, so the state has no stationary law";
  throw new ModelError(where, problem, "Give initial: { mean, covariance }, with large variances for a vague start");
}

export function readFixedSystem(where: string, given: LinearSystem<Values>): System {
  const system = readSystem(where, given);
  if (isFixed([...Object.values(system.parts), system.mean, system.covariance])) return system;
  throw new ModelError(where, "the system depends on a model's parameters", "Within a model, use linearGaussian");
}

function singularForecast(where: string, time: number): NumericalError {
  const problem = `the forecast of observation ${time} has a singular covariance`;
  return new NumericalError(
    where,
    problem,
    "Give observationCovariance, or observe fewer series than there are shocks",
  );
}

function constant({ values, shape }: Pick<ReadArray, "values" | "shape">): Expr {
  return new Expr(dataNode(values, shape));
}

/** Filters and smooths a series exactly. Time is its first axis, and any entry may be `missing`. */
export function kalmanFilter(system: LinearSystem<Values>, series: Observed): KalmanResult {
  const where = "kalmanFilter";
  const read = readFixedSystem(where, system);
  const first = firstLaw(read);
  const seen = readSeries(where, series, read.eventShape);
  const present = seen.missing.length > 0 ? constant({ values: presenceOf(seen), shape: seen.shape }) : undefined;
  const mean = constant({ values: first.mean, shape: read.mean.shape });
  const covariance = constant({ values: first.covariance, shape: read.covariance.shape });
  const [started, values] = [{ ...read, mean, covariance }, constant(seen)];
  const [increments, predicted, ...moments] = valuesOf(filterAndSmooth(started, values, present));
  const failed = increments.findIndex(Number.isNaN);
  if (failed >= 0) throw singularForecast(where, failed);
  const modest = modestCovariance(predicted, moments[1], mean.length);
  const again =
    modest &&
    valuesOf(smoothFromVague(started, constant({ values: modest, shape: covariance.shape }), values, present));
  // With exact observations that change with time, the modest start may leave a forecast singular.
  const [means, covariances] = again?.[0].every(Number.isFinite) ? again : moments.slice(2);
  return Object.freeze({
    logEvidence: increments.reduce((sum, term) => sum + term, 0),
    logIncrements: increments,
    filtered: Object.freeze({ means: moments[0], covariances: moments[1] }),
    smoothed: Object.freeze({ means, covariances }),
  });
}

/** The Kalman filter as a fold, for observations that come one at a time. No part of the system may change with time. */
export function bindKalman(system: LinearSystem<Values>): BoundKalman {
  const where = "bindKalman";
  const read = readFixedSystem(where, system);
  if (read.varying.length > 0)
    throw new ModelError(where, `${read.varying[0]} changes with time`, "Use kalmanFilter on the whole series");
  const first = firstLaw(read);
  const seenShape = [sizeOf(read.eventShape)];
  const advance = numericFunction(
    [read.mean.shape, read.covariance.shape, seenShape, seenShape],
    (mean, covariance, seen, present) => {
      const step = kalmanStep(read.parts, { mean, covariance }, seen, present);
      return [step.logDensity, step.mean, step.covariance, step.next.mean, step.next.covariance];
    },
  );
  const copy = (): KalmanState["predicted"] => ({ mean: first.mean.slice(), covariance: first.covariance.slice() });
  return Object.freeze<BoundKalman>({
    init: () => Object.freeze({ time: 0, logEvidence: 0, ...copy(), predicted: copy() }),
    step(state, observation) {
      const from = state?.predicted;
      if (from?.mean?.length !== first.mean.length || from.covariance?.length !== first.covariance.length)
        throw new OptionError(where, "the state is not one of this filter's", "Pass what init or step returned");
      const seen = readObservation(where, observation, read.eventShape);
      const [[term], mean, covariance, ...next] = advance(from.mean, from.covariance, seen.values, presenceOf(seen));
      if (Number.isNaN(term)) throw singularForecast(where, state.time);
      const predicted = { mean: next[0], covariance: next[1] };
      return Object.freeze({
        time: state.time + 1,
        logEvidence: state.logEvidence + term,
        mean,
        covariance,
        predicted,
      });
    },
  });
}
