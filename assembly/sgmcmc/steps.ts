// The passes of the dynamics. Those that take whole SIMD pairs need vectors with a spare lane of 0, which they keep.
import { addLanes, addProduct, bytes } from "../linalg/vector";
import { vectorBytes } from "../sampling/point";

export function allFinite(x: usize, n: i32): bool {
  let zeros = f64x2.splat(0);
  for (let at: usize = 0; at < vectorBytes(n); at += 16) {
    const pair = v128.load(x + at);
    zeros = v128.or(zeros, f64x2.sub(pair, pair));
  }
  return !v128.any_true(zeros);
}

/** out += factor·a·b, element by element. */
export function addProducts(out: usize, factor: f64, a: usize, b: usize, n: i32): void {
  const scale = f64x2.splat(factor);
  for (let at: usize = 0; at < vectorBytes(n); at += 16) {
    v128.store(out + at, addProduct(v128.load(out + at), scale, f64x2.mul(v128.load(a + at), v128.load(b + at))));
  }
}

/** out += √variance·noise, where a variance below 0 counts as 0. Gives the least variance, or 0 if that is less. */
export function addScaledNoise(out: usize, variances: usize, noise: usize, n: i32): f64 {
  const zero = f64x2.splat(0);
  let least = zero;
  for (let at: usize = 0; at < vectorBytes(n); at += 16) {
    const variance = v128.load(variances + at);
    least = f64x2.pmin(least, variance);
    v128.store(out + at, addProduct(v128.load(out + at), f64x2.sqrt(f64x2.pmax(variance, zero)), v128.load(noise + at)));
  }
  return min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1));
}

/** momentum += step·force. Gives the rise in kinetic energy, as a product in which nothing large cancels. */
export function kickMomentum(momentum: usize, step: f64, force: usize, n: i32): f64 {
  const scale = f64x2.splat(step);
  let rise = f64x2.splat(0);
  for (let at: usize = 0; at < vectorBytes(n); at += 16) {
    const before = v128.load(momentum + at);
    const after = addProduct(before, scale, v128.load(force + at));
    rise = addProduct(rise, f64x2.sub(after, before), f64x2.add(after, before));
    v128.store(momentum + at, after);
  }
  return 0.5 * addLanes(rise);
}

/** squares = kept·squares + added·gradient², and scales = 1 / (floor + √squares). */
export function updateSquares(
  squares: usize, scales: usize, gradient: usize, kept: f64, added: f64, floor: f64, n: i32,
): void {
  for (let at: usize = 0; at < vectorBytes(n); at += 16) {
    const slope = v128.load(gradient + at);
    const old = f64x2.mul(f64x2.splat(kept), v128.load(squares + at));
    const square = addProduct(old, f64x2.splat(added), f64x2.mul(slope, slope));
    v128.store(squares + at, square);
    v128.store(scales + at, f64x2.div(f64x2.splat(1), f64x2.add(f64x2.splat(floor), f64x2.sqrt(square))));
  }
}

/** x += drift·scales·gradient + √(heat·scales)·noise. */
export function preconditionedMove(
  x: usize, scales: usize, gradient: usize, noise: usize, drift: f64, heat: f64, n: i32,
): void {
  for (let at: usize = 0; at < vectorBytes(n); at += 16) {
    const scale = v128.load(scales + at);
    const drifted = addProduct(v128.load(x + at), f64x2.mul(f64x2.splat(drift), scale), v128.load(gradient + at));
    v128.store(x + at, addProduct(drifted, f64x2.sqrt(f64x2.mul(f64x2.splat(heat), scale)), v128.load(noise + at)));
  }
}

/** Mirrors the coordinates that are below 0, and their momenta unless `momentum` is 0. */
export function reflect(x: usize, momentum: usize, n: i32): void {
  for (let at: usize = 0; at < vectorBytes(n); at += 16) {
    const pair = v128.load(x + at);
    const signs = v128.and(f64x2.lt(pair, f64x2.splat(0)), f64x2.splat(-0.0));
    v128.store(x + at, v128.xor(pair, signs));
    if (momentum != 0) v128.store(momentum + at, v128.xor(v128.load(momentum + at), signs));
  }
}

/** From x to each of `count` points of n coordinates. Gives the nearest one's number. */
export function squaredDistances(out: usize, points: usize, x: usize, count: i32, n: i32): i32 {
  const paired = bytes(n & ~1);
  let nearest = 0;
  for (let i = 0; i < count; i++, points += bytes(n)) {
    let sum = f64x2.splat(0);
    for (let at: usize = 0; at < paired; at += 16) {
      const gap = f64x2.sub(v128.load(points + at), v128.load(x + at));
      sum = addProduct(sum, gap, gap);
    }
    const last = n & 1 ? load<f64>(points + paired) - load<f64>(x + paired) : 0;
    store<f64>(out + bytes(i), addLanes(sum) + last * last);
    if (load<f64>(out + bytes(i)) < load<f64>(out + bytes(nearest))) nearest = i;
  }
  return nearest;
}
