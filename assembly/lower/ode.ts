// Adaptive Runge–Kutta steps of order 5(4) (Dormand and Prince, 1980), with the continuous extension of order 4 and the
// first step of Hairer, Nørsett and Wanner (1993). The caller owns the loop: whenever `odeStart` or `odeAdvance` returns
// true, it writes the slope at (`time`, `point`) to `slope` and calls `odeAdvance`. All vectors but `out` have
// an even length, with a last lane of 0 if n is odd.
import { addLanes, addProduct, bytes, vectorCopy, vectorFill } from "../linalg/vector";

const SAFETY = 0.9;
const LEAST_FACTOR = 0.2;
const GREATEST_FACTOR = 5.0;

/** What the slope that arrives next is for. Stages 1 to 6 follow these. */
const AT_START = -1;
const AT_PROBE = 0;

/** It takes at most 16 doubles, and is followed by seven vectors: the state, and the slopes k₀ to k₅. */
@unmanaged
class Solver {
  t: f64;
  step: f64;
  end: f64;
  relative: f64;
  absolute: f64;
  stepsLeft: f64;
  time: usize;
  point: usize;
  slope: usize;
  out: usize;
  times: usize;
  /** The bytes in each vector. */
  size: usize;
  n: i32;
  count: i32;
  written: i32;
  stage: i32;
  rejected: bool;

  @inline get state(): usize {
    return changetype<usize>(this) + 128;
  }

  @inline k(stage: i32): usize {
    return this.state + <usize>(stage + 1) * this.size;
  }

  @inline tolerance(size: f64): f64 {
    return this.absolute + this.relative * size;
  }
}

function fail(s: Solver): bool {
  vectorFill(s.out, NaN, s.count * s.n);
  return false;
}

/** `settings` holds the relative and absolute tolerances and the most steps. `out` is count × n. */
export function odeStart(
  solver: usize, time: usize, point: usize, slope: usize,
  out: usize, initial: usize, start: usize, times: usize, settings: usize, n: i32, count: i32,
): bool {
  const s = changetype<Solver>(solver);
  s.t = load<f64>(start);
  s.relative = load<f64>(settings);
  s.absolute = load<f64>(settings, 8);
  s.stepsLeft = load<f64>(settings, 16);
  s.time = time;
  s.point = point;
  s.slope = slope;
  s.out = out;
  s.times = times;
  s.size = bytes((n + 1) & ~1);
  s.n = n;
  s.count = count;
  s.written = 0;
  s.stage = AT_START;
  s.rejected = false;
  s.end = s.t;
  for (let i = 0; i < count; i++) {
    const next = load<f64>(times + bytes(i));
    if (!(next >= s.end)) return fail(s);
    s.end = next;
  }
  if (!isFinite(s.end - s.t)) return fail(s);
  for (let i = 0; i < n; i++) if (!isFinite(load<f64>(initial + bytes(i)))) return fail(s);
  for (; s.written < count && load<f64>(times + bytes(s.written)) == s.t; s.written++) {
    vectorCopy(out + bytes(s.written * n), initial, n);
  }
  store<f64>(slope + s.size - 8, 0);
  store<f64>(s.k(0) + s.size - 8, 0);
  store<f64>(s.state + s.size - 8, 0);
  vectorCopy(s.state, initial, n);
  vectorCopy(point, initial, n);
  store<f64>(time, s.t);
  return s.written < count;
}

/** The largest entry of x, or of x − y, in units of the state's tolerance. */
function scaledSize(s: Solver, x: usize, y: usize = 0): f64 {
  let size = 0.0;
  for (let at: usize = 0; at < bytes(s.n); at += 8) {
    const entry = load<f64>(x + at) - (y == 0 ? 0 : load<f64>(y + at));
    if (entry != 0) size = max(size, abs(entry) / s.tolerance(abs(load<f64>(s.state + at))));
  }
  return size;
}

/** The caller stores doubles one by one, and a load that spans two recent stores would stall. */
@inline
function loadFresh(at: usize): v128 {
  return v128.load64_lane(at + 8, v128.load64_zero(at), 1);
}

