// Passes over n doubles. An output may be one of the inputs, but may not partly overlap one.

/** The size of n doubles. */
@inline
export function bytes(n: i32): usize {
  return (<usize>n) << 3;
}

/** The address of entry (row, column) of a row-major matrix whose rows start `stride` doubles apart. */
@inline
export function entry(a: usize, stride: i32, row: i32, column: i32): usize {
  return a + bytes(row * stride + column);
}

/** sum + a·b, rounded twice. */
@inline
export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

@inline
export function addLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

export function vectorDot(x: usize, y: usize, n: i32): f64 {
  let s0 = f64x2.splat(0);
  if (n >= 8) {
    let s1 = s0, s2 = s0, s3 = s0;
    for (; n >= 8; n -= 8, x += 64, y += 64) {
      s0 = addProduct(s0, v128.load(x), v128.load(y));
      s1 = addProduct(s1, v128.load(x, 16), v128.load(y, 16));
      s2 = addProduct(s2, v128.load(x, 32), v128.load(y, 32));
      s3 = addProduct(s3, v128.load(x, 48), v128.load(y, 48));
    }
    s0 = f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3));
  }
  for (; n >= 2; n -= 2, x += 16, y += 16) s0 = addProduct(s0, v128.load(x), v128.load(y));
  return n == 1 ? addLanes(s0) + load<f64>(x) * load<f64>(y) : addLanes(s0);
}

export function vectorSum(x: usize, n: i32): f64 {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  for (; n >= 8; n -= 8, x += 64) {
    s0 = f64x2.add(s0, v128.load(x));
    s1 = f64x2.add(s1, v128.load(x, 16));
    s2 = f64x2.add(s2, v128.load(x, 32));
    s3 = f64x2.add(s3, v128.load(x, 48));
  }
  s0 = f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3));
  for (; n >= 2; n -= 2, x += 16) s0 = f64x2.add(s0, v128.load(x));
  return n == 1 ? addLanes(s0) + load<f64>(x) : addLanes(s0);
}

/** out = y + alpha·x. */
export function vectorAxpy(out: usize, alpha: f64, x: usize, y: usize, n: i32): void {
  const factor = f64x2.splat(alpha);
  for (; n >= 8; n -= 8, out += 64, x += 64, y += 64) {
    v128.store(out, addProduct(v128.load(y), factor, v128.load(x)));
    v128.store(out, addProduct(v128.load(y, 16), factor, v128.load(x, 16)), 16);
    v128.store(out, addProduct(v128.load(y, 32), factor, v128.load(x, 32)), 32);
    v128.store(out, addProduct(v128.load(y, 48), factor, v128.load(x, 48)), 48);
  }
  for (; n >= 2; n -= 2, out += 16, x += 16, y += 16) v128.store(out, addProduct(v128.load(y), factor, v128.load(x)));
  if (n == 1) store<f64>(out, load<f64>(y) + alpha * load<f64>(x));
}

/** out = alpha·x. */
export function vectorScale(out: usize, alpha: f64, x: usize, n: i32): void {
  const factor = f64x2.splat(alpha);
  for (; n >= 2; n -= 2, out += 16, x += 16) v128.store(out, f64x2.mul(factor, v128.load(x)));
  if (n == 1) store<f64>(out, alpha * load<f64>(x));
}

/** The element-wise product. */
export function vectorMultiply(out: usize, x: usize, y: usize, n: i32): void {
  for (; n >= 2; n -= 2, out += 16, x += 16, y += 16) v128.store(out, f64x2.mul(v128.load(x), v128.load(y)));
  if (n == 1) store<f64>(out, load<f64>(x) * load<f64>(y));
}

// `memory.copy` leaves WebAssembly for the runtime's own routine, which pays only for long vectors.
const LEAST_FOR_BULK_COPY = 64;

export function vectorCopy(out: usize, x: usize, n: i32): void {
  if (n >= LEAST_FOR_BULK_COPY) {
    memory.copy(out, x, bytes(n));
    return;
  }
  for (; n >= 2; n -= 2, out += 16, x += 16) v128.store(out, v128.load(x));
  if (n == 1) store<f64>(out, load<f64>(x));
}

export function vectorFill(out: usize, value: f64, n: i32): void {
  const pair = f64x2.splat(value);
  for (; n >= 2; n -= 2, out += 16) v128.store(out, pair);
  if (n == 1) store<f64>(out, value);
}

export function vectorSwap(x: usize, y: usize, n: i32): void {
  for (; n >= 2; n -= 2, x += 16, y += 16) {
    const kept = v128.load(x);
    v128.store(x, v128.load(y));
    v128.store(y, kept);
  }
  if (n == 1) {
    const kept = load<f64>(x);
    store<f64>(x, load<f64>(y));
    store<f64>(y, kept);
  }
}
