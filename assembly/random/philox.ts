// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), with one counter in each SIMD lane.

const ROUNDS = 10;

// Held in memory: V8 rebuilds a vector literal from scalars at each use.
const CONSTANTS = memory.data<u32>([0, 1, 2, 3, 0xd2511f53, 0xcd9e8d57, 0x9e3779b9, 0xbb67ae85], 16);

/** Writes the four 16-byte blocks whose counters are (c0 + i, c1, c2, c3), for i from 0 to 3. */
export function philoxBlocks(out: usize, c0: u32, c1: u32, c2: u32, c3: u32, k0: u32, k1: u32): void {
  const multiplier0 = v128.load32_splat(CONSTANTS, 16);
  const multiplier1 = v128.load32_splat(CONSTANTS, 20);
  const bump0 = v128.load32_splat(CONSTANTS, 24);
  const bump1 = v128.load32_splat(CONSTANTS, 28);
  let x0 = i32x4.add(i32x4.splat(c0), v128.load(CONSTANTS));
  let x1 = i32x4.splat(c1);
  let x2 = i32x4.splat(c2);
  let x3 = i32x4.splat(c3);
  let key0 = i32x4.splat(k0);
  let key1 = i32x4.splat(k1);
  for (let round = 0; round < ROUNDS; round++) {
    const front0 = i64x2.extmul_low_i32x4_u(x0, multiplier0);
    const back0 = i64x2.extmul_high_i32x4_u(x0, multiplier0);
    const front1 = i64x2.extmul_low_i32x4_u(x2, multiplier1);
    const back1 = i64x2.extmul_high_i32x4_u(x2, multiplier1);
    x0 = v128.xor(v128.shuffle<u32>(front1, back1, 1, 3, 5, 7), v128.xor(x1, key0));
    x2 = v128.xor(v128.shuffle<u32>(front0, back0, 1, 3, 5, 7), v128.xor(x3, key1));
    x1 = v128.shuffle<u32>(front1, back1, 0, 2, 4, 6);
    x3 = v128.shuffle<u32>(front0, back0, 0, 2, 4, 6);
    key0 = i32x4.add(key0, bump0);
    key1 = i32x4.add(key1, bump1);
  }
  storeTwoBlocks(out, v128.shuffle<u32>(x0, x1, 0, 4, 1, 5), v128.shuffle<u32>(x2, x3, 0, 4, 1, 5));
  storeTwoBlocks(out + 32, v128.shuffle<u32>(x0, x1, 2, 6, 3, 7), v128.shuffle<u32>(x2, x3, 2, 6, 3, 7));
}

@inline
function storeTwoBlocks(out: usize, firstHalves: v128, secondHalves: v128): void {
  v128.store(out, v128.shuffle<u64>(firstHalves, secondHalves, 0, 2));
  v128.store(out, v128.shuffle<u64>(firstHalves, secondHalves, 1, 3), 16);
}
