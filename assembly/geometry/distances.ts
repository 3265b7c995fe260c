// Distances between two sets of draws, each a matrix with one draw a row.
import { addLanes, addProduct, bytes, vectorFill, vectorScale, vectorSum } from "../linalg/vector";
import { expPass } from "./core";
import { at, put, row } from "./memory";

/** out[j] = the squared distance from x to row j. */
export function squaredDistances(out: usize, x: usize, rows: usize, count: i32, dim: i32): void {
  const paired = bytes(dim & ~1);
  for (let j = 0; j < count; j++) {
    const y = row(rows, dim, j);
    let sum = f64x2.splat(0);
    for (let i: usize = 0; i < paired; i += 16) {
      const gap = f64x2.sub(v128.load(x + i), v128.load(y + i));
      sum = addProduct(sum, gap, gap);
    }
    const last = dim & 1 ? load<f64>(x + paired) - load<f64>(y + paired) : 0;
    put(out, j, addLanes(sum) + last * last);
  }
}

/** Σ exp(factor·‖aᵢ − bⱼ‖²): over all pairs, or over j < i when a is b. `scratch` holds m doubles. */
export function kernelSum(a: usize, n: i32, b: usize, m: i32, dim: i32, factor: f64, scratch: usize): f64 {
  let sum: f64 = 0;
  for (let i = 0; i < n; i++) {
    const count = a == b ? i : m;
    squaredDistances(scratch, row(a, dim, i), b, count, dim);
    vectorScale(scratch, factor, scratch, count);
    expPass(scratch, scratch, count);
    sum += vectorSum(scratch, count);
  }
  return sum;
}

/**
 * The least total distance over all matchings of n rows with n, by shortest augmenting paths with column prices
 * (Jonker and Volgenant, 1987). `costs` holds n² doubles, and `scratch` 5n.
 */
export function leastMatching(a: usize, b: usize, n: i32, dim: i32, costs: usize, scratch: usize): f64 {
  const prices = scratch, reach = row(scratch, n, 1), owners = row(scratch, n, 2);
  const parents = row(scratch, n, 3), order = row(scratch, n, 4);
  for (let i = 0; i < n; i++) squaredDistances(row(costs, n, i), row(a, dim, i), b, n, dim);
  for (let k = 0; k < n * n; k++) put(costs, k, sqrt(at(costs, k)));
  vectorFill(prices, 0, n);
  for (let j = 0; j < n; j++) store<i32>(owners + bytes(j), -1);
  for (let newcomer = 0; newcomer < n; newcomer++) {
    vectorFill(reach, Infinity, n);
    for (let j = 0; j < n; j++) store<i32>(order + bytes(j), j);
    // The first `done` columns of `order` have their final distance. A parent of −1 is the newcomer.
    let done = 0, column = -1, source = newcomer;
    let offset: f64 = 0;
    while (source >= 0) {
      const line = row(costs, n, source);
      let best = done;
      let least = Infinity;
      for (let k = done; k < n; k++) {
        const j = load<i32>(order + bytes(k));
        const through = offset + at(line, j) - at(prices, j);
        if (through < at(reach, j)) {
          put(reach, j, through);
          store<i32>(parents + bytes(j), column);
        }
        if (at(reach, j) < least) {
          least = at(reach, j);
          best = k;
        }
      }
      if (!(least < Infinity)) return Infinity;
      column = load<i32>(order + bytes(best));
      store<i32>(order + bytes(best), load<i32>(order + bytes(done)));
      store<i32>(order + bytes(done++), column);
      source = load<i32>(owners + bytes(column));
      if (source >= 0) offset = least - at(costs, source * n + column) + at(prices, column);
    }
    const length = at(reach, column);
    for (let k = 0; k < done; k++) {
      const j = load<i32>(order + bytes(k));
      put(prices, j, at(prices, j) + at(reach, j) - length);
    }
    while (column >= 0) {
      const parent = load<i32>(parents + bytes(column));
      store<i32>(owners + bytes(column), parent < 0 ? newcomer : load<i32>(owners + bytes(parent)));
      column = parent;
    }
  }
  let total: f64 = 0;
  for (let j = 0; j < n; j++) total += at(costs, load<i32>(owners + bytes(j)) * n + j);
  return total;
}
