import { KernelError } from "../../core/errors.js";
import { wholeNumber } from "../../core/options.js";
import type { Context, Mover } from "../../kernels/context.js";
import { frozenOptions, preset } from "../../kernels/description.js";
import type { AnyKernel, Kernel } from "../../kernels/kernel.js";
import type { ExactLaw } from "../../kernels/law.js";
import { type LeafPart, leaf } from "../../kernels/part.js";
import type { Point } from "../../kernels/space.js";
import { continuousSpace } from "../../kernels/vector-space.js";
import { checkAll } from "../integrators/options.js";
import { ENTRY } from "../native.js";
import { bindBorrower, checkBorrower, withMetric } from "./borrower.js";
import { Pairs } from "./curvature.js";
import { pointLength } from "./learner.js";

/** The options of `bfgsEnsemble`. */
export interface EnsembleOptions {
  /** The number of walkers, from 3 to 200. Only the first is reported. Default 5. */
  readonly walkers?: number;
}

type Settings = EnsembleOptions & { readonly kernel: AnyKernel };

function bindEnsemble({ kernel, walkers: count = 5 }: Settings, context: Context): Mover {
  const { chain, place } = context;
  const { workspace } = chain;
  const space = continuousSpace(context);
  if (context.undoable || space.conditional) {
    const problem = "its other walkers would not keep their law when a move is undone or other parameters change";
    throw new KernelError(place, problem, "Use adaptMetric(kernel, bfgsRule()) here");
  }
  space.requireGradient(place);
  const pairs = new Pairs(place, space, count - 2, (length) => workspace.allocate(length));
  const metric = workspace.allocate(workspace.core.metricLength(space.dim, Math.min(space.dim, 2 * (count - 2)), 0));
  workspace.core.resetMetric(metric, space.dim);
  const mover = bindBorrower(kernel, context, { metric });
  // The first place is for the chain's own point.
  const walkers: Point[] = Array.from({ length: count }, (_, k) => (k === 0 ? 0 : chain.carried(pointLength(space))));
  /** The metric must owe nothing to the walker that is to move. */
  function shapeFor(moving: number): void {
    const others = walkers.filter((_, k) => k !== moving).sort((a, b) => space.logDensity(a) - space.logDensity(b));
    pairs.clear();
    others.reduce((last, next) => (pairs.add(last, next) ? next : last));
    pairs.setMetric(metric, false);
  }
  return {
    start(point) {
      walkers[0] = point;
      for (const walker of walkers.slice(1)) {
        if (chain.exactDraw) space.write(walker, chain.exactDraw(space.beta), place);
        else space.copy(walker, point);
      }
      shapeFor(0);
      mover.start(point);
    },
    step(point) {
      walkers[0] = point;
      for (let k = count - 1; k >= 0; k--) {
        shapeFor(k);
        mover.step(walkers[k]);
      }
    },
    tuned: () => bfgsEnsemble(withMetric(mover.tuned(), undefined) as Kernel<ExactLaw>, { walkers: count }),
  };
}

export const BFGS_ENSEMBLE: LeafPart<Settings> = { entry: ENTRY, name: "bfgsEnsemble", bind: bindEnsemble };

/**
 * Moves several walkers in turn by `nuts`, `hmc`, `mala`, `barker` or `randomWalk`, each with the BFGS metric of the
 * others. With `hmc` it is the HMC-BFGS of Zhang and Sutton (2011). The metric never settles, yet the target is kept.
 */
export function bfgsEnsemble(kernel: Kernel<ExactLaw>, options?: EnsembleOptions): Kernel<"invariant">;
export function bfgsEnsemble(kernel: Kernel, options?: EnsembleOptions): Kernel<"invariant" | "approximate">;
export function bfgsEnsemble(kernel: Kernel, options: EnsembleOptions = {}): Kernel {
  const where = "bfgsEnsemble";
  const { law } = checkBorrower(where, kernel);
  checkAll(where, options, { walkers: wholeNumber(3, 200) });
  const described = leaf(BFGS_ENSEMBLE, { ...options, kernel }, law === "approximate" ? law : "invariant");
  return preset(where, [kernel, frozenOptions(options)], described);
}
