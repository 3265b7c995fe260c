import { describe } from "../../src/kernels/description.js";
import { type BoundIntegrator, bindIntegrator, type Integrated } from "../../src/kernels/integrators/bind.js";
import type { Integrator } from "../../src/kernels/integrators/integrator.js";
import type { Metric } from "../../src/kernels/metrics/metric.js";
import type { Target } from "../../src/model/target.js";
import { along, largest, System, type Vector } from "./system.js";

/** A run of steps to be examined. */
export interface OrbitSettings {
  readonly metric: Metric;
  readonly position: Vector;
  readonly momentum: Vector;
  readonly stepSize: number;
  readonly steps: number;
  /** Present for an integrator that draws noise. */
  readonly noise?: Vector;
}

/** The Jacobian by finite differences at two spacings, whose disagreement bounds its error. Entry [j][i] is ∂out_i/∂in_j. */
export interface Jacobians {
  readonly fine: readonly Vector[];
  readonly coarse: readonly Vector[];
  /** The largest entry, and at least 1: how much the run magnifies an error. */
  readonly stretch: number;
}

const SPACING = 1 / 2048;
/** A run that magnifies errors more than this is unstable, and shows nothing. */
const MOST_STRETCH = 50;

export function placeOf({ position, momentum }: Integrated): Vector {
  return [...position, ...momentum];
}

/** An integrator on one system, as a map of position, momentum and noise together. */
export class Orbit {
  readonly settings: OrbitSettings;
  readonly system: System;
  readonly dim: number;
  readonly start: Vector;
  readonly run: BoundIntegrator;
  private readonly integrator: Integrator;
  private readonly target: Target;

  constructor(integrator: Integrator, target: Target, settings: OrbitSettings) {
    this.integrator = integrator;
    this.target = target;
    this.settings = settings;
    this.dim = settings.position.length;
    this.start = [...settings.position, ...settings.momentum];
    this.run = bindIntegrator(integrator, target, settings.metric);
    const energy = (place: Vector): number =>
      this.run(place.slice(0, this.dim), place.slice(this.dim), 0, 1).startEnergy;
    this.system = new System(target, settings.metric, integrator.method === "curved" ? energy : undefined);
  }

  /** The whole run, from a place followed by any noise. */
  from(input: Vector = [...this.start, ...(this.settings.noise ?? [])]): Integrated {
    const { dim, settings } = this;
    const [position, momentum, noise] = [input.slice(0, dim), input.slice(dim, 2 * dim), input.slice(2 * dim)];
    return this.run(position, momentum, settings.stepSize, settings.steps, noise);
  }

  /** The same integrator with no friction, which then follows the Hamiltonian flow. */
  frictionless(): BoundIntegrator {
    if (!this.integrator.noisy) return this.run;
    const still: Integrator = describe(this.integrator.call.name, [], { ...this.integrator, friction: 0 });
    return bindIntegrator(still, this.target, this.settings.metric);
  }

  /** Undefined if the run fails nearby, or is unstable. */
  jacobians(): Jacobians | undefined {
    const input = [...this.start, ...(this.settings.noise ?? [])];
    let failed = false;
    const image = (j: number, shift: number): Vector => {
      const end = this.from(input.with(j, input[j] + shift));
      failed ||= !end.success;
      return [...placeOf(end), ...end.reverseNoise];
    };
    const slope = (j: number, h: number): Vector => along(image(j, h), -1, image(j, -h)).map((rise) => rise / (2 * h));
    const slopes = input.map((_, j) => [1, 2, 4].map((multiple) => slope(j, multiple * SPACING)));
    const extrapolated = (k: number): Vector[] => slopes.map((s) => along(s[k], 1 / 3, along(s[k], -1, s[k + 1])));
    const [fine, coarse] = [extrapolated(0), extrapolated(1)];
    const stretch = Math.max(1, largest(fine.flat()));
    return failed || !(stretch <= MOST_STRETCH) ? undefined : { fine, coarse, stretch };
  }
}
