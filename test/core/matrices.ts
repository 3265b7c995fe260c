import fc from "fast-check";
import { expect } from "vitest";
import { withWorkspace } from "../../src/core/pool.js";
import type { Pointer, Workspace } from "../../src/core/workspace.js";

/** Repeatable values between −1 and 1 that owe nothing to the library's generator. */
export function noise(count: number, seed: number): Float64Array {
  let state = seed | 1;
  return Float64Array.from({ length: count }, () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.imul(state, 0x9e3779b1) / 2 ** 31;
  });
}

export function matrixOf(rows: number, columns: number, entry: (i: number, j: number) => number): Float64Array {
  return Float64Array.from({ length: rows * columns }, (_, at) => entry(Math.floor(at / columns), at % columns));
}

export function identity(n: number): Float64Array {
  return matrixOf(n, n, (i, j) => Number(i === j));
}

export function transpose(a: Float64Array, rows: number, columns: number): Float64Array {
  return matrixOf(columns, rows, (i, j) => a[j * columns + i]);
}

export function product(a: Float64Array, b: Float64Array, m: number, k: number, n: number): Float64Array {
  return matrixOf(m, n, (i, j) => {
    let sum = 0;
    for (let l = 0; l < k; l++) sum += a[i * k + l] * b[l * n + j];
    return sum;
  });
}

export function gram(a: Float64Array, m: number, n: number): Float64Array {
  return product(transpose(a, m, n), a, n, m, n);
}

export function withUpper(a: Float64Array, n: number, value: number): Float64Array {
  return matrixOf(n, n, (i, j) => (j > i ? value : a[i * n + j]));
}

export function largest(values: Float64Array): number {
  return values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}

/** The rounding error allowed in sums of `terms` products whose absolute values add up to `size`. */
export function rounding(terms: number, size: number): number {
  return 4 * (terms + 1) * Number.EPSILON * size;
}

/** Fails on NaN too. */
export function expectNear(actual: Float64Array, expected: ArrayLike<number>, tolerance: number): void {
  expect(actual.length).toBe(expected.length);
  expect(largest(actual.map((value, i) => value - expected[i]))).toBeLessThanOrEqual(tolerance);
}

/** Mostly small, with every remainder of the tiles; sometimes large enough for several blocks. */
export function size(most: number): fc.Arbitrary<number> {
  return fc.oneof({ arbitrary: fc.nat(19), weight: 3 }, { arbitrary: fc.nat(most), weight: 1 });
}

export interface Arena {
  readonly core: Workspace["core"];
  /** Copies values that the core may only read. */
  input(values: ArrayLike<number>): Pointer;
  /** Copies values that it may overwrite, or makes room for this many, full of NaN. */
  output(values: ArrayLike<number> | number): Pointer;
  read(pointer: Pointer, count: number): Float64Array;
}

const GUARD_WORDS = 5;
// A NaN, so that reading it spoils a result, with bits that arithmetic would change: it is a signalling one.
const GUARD = 0x7ff00001;

/** Runs the core on arrays that are off SIMD alignment and fenced in, then checks the fences and the inputs. */
export function guarded(work: (arena: Arena) => void): void {
  withWorkspace((workspace) => {
    const kept: { from: number; words: Int32Array }[] = [];
    const keep = (pointer: Pointer, count: number): void => {
      kept.push({ from: pointer / 4, words: workspace.i32.slice(pointer / 4, pointer / 4 + 2 * count) });
    };
    const output = (values: ArrayLike<number> | number): Pointer => {
      const contents = typeof values === "number" ? new Float64Array(values).fill(NaN) : values;
      const total = contents.length + 2 * GUARD_WORDS;
      const start = workspace.allocate(total);
      const pointer = start + 8 * GUARD_WORDS;
      workspace.i32.fill(GUARD, start / 4, start / 4 + 2 * total);
      workspace.write(pointer, contents);
      keep(start, GUARD_WORDS);
      keep(pointer + 8 * contents.length, GUARD_WORDS);
      return pointer;
    };
    const input = (values: ArrayLike<number>): Pointer => {
      const pointer = output(values);
      keep(pointer, values.length);
      return pointer;
    };
    work({ core: workspace.core, input, output, read: (pointer, count) => workspace.read(pointer, count) });
    const intact = kept.every(({ from, words }) => words.every((word, i) => workspace.i32[from + i] === word));
    expect(intact, "guards and inputs are unchanged").toBe(true);
  });
}