@inline
function addMultiple(sum: v128, factor: f64, at: usize): v128 {
  return addProduct(sum, f64x2.splat(factor), v128.load(at));
}

/** Keeps the slope that came as k[stage − 1], and asks for the one at state + step·Σ aᵢkᵢ. */
@inline
function ask(s: Solver, stage: i32, c: f64, a0: f64, a1: f64, a2: f64, a3: f64, a4: f64, last: f64): bool {
  const size = s.size, h = s.step, y = s.state, point = s.point, slope = s.slope, kept = s.k(stage - 1);
  const k0 = y + size, k1 = k0 + size, k2 = k1 + size, k3 = k2 + size, k4 = k3 + size;
  const b0 = h * a0, b1 = h * a1, b2 = h * a2, b3 = h * a3, b4 = h * a4, latestFactor = f64x2.splat(h * last);
  let at: usize = 0;
  do {
    let sum = v128.load(y + at);
    if (stage > 1) sum = addMultiple(sum, b0, k0 + at);
    if (stage > 2 && stage < 6) sum = addMultiple(sum, b1, k1 + at);
    if (stage > 3) sum = addMultiple(sum, b2, k2 + at);
    if (stage > 4) sum = addMultiple(sum, b3, k3 + at);
    if (stage > 5) sum = addMultiple(sum, b4, k4 + at);
    const latest = stage == 1 ? v128.load(k0 + at) : loadFresh(slope + at);
    if (stage > 1) v128.store(kept + at, latest);
    v128.store(point + at, addProduct(sum, latestFactor, latest));
    at += 16;
  } while (at < size);
  store<f64>(s.time, s.t + c * h);
  s.stage = stage;
  return true;
}

function beginStep(s: Solver): bool {
  s.step = min(s.step, s.end - s.t);
  if (--s.stepsLeft < 0 || !(s.t + s.step > s.t)) return fail(s);
  return ask(s, 1, 0.2, 0, 0, 0, 0, 0, 0.2);
}

/** A short Euler step, to see how fast the slope turns. */
function probe(s: Solver): bool {
  vectorCopy(s.k(0), s.slope, s.n);
  const size = scaledSize(s, s.state), speed = scaledSize(s, s.slope);
  s.step = min(size > 1e-5 && speed > 1e-5 && isFinite(speed) ? (0.01 * size) / speed : 1e-6, s.end - s.t);
  ask(s, 1, 1, 0, 0, 0, 0, 0, 1);
  s.stage = AT_PROBE;
  return true;
}

/** Within 4% of x^(−1/5), and continuous: the bits of a positive double are nearly linear in its logarithm. */
@inline
function inverseFifthRoot(x: f64): f64 {
  return reinterpret<f64>(0x4cb8a8c154c985f0 - reinterpret<u64>(x) / 5);
}

function firstStep(s: Solver): bool {
  const change = max(scaledSize(s, s.k(0)), scaledSize(s, s.slope, s.k(0)) / s.step);
  if (isFinite(change)) s.step = min(100 * s.step, inverseFifthRoot(100 * change));
  // Far from time 0, a cautious guess could be too short to move the clock.
  s.step = max(s.step, 1e-13 * abs(s.t));
  return beginStep(s);
}

/** The largest difference between the two orders, in units of its tolerance; NaN if anything is not finite. */
function stepError(s: Solver): f64 {
  const size = s.size, y = s.state, point = s.point, slope = s.slope;
  const k0 = s.k(0), k2 = s.k(2), k3 = s.k(3), k4 = s.k(4), k5 = s.k(5);
  const zero = f64x2.splat(0), absolute = f64x2.splat(s.absolute), relative = f64x2.splat(s.relative);
  let worst = zero, poison = zero;
  for (let at: usize = 0; at < size; at += 16) {
    let difference = f64x2.mul(f64x2.splat(71.0 / 57600), v128.load(k0 + at));
    difference = addMultiple(difference, -71.0 / 16695, k2 + at);
    difference = addMultiple(difference, 71.0 / 1920, k3 + at);
    difference = addMultiple(difference, -17253.0 / 339200, k4 + at);
    difference = addMultiple(difference, 22.0 / 525, k5 + at);
    difference = addProduct(difference, f64x2.splat(-0.025), loadFresh(slope + at));
    const next = v128.load(point + at);
    const tolerance = addProduct(absolute, relative, f64x2.pmax(f64x2.abs(v128.load(y + at)), f64x2.abs(next)));
    worst = f64x2.pmax(worst, f64x2.div(f64x2.abs(difference), tolerance));
    poison = addProduct(poison, zero, f64x2.add(next, difference));
  }
  return s.step * max(f64x2.extract_lane(worst, 0), f64x2.extract_lane(worst, 1)) + addLanes(poison);
}

