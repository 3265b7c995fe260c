// Counts take few distinct values, so a dear function of a count plus a parameter is worth a table.
import { bytes, vectorFill } from "../linalg/vector";
import { lgammaPass } from "../math/index";
import { polygammaPass } from "./passes";

const GOLDEN: u64 = 0x9e3779b97f4a7c15;

/**
 * Writes the number of distinct values among x₀ … xₙ₋₁ to `distinct`, followed by those values. The low half of
 * `offsets[i]` gets the byte offset of xᵢ among them. `scratch` holds 2n doubles, for a hash table.
 */
export function findDistinct(distinct: usize, offsets: usize, x: usize, n: i32, scratch: usize): void {
  const slots = <usize>n * 4;
  let end: i32 = 0;
  vectorFill(scratch, 0, 2 * n);
  for (let at: usize = 0; at < bytes(n); at += 8) {
    const bits = load<u64>(x + at);
    let slot = <usize>(((((bits ^ (bits >> 32)) * GOLDEN) >> 32) * <u64>slots) >> 32);
    let found = load<i32>(scratch + 4 * slot);
    while (found != 0 && load<u64>(distinct + found) != bits) {
      slot = slot + 1 == slots ? 0 : slot + 1;
      found = load<i32>(scratch + 4 * slot);
    }
    if (found == 0) {
      found = end += 8;
      store<i32>(scratch + 4 * slot, found);
      store<u64>(distinct + found, bits);
    }
    store<i32>(offsets + at, found - 8);
  }
  store<i32>(distinct, end / 8);
}

/** The derivative of lgamma of this order, from 0, at each distinct value plus the double at `shift`. */
export function tabulateLgamma(out: usize, distinct: usize, shift: usize, order: i32): void {
  const n = load<i32>(distinct);
  for (let at: usize = 0; at < bytes(n); at += 8) store<f64>(out + at, load<f64>(distinct + at, 8) + load<f64>(shift));
  if (order == 0) lgammaPass(out, out, n);
  else polygammaPass(order - 1, out, out, n);
}
