import type { Pointer, Workspace } from "../core/workspace.js";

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

// The doubles of `TransitionRecord` in assembly/sampling/chain/record.ts.
const FIELDS = {
  acceptSum: 0,
  accepted: 1,
  divergent: 2,
  maxDepthReached: 3,
  treeDepth: 4,
  steps: 5,
  stepSize: 6,
  energy: 7,
  energyError: 8,
  moves: 9,
} as const;

/** The reused record that movers write to during a transition. It lies in the core's memory, where native ones do too. */
export class TransitionRecord {
  readonly pointer: Pointer;
  private readonly workspace: Workspace;

  constructor(workspace: Workspace) {
    this.workspace = workspace;
    this.pointer = workspace.allocate(FIELDS.moves + 1);
    this.clear();
  }

  clear(): void {
    this.workspace.core.clearRecord(this.pointer);
  }

  /** Each leaf calls this once a step. */
  noteMove(acceptProbability: number, accepted: boolean): void {
    this.workspace.core.noteMove(this.pointer, acceptProbability, accepted ? 1 : 0);
  }

  /** How many leaves have stepped since it was cleared. */
  get moves(): number {
    return this.get(FIELDS.moves);
  }

  get accepted(): boolean {
    return this.get(FIELDS.accepted) !== 0;
  }

  get divergent(): boolean {
    return this.get(FIELDS.divergent) !== 0;
  }

  set divergent(value: boolean) {
    this.set(FIELDS.divergent, value ? 1 : 0);
  }

  get steps(): number {
    return this.get(FIELDS.steps);
  }

  set steps(value: number) {
    this.set(FIELDS.steps, value);
  }

  get stepSize(): number {
    return this.get(FIELDS.stepSize);
  }

  set stepSize(value: number) {
    this.set(FIELDS.stepSize, value);
  }

  get energy(): number {
    return this.get(FIELDS.energy);
  }

  set energy(value: number) {
    this.set(FIELDS.energy, value);
  }

  get energyError(): number {
    return this.get(FIELDS.energyError);
  }

  set energyError(value: number) {
    this.set(FIELDS.energyError, value);
  }

  snapshot(): Transition {
    return Object.freeze({
      acceptProbability: this.get(FIELDS.acceptSum) / this.get(FIELDS.moves),
      accepted: this.accepted,
      divergent: this.divergent,
      maxDepthReached: this.get(FIELDS.maxDepthReached) !== 0,
      treeDepth: this.get(FIELDS.treeDepth),
      steps: this.steps,
      stepSize: this.stepSize,
      energy: this.energy,
      energyError: this.energyError,
    });
  }

  private get(field: number): number {
    return this.workspace.f64[(this.pointer >>> 3) + field];
  }

  private set(field: number, value: number): void {
    this.workspace.f64[(this.pointer >>> 3) + field] = value;
  }
}
