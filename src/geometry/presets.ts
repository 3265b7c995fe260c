import { OptionError } from "../core/errors.js";
import { BOOLEAN, CLOSED_UNIT, oneOf, POSITIVE, wholeNumber } from "../core/options.js";
import { mhCorrect } from "../kernels/combinators/correction.js";
import { mixture } from "../kernels/combinators/mixture.js";
import { describe, frozenOptions, preset } from "../kernels/description.js";
import { type NutsOptions, nuts } from "../kernels/dynamics/nuts.js";
import { hmc } from "../kernels/dynamics/presets.js";
import { checkTrajectory, HMC_RULES, type HmcOptions } from "../kernels/dynamics/trajectory.js";
import type { Integrator } from "../kernels/integrators/integrator.js";
import type { Kernel } from "../kernels/kernel.js";
import { blockIntegrator, HIERARCHICAL_RULES, type HierarchicalOptions } from "./blocks/integrator.js";
import {
  type CurvedMalaOptions,
  checkMoments,
  checkStepped,
  DRIFT_RULES,
  type Drift,
  type LangevinOptions,
  langevinStep,
  type MomentOptions,
  momentStep,
} from "./gaussian.js";
import { CURVED_RULES, type CurvedOptions, type Rules } from "./integrators/options.js";
import {
  generalisedLeapfrog,
  IMPLICIT_RULES,
  type ImplicitOptions,
  implicitMidpoint,
  lagrangianLeapfrog,
} from "./integrators/surface.js";

/** As in `nuts`. */
export type TreeOptions = Pick<NutsOptions, "stepSize" | "maxDepth" | "targetAcceptance">;

/** As in `hmc`, but with neither `steps` nor `duration` the duration is π. */
export type PathOptions = Pick<HmcOptions, "stepSize" | "steps" | "duration" | "jitter" | "targetAcceptance">;

/** The options that choose and set an implicit integrator. */
export interface RiemannianOptions extends ImplicitOptions {
  /** `generalisedLeapfrog`, the default, or `implicitMidpoint`. */
  readonly scheme?: "leapfrog" | "midpoint";
}

const TREE_RULES: Rules = { maxDepth: wholeNumber(1, 30) };
const PATH_RULES: Rules = { steps: HMC_RULES.steps, duration: POSITIVE, jitter: HMC_RULES.jitter };
const RIEMANNIAN_RULES: Rules = { ...IMPLICIT_RULES, scheme: oneOf(["leapfrog", "midpoint"]) };

function riemannian({ scheme, metric, uTurn, tolerance, maxIterations }: RiemannianOptions): Integrator<true, false> {
  return (scheme === "midpoint" ? implicitMidpoint : generalisedLeapfrog)({ metric, uTurn, tolerance, maxIterations });
}

function lagrangian({ metric, uTurn }: CurvedOptions): Integrator<true, false> {
  return lagrangianLeapfrog({ metric, uTurn });
}

function treeWith<Options extends CurvedOptions & TreeOptions>(
  name: string,
  options: Options,
  rules: Rules,
  integratorOf: (options: Options) => Integrator<true, false>,
): Kernel<"reversible"> {
  checkStepped(name, options, { ...rules, ...TREE_RULES });
  const { stepSize, maxDepth, targetAcceptance } = options;
  return preset(
    name,
    [frozenOptions(options)],
    nuts({ integrator: integratorOf(options), stepSize, maxDepth, targetAcceptance }),
  );
}

function pathWith<Options extends CurvedOptions & PathOptions>(
  name: string,
  options: Options,
  { uTurn: _, ...rules }: Rules,
  integratorOf: (options: Options) => Integrator<true, false>,
): Kernel<"reversible"> {
  checkStepped(name, options, { ...rules, ...PATH_RULES });
  const { stepSize, steps, duration, jitter, targetAcceptance } = options;
  const path = { integrator: integratorOf(options), stepSize, steps, duration, jitter, targetAcceptance };
  checkTrajectory(name, path, HMC_RULES);
  return preset(name, [frozenOptions(options)], hmc(path));
}

/** NUTS with `lagrangianLeapfrog` (Williams, Yu, Hartmann and Klami, 2024). */
export function lagrangianNuts(options: CurvedOptions & TreeOptions): Kernel<"reversible"> {
  return treeWith("lagrangianNuts", options, CURVED_RULES, lagrangian);
}

/** NUTS with an implicit integrator. It is exact to the solver's tolerance. */
export function riemannianNuts(options: RiemannianOptions & TreeOptions): Kernel<"reversible"> {
  return treeWith("riemannianNuts", options, RIEMANNIAN_RULES, riemannian);
}

/** Lagrangian Monte Carlo: `hmc` with `lagrangianLeapfrog`. */
export function lagrangianHmc(options: Omit<CurvedOptions, "uTurn"> & PathOptions): Kernel<"reversible"> {
  return pathWith("lagrangianHmc", options, CURVED_RULES, lagrangian);
}

