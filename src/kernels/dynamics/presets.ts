import { mhCorrect } from "../combinators/correction.js";
import { frozenOptions, preset } from "../description.js";
import type { Kernel } from "../kernel.js";
import { checkTuned, type TuningOptions } from "./options.js";
import {
  checkTrajectory,
  HMC_RULES,
  type HmcOptions,
  TRAJECTORY_RULES,
  type TrajectoryOptions,
  trajectory,
} from "./trajectory.js";

/** Hamiltonian Monte Carlo: `mhCorrect(trajectory(options))`. The default target acceptance is 0.8. */
export function hmc(options: HmcOptions = {}): Kernel<"reversible"> {
  checkTrajectory("hmc", options, HMC_RULES);
  return preset("hmc", [frozenOptions(options)], mhCorrect(trajectory(options)));
}

/** The options of `mala`. */
export interface MalaOptions extends TuningOptions {
  /** ε, above 0: the proposal is N(x + ½·ε²·Σ·∇log π, ε²·Σ), with Σ the metric. Left out, it is tuned in warm-up. */
  readonly stepSize?: number;
}

/** The Metropolis-adjusted Langevin algorithm: `mhCorrect` of a one-step trajectory. The default target is 0.574. */
export function mala(options: MalaOptions = {}): Kernel<"reversible"> {
  checkTuned("mala", options, "stepSize");
  return preset("mala", [frozenOptions(options)], mhCorrect(trajectory({ ...options, steps: 1 })));
}

/**
 * HMC that keeps most of its momentum between trajectories, and flips it on rejection (Horowitz, 1991). By default
 * `persistence` is 0.9, `steps` is 1 and the target acceptance is 0.9.
 */
export function persistentHmc(options: TrajectoryOptions<true> = {}): Kernel<"invariant"> {
  checkTrajectory("persistentHmc", options, TRAJECTORY_RULES);
  const { persistence = 0.9, steps = options.duration === undefined ? 1 : undefined } = options;
  return preset("persistentHmc", [frozenOptions(options)], mhCorrect(trajectory({ ...options, persistence, steps })));
}
