// Vectors here are padded to whole SIMD pairs with a spare lane of 0, and an output never overlaps an input.
import { matTVec, matVec } from "../../linalg/matvec";
import { solveLower } from "../../linalg/triangular";
import { addProduct, bytes, entry, vectorAxpy, vectorDot, vectorFill } from "../../linalg/vector";
import { copyPairs, vectorBytes } from "../point";

export const enum MetricKind {
  Diagonal,
  Dense,
  LowRank,
  Householder,
}

const HEADER: usize = 16;
/** Rows or columns of a triangular factor that one rectangular product takes. */
const BAND = 8;

/**
 * An inverse mass matrix Σ = L·Lᵀ, in one block with no pointers, so that it can be saved with a chain. With D the
 * diagonal matrix of `scales`, L is D, or a lower triangle, or D·(I + Σⱼ (rootⱼ − 1)·uⱼ·uⱼᵀ) for orthonormal uⱼ,
 * or …H₂·H₁·D for the reflections Hⱼ = I − 2·uⱼ·uⱼᵀ, where each uⱼ has length 1 or 0.
 */
@unmanaged
export class Metric {
  kind: MetricKind;
  dim: i32;
  rank: i32;

  /** For a dense metric, the roots of Σ's diagonal. */
  @inline get scales(): usize {
    return changetype<usize>(this) + HEADER;
  }

  /** Dense: L, dim × dim. Otherwise the uⱼ, rank × dim. */
  @inline get matrix(): usize {
    return this.scales + vectorBytes(this.dim);
  }

  /** The roots of the directions' eigenvalues. */
  @inline get roots(): usize {
    return this.matrix + bytes(this.rank * this.dim);
  }
}

/** The doubles that a metric takes, if it may be dense and may have up to `rank` directions. */
export function metricLength(dim: i32, rank: i32, dense: bool): f64 {
  const d = <f64>dim;
  const lowRank = rank == 0 ? 0 : <f64>rank * (d + 2) + d + 1;
  return <f64>((HEADER + vectorBytes(dim)) >> 3) + max(lowRank, dense ? d * d : 0);
}

/** Makes it the unit metric. */
export function resetMetric(metric: Metric, dim: i32): void {
  metric.kind = MetricKind.Diagonal;
  metric.dim = dim;
  metric.rank = 0;
  vectorFill(metric.scales, 1, dim);
}

@inline
function multiply(out: usize, a: usize, b: usize, size: usize): void {
  for (let i: usize = 0; i < size; i += 16) v128.store(out + i, f64x2.mul(v128.load(a + i), v128.load(b + i)));
}

function divide(out: usize, a: usize, b: usize, dim: i32): void {
  const paired = bytes(dim & ~1);
  for (let i: usize = 0; i < paired; i += 16) v128.store(out + i, f64x2.div(v128.load(a + i), v128.load(b + i)));
  if (dim & 1) store<f64>(out + paired, load<f64>(a + paired) / load<f64>(b + paired));
}

/** Σⱼ (rootⱼ^±1 − 1)·uⱼ·(uⱼ·z), in the spare room after the roots. */
function stretchOf(metric: Metric, z: usize, inverse: bool): usize {
  const dim = metric.dim, rank = metric.rank;
  const roots = metric.roots;
  const along = roots + bytes(rank);
  const stretch = along + bytes(rank);
  matVec(along, metric.matrix, z, rank, dim, dim);
  for (let j: usize = 0; j < bytes(rank); j += 8) {
    const root = load<f64>(roots + j);
    store<f64>(along + j, load<f64>(along + j) * ((inverse ? 1 / root : root) - 1));
  }
  store<f64>(stretch + bytes(dim), 0);
  matTVec(stretch, metric.matrix, along, rank, dim, dim);
  return stretch;
}

@inline
function stretchInPlace(metric: Metric, z: usize, inverse: bool): void {
  const stretch = stretchOf(metric, z, inverse);
  const size = vectorBytes(metric.dim);
  for (let i: usize = 0; i < size; i += 16) v128.store(z + i, f64x2.add(v128.load(z + i), v128.load(stretch + i)));
}