/** Riemannian manifold HMC: `hmc` with an implicit integrator. It is exact to the solver's tolerance. */
export function riemannianHmc(options: Omit<RiemannianOptions, "uTurn"> & PathOptions): Kernel<"reversible"> {
  return pathWith("riemannianHmc", options, RIEMANNIAN_RULES, riemannian);
}

/** The options of `hierarchicalNuts`. */
export interface HierarchicalNutsOptions extends HierarchicalOptions, TreeOptions {
  /** Whether the masses go on being learnt after warm-up, as published. The law is then approximate. Default false. */
  readonly endless?: boolean;
}

/** NUTS with `hierarchicalLeapfrog`: one gradient a step, and masses that are learnt in warm-up. */
export function hierarchicalNuts(options: HierarchicalNutsOptions & { readonly endless?: false }): Kernel<"reversible">;
export function hierarchicalNuts(options: HierarchicalNutsOptions & { readonly endless: true }): Kernel<"approximate">;
export function hierarchicalNuts(options: HierarchicalNutsOptions): Kernel;
export function hierarchicalNuts(options: HierarchicalNutsOptions): Kernel {
  const name = "hierarchicalNuts";
  const kernel = treeWith(
    name,
    options,
    { ...HIERARCHICAL_RULES, endless: BOOLEAN },
    ({ metric, uTurn, centring, clipping, endless }) =>
      blockIntegrator(name, { metric, uTurn, centring, clipping, endless }),
  );
  return options.endless ? describe(name, kernel.call.args, { ...kernel, law: "approximate" }) : kernel;
}

function malaWith(name: string, drift: Drift, options: CurvedMalaOptions): Kernel<"reversible"> {
  checkStepped(name, options, {});
  return preset(name, [frozenOptions(options)], mhCorrect(langevinStep({ ...options, drift })));
}

/** Position-dependent MALA: `mhCorrect` of the `langevinStep` whose diffusion keeps the target (Xifara et al., 2014). */
export function positionMala(options: CurvedMalaOptions): Kernel<"reversible"> {
  return malaWith("positionMala", "position", options);
}

/** Manifold MALA, with the drift of Girolami and Calderhead (2011). */
export function manifoldMala(options: CurvedMalaOptions): Kernel<"reversible"> {
  return malaWith("manifoldMala", "manifold", options);
}

/** Simplified manifold MALA, which needs no derivative of the metric. */
export function simplifiedMala(options: CurvedMalaOptions): Kernel<"reversible"> {
  return malaWith("simplifiedMala", "simplified", options);
}

/** Gaussian-approximation MALA (Särkkä, Merkatas and Karvonen, 2021): `mhCorrect(momentStep(options))`. */
export function gaussianMala(options: MomentOptions = {}): Kernel<"reversible"> {
  checkMoments("gaussianMala", options);
  return preset("gaussianMala", [frozenOptions(options)], mhCorrect(momentStep(options)));
}

/** The options of `langevinMixture`. A step that is left out is tuned for each part on its own. */
export interface LangevinMixtureOptions extends LangevinOptions {
  /** Default "lagrangian". */
  readonly dynamics?: "lagrangian" | "riemannian";
  /** The longest trajectory, from 2 to 100 steps. Default 10. */
  readonly maxSteps?: number;
  /** The chance of a Langevin move, from 0 to 1. Default 0.1. At 0, trajectories of one step take its place. */
  readonly langevinShare?: number;
}

/**
 * A `mixture` of position-dependent MALA with geometric trajectories of 2 to `maxSteps` steps (Brofos, Roy and Lederman,
 * 2023). It is ergodic, and geometrically so wherever that MALA is.
 */
export function langevinMixture(options: LangevinMixtureOptions): Kernel<"reversible"> {
  const where = "langevinMixture";
  const own = {
    dynamics: oneOf(["lagrangian", "riemannian"]),
    maxSteps: wholeNumber(2, 100),
    langevinShare: CLOSED_UNIT,
  };
  checkStepped(where, options, { ...DRIFT_RULES, ...own });
  const { dynamics, maxSteps = 10, langevinShare = 0.1, drift, ...shared } = options;
  if (drift === "none") throw new OptionError(where, 'drift is "none", which is no Langevin move', "Leave it out");
  const path = dynamics === "riemannian" ? riemannianHmc : lagrangianHmc;
  const shortest = langevinShare === 0 ? 1 : 2;
  const count = langevinShare === 1 ? 0 : maxSteps - shortest + 1;
  const parts = Array.from(
    { length: count },
    (_, i) => [(1 - langevinShare) / count, path({ ...shared, steps: shortest + i })] as const,
  );
  const langevin = [langevinShare, mhCorrect(langevinStep({ ...shared, drift }))] as const;
  return preset(where, [frozenOptions(options)], mixture(langevinShare > 0 ? [langevin, ...parts] : parts));
}
