import { KernelError } from "../../core/errors.js";
import type { Pointer } from "../../core/workspace.js";
import { storeMetric } from "../../kernels/metrics/load.js";
import type { Metric } from "../../kernels/metrics/metric.js";
import type { Machine } from "../machine.js";
import { addSquare, allocateSquare, type Square, scaleSquare } from "../noise/square.js";

/** Goes between the mover's coordinates and those in which the metric L·Lᵀ is the identity. */
export class Whitening {
  private readonly machine: Machine;
  private readonly dim: number;
  /** 0 for the identity. */
  private readonly metric: Pointer;
  private readonly isDiagonal: boolean;
  private readonly scratch: Pointer;

  constructor(
    machine: Machine,
    dim: number,
    { metric, reflect }: { readonly metric?: Metric; readonly reflect?: boolean },
  ) {
    const { workspace, place } = machine;
    this.machine = machine;
    this.dim = dim;
    this.metric = metric === undefined || metric.form === "unit" ? 0 : storeMetric(workspace, place, metric, dim);
    this.isDiagonal = this.metric === 0 || metric?.form === "diagonal";
    this.scratch = workspace.allocate(this.metric === 0 ? 0 : dim);
    if (reflect && !this.isDiagonal) {
      throw new KernelError(
        place,
        "mirroring one coordinate is wrong under a metric that ties it to others",
        "Use a diagonal metric with reflect",
      );
    }
  }

  get isIdentity(): boolean {
    return this.metric === 0;
  }

  /** Lᵀ·gradient, valid until the next call. */
  force(gradient: Pointer): Pointer {
    if (this.metric === 0) return gradient;
    this.machine.core.colourTransposed(this.metric, this.scratch, gradient);
    return this.scratch;
  }

  /** x += step·L·direction. */
  move(x: Pointer, step: number, direction: Pointer): void {
    const { core } = this.machine;
    if (this.metric !== 0) core.colour(this.metric, this.scratch, direction);
    core.vectorAxpy(x, step, this.metric === 0 ? direction : this.scratch, x, this.dim);
  }

  /** Lᵀ·square·L, which `update` works out again. */
  congruent(square: Square): Square & { update(): void } {
    const { machine, dim } = this;
    const { workspace, core } = machine;
    if (this.metric === 0) return { dense: square.dense, pointer: square.pointer, update() {} };
    const out = allocateSquare(machine, dim, square.dense || !this.isDiagonal);
    const [row, half] = [workspace.allocate(dim), allocateSquare(machine, dim, out.dense).pointer];
    const update = (): void => {
      scaleSquare(machine, out, 0, dim);
      addSquare(machine, out, 1, square, dim);
      for (let side = 0; side < 2; side++) {
        for (let i = 0; i < (out.dense ? dim : 1); i++) {
          core.vectorCopy(row, out.pointer + 8 * i * dim, dim);
          core.vectorCopy(half + 8 * i * dim, this.force(row), dim);
        }
        core.matTranspose(out.pointer, half, out.dense ? dim : 1, dim);
      }
    };
    update();
    return { ...out, update };
  }
}
