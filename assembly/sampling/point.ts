export const KNOWS_NOTHING: i32 = 0;
export const KNOWS_VALUE: i32 = 1;
export const KNOWS_GRADIENT: i32 = 2;

/** Bytes before a point's position. src/kernels/vector-space.ts mirrors this layout. */
export const POINT_HEADER: usize = 48;

/**
 * A position with what is known of the target there, in one block so that one copy moves it all: this header, the
 * position, then the gradient. Each vector is padded to an even length, and its spare lane stays 0.
 * Whoever writes the position must evaluate the point or set `knows` to KNOWS_NOTHING.
 */
@unmanaged
export class Point {
  /** At `beta`. −∞ stands for every failure. */
  logDensity: f64;
  logPrior: f64;
  logLikelihood: f64;
  /** The inverse temperature that `logDensity` and the gradient belong to. */
  beta: f64;
  knows: i32;

  @inline get x(): usize {
    return changetype<usize>(this) + POINT_HEADER;
  }

  @inline get terms(): usize {
    return changetype<usize>(this) + offsetof<Point>("logPrior");
  }
}

/** The bytes that a padded vector takes. */
// @ts-ignore: decorator
@inline export function vectorBytes(dim: i32): usize {
  return <usize>((dim + 1) & ~1) << 3;
}

/** Copies whole SIMD pairs. `memory.copy` calls out of WebAssembly, which costs more than a short loop. */
// @ts-ignore: decorator
@inline export function copyPairs(to: usize, from: usize, bytes: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) v128.store(to + i, v128.load(from + i));
}

export function copyPoint(to: Point, from: Point, dim: i32): void {
  copyPairs(changetype<usize>(to), changetype<usize>(from), POINT_HEADER + 2 * vectorBytes(dim));
}
