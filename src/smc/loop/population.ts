import type { Stream } from "../../core/stream.js";
import type { Pointer, Workspace } from "../../core/workspace.js";
import { EXTENSION, type ExtensionExports } from "../generated/extension.js";
import { type Resampler, tallyOffspring } from "./resamplers.js";
import type { ParticleStore } from "./store.js";
import { Weights } from "./weights.js";

/** A population's weights as plain data. Its stores are saved by their owners. */
export interface SavedPopulation {
  readonly weights: Float64Array;
  readonly logWeights: Float64Array;
  readonly ess: number;
  readonly logEvidence: number;
  readonly failures: number;
}

/**
 * Weighted particles. The weights always sum to 1, and `logEvidence` carries the total mass. What the particles are
 * is kept in the stores attached. Growing moves every array, so read pointers afresh after a resampling or an append.
 */
export class Population {
  readonly workspace: Workspace;
  size: number = 0;
  /** The log of the total mass: of the evidence, a probability or an expected count. −∞ once all have died. */
  logEvidence: number = 0;
  /** How many weights have been NaN or +∞, and were set to 0. */
  failures: number = 0;
  /** Room for a double a particle, in which to write log increments for `reweight`. */
  increments: Pointer = 0;
  /** From the last resampling: the 32-bit index of each particle's parent, in rising order. */
  ancestors: Pointer = 0;
  private capacity: number = 0;
  private normalised: Weights;
  private trial: Weights;
  private tally: Pointer = 0;
  private scratch: Pointer = 0;
  private readonly stores: ParticleStore[] = [];
  private readonly routines: ExtensionExports;

  constructor(workspace: Workspace, size: number) {
    this.workspace = workspace;
    this.routines = workspace.extended(EXTENSION);
    this.normalised = new Weights(workspace, 0);
    this.trial = this.normalised;
    this.reset(size);
  }

  get weights(): Pointer {
    return this.normalised.values;
  }

  get logWeights(): Pointer {
    return this.normalised.logs;
  }

  /** The effective sample size, 1 / Σ W². */
  get ess(): number {
    return this.normalised.ess;
  }

  get died(): boolean {
    return this.logEvidence === -Infinity;
  }

  /** Makes a store follow the particles from now on. */
  attach<Store extends ParticleStore>(store: Store): Store {
    store.reserve(this.capacity, 0);
    this.stores.push(store);
    return store;
  }

  /** Begins again with `size` equal weights and a mass of 1, or of 0 if there are none. */
  reset(size: number): void {
    this.reserve(size);
    this.size = size;
    this.normalised.setEqual(size);
    this.logEvidence = size > 0 ? 0 : -Infinity;
    this.failures = 0;
  }

  save(): SavedPopulation {
    const { workspace, size, ess, logEvidence, failures } = this;
    const [weights, logWeights] = [workspace.read(this.weights, size), workspace.read(this.logWeights, size)];
    return { weights, logWeights, ess, logEvidence, failures };
  }

  /** Goes on from saved weights, to the same bits. */
  restore(saved: SavedPopulation): void {
    this.reset(saved.weights.length);
    this.workspace.write(this.weights, saved.weights);
    this.workspace.write(this.logWeights, saved.logWeights);
    this.normalised.ess = saved.ess;
    this.logEvidence = saved.logEvidence;
    this.failures = saved.failures;
  }

  /** Multiplies each weight by exp(scale × its increment), and returns the log of the factor by which the mass grew. */
  reweight(increments: Pointer = this.increments, scale: number = 1): number {
    this.normalised.set(this.size, this.logWeights, increments, scale);
    this.failures += this.normalised.failures;
    this.logEvidence += this.normalised.logTotal;
    return this.normalised.logTotal;
  }

  /** The weights that `reweight` would give, changing nothing. They last until the next call. */
  tryReweight(increments: Pointer = this.increments, scale: number = 1): Weights {
    this.trial.set(this.size, this.logWeights, increments, scale);
    return this.trial;
  }

  /** Replaces the particles by `count` of equal weight, or by that many on average if the resampler branches. */
  resample(resampler: Resampler, stream: Stream, count: number = this.size): void {
    if (this.died) return;
    this.reserve(count);
    const { weights, size, tally, scratch, workspace } = this;
    const born = tallyOffspring(workspace, resampler, stream, { weights, size, count, tally, scratch });
    this.descend(born);
    this.normalised.setEqual(born);
    // Each offspring stands for 1 / count of the mass, however many there are.
    if (born !== count) this.logEvidence += workspace.core.logScalar(born / count);
  }

  /** Gives each living particle `children` copies that share its weight, and drops the dead. */
  split(children: number): void {
    if (this.died) return;
    const { workspace, size } = this;
    let born = 0;
    for (let i = 0; i < size; i++) {
      if (workspace.f64[(this.logWeights >>> 3) + i] > -Infinity) born += children;
      workspace.i32[(this.tally >>> 2) + i] = born;
    }
    this.descend(born);
    this.routines.gatherRows(this.scratch, this.logWeights, this.ancestors, born, 1);
    this.normalised.set(born, this.scratch);
  }

  /**
   * Adds `count` particles, which can revive a population. `fill` is given the index of the first: it writes their
   * states to the stores, and the log of each one's own mass to `logMasses`.
   */
  append(count: number, fill: (first: number, logMasses: Pointer) => void): void {
    const first = this.size;
    this.reserve(first + count);
    const logs = this.workspace.view(this.logWeights, first);
    for (let i = 0; i < first; i++) logs[i] += this.logEvidence;
    fill(first, this.logWeights + 8 * first);
    this.size += count;
    this.logEvidence = 0;
    this.reweight(0);
  }

  /** Makes room for so many particles. */
  reserve(wanted: number): void {
    if (wanted <= this.capacity) return;
    const { workspace, size, normalised, tally, increments } = this;
    const capacity = Math.max(wanted, Math.ceil(1.5 * this.capacity));
    this.capacity = capacity;
    this.normalised = new Weights(workspace, capacity);
    this.normalised.ess = normalised.ess;
    this.trial = new Weights(workspace, capacity);
    this.increments = workspace.allocate(capacity);
    this.scratch = workspace.allocate(2 * capacity + 1);
    this.ancestors = workspace.allocateBytes(4 * (capacity + 1));
    this.tally = workspace.allocateBytes(4 * capacity);
    workspace.copy(this.logWeights, normalised.logs, size);
    workspace.copy(this.weights, normalised.values, size);
    workspace.copy(this.increments, increments, size);
    workspace.copy(this.tally, tally, Math.ceil(size / 2));
    for (const store of this.stores) store.reserve(capacity, size);
  }

  private descend(born: number): void {
    this.reserve(born);
    this.routines.listAncestors(this.ancestors, this.tally, this.size);
    for (const store of this.stores) store.gather(this.ancestors, born);
    this.size = born;
  }
}
