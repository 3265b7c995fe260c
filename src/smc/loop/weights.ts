import type { Pointer, Workspace } from "../../core/workspace.js";
import { EXTENSION, type ExtensionExports } from "../generated/extension.js";

/** Weights that sum to 1, with their logs, in a workspace. All are 0 when `logTotal` is −∞. */
export class Weights {
  readonly logs: Pointer;
  readonly values: Pointer;
  /** The log of their sum before they were last normalised. */
  logTotal: number = 0;
  /** The effective sample size, 1 / Σ W². */
  ess: number = 0;
  /** How many were NaN or +∞ when last normalised, and so were set to 0. */
  failures: number = 0;
  private readonly workspace: Workspace;
  private readonly routines: ExtensionExports;
  private readonly summary: Pointer;

  constructor(workspace: Workspace, capacity: number) {
    this.workspace = workspace;
    this.routines = workspace.extended(EXTENSION);
    this.logs = workspace.allocate(capacity);
    this.values = workspace.allocate(capacity);
    this.summary = workspace.allocate(3);
  }

  /** Becomes exp(logs + scale·increments), normalised. `logs` may be its own, and `increments` 0 for none. */
  set(count: number, logs: Pointer, increments: Pointer = 0, scale: number = 1): void {
    this.routines.normaliseWeights(this.logs, this.values, logs, increments, scale, count, this.summary);
    const { f64 } = this.workspace;
    const at = this.summary >>> 3;
    this.logTotal = f64[at];
    this.ess = f64[at + 1];
    this.failures = f64[at + 2];
  }

  setEqual(count: number): void {
    const { core } = this.workspace;
    core.vectorFill(this.logs, -core.logScalar(count), count);
    core.vectorFill(this.values, 1 / count, count);
    this.ess = count;
  }
}
