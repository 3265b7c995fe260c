import { Coordinates, pullGradient, pushPosition } from "./coordinates";
import { KNOWS_GRADIENT, KNOWS_NOTHING, KNOWS_VALUE, Point, vectorBytes } from "./point";

/** What a chain has spent. All the targets of one chain share one. */
@unmanaged
export class Counters {
  gradients: f64;
  values: f64;
  /** Evaluations that gave NaN or +∞. */
  failures: f64;
}

/** A log density on real vectors, at one temperature, in some coordinates. src/kernels/vector-space.ts fills it in. */
@unmanaged
export class Target {
  beta: f64;
  dim: i32;
  /** Table indices of functions (x, beta, terms, gradient). With no value function, the gradient's serves. */
  valueFunction: u32;
  gradientFunction: u32;
  counters: Counters;
  /** Null for the model's own coordinates. */
  coordinates: Coordinates | null;

  @inline gradientOf(point: Point): usize {
    return point.x + vectorBytes(this.dim);
  }
}

/** Prior + β·likelihood, where β = 0 forgives the likelihood anything and every failure is −∞. */
export function temperedLogDensity(logPrior: f64, logLikelihood: f64, beta: f64): f64 {
  const value = beta == 0 ? logPrior : logPrior + beta * logLikelihood;
  return value < Infinity ? value : -Infinity;
}

// @ts-ignore: decorator
@inline function evaluate(target: Target, point: Point, knows: i32): void {
  const routine = knows == KNOWS_GRADIENT ? target.gradientFunction : target.valueFunction;
  const beta = changetype<usize>(target) + offsetof<Target>("beta");
  const gradient = target.gradientOf(point);
  const coordinates = target.coordinates;
  if (coordinates === null) {
    call_indirect<void>(routine, point.x, beta, point.terms, gradient);
  } else {
    const outermost = pushPosition(coordinates, point.x);
    call_indirect<void>(routine, outermost.outerX, beta, point.terms, outermost.outerGradient);
    if (knows == KNOWS_GRADIENT) pullGradient(coordinates, gradient);
  }
  point.beta = target.beta;
  point.knows = knows;
  point.logDensity = temperedLogDensity(point.logPrior, point.logLikelihood, target.beta);
  if (point.logDensity == -Infinity && !(point.logPrior + point.logLikelihood < Infinity)) target.counters.failures += 1;
}

/** Computes the density and gradient at the point's position, whatever it had cached. The gradient may be NaN. */
export function evaluateGradient(target: Target, point: Point): void {
  target.counters.gradients += 1;
  evaluate(target, point, KNOWS_GRADIENT);
}

/** Computes the density at the point's position, whatever it had cached. */
export function evaluateValue(target: Target, point: Point): void {
  if (target.valueFunction == 0) {
    evaluateGradient(target, point);
    return;
  }
  target.counters.values += 1;
  evaluate(target, point, KNOWS_VALUE);
}

/** The density at the point, from its cache if that is good. A change of temperature needs no evaluation. */
export function ensureValue(target: Target, point: Point): f64 {
  if (point.knows == KNOWS_NOTHING) {
    evaluateValue(target, point);
  } else if (point.beta != target.beta) {
    point.beta = target.beta;
    point.knows = KNOWS_VALUE;
    point.logDensity = temperedLogDensity(point.logPrior, point.logLikelihood, target.beta);
  }
  return point.logDensity;
}

export function ensureGradient(target: Target, point: Point): void {
  if (point.knows != KNOWS_GRADIENT || point.beta != target.beta) evaluateGradient(target, point);
}
