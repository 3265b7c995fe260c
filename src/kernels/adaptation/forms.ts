import { checkFits, type Pointer } from "../../core/workspace.js";
import type { Context } from "../context.js";
import type { VectorSpace } from "../vector-space.js";

/** The forms of metric that can be learnt. */
export type LearntForm = "auto" | "diagonal" | "dense" | "lowRank";

/** `Form` in assembly/sampling/dynamics/tuning/fit.ts. */
const FORM_CODES = { auto: 0, dense: 1, lowRank: 2 } as const;

/** Up to this many dimensions "auto" considers a dense metric. */
const MOST_DENSE = 256;
const MOST_RANK = 64;
const USUAL_WINDOW = 256;
const LEAST_WINDOW = 24;
/** A window is shortened to keep it within about this many doubles, so that memory stays linear in the dimension. */
const WINDOW_DOUBLES = 2 ** 20;

/** The work of a gradient, in multiply-adds. */
function gradientCost(space: VectorSpace): number {
  return 600 + 60 * space.root.layout.dim;
}

/** Makes room for a metric of this form, and tells the core's tuner how to learn it. Gives the core's `Metric`. */
export function planMetric(
  { chain, place }: Context,
  space: VectorSpace,
  tuner: Pointer,
  form: LearntForm,
  gradients: boolean,
): Pointer {
  const { workspace } = chain;
  const { core } = workspace;
  const { dim } = space;
  core.tuneMetric(tuner, Number(gradients));
  if (form === "diagonal" || dim === 1) return chain.carried(core.metricLength(dim, 0, 0));
  const dense = form === "dense" || (form === "auto" && dim <= MOST_DENSE);
  const complete = dense || dim <= MOST_DENSE;
  const wanted = complete ? Math.max(USUAL_WINDOW, 3 * dim) : Math.min(USUAL_WINDOW, Math.floor(WINDOW_DOUBLES / dim));
  const capacity = Math.max(LEAST_WINDOW, wanted);
  const basis = complete ? dim : Math.min(MOST_RANK, capacity >> 1);
  const rank = form === "dense" ? 0 : form === "lowRank" ? basis : Math.min(basis, MOST_RANK);
  const metricLength = core.metricLength(dim, rank, Number(dense));
  const windowLength = core.windowLength(dim, capacity, Number(gradients));
  const fitLength = core.fitLength(dim, capacity, basis);
  checkFits(place, 8 * (metricLength + windowLength + fitLength), `learning the "${form}" metric in ${dim} dimensions`);
  const fit = workspace.allocate(fitLength);
  core.initFit(fit, dim, capacity, basis, rank);
  core.setFitChoices(fit, FORM_CODES[form], Number(dense), Number(gradients), gradientCost(space));
  core.tuneShape(tuner, chain.tuning(windowLength), fit);
  return chain.carried(metricLength);
}
