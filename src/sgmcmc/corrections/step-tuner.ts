import type { Pointer } from "../../core/workspace.js";
import type { ChainServices } from "../../kernels/context.js";
import { Carried, type Machine } from "../machine.js";

// The doubles of `StepAverager`, in assembly/sampling/dynamics/tuning/step.ts.
const AVERAGER = { count: 0, logStep: 4, averagedLogStep: 5, length: 6 } as const;
const SEARCHING_STIFFNESS = 0.1;
const SETTLING_STIFFNESS = 0.5;

/** A step that dual averaging steers in warm-up: freely at first, and from half-way about what it has found. */
export class StepTuner {
  private readonly machine: Machine;
  private readonly chain: ChainServices;
  private readonly target: number;
  private readonly averager: Pointer;
  private readonly current: Carried;
  private readonly settling: Carried;

  constructor(machine: Machine, chain: ChainServices, target: number) {
    this.machine = machine;
    this.chain = chain;
    this.target = target;
    this.averager = chain.tuning(AVERAGER.length);
    this.current = new Carried(machine);
    this.settling = new Carried(machine);
    chain.atWarmupEnd(() => {
      if (this.field(AVERAGER.count) > 0) this.adopt(AVERAGER.averagedLogStep);
    });
  }

  get stepSize(): number {
    return this.current.value;
  }

  start(stepSize: number): void {
    this.current.value = stepSize;
    this.machine.passes.restartStep(this.averager, this.machine.core.logScalar(stepSize), SEARCHING_STIFFNESS);
  }

  update(acceptProbability: number): void {
    const { iteration, warmup } = this.chain;
    const { passes } = this.machine;
    if (iteration >= warmup) return;
    if (2 * iteration >= warmup && this.settling.value++ === 0) {
      passes.restartStep(this.averager, this.field(AVERAGER.averagedLogStep), SETTLING_STIFFNESS);
    }
    passes.updateStep(this.averager, this.target - acceptProbability, Infinity);
    this.adopt(AVERAGER.logStep);
  }

  private adopt(field: number): void {
    this.current.value = this.machine.core.expScalar(this.field(field));
  }

  private field(index: number): number {
    return this.machine.workspace.f64[(this.averager >>> 3) + index];
  }
}
