import type { Rng } from "ergodica";

/** A normal law given by its precision P, as rows, and by P times its mean. Only the lower triangle is read. */
export class CanonicalNormal {
  readonly logDeterminant: number;
  /** meanᵀ·P·mean. */
  readonly energy: number;
  private readonly factor: Float64Array[];
  private readonly whitened: Float64Array;

  constructor(precision: readonly ArrayLike<number>[], shift: ArrayLike<number>) {
    const factor = precision.map((row) => Float64Array.from(row));
    const whitened = Float64Array.from(shift);
    factor.forEach((row, i) => {
      for (let j = 0; j <= i; j++) {
        for (let k = 0; k < j; k++) row[j] -= row[k] * factor[j][k];
        row[j] = i === j ? Math.sqrt(row[j]) : row[j] / factor[j][j];
        whitened[i] = i === j ? whitened[i] / row[i] : whitened[i] - row[j] * whitened[j];
      }
    });
    this.factor = factor;
    this.whitened = whitened;
    this.logDeterminant = factor.reduce((total, row, i) => total + 2 * Math.log(row[i]), 0);
    this.energy = whitened.reduce((total, value) => total + value * value, 0);
  }

  /** A draw whose deviation from the mean is multiplied by `scale`. */
  draw(rng: Rng, scale: number = 1): Float64Array {
    const x = this.whitened.map((value) => value + scale * rng.normal());
    for (let i = x.length - 1; i >= 0; i--) {
      x[i] /= this.factor[i][i];
      for (let j = 0; j < i; j++) x[j] -= this.factor[i][j] * x[i];
    }
    return x;
  }
}
