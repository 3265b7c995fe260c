import { bytes } from "../linalg/vector";
import { drawBernoulli } from "../random/uniform";

/** Rounds levels·vⱼ/norm to a whole number at random, with no bias. The norm is finite and no less than any |vⱼ|. */
export function quantise(stream: usize, out: usize, v: usize, norm: f64, levels: f64, n: i32): void {
  for (let at: usize = 0; at < bytes(n); at += 8) {
    const value = load<f64>(v + at);
    const scaled = norm == 0 ? 0 : min(levels, levels * (abs(value) / norm));
    const level = floor(scaled) + (drawBernoulli(stream, scaled - floor(scaled)) ? 1 : 0);
    store<f64>(out + at, level == 0 ? 0 : copysign(level, value));
  }
}
