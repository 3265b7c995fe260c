// The Kalman filter and smoother over a whole series, as scans.
import { ModelError } from "../../../core/errors.js";
import { type Expr, lift } from "../../../graph/expr.js";
import type { Shape } from "../../../graph/node.js";
import { scan } from "../../../graph/scan.js";
import { formatShape, sameShape } from "../../../graph/shape.js";
import { random } from "../../../model/distributions/parts.js";
import { advanceCovariance, type Conditioning, condition, correct, identityMatrix, symmetrised } from "./recursion.js";
import type { Parts, System } from "./system.js";

export type Belief = { readonly mean: Expr; readonly covariance: Expr };
type Columns = Readonly<Record<string, Expr>>;

/** The state's mean and covariance are those once the observation is known. */
export interface Step extends Conditioning, ReturnType<typeof correct> {
  readonly next: Belief;
}

/** One observation's work. `belief` is about the state before it is seen, and `next` about the state after that one. */
export function kalmanStep(parts: Parts, belief: Belief, seen: Expr, present: Expr | undefined): Step {
  const conditioning = condition(belief.covariance, parts.observation, parts.observationCovariance, present);
  const error = seen.sub(parts.observation.matmul(belief.mean)).sub(parts.observationOffset);
  const { mean, whitened, logDensity } = correct(belief.mean, present ? error.mul(present) : error, conditioning);
  const next = {
    mean: parts.transition.matmul(mean).add(parts.transitionOffset),
    covariance: advanceCovariance(conditioning.covariance, parts.transition, parts.transitionCovariance),
  };
  return { ...conditioning, mean, whitened, logDensity, next };
}

/** The length of a series of this shape. */
export function lengthOf(where: string, eventShape: Shape, shape: Shape): number {
  if (shape.length > 0 && sameShape(shape.slice(1), eventShape)) return shape[0];
  const problem = `the series has the shape ${formatShape(shape)}, and one observation has ${formatShape(eventShape)}`;
  throw new ModelError(where, problem, "Give one observation for each time, along the first axis");
}

function varyingParts({ where, parts, varying }: System, length: number): Columns {
  for (const name of varying) {
    if (parts[name].length === length) continue;
    throw new ModelError(where, `${name} covers ${parts[name].length} times, and the series ${length}`, "Match them");
  }
  return Object.fromEntries(varying.map((name) => [name, parts[name]]));
}

function columnsOf(system: System, series: Expr, present: Expr | undefined): Columns {
  const length = lengthOf(system.where, system.eventShape, series.shape);
  const shape = [length, system.eventShape[0] ?? 1];
  const seen = series.reshape(shape);
  return { ...varyingParts(system, length), seen, ...(present && { present: present.reshape(shape) }) };
}

function forwards(
  system: System,
  over: Columns,
  keep: (step: Step, belief: Belief, row: Columns & Parts) => Columns,
): Columns {
  const init = { mean: system.mean, covariance: system.covariance };
  return scan(
    (belief, own) => {
      const row: Columns & Parts = { ...system.parts, ...own };
      const step = kalmanStep(row, belief, row.seen, row.present);
      return { carry: step.next, emit: keep(step, belief, row) };
    },
    { init, over },
  ).emitted;
}

/** The log density of each observation given those before it. */
export function logIncrements(system: System, series: Expr, present?: Expr): Expr {
  return forwards(system, columnsOf(system, series, present), ({ logDensity }) => ({ logDensity })).logDensity;
}

/** Each time's log density, filtered `mean` and `covariance`, `predicted` covariance, and what the smoother needs. */
function filtered(system: System, over: Columns): Columns {
  const unit = identityMatrix(system.mean.length);
  return forwards(system, over, ({ logDensity, mean, covariance, factor, gain, whitened }, belief, row) => {
    const view = factor.solveLower(row.present ? row.observation.mul(row.present.reshape([-1, 1])) : row.observation);
    const unexplained = unit.sub(gain.transpose().matmul(view));
    return { logDensity, mean, covariance, predicted: belief.covariance, unexplained, whitened, view };
  });
}

