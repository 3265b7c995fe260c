import type { Pointer, Workspace } from "../../../core/workspace.js";
import { EXTENSION } from "../../generated/extension.js";

/** The transition of dX = (b + J·X)·dt + A^½·dW from X = 0. It never inverts J, which may be singular. */
export class LinearDiffusion {
  /** The inputs b, J and A. */
  readonly drift: Pointer;
  readonly jacobian: Pointer;
  readonly diffusion: Pointer;
  /** ∫ exp(sJ)·b ds. */
  readonly mean: Pointer;
  /** The lower Cholesky factor of ∫ exp(sJ)·A·exp(sJᵀ) ds. */
  readonly factor: Pointer;
  private readonly workspace: Workspace;
  private readonly dim: number;
  private readonly scratch: Pointer;

  constructor(workspace: Workspace, dim: number) {
    const square = (): Pointer => workspace.allocate(dim * dim);
    this.workspace = workspace;
    this.dim = dim;
    this.drift = workspace.allocate(dim);
    this.mean = workspace.allocate(dim);
    this.jacobian = square();
    this.diffusion = square();
    this.factor = square();
    this.scratch = workspace.allocate(4 * dim * dim);
  }

  /** False if the covariance is not positive definite. */
  solve(time: number): boolean {
    const { workspace, dim, drift, jacobian, diffusion, mean, factor, scratch } = this;
    const solved = workspace
      .extended(EXTENSION)
      .diffuseLinearly(mean, factor, drift, jacobian, diffusion, time, dim, scratch);
    return solved !== 0 && workspace.core.cholesky(factor, factor, dim) !== 0;
  }
}