/** Applies the reflections in place: first to last, or the other way for the inverse. */
export function reflect(metric: Metric, z: usize, inverse: bool): void {
  const dim = metric.dim, rank = metric.rank;
  for (let j = 0; j < rank; j++) {
    const u = entry(metric.matrix, dim, inverse ? rank - 1 - j : j, 0);
    vectorAxpy(z, -2 * vectorDot(u, z, dim), u, z, dim);
  }
}

/** out = L·z: a standard normal becomes one of covariance Σ, and a whitened momentum becomes a velocity. */
export function colour(metric: Metric, out: usize, z: usize): void {
  const dim = metric.dim;
  const scales = metric.scales;
  const size = vectorBytes(dim);
  if (metric.kind == MetricKind.Diagonal) {
    multiply(out, scales, z, size);
  } else if (metric.kind == MetricKind.Dense) {
    for (let row = 0; row < dim; row += BAND) {
      const end = min(row + BAND, dim);
      matVec(out + bytes(row), entry(metric.matrix, dim, row, 0), z, end - row, end, dim);
    }
  } else if (metric.kind == MetricKind.Householder) {
    multiply(out, scales, z, size);
    reflect(metric, out, false);
  } else {
    const stretch = stretchOf(metric, z, false);
    for (let i: usize = 0; i < size; i += 16) {
      v128.store(out + i, f64x2.mul(v128.load(scales + i), f64x2.add(v128.load(z + i), v128.load(stretch + i))));
    }
  }
}

/** out = Lᵀ·g: a gradient or a momentum in whitened coordinates. */
export function colourTransposed(metric: Metric, out: usize, g: usize): void {
  const dim = metric.dim;
  if (metric.kind == MetricKind.Dense) {
    for (let column = 0; column < dim; column += BAND) {
      const corner = entry(metric.matrix, dim, column, column);
      matTVec(out + bytes(column), corner, g + bytes(column), dim - column, min(BAND, dim - column), dim);
    }
    return;
  }
  if (metric.kind == MetricKind.Householder) {
    copyPairs(out, g, vectorBytes(dim));
    reflect(metric, (g = out), true);
  }
  multiply(out, metric.scales, g, vectorBytes(dim));
  if (metric.kind == MetricKind.LowRank) stretchInPlace(metric, out, false);
}

/** out = L⁻¹·x, the inverse of `colour`. */
export function whiten(metric: Metric, out: usize, x: usize): void {
  const dim = metric.dim;
  if (metric.kind == MetricKind.Dense) {
    copyPairs(out, x, vectorBytes(dim));
    solveLower(out, metric.matrix, dim, 1, false);
    return;
  }
  if (metric.kind == MetricKind.Householder) {
    copyPairs(out, x, vectorBytes(dim));
    reflect(metric, (x = out), true);
  }
  divide(out, x, metric.scales, dim);
  if (metric.kind == MetricKind.LowRank) stretchInPlace(metric, out, true);
}

/** out = L⁻ᵀ·r, the inverse of `colourTransposed`. */
export function whitenTransposed(metric: Metric, out: usize, r: usize): void {
  const dim = metric.dim;
  copyPairs(out, r, vectorBytes(dim));
  if (metric.kind == MetricKind.Dense) {
    solveLower(out, metric.matrix, dim, 1, true);
    return;
  }
  if (metric.kind == MetricKind.LowRank) stretchInPlace(metric, out, true);
  divide(out, out, metric.scales, dim);
  if (metric.kind == MetricKind.Householder) reflect(metric, out, false);
}

/** out = x + step·L·z, where out may be x. `scratch` is one vector. */
export function addColoured(metric: Metric, out: usize, x: usize, step: f64, z: usize, scratch: usize): void {
  const size = vectorBytes(metric.dim);
  const factor = f64x2.splat(step);
  colour(metric, scratch, z);
  for (let i: usize = 0; i < size; i += 16) {
    v128.store(out + i, addProduct(v128.load(x + i), factor, v128.load(scratch + i)));
  }
}
