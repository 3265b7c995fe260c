// Householder reduction of a symmetric matrix, of which only the upper triangle is kept up to date.
import { expandReflections, makeReflection } from "./householder";
import {
  addLanes, addProduct, bytes, entry, vectorAxpy, vectorCopy, vectorDot, vectorFill, vectorScale,
} from "./vector";

/** out = a·v. Each stored row serves once as a row and once as a column. */
function symmetricProduct(out: usize, a: usize, stride: i32, v: usize, n: i32): void {
  vectorFill(out, 0, n);
  const end = bytes(n);
  for (let diagonal: usize = 0; diagonal < end; diagonal += 8, a += bytes(stride)) {
    const own = load<f64>(v + diagonal);
    const factor = f64x2.splat(own);
    let s0 = f64x2.splat(0), s1 = s0;
    let at = diagonal + 8;
    for (; at + 24 < end; at += 32) {
      const front = v128.load(a + at), back = v128.load(a + at, 16);
      s0 = addProduct(s0, front, v128.load(v + at));
      s1 = addProduct(s1, back, v128.load(v + at, 16));
      v128.store(out + at, addProduct(v128.load(out + at), factor, front));
      v128.store(out + at, addProduct(v128.load(out + at, 16), factor, back), 16);
    }
    let sum = addLanes(f64x2.add(s0, s1)) + own * load<f64>(a + diagonal);
    for (; at < end; at += 8) {
      sum += load<f64>(a + at) * load<f64>(v + at);
      store<f64>(out + at, load<f64>(out + at) + own * load<f64>(a + at));
    }
    store<f64>(out + diagonal, load<f64>(out + diagonal) + sum);
  }
}

/** a −= v·wᵀ + w·vᵀ. */
function subtractRankTwo(a: usize, stride: i32, v: usize, w: usize, n: i32): void {
  const end = bytes(n);
  for (let diagonal: usize = 0; diagonal < end; diagonal += 8, a += bytes(stride)) {
    const vOwn = v128.load64_splat(v + diagonal), wOwn = v128.load64_splat(w + diagonal);
    let at = diagonal;
    for (; at + 8 < end; at += 16) {
      const change = addProduct(f64x2.mul(vOwn, v128.load(w + at)), wOwn, v128.load(v + at));
      v128.store(a + at, f64x2.sub(v128.load(a + at), change));
    }
    if (at < end) {
      const change = load<f64>(v + diagonal) * load<f64>(w + at) + load<f64>(w + diagonal) * load<f64>(v + at);
      store<f64>(a + at, load<f64>(a + at) - change);
    }
  }
}

/**
 * Finds an orthogonal z that makes z·a·zᵀ tridiagonal, and overwrites a (n ≥ 1) with it. offDiagonal[i] joins rows i
 * and i + 1, and its last entry is 0. `scratch` holds 2n doubles.
 */
export function tridiagonalise(diagonal: usize, offDiagonal: usize, a: usize, n: i32, scratch: usize): void {
  const taus = scratch;
  const w = scratch + bytes(n);
  for (let j = 0; j < n - 1; j++) {
    const size = n - j - 1;
    const v = entry(a, n, j, j + 1);
    const tau = makeReflection(v, size);
    store<f64>(taus + bytes(j), tau);
    store<f64>(offDiagonal + bytes(j), load<f64>(v));
    if (tau == 0) continue;
    store<f64>(v, 1);
    symmetricProduct(w, v + bytes(n), n, v, size);
    vectorScale(w, tau, w, size);
    vectorAxpy(w, -0.5 * tau * vectorDot(w, v, size), v, w, size);
    subtractRankTwo(v + bytes(n), n, v, w, size);
  }
  store<f64>(offDiagonal + bytes(n - 1), 0);
  for (let j = 0; j < n; j++) store<f64>(diagonal + bytes(j), load<f64>(entry(a, n, j, j)));
  // The reflections leave coordinate 0 alone. One row down, each starts on the diagonal of the block that they act on.
  for (let j = n - 1; j > 0; j--) {
    vectorCopy(entry(a, n, j, j), entry(a, n, j - 1, j), n - j);
    store<f64>(entry(a, n, j, 0), 0);
  }
  vectorFill(a, 0, n);
  store<f64>(a, 1);
  expandReflections(entry(a, n, 1, 1), taus, n - 1, n - 1, n);
}
