import { colour, colourTransposed, Metric, whiten } from "./dynamics/metric";
import { copyPairs, KNOWS_GRADIENT, KNOWS_NOTHING, KNOWS_VALUE, Point, POINT_HEADER, vectorBytes } from "./point";

/** Coordinates inside others: a selection of them, or z with x = mean + L·z. */
@unmanaged
export class Coordinates {
  /** Null when the outer coordinates are the model's own. */
  outer: Coordinates | null;
  dim: i32;
  outerDim: i32;
  /** Where the target is evaluated. For a selection it also holds the coordinates that stay fixed. */
  outerX: usize;
  outerGradient: usize;
  /** For a selection, the outer index of each coordinate; otherwise 0. */
  indices: usize;
  metric: Metric;
  mean: usize;

  @inline offsetOf(i: i32): usize {
    return load<usize>(this.indices + (<usize>i << 2)) << 3;
  }
}

export function coordinatesBytes(): usize {
  return offsetof<Coordinates>();
}

export function initCoordinates(
  coordinates: Coordinates, outer: usize, dim: i32, outerDim: i32, outerX: usize, outerGradient: usize,
): void {
  coordinates.outer = changetype<Coordinates | null>(outer);
  coordinates.dim = dim;
  coordinates.outerDim = outerDim;
  coordinates.outerX = outerX;
  coordinates.outerGradient = outerGradient;
}

export function selectCoordinates(coordinates: Coordinates, indices: usize): void {
  coordinates.indices = indices;
}

export function mapCoordinates(coordinates: Coordinates, metric: Metric, mean: usize): void {
  coordinates.metric = metric;
  coordinates.mean = mean;
}

function gather(coordinates: Coordinates, inner: usize, outer: usize): void {
  for (let i = 0; i < coordinates.dim; i++) store<f64>(inner + (<usize>i << 3), load<f64>(outer + coordinates.offsetOf(i)));
}

function toOuterPosition(coordinates: Coordinates, outer: usize, inner: usize): void {
  if (coordinates.indices != 0) {
    for (let i = 0; i < coordinates.dim; i++) store<f64>(outer + coordinates.offsetOf(i), load<f64>(inner + (<usize>i << 3)));
    return;
  }
  colour(coordinates.metric, outer, inner);
  for (let i: usize = 0; i < vectorBytes(coordinates.dim); i += 16) {
    v128.store(outer + i, f64x2.add(v128.load(outer + i), v128.load(coordinates.mean + i)));
  }
}

function toInnerPosition(coordinates: Coordinates, inner: usize, outer: usize): void {
  const scratch = coordinates.outerX;
  if (coordinates.indices != 0) {
    copyPairs(scratch, outer, vectorBytes(coordinates.outerDim));
    gather(coordinates, inner, outer);
    return;
  }
  for (let i: usize = 0; i < vectorBytes(coordinates.dim); i += 16) {
    v128.store(scratch + i, f64x2.sub(v128.load(outer + i), v128.load(coordinates.mean + i)));
  }
  whiten(coordinates.metric, inner, scratch);
}

function toInnerGradient(coordinates: Coordinates, inner: usize, outer: usize): void {
  if (coordinates.indices != 0) gather(coordinates, inner, outer);
  else colourTransposed(coordinates.metric, inner, outer);
}

/** Carries a position out to the model's own coordinates, and returns the level whose `outerX` then holds it. */
export function pushPosition(coordinates: Coordinates, x: usize): Coordinates {
  toOuterPosition(coordinates, coordinates.outerX, x);
  const outer = coordinates.outer;
  return outer === null ? coordinates : pushPosition(outer, coordinates.outerX);
}

/** Carries the gradient in from the model's own coordinates. */
export function pullGradient(coordinates: Coordinates, gradient: usize): void {
  const outer = coordinates.outer;
  if (outer !== null) pullGradient(outer, coordinates.outerGradient);
  toInnerGradient(coordinates, gradient, coordinates.outerGradient);
}

/** Sets the inner point to the outer one, with all that is known there. */
export function enterCoordinates(coordinates: Coordinates, inner: Point, outer: Point): void {
  copyPairs(changetype<usize>(inner), changetype<usize>(outer), POINT_HEADER);
  toInnerPosition(coordinates, inner.x, outer.x);
  if (outer.knows != KNOWS_GRADIENT) return;
  toInnerGradient(coordinates, inner.x + vectorBytes(coordinates.dim), outer.x + vectorBytes(coordinates.outerDim));
}

/** Sets the outer point to the inner one. If that is still where it `entered`, the outer keeps its exact bits. */
export function leaveCoordinates(coordinates: Coordinates, inner: Point, entered: Point, outer: Point): void {
  const moved = memory.compare(inner.x, entered.x, <usize>coordinates.dim << 3) != 0;
  if (moved) toOuterPosition(coordinates, outer.x, inner.x);
  else if (outer.knows != KNOWS_NOTHING) return;
  copyPairs(changetype<usize>(outer), changetype<usize>(inner), POINT_HEADER);
  // The inner point holds only a part, or a transform, of the outer gradient.
  outer.knows = min(inner.knows, KNOWS_VALUE);
}
