import { expandReflections, makeReflection, reflectRowsBelow } from "./householder";
import { matTranspose } from "./matmul";
import { bytes, entry, vectorFill, vectorScale } from "./vector";

/**
 * a = q·r for any m × n matrix a: r is n × n and upper triangular, with no negative entry on its diagonal, and q is m ×
 * n. The first min(m, n) columns of q are orthonormal; its other columns and the matching rows of r are 0. `q` may be
 * 0, to skip it, or a. `scratch` holds (m + 1)·n doubles.
 */
export function qrFactor(q: usize, r: usize, a: usize, m: i32, n: i32, scratch: usize): void {
  const columns = scratch;
  const taus = scratch + bytes(m * n);
  const steps = min(m, n);
  matTranspose(columns, a, m, n);
  vectorFill(r, 0, n * n);
  for (let j = 0; j < steps; j++) {
    const v = entry(columns, m, j, j);
    const tau = makeReflection(v, m - j);
    store<f64>(taus + bytes(j), tau);
    reflectRowsBelow(v, tau, m - j, n - j - 1, m);
    for (let i = j; i < n; i++) store<f64>(entry(r, n, j, i), load<f64>(entry(columns, m, i, j)));
  }
  if (q != 0) expandReflections(columns, taus, steps, m, m);
  for (let j = 0; j < steps; j++) {
    const diagonal = entry(r, n, j, j);
    if (!(load<f64>(diagonal) < 0)) continue;
    vectorScale(diagonal, -1, diagonal, n - j);
    if (q != 0) vectorScale(entry(columns, m, j, 0), -1, entry(columns, m, j, 0), m);
  }
  if (q == 0) return;
  vectorFill(entry(columns, m, steps, 0), 0, (n - steps) * m);
  matTranspose(q, columns, n, m);
}

/** An upper-triangular n × n factor with outᵀ·out = aᵀ·a. `scratch` holds (m + 1)·n doubles. */
export function gramFactor(out: usize, a: usize, m: i32, n: i32, scratch: usize): void {
  qrFactor(0, out, a, m, n, scratch);
}