/**
 * The backward pass carries the gradient and information of the later data (de Jong, 1989), so it inverts no state
 * covariance, which may be singular. It ends with those of all the data, about the first state's mean.
 */
function backwards(system: System, over: Columns): { readonly carry: Columns; readonly emitted: Columns } {
  const size = system.mean.length;
  return scan(
    (later, own) => {
      const { transition, mean, covariance, unexplained, whitened, view }: Columns = { ...system.parts, ...own };
      const score = later.score.matmul(transition);
      const information = transition.transpose().matmul(later.information).matmul(transition);
      const kept = identityMatrix(size).sub(covariance.matmul(information));
      return {
        carry: {
          score: whitened.matmul(view).add(score.matmul(unexplained)),
          information: advanceCovariance(information, unexplained.transpose(), view.transpose().matmul(view)),
        },
        emit: { mean: mean.add(covariance.matmul(score)), covariance: symmetrised(kept.matmul(covariance)), kept },
      };
    },
    {
      init: { score: lift(0).broadcastTo([size]), information: lift(0).broadcastTo([size, size]) },
      over,
      reverse: true,
    },
  );
}

/** The increments and predicted covariances, then the filter's means and covariances, then the smoother's. */
export function filterAndSmooth(system: System, series: Expr, present?: Expr): Expr[] {
  const over = columnsOf(system, series, present);
  const { logDensity, predicted, ...steps } = filtered(system, over);
  const { emitted } = backwards(system, { ...over, ...steps });
  return [logDensity, predicted, steps.mean, steps.covariance, emitted.mean, emitted.covariance];
}

/**
 * The smoother's means and covariances under a vague start, where the plain pass loses digits as the square of the first
 * variance. It smooths from a `modest` covariance, and takes the rest as an unknown shift of the first mean.
 */
export function smoothFromVague(system: System, modest: Expr, series: Expr, present?: Expr): Expr[] {
  const over = columnsOf(system, series, present);
  const steps = filtered({ ...system, covariance: modest }, over);
  const { carry, emitted } = backwards(system, { ...over, ...steps });
  const [unit, rest] = [identityMatrix(modest.length), system.covariance.sub(modest)];
  const spread = symmetrised(unit.add(rest.matmul(carry.information)).solve(rest));
  const shift = spread.matmul(carry.score);
  const shifted = scan(
    (onPredicted, own) => {
      const { transition, unexplained, kept, mean, covariance }: Columns = { ...system.parts, ...own };
      const onFiltered = unexplained.matmul(onPredicted);
      const effect = kept.matmul(onFiltered);
      return {
        carry: transition.matmul(onFiltered),
        emit: { mean: mean.add(effect.matmul(shift)), covariance: advanceCovariance(spread, effect, covariance) },
      };
    },
    { init: unit, over: { ...over, unexplained: steps.unexplained, ...emitted } },
  ).emitted;
  return [shifted.mean, shifted.covariance];
}

/** Noise with a covariance that may be singular. The diagonal is raised by a share too small to see, so that it factors. */
function noise(covariance: Expr, standard: Expr): Expr {
  return covariance.add(covariance.diag().mul(1e-12).add(1e-300).diag()).cholesky().matmul(standard);
}

export function drawSeries(system: System, shape: Shape): Expr {
  const length = lengthOf(system.where, system.eventShape, shape);
  const size = system.mean.length;
  const over: Columns = {
    ...varyingParts(system, length),
    shock: random("normal", [length, size]),
    error: random("normal", [length, system.eventShape[0] ?? 1]),
  };
  const { emitted } = scan(
    (state, own) => {
      const row: Columns & Parts = { ...system.parts, ...own };
      return {
        carry: row.transition.matmul(state).add(row.transitionOffset).add(noise(row.transitionCovariance, row.shock)),
        emit: row.observation.matmul(state).add(row.observationOffset).add(noise(row.observationCovariance, row.error)),
      };
    },
    { init: system.mean.add(noise(system.covariance, random("normal", [size]))), over },
  );
  return emitted.reshape(shape);
}
