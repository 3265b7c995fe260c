/** What happened in one transition. Where a kernel makes several moves in one, each field says how they combine. */
export interface Transition {
  /** The mean over the moves. For NUTS, the mean over its trajectory. */
  readonly acceptProbability: number;
  /** Whether any move left its start. */
  readonly accepted: boolean;
  /** Whether any trajectory diverged. */
  readonly divergent: boolean;
  /** Whether any NUTS tree was cut short by its depth limit. */
  readonly maxDepthReached: boolean;
  /** The greatest depth of a NUTS tree, or 0. */
  readonly treeDepth: number;
  /** Integrator steps in all. */
  readonly steps: number;
  /** The last step size or scale used, or NaN. */
  readonly stepSize: number;
  /** The Hamiltonian at the end of the last trajectory, or NaN. */
  readonly energy: number;
  /** The last trajectory's change in the Hamiltonian, or NaN. */
  readonly energyError: number;
}

/** The reused record that movers write to during a transition. */
export class TransitionRecord implements Transition {
  accepted: boolean = false;
  divergent: boolean = false;
  maxDepthReached: boolean = false;
  treeDepth: number = 0;
  steps: number = 0;
  stepSize: number = Number.NaN;
  energy: number = Number.NaN;
  energyError: number = Number.NaN;
  private moves: number = 0;
  private acceptSum: number = 0;

  get acceptProbability(): number {
    return this.acceptSum / this.moves;
  }

  clear(): void {
    this.accepted = this.divergent = this.maxDepthReached = false;
    this.treeDepth = this.steps = this.moves = this.acceptSum = 0;
    this.stepSize = this.energy = this.energyError = Number.NaN;
  }

  /** Each leaf calls this once a step. */
  noteMove(acceptProbability: number, accepted: boolean): void {
    this.moves++;
    this.acceptSum += acceptProbability;
    this.accepted ||= accepted;
  }

  snapshot(): Transition {
    const { acceptProbability, accepted, divergent, maxDepthReached, treeDepth, steps, stepSize, energy } = this;
    const fields = { acceptProbability, accepted, divergent, maxDepthReached, treeDepth, steps, stepSize, energy };
    return Object.freeze({ ...fields, energyError: this.energyError });
  }
}
