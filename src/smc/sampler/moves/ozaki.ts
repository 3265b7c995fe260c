import { LimitError } from "../../../core/errors.js";
import { checkOptions, oneOf, optional, POSITIVE, type Rule } from "../../../core/options.js";
import type { Pointer } from "../../../core/workspace.js";
import { loadSurface } from "../../../geometry/metrics/load.js";
import { ANY_METRIC, type CurvedMetric } from "../../../geometry/metrics/metric.js";
import { nativeOf } from "../../../geometry/native.js";
import { Tuner } from "../../../kernels/adaptation/tuner.js";
import type { Context, Proposer } from "../../../kernels/context.js";
import type { Proposal } from "../../../kernels/kernel.js";
import { loadMetric } from "../../../kernels/metrics/load.js";
import { type Metric, unitMetric } from "../../../kernels/metrics/metric.js";
import { type ProposalPart, proposal } from "../../../kernels/part.js";
import type { Point } from "../../../kernels/space.js";
import { continuousSpace } from "../../../kernels/vector-space.js";
import { LinearDiffusion } from "./linearised.js";

export interface OzakiOptions {
  /** ε, above 0: the diffusion runs for the time ε². Left out, it is tuned in warm-up. */
  readonly stepSize?: number;
  /** A constant metric, or `fisherMetric()`, `matrixMetric` or `pullbackMetric`. Default the identity. */
  readonly metric?: Metric | CurvedMetric;
  /** As in `langevinStep`. The last two cost 2·dim more metrics for each drift. Default "simplified". */
  readonly drift?: "simplified" | "position" | "manifold";
}

const LARGEST = 200;
/** Differences are taken over this many of the metric's standard deviations. Their error costs speed, never exactness. */
const DIFFERENCE = 1e-4;

const MATRIX_METRIC: Rule<Metric | CurvedMetric> = {
  expected: "a constant metric, or one from fisherMetric, matrixMetric or pullbackMetric",
  allows: (value): value is Metric | CurvedMetric =>
    ANY_METRIC.allows(value) && (value.kind === "metric" || ["fisher", "matrix", "pullback"].includes(value.form)),
};

/** Writes the metric's inverse at a point, and gives its log determinant, or NaN where there is none. */
type Inverse = (point: Point, out: Pointer) => number;

function inverseOf(metric: Metric | CurvedMetric, context: Context, base: Pointer): Inverse {
  const { workspace } = context.chain;
  const { core } = workspace;
  const space = continuousSpace(context);
  const { dim } = space;
  const [kept, identity] = [workspace.allocate(dim * dim), workspace.allocate(dim * dim)];
  for (let i = 0; i < dim; i++) workspace.f64[(identity >>> 3) + i * (dim + 1)] = 1;
  if (metric.kind === "metric") {
    const [loaded, a, b] = [loadMetric(context, metric, dim), workspace.allocate(dim), workspace.allocate(dim)];
    for (let i = 0; i < dim; i++) {
      workspace.copy(a, identity + 8 * dim * i, dim);
      core.colourTransposed(loaded, b, a);
      core.colour(loaded, a, b);
      workspace.copy(kept + 8 * dim * i, a, dim);
    }
    return (_, out) => {
      workspace.copy(out, kept, dim * dim);
      return 0;
    };
  }
  const [surface, native] = [loadSurface(context, metric, "value", base), nativeOf(workspace)];
  return (point, out) => {
    if (!surface.isUsable(point) || !core.cholesky(kept, native.lastMatrix(surface.pointer), dim)) return NaN;
    workspace.copy(out, identity, dim * dim);
    core.solveLower(out, kept, dim, dim, 0);
    core.solveLower(out, kept, dim, dim, 1);
    return -2 * core.logDiagonalSum(kept, dim);
  };
}

