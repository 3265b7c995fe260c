import type { Rule } from "../../core/options.js";
import { type Description, isDescription } from "../description.js";
import type { PartName } from "../kernel.js";
import type { MetricChoice } from "../metrics/metric.js";
import type { VectorTarget } from "../space.js";

/** An exactly solvable piece of the dynamics, run for the share `share` of a step. */
export interface Flow<Name extends "kick" | "drift" | "refresh" = "kick" | "drift" | "refresh"> extends Description {
  readonly kind: "flow";
  readonly flow: Name;
  readonly share: number;
}

/** A place in phase space, on the unconstrained scale. The momentum's covariance is the inverse of the metric. */
export interface PhasePoint {
  readonly position: Float64Array;
  readonly momentum: Float64Array;
}

/** The Hamiltonian −logDensity(x) + ½·p·velocity(p) that a user's integrator follows. */
export interface HamiltonianSystem extends VectorTarget {
  /** The metric times the momentum. */
  velocity(momentum: ArrayLike<number>): Float64Array;
}

/** Where a user's step ends. */
export interface StepResult {
  readonly position: ArrayLike<number>;
  readonly momentum: ArrayLike<number>;
  /** log |det ∂(position, momentum)′ / ∂(position, momentum)|. Required unless the integrator keeps volume. */
  readonly logJacobian?: number;
}

/** One step, which is negative to go back in time. It returns undefined when it fails, and the move is then rejected. */
export type StepFunction = (from: PhasePoint, stepSize: number, system: HamiltonianSystem) => StepResult | undefined;

/** What an integrator claims of itself. */
export interface IntegratorFacts<Reversible extends boolean = boolean, Noisy extends boolean = boolean> {
  /** Whether flipping the momentum, stepping and flipping again undoes a step. Only then can it be corrected. */
  readonly reversible: Reversible;
  /** Whether a step draws random numbers. */
  readonly noisy: Noisy;
  /** Whether it keeps volume in phase space. If not, each step reports its log Jacobian. */
  readonly keepsVolume: boolean;
  readonly symplectic: boolean;
  /** The power of the step size at which the error over a fixed time falls, friction aside. */
  readonly order: number;
}

/** How an integrator steps: by flows in the core, by a user's function, or under a position-dependent metric. */
export type IntegratorMethod =
  | { readonly method: "splitting"; readonly flows: readonly Flow[]; readonly friction: number }
  | { readonly method: "function"; readonly step: StepFunction }
  | ({
      readonly method: "curved";
      /** The constant metric that it builds on, unless the kernel gives another. Absent if it has no use for one. */
      readonly base?: MetricChoice;
    } & PartName);

/** An immutable description of one step of Hamiltonian or Langevin dynamics. */
export type Integrator<Reversible extends boolean = boolean, Noisy extends boolean = boolean> = Description &
  IntegratorFacts<Reversible, Noisy> &
  IntegratorMethod & { readonly kind: "integrator" };

export const INTEGRATOR: Rule<Integrator> = {
  expected: "an integrator, such as leapfrog(), splitting([…]) or one from defineIntegrator",
  allows: (value): value is Integrator => isDescription(value) && (value as Integrator).kind === "integrator",
};
