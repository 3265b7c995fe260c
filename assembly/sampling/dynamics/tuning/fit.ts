import { bytes } from "../../../linalg/vector";
import { vectorBytes } from "../../point";

/** Which metrics may be learnt. src/kernels/adaptation/forms.ts mirrors it. */
export const enum Form {
  Auto,
  Dense,
  LowRank,
}

/** The sizes and scratch memory for fitting a metric to a window of draws. */
@unmanaged
export class Fit {
  /** The work of one gradient, in the units of choice.ts. */
  gradientCost: f64;
  /** Outside the basis: the log of the best variance, and how far from Gaussian the target is there. */
  restLog: f64;
  restExcess: f64;
  form: Form;
  usesGradient: bool;
  mayBeDense: bool;
  dim: i32;
  /** The most draws in a window, vectors in a basis, and directions in a low-rank metric. */
  capacity: i32;
  mostBasis: i32;
  mostRank: i32;
  /** The window, in padded rows. Its first `trained` draws give directions, and the others judge them. */
  draws: usize;
  gradients: usize;
  count: i32;
  trained: i32;
  basisSize: i32;
  /** The diagonal by which the window is scaled, then the moments that give it, then two spare vectors. */
  scales: usize;
  /** capacity × dim, padded. */
  rows: usize;
  /** dim × mostBasis, with room for the QR factorisation's own. */
  basis: usize;
  directions: usize;
  /** The window in the basis: capacity × mostBasis each. */
  projectedDraws: usize;
  projectedGradients: usize;
  /** Three matrices of mostBasis², and then vectors of mostBasis. */
  squares: usize;

  @inline get stride(): i32 {
    return (this.dim + 1) & ~1;
  }

  @inline square(index: i32): usize {
    return this.squares + bytes(index * this.mostBasis * this.mostBasis);
  }

  /** For each direction, the log of its variance; its excess; its place in the order of importance. */
  @inline get logs(): usize {
    return this.square(3);
  }

  @inline get excesses(): usize {
    return this.logs + bytes(this.mostBasis);
  }

  @inline get order(): usize {
    return this.logs + bytes(2 * this.mostBasis);
  }

  /** Three more such vectors. */
  @inline get spare(): usize {
    return this.logs + bytes(3 * this.mostBasis);
  }
}

const FIT_BYTES: usize = (offsetof<Fit>() + 15) & ~15;
const SCALE_VECTORS = 7;

export function fitLength(dim: i32, capacity: i32, mostBasis: i32): f64 {
  const d = <f64>dim + 1, n = <f64>capacity, m = <f64>mostBasis;
  return <f64>(FIT_BYTES >> 3) + (SCALE_VECTORS + n + 2 * m) * d + (2 * n + 3 * m + 6) * m;
}

export function initFit(fit: Fit, dim: i32, capacity: i32, mostBasis: i32, mostRank: i32): void {
  const size = vectorBytes(dim);
  fit.dim = dim;
  fit.capacity = capacity;
  fit.mostBasis = mostBasis;
  fit.mostRank = mostRank;
  fit.scales = changetype<usize>(fit) + FIT_BYTES;
  fit.rows = fit.scales + <usize>SCALE_VECTORS * size;
  fit.basis = fit.rows + <usize>capacity * size;
  fit.directions = fit.basis + bytes((dim + 1) * mostBasis);
  fit.projectedDraws = fit.directions + bytes((dim + 1) * mostBasis);
  fit.projectedGradients = fit.projectedDraws + bytes(capacity * mostBasis);
  fit.squares = fit.projectedGradients + bytes(capacity * mostBasis);
}

export function setFitChoices(fit: Fit, form: Form, mayBeDense: bool, usesGradient: bool, gradientCost: f64): void {
  fit.form = form;
  fit.mayBeDense = mayBeDense;
  fit.usesGradient = usesGradient;
  fit.gradientCost = gradientCost;
}