/** Gives the function that sets the diffusion to its linearisation at a point, and says whether it could. */
function lineariser(
  options: OzakiOptions,
  context: Context,
  base: Pointer,
  law: LinearDiffusion,
): (point: Point) => boolean {
  const { metric = unitMetric(), drift = "simplified" } = options;
  const { workspace } = context.chain;
  const { core } = workspace;
  const space = continuousSpace(context);
  const { dim } = space;
  const inverseAt = inverseOf(metric, context, base);
  const [near, nearer] = [space.createPoint(), space.createPoint()];
  const [own, other, columns] = [0, 1, 2].map(() => workspace.allocate(dim * dim));
  const force = workspace.allocate(dim);
  /** Sets `to` a little way along one axis, and gives how far. */
  function nudge(to: Point, from: Point, axis: number, inverse: Pointer, sign: number): number {
    const step = sign * DIFFERENCE * Math.sqrt(workspace.f64[(inverse >>> 3) + axis * (dim + 1)]);
    space.copy(to, from);
    space.forget(to);
    workspace.f64[(space.x(to) >>> 3) + axis] += step;
    return step;
  }
  function driftAt(point: Point, inverse: Pointer, out: Pointer): boolean {
    core.ensureGradient(space.pointer, point);
    if (space.logDensity(point) === -Infinity || Number.isNaN(inverseAt(point, inverse))) return false;
    core.matVec(force, inverse, space.gradient(point), dim, dim, dim);
    for (let j = 0; j < dim && drift !== "simplified" && metric.kind !== "metric"; j++) {
      for (const sign of [1, -1]) {
        const share = 0.5 / nudge(nearer, point, j, inverse, sign);
        const logDeterminant = inverseAt(nearer, other);
        if (Number.isNaN(logDeterminant)) return false;
        core.vectorAxpy(force, drift === "manifold" ? 2 * share : share, other + 8 * dim * j, force, dim);
        if (drift === "manifold") core.vectorAxpy(force, -share * logDeterminant, inverse + 8 * dim * j, force, dim);
      }
    }
    core.vectorScale(out, 0.5, force, dim);
    return true;
  }
  return (point) => {
    if (!driftAt(point, law.diffusion, law.drift)) return false;
    for (let j = 0; j < dim; j++) {
      const [step, column] = [nudge(near, point, j, law.diffusion, 1), columns + 8 * dim * j];
      // At the edge of the support there is no slope to be had.
      if (!driftAt(near, own, column)) workspace.copy(column, law.drift, dim);
      core.vectorAxpy(column, -1, law.drift, column, dim);
      core.vectorScale(column, 1 / step, column, dim);
    }
    core.matTranspose(law.jacobian, columns, dim, dim);
    return true;
  };
}

function bindOzaki(options: OzakiOptions, context: Context): Proposer {
  const { chain, record, place } = context;
  const { workspace, stream } = chain;
  const { core } = workspace;
  const space = continuousSpace(context);
  const { dim } = space;
  if (dim > LARGEST)
    throw new LimitError(place, `it is to move ${dim} coordinates, and its limit is ${LARGEST}`, "Use mala()");
  space.requireGradient(place);
  const step = options.stepSize ?? { targetAcceptance: 0.7, largest: 4 };
  const tuner = new Tuner(context, space, { step, metric: "unit", gradients: true });
  const [law, noise] = [new LinearDiffusion(workspace, dim), workspace.allocate(dim)];
  const linearise = lineariser(options, context, tuner.metric, law);
  const logDensity = (): number => -core.logDiagonalSum(law.factor, dim) - core.vectorDot(noise, noise, dim) / 2;
  return {
    start: (point) => tuner.start(point),
    propose(from, to) {
      record.stepSize = tuner.stepSize;
      const [time, x, y] = [tuner.stepSize * tuner.stepSize, space.x(from), space.x(to)];
      if (!linearise(from) || !law.solve(time)) return NaN;
      core.fillNormal(stream.pointer, noise, dim);
      const forward = logDensity();
      core.matVec(y, law.factor, noise, dim, dim, dim);
      core.vectorAxpy(y, 1, law.mean, y, dim);
      core.vectorAxpy(y, 1, x, y, dim);
      space.forget(to);
      if (!linearise(to) || !law.solve(time)) return -Infinity;
      core.vectorAxpy(noise, -1, y, x, dim);
      core.vectorAxpy(noise, -1, law.mean, noise, dim);
      core.solveLower(noise, law.factor, dim, 1, 0);
      return logDensity() - forward;
    },
    settle: (point, _accepted, acceptProbability) => tuner.observe(point, acceptProbability),
    tuned: () => ozakiStep({ ...options, stepSize: tuner.stepSize }),
  };
}

export const OZAKI_STEP: ProposalPart<OzakiOptions> = { entry: "ergodica/smc", name: "ozakiStep", bind: bindOzaki };

/**
 * The exact transition of the Langevin diffusion once its drift is linearised (Ozaki, 1992; Sim, Filippi and Stumpf,
 * 2012). On a normal target `mhCorrect` accepts it at any step. A move costs 2·dim + 1 gradients; up to 200 coordinates.
 */
export function ozakiStep(options: OzakiOptions = {}): Proposal<"reversible"> {
  const where = "ozakiStep";
  checkOptions(where, options, ["stepSize", "metric", "drift"]);
  optional(where, "stepSize", options.stepSize, POSITIVE);
  optional(where, "metric", options.metric, MATRIX_METRIC);
  optional(where, "drift", options.drift, oneOf(["simplified", "position", "manifold"]));
  return proposal(OZAKI_STEP, options, "reversible");
}
