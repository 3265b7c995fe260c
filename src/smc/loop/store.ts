import type { Pointer, Workspace } from "../../core/workspace.js";
import { EXTENSION, type ExtensionExports } from "../generated/extension.js";

/** Something that each particle has, and that follows it through resampling: its state, a cache, its history. */
export interface ParticleStore {
  /** Makes room for `capacity` particles, keeping the first `size`. */
  reserve(capacity: number, size: number): void;
  /** Particle j becomes a copy of particle `ancestors[j]`, for each of `count` 32-bit indices. */
  gather(ancestors: Pointer, count: number): void;
}

/** `width` doubles a particle, row after row. Gathering and growing move the rows, so read `rows` afresh. */
export class RowStore implements ParticleStore {
  readonly width: number;
  rows: Pointer = 0;
  /** As large as `rows`. It is free for scratch, and after a gather holds the parents' rows. */
  spare: Pointer = 0;
  private readonly workspace: Workspace;
  private readonly routines: ExtensionExports;

  constructor(workspace: Workspace, width: number) {
    this.workspace = workspace;
    this.routines = workspace.extended(EXTENSION);
    this.width = width;
  }

  row(particle: number): Pointer {
    return this.rows + 8 * this.width * particle;
  }

  /** Makes `spare` the rows, for a move that wrote its result there. */
  swap(): void {
    const { rows, spare } = this;
    this.rows = spare;
    this.spare = rows;
  }

  reserve(capacity: number, size: number): void {
    const old = this.rows;
    this.rows = this.workspace.allocate(capacity * this.width);
    this.spare = this.workspace.allocate(capacity * this.width);
    this.workspace.copy(this.rows, old, size * this.width);
  }

  gather(ancestors: Pointer, count: number): void {
    this.routines.gatherRows(this.spare, this.rows, ancestors, count, this.width);
    this.swap();
  }
}

/** A JavaScript value a particle. Copies share the value, so replace a state and never change one. */
export class StateStore<State> implements ParticleStore {
  states: State[] = [];
  private readonly workspace: Workspace;

  constructor(workspace: Workspace) {
    this.workspace = workspace;
  }

  reserve(): void {}

  gather(ancestors: Pointer, count: number): void {
    const { states } = this;
    const { i32 } = this.workspace;
    const gathered = new Array<State>(count);
    for (let j = 0; j < count; j++) gathered[j] = states[i32[(ancestors >>> 2) + j]];
    this.states = gathered;
  }
}
