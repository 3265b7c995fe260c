// A metric G that depends on the position. It is a precision, where the core's `Metric` is a covariance.
import { pushPosition } from "../../sampling/coordinates";
import { Metric } from "../../sampling/dynamics/metric";
import { Point, vectorBytes } from "../../sampling/point";
import { Target } from "../../sampling/target";
import { beginAt, cursor, takeDoubles, takePoint } from "../memory";

/** src/geometry/metrics/load.ts mirrors these. */
export const enum Form {
  /** G is the traced matrix A. */
  Matrix,
  /** The same, where A is a Hessian, so that its derivative is symmetric in all three indices. */
  Hessian,
  /** G is the Hessian A with its eigenvalues made positive. */
  SoftAbs,
  /** G is the base's inverse, plus `strength` times the outer product of the gradient. */
  Monge,
  /** G is the inverse covariance of a Gaussian approximation to the diffusion. It serves proposals alone. */
  Moments,
}

export const enum Status {
  Empty,
  Usable,
  Indefinite,
  NotFinite,
}

/** The metric at one position. All but the point is a function of the position, the temperature and the base. */
@unmanaged
export class Frame {
  logDet: f64;
  beta: f64;
  /** Lets a proposal tell whether the target and the tuning are still those for which it was made. */
  stamp: f64;
  /** Monge: 1 + strength·gᵀΣg. */
  stretch: f64;
  status: Status;
  point: Point;
  /** G; for SoftAbs, in its eigenbasis; for Moments, the whitened covariance. */
  matrix: usize;
  /** The lower factor of `matrix`; for SoftAbs, the eigenvectors as rows. */
  factor: usize;
  /** The inverse of G, once `slope` is known; for SoftAbs, the divided differences of its eigenvalues. */
  companion: usize;
  /** SoftAbs: G's eigenvalues. Monge: Σg. */
  values: usize;
  /** The gradient of `logDet`. */
  slope: usize;
  /** Where a Langevin proposal heads. */
  drift: usize;
  /** G times the Christoffel symbols, contracted with `velocity`. Monge has no need of it. */
  connection: usize;
  velocity: usize;
  hasSlope: bool;
  hasDrift: bool;
  hasConnection: bool;
}

@unmanaged
export class Surface {
  /** SoftAbs: the sharpness. Monge: the strength. Moments: the variance at the start. */
  strength: f64;
  /** Moments: the length of a sub-step. */
  time: f64;
  form: Form;
  dim: i32;
  size: usize;
  target: Target;
  base: Metric;
  /** Two doubles: the positions at which the metric was not positive definite, and the solves that failed. */
  tally: usize;
  first: Frame;
  second: Frame;
  /** Table indices of the routines that src/geometry/metrics/routines.ts describes. */
  matrixRoutine: u32;
  productRoutine: u32;
  pullRoutine: u32;
  pushRoutine: u32;
  pairRoutine: u32;
  bendRoutine: u32;
  /** Moments: how many sub-steps, and by which rules. */
  steps: i32;
  sigmaPoints: bool;
  eulerMean: bool;
  probe: Point;
  vectors: usize;
  squares: usize;
  pivots: usize;

  /** Scratch. Vectors 0 to 3 belong to the metric's operators, and the rest to their callers. */
  @inline vector(i: i32): usize {
    return this.vectors + <usize>i * this.size;
  }

  @inline square(i: i32): usize {
    return this.squares + <usize>i * vectorBytes(this.dim * this.dim);
  }

  /** The model's coordinates, where the position is only some of them. */
  @inline held(x: usize): usize {
    const coordinates = this.target.coordinates;
    return coordinates === null ? x : pushPosition(coordinates, x).outerX;
  }

  // A target begins with its β, so its address is that of β.
  @inline matrixAt(out: usize, x: usize): void {
    call_indirect<void>(this.matrixRoutine, x, this.held(x), this.target, out);
  }

  @inline run(routine: u32, out: usize, x: usize, a: usize): void {
    call_indirect<void>(routine, x, this.held(x), this.target, a, out);
  }

  @inline runOnTwo(routine: u32, out: usize, x: usize, a: usize, b: usize): void {
    call_indirect<void>(routine, x, this.held(x), this.target, a, b, out);
  }
}

const VECTORS = 16;

export function surfaceBytes(): usize {
  return ((offsetof<Surface>() + 15) & ~15) + 2 * ((offsetof<Frame>() + 15) & ~15);
}

export function initSurface(surface: Surface, form: Form, strength: f64, target: Target, base: Metric, tally: usize): void {
  const frames = changetype<usize>(surface) + ((offsetof<Surface>() + 15) & ~15);
  surface.form = form;
  surface.strength = strength;
  surface.target = target;
  surface.dim = target.dim;
  surface.size = vectorBytes(target.dim);
  surface.base = base;
  surface.tally = tally;
  surface.first = changetype<Frame>(frames);
  surface.second = changetype<Frame>(frames + ((offsetof<Frame>() + 15) & ~15));
}

export function setRoutines(surface: Surface, matrix: u32, product: u32, pull: u32, push: u32, pair: u32, bend: u32): void {
  surface.matrixRoutine = matrix;
  surface.productRoutine = product;
  surface.pullRoutine = pull;
  surface.pushRoutine = push;
  surface.pairRoutine = pair;
  surface.bendRoutine = bend;
}

function layOutFrame(frame: Frame, dim: i32, entries: i32): void {
  frame.point = takePoint(dim);
  frame.matrix = takeDoubles(entries);
  frame.factor = takeDoubles(entries);
  frame.companion = takeDoubles(entries);
  frame.connection = takeDoubles(entries);
  frame.values = takeDoubles(dim);
  frame.slope = takeDoubles(dim);
  frame.drift = takeDoubles(dim);
  frame.velocity = takeDoubles(dim);
}

export function layOutSurface(surface: Surface, address: usize): usize {
  const dim = surface.dim;
  const entries = surface.form == Form.Monge ? 0 : dim * dim;
  beginAt(address);
  layOutFrame(surface.first, dim, entries);
  layOutFrame(surface.second, dim, entries);
  surface.probe = takePoint(dim);
  surface.vectors = takeDoubles(VECTORS * (dim + (dim & 1)));
  surface.squares = takeDoubles(4 * (entries + (entries & 1)));
  // It also serves the eigenproblem, which wants three vectors.
  surface.pivots = takeDoubles(3 * dim);
  return cursor;
}

export function forgetFrames(surface: Surface): void {
  surface.first.status = surface.second.status = Status.Empty;
}