/** Writes the solution a fraction θ of the way through the step: a cubic that fits both ends, and a quartic term. */
function interpolate(s: Solver, out: usize, theta: f64): void {
  const y = s.state, point = s.point, slope = s.slope, end = bytes(s.n);
  const k0 = s.k(0), k2 = s.k(2), k3 = s.k(3), k4 = s.k(4), k5 = s.k(5);
  const arch = s.step * theta * (1 - theta), quartic = arch * theta * (1 - theta);
  const rise = f64x2.splat(theta * theta * (3 - 2 * theta));
  const w0 = arch * (1 - theta) - quartic * (12715105075.0 / 11282082432.0);
  const w2 = quartic * (87487479700.0 / 32700410799.0);
  const w3 = quartic * (-10690763975.0 / 1880347072.0);
  const w4 = quartic * (701980252875.0 / 199316789632.0);
  const w5 = quartic * (-1453857185.0 / 822651844.0);
  const w6 = quartic * (69997945.0 / 29380423.0) - arch * theta;
  for (let at: usize = 0; at < end; at += 16) {
    const from = v128.load(y + at);
    let sum = f64x2.mul(rise, f64x2.sub(v128.load(point + at), from));
    sum = addMultiple(addMultiple(addMultiple(sum, w0, k0 + at), w2, k2 + at), w3, k3 + at);
    sum = addMultiple(addMultiple(addMultiple(sum, w4, k4 + at), w5, k5 + at), w6, slope + at);
    if (at + 8 < end) v128.store(out + at, f64x2.add(from, sum));
    else v128.store64_lane(out + at, f64x2.add(from, sum), 0);
  }
}

function endStep(s: Solver): bool {
  const error = stepError(s);
  const accepted = error <= 1;
  if (accepted) {
    const reached = s.step == s.end - s.t ? s.end : s.t + s.step;
    for (; s.written < s.count; s.written++) {
      const time = load<f64>(s.times + bytes(s.written));
      if (time > reached) break;
      interpolate(s, s.out + bytes(s.written * s.n), (time - s.t) / s.step);
    }
    if (s.written == s.count) return false;
    s.t = reached;
    for (let at: usize = 0, y = s.state, size = s.size; at < size; at += 16) {
      v128.store(y + at, v128.load(s.point + at));
      v128.store(y + size + at, v128.load(s.slope + at));
    }
  }
  const factor = isNaN(error) ? LEAST_FACTOR : max(LEAST_FACTOR, SAFETY * inverseFifthRoot(abs(error)));
  s.step *= min(factor, s.rejected ? 1.0 : GREATEST_FACTOR);
  s.rejected = !accepted;
  return beginStep(s);
}

export function odeAdvance(solver: usize): bool {
  const s = changetype<Solver>(solver);
  switch (s.stage) {
    case AT_START:
      return probe(s);
    case AT_PROBE:
      return firstStep(s);
    case 1:
      return ask(s, 2, 0.3, 3.0 / 40, 0, 0, 0, 0, 9.0 / 40);
    case 2:
      return ask(s, 3, 0.8, 44.0 / 45, -56.0 / 15, 0, 0, 0, 32.0 / 9);
    case 3:
      return ask(s, 4, 8.0 / 9, 19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, 0, 0, -212.0 / 729);
    case 4:
      return ask(s, 5, 1, 9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, 0, -5103.0 / 18656);
    case 5:
      return ask(s, 6, 1, 35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84);
    default:
      return endStep(s);
  }
}
