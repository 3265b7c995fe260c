import { BOOLEAN, oneOf } from "../../core/options.js";
import type { Pointer } from "../../core/workspace.js";
import type { Context } from "../../kernels/context.js";
import type { Kernel } from "../../kernels/kernel.js";
import { METRIC, type Metric } from "../../kernels/metrics/metric.js";
import type { LeafPart } from "../../kernels/part.js";
import type { Gradient } from "../estimators/gradient.js";
import { COMPENSATED_READERS, type CompensatedOptions } from "../estimators/options.js";
import { addApplied, type Covariance, readCovariance, type Square, storeSquare } from "../noise/square.js";
import { bindInjection, type Inject } from "./injection.js";
import { type StepOptions, unadjustedKernel, unadjustedPart } from "./unadjusted.js";
import { Whitening } from "./whitening.js";

export type SghmcOptions = StepOptions &
  CompensatedOptions & {
    /** Slows the momentum r by friction·M⁻¹·r in unit time. Default 1. */
    readonly friction?: Covariance;
    /** The inverse mass M⁻¹. Default the identity. */
    readonly metric?: Metric;
    /** Draw the momentum afresh before each transition. Default false. */
    readonly refresh?: boolean;
    /** "sequential", the default, takes the gradient after the position has moved. "simultaneous" is far more biased. */
    readonly order?: "sequential" | "simultaneous";
  };

/** A whitened momentum with friction and noise. */
export class Momentum {
  readonly pointer: Pointer;
  private readonly gradient: Gradient;
  private readonly options: SghmcOptions;
  private readonly whitening: Whitening;
  private readonly friction: number | Square;
  private readonly inject: Inject;
  /** The momentum before the latest kick. */
  private readonly before: Pointer;

  constructor(options: SghmcOptions, gradient: Gradient, context: Context) {
    const { machine, dim } = gradient;
    const { friction = 1 } = options;
    this.gradient = gradient;
    this.options = options;
    this.pointer = machine.carried(dim);
    this.before = machine.workspace.allocate(dim);
    this.whitening = new Whitening(machine, dim, options);
    const isScalar = typeof friction === "number" && this.whitening.isIdentity && options.noise === undefined;
    const square = isScalar ? undefined : this.whitening.congruent(storeSquare(machine, "friction", friction, dim));
    this.friction = square ?? (friction as number);
    this.inject = bindInjection(context, gradient, this.whitening, options, square);
  }

  refresh(): void {
    const { machine, dim } = this.gradient;
    machine.core.fillNormal(machine.stream, this.pointer, dim);
    machine.core.vectorScale(this.pointer, Math.sqrt(this.options.temperature ?? 1), this.pointer, dim);
  }

  drift(x: Pointer, stepSize: number, direction: Pointer = this.pointer): void {
    this.whitening.move(x, stepSize, direction);
    if (this.options.reflect) this.gradient.machine.passes.reflect(x, this.pointer, this.gradient.dim);
  }

  /** By the gradient's latest estimate, which was taken at x. A `drag` slows it in place of the friction. */
  kick(x: Pointer, stepSize: number, drag: number | Square = this.friction): void {
    const { pointer, before, friction } = this;
    const { machine, dim, value } = this.gradient;
    const { core } = machine;
    core.vectorCopy(before, pointer, dim);
    if (typeof drag === "number") core.vectorScale(pointer, 1 - stepSize * drag, pointer, dim);
    else addApplied(machine, pointer, -stepSize, drag, before, dim);
    core.vectorAxpy(pointer, stepSize, this.whitening.force(value), pointer, dim);
    const heat = 2 * stepSize * (this.options.temperature ?? 1);
    this.inject(pointer, x, typeof friction === "number" ? heat * friction : heat, stepSize);
  }

  /** Kicks, and drifts by the momentum that there was before. */
  moveBoth(x: Pointer, stepSize: number, drag?: Square): void {
    this.kick(x, stepSize, drag);
    this.drift(x, stepSize, this.before);
  }
}

export const SGHMC: LeafPart<SghmcOptions> = unadjustedPart("sghmc", (options: SghmcOptions, gradient, context) => {
  const momentum = new Momentum(options, gradient, context);
  const isSequential = options.order !== "simultaneous";
  return {
    [options.refresh ? "begin" : "start"]: () => momentum.refresh(),
    step(x, stepSize) {
      if (isSequential) momentum.drift(x, stepSize);
      gradient.at(x);
      if (isSequential) momentum.kick(x, stepSize);
      else momentum.moveBoth(x, stepSize);
    },
  };
});

/**
 * Stochastic-gradient Hamiltonian Monte Carlo (Chen, Fox and Guestrin, 2014): x += ε·M⁻¹·r, and then
 * r += ε·g − ε·C·M⁻¹·r + N(0, 2ε·C − ε²·V), for the time step ε, friction C and noise estimate V.
 */
export function sghmc(options: SghmcOptions): Kernel<"approximate"> {
  const own = {
    friction: readCovariance,
    metric: METRIC,
    refresh: BOOLEAN,
    order: oneOf(["sequential", "simultaneous"]),
  };
  return unadjustedKernel(SGHMC, options, { ...COMPENSATED_READERS, ...own });
}
