// Dual averaging of the log step size (Nesterov, 2009; Hoffman and Gelman, 2014).
import { expScalar, logScalar } from "../../../math/index";

/** Steps stay within e^±230, about 10^±100, so that their squares are finite and above 0. */
const LOG_LIMIT: f64 = 230;
const DELAY: f64 = 10;

@unmanaged
export class StepAverager {
  count: f64;
  /** The sum of the acceptance rate's shortfalls. */
  shortfall: f64;
  /** The log step that the iterates are drawn towards. */
  anchor: f64;
  /** How hard they are drawn. */
  stiffness: f64;
  logStep: f64;
  averagedLogStep: f64;
}

export function restartStep(averager: StepAverager, logStep: f64, stiffness: f64): void {
  averager.count = averager.shortfall = 0;
  averager.anchor = averager.logStep = averager.averagedLogStep = logStep;
  averager.stiffness = stiffness;
}

/** Multiplies the step, and all that is remembered of it, by a factor above 0. */
export function rescaleStep(averager: StepAverager, factor: f64): void {
  const shift = logScalar(factor);
  averager.anchor += shift;
  averager.logStep += shift;
  averager.averagedLogStep += shift;
}

export function updateStep(averager: StepAverager, shortfall: f64, logLargest: f64): void {
  const count = ++averager.count;
  const root = sqrt(count);
  const gain = root / (averager.stiffness * (count + DELAY));
  averager.shortfall += shortfall;
  const wanted = averager.anchor - gain * averager.shortfall;
  const logStep = max(-LOG_LIMIT, min(wanted, min(logLargest, LOG_LIMIT)));
  // What a bound has refused is forgotten, or the step would stay pinned long after it should leave.
  if (logStep != wanted) averager.shortfall = (averager.anchor - logStep) / gain;
  averager.logStep = logStep;
  averager.averagedLogStep += (logStep - averager.averagedLogStep) / (root * sqrt(root));
}

export function stepOf(logStep: f64, logLargest: f64): f64 {
  return expScalar(max(-LOG_LIMIT, min(logStep, min(logLargest, LOG_LIMIT))));
}
