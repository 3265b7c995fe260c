import { Point } from "../point";

/**
 * Dynamics whose mass depends on the position. An extension fills it in and extends it. Such a momentum is a record
 * of `width` bytes whose layout is the extension's own, but for the two vectors by which a U-turn is judged: the one
 * at its head is summed along a path, and the sum is projected on the one at `probe` at each end.
 */
@unmanaged
export class Curved {
  /** That of the last step. */
  logJacobian: f64;
  width: usize;
  probe: usize;
  /** Room for one momentum. */
  spare: usize;
  liftRoutine: u32;
  flattenRoutine: u32;
  stepRoutine: u32;

  /** Makes a momentum from a whitened one. Gives its kinetic energy, with half the mass's log determinant, or NaN. */
  @inline lift(point: Point, momentum: usize, whitened: usize): f64 {
    return call_indirect<f64>(this.liftRoutine, this, point, momentum, whitened);
  }

  /** The inverse of `lift`. */
  @inline flatten(point: Point, whitened: usize, momentum: usize): void {
    call_indirect<void>(this.flattenRoutine, this, point, whitened, momentum);
  }

  /** One step, whose end may overwrite its start. Gives the new kinetic energy, or NaN after a failure. */
  @inline step(from: Point, momentum: usize, to: Point, toMomentum: usize, step: f64): f64 {
    return call_indirect<f64>(this.stepRoutine, this, from, momentum, to, toMomentum, step);
  }
}
