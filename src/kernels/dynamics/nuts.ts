import { KernelError } from "../../core/errors.js";
import { wholeNumber } from "../../core/options.js";
import { checkFits } from "../../core/workspace.js";
import { Tuner } from "../adaptation/tuner.js";
import type { Context, Mover } from "../context.js";
import { baseMetricOf } from "../integrators/curved.js";
import { INTEGRATOR, type Integrator } from "../integrators/integrator.js";
import { Dynamics } from "../integrators/load.js";
import { leapfrog } from "../integrators/presets.js";
import type { Kernel } from "../kernel.js";
import { nativeMover } from "../native.js";
import { type LeafPart, leaf } from "../part.js";
import type { Point } from "../space.js";
import { continuousSpace } from "../vector-space.js";
import { checkTuned, type TuningOptions } from "./options.js";

/** The options of `nuts`. */
export interface NutsOptions extends TuningOptions {
  /** The integrator's time step, above 0. Left out, it is tuned in warm-up. */
  readonly stepSize?: number;
  /** A trajectory doubles at most this many times, from 1 to 30. Default 10, which allows 1023 steps. */
  readonly maxDepth?: number;
  /** One that is reversible and has no noise. Default `leapfrog()`. */
  readonly integrator?: Integrator<true, false>;
}

const DEFAULT_DEPTH = 10;
const DEFAULT_ACCEPTANCE = 0.8;

function bindNuts(options: NutsOptions, context: Context): Mover {
  const { chain, record, place } = context;
  const { workspace } = chain;
  const { core } = workspace;
  const { maxDepth = DEFAULT_DEPTH, integrator = leapfrog(), targetAcceptance } = options;
  const space = continuousSpace(context);
  const step = options.stepSize ?? {
    targetAcceptance: targetAcceptance ?? DEFAULT_ACCEPTANCE,
    cautious: targetAcceptance === undefined,
    probe: (point: Point, size: number): number => dynamics.probe(point, size),
  };
  const tuner = new Tuner(context, space, { step, metric: baseMetricOf(place, options), gradients: true });
  const dynamics = new Dynamics(place, space, tuner.metric, integrator, chain);
  const bytes = core.treeBytes(dynamics.pointer, maxDepth);
  checkFits(place, bytes, `a tree of depth ${maxDepth} in ${space.dim} dimensions`);
  const tree = workspace.allocateBytes(bytes);
  core.initTree(tree, dynamics.pointer, maxDepth);
  const native = workspace.allocateBytes(core.nutsBytes());
  core.initNuts(native, tree, tuner.pointer, record.pointer, maxDepth, options.stepSize ?? 0);
  return {
    start(point) {
      dynamics.curved?.start(point);
      tuner.start(point);
    },
    ...nativeMover(workspace, native),
    tuned: () =>
      nuts({
        ...options,
        integrator: dynamics.curved?.tuned() ?? options.integrator,
        stepSize: tuner.stepSize,
        metric: tuner.tunedMetric(),
        targetAcceptance: undefined,
      }),
  };
}

export const NUTS: LeafPart<NutsOptions> = { entry: "ergodica", name: "nuts", bind: bindNuts };

/**
 * The No-U-Turn sampler: Hamiltonian Monte Carlo that doubles each trajectory until it turns back, and draws from all
 * its points. The default target acceptance is 0.8, raised, at most to 0.98, if warm-up meets unstable trajectories.
 */
export function nuts(options: NutsOptions = {}): Kernel<"reversible"> {
  checkTuned("nuts", options, "stepSize", { maxDepth: wholeNumber(1, 30), integrator: INTEGRATOR });
  const integrator: Integrator | undefined = options.integrator;
  if (integrator !== undefined && (!integrator.reversible || integrator.noisy)) {
    const problem = `${integrator} ${integrator.reversible ? "adds noise" : "is not reversible"}`;
    const mend = "Use one that retraces its own path, such as leapfrog(), or run this one in trajectory()";
    throw new KernelError("nuts", problem, mend);
  }
  return leaf(NUTS, options, "reversible");
}
