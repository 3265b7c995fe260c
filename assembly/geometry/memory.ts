// A `layOut…` function places a structure's arrays from a given address, and gives their end. It writes nothing there,
// so a first call at 0 measures them.
import { bytes, vectorFill } from "../linalg/vector";
import { POINT_HEADER, Point, vectorBytes } from "../sampling/point";

export let cursor: usize = 0;

export function beginAt(address: usize): void {
  cursor = address;
}

export function takeDoubles(count: i32): usize {
  const start = cursor;
  cursor += vectorBytes(count);
  return start;
}

export function takePoint(dim: i32): Point {
  const start = cursor;
  cursor += POINT_HEADER + 2 * vectorBytes(dim);
  return changetype<Point>(start);
}

@inline export function at(vector: usize, i: i32): f64 {
  return load<f64>(vector + bytes(i));
}

@inline export function put(vector: usize, i: i32, value: f64): void {
  store<f64>(vector + bytes(i), value);
}

@inline export function row(matrix: usize, dim: i32, i: i32): usize {
  return matrix + bytes(i * dim);
}

export function sameBits(a: usize, b: usize, dim: i32): bool {
  for (let i: usize = 0; i < bytes(dim); i += 8) if (load<u64>(a + i) != load<u64>(b + i)) return false;
  return true;
}

export function fillIdentity(matrix: usize, dim: i32, value: f64): void {
  vectorFill(matrix, 0, dim * dim);
  for (let i = 0; i < dim; i++) put(matrix, i * (dim + 1), value);
}
