/** Coordinates inside other coordinates. */
@unmanaged
export class Coordinates {
  outer: Coordinates | null;
  outerX: usize;
  outerGradient: usize;
}

export function pushPosition(coordinates: Coordinates, x: usize): Coordinates {
  return coordinates;
}

export function pullGradient(coordinates: Coordinates, gradient: usize): void {}
