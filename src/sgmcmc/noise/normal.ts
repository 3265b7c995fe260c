import type { Pointer } from "../../core/workspace.js";
import type { Machine } from "../machine.js";
import { allocateSquare, type Square } from "./square.js";

/** How far below 0 rounding may put an eigenvalue, relative to the largest. */
const ROUNDING = 1e-12;

/** Normal noise of a covariance that its owner fills in. Directions of negative variance get none. */
export class NormalNoise {
  readonly covariance: Square;
  private readonly machine: Machine;
  private readonly dim: number;
  private readonly noise: Pointer;
  /** The eigenvalues, and for a dense covariance the eigenvectors and some room. */
  private readonly variances: Pointer;
  private readonly directions: Pointer;
  private readonly scratch: Pointer;

  constructor(machine: Machine, dim: number, dense: boolean) {
    const { workspace } = machine;
    this.machine = machine;
    this.dim = dim;
    this.covariance = allocateSquare(machine, dim, dense);
    this.noise = workspace.allocate(dim);
    this.variances = dense ? workspace.allocate(dim) : this.covariance.pointer;
    this.directions = workspace.allocate(dense ? dim * dim : 0);
    this.scratch = workspace.allocate(dense ? 3 * dim : 0);
  }

  /** To be called when the covariance has changed. */
  factorise(): void {
    const { variances, dim } = this;
    const { workspace, core } = this.machine;
    if (!this.covariance.dense) return;
    if (!core.symmetricEigen(variances, this.directions, this.covariance.pointer, dim, this.scratch))
      core.vectorFill(variances, Number.NaN, dim);
    const values = workspace.view(variances, dim);
    for (let i = 0; values[i] < 0; i++) if (-values[i] <= ROUNDING * values[dim - 1]) values[i] = 0;
  }

  /** Adds a draw to `out`. Gives the least variance in any direction, or 0 if that is less. */
  add(out: Pointer): number {
    const { variances, noise, scratch, dim } = this;
    const { core, passes, stream } = this.machine;
    core.fillNormal(stream, noise, dim);
    if (!this.covariance.dense) return passes.addScaledNoise(out, variances, noise, dim);
    core.vectorFill(scratch, 0, dim + 1);
    const least = passes.addScaledNoise(scratch, variances, noise, dim);
    core.matTVecAdd(out, this.directions, scratch, dim, dim, dim);
    return least;
  }
}
