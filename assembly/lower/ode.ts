// Adaptive Runge–Kutta steps of order 5(4) (Dormand and Prince, 1980), with the continuous extension of order 4 and the
// first step of Hairer, Nørsett and Wanner (1993). The caller owns the loop: whenever `odeStart` or `odeAdvance` returns
// true, it writes the slope at (`time`, `point`) to `slope` and calls `odeAdvance`.
import { bytes, vectorCopy, vectorFill } from "../linalg/vector";
import { expScalar, logScalar } from "../math/index";

const SAFETY = 0.9;
const LEAST_FACTOR = 0.2;
const GREATEST_FACTOR = 5.0;

/** What the slope that arrives next is for. Stages 1 to 6 follow these. */
const AT_START = -1;
const AT_PROBE = 0;

/** It takes at most 16 doubles, and is followed by eight vectors: the state, and the slopes k₀ to k₆. */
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
  n: i32;
  count: i32;
  written: i32;
  stage: i32;
  rejected: bool;

  @inline get state(): usize {
    return changetype<usize>(this) + 128;
  }

  @inline k(stage: i32): usize {
    return this.state + bytes((stage + 1) * this.n);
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

/** Keeps the slope that came as k[stage − 1], and asks for the one at state + step·Σ aᵢkᵢ. */
@inline
function ask(s: Solver, stage: i32, c: f64, a0: f64, a1: f64, a2: f64, a3: f64, a4: f64, last: f64): bool {
  const size = bytes(s.n), h = s.step, y = s.state, point = s.point;
  const k0 = y + size, k1 = k0 + size, k2 = k1 + size, k3 = k2 + size, k4 = k3 + size;
  const slope = stage == 1 ? k0 : s.slope, kept = s.k(stage - 1);
  for (let at: usize = 0; at < size; at += 8) {
    let sum = stage > 1 ? a0 * load<f64>(k0 + at) : 0.0;
    if (stage > 2 && stage < 6) sum += a1 * load<f64>(k1 + at);
    if (stage > 3) sum += a2 * load<f64>(k2 + at);
    if (stage > 4) sum += a3 * load<f64>(k3 + at);
    if (stage > 5) sum += a4 * load<f64>(k4 + at);
    const latest = load<f64>(slope + at);
    store<f64>(kept + at, latest);
    store<f64>(point + at, load<f64>(y + at) + h * sum + h * last * latest);
  }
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

@inline
function inverseFifthRoot(x: f64): f64 {
  return expScalar(-0.2 * logScalar(x));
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
  const size = bytes(s.n), y = s.state, point = s.point, slope = s.slope;
  const k0 = s.k(0), k2 = s.k(2), k3 = s.k(3), k4 = s.k(4), k5 = s.k(5);
  let worst = 0.0, poison = 0.0;
  for (let at: usize = 0; at < size; at += 8) {
    const next = load<f64>(point + at), before = abs(load<f64>(y + at));
    const difference =
      (71.0 / 57600) * load<f64>(k0 + at) - (71.0 / 16695) * load<f64>(k2 + at) + (71.0 / 1920) * load<f64>(k3 + at) -
      (17253.0 / 339200) * load<f64>(k4 + at) + (22.0 / 525) * load<f64>(k5 + at) - 0.025 * load<f64>(slope + at);
    poison += 0 * (next + difference);
    const larger = f64x2.extract_lane(f64x2.pmax(f64x2.splat(before), f64x2.splat(abs(next))), 0);
    worst = f64x2.extract_lane(f64x2.pmax(f64x2.splat(worst), f64x2.splat(abs(difference) / s.tolerance(larger))), 0);
  }
  return s.step * worst + poison;
}

/** Writes the solution a fraction θ of the way through the step. */
function interpolate(s: Solver, out: usize, theta: f64): void {
  const size = bytes(s.n), h = s.step, y = s.state, point = s.point, slope = s.slope;
  const k0 = s.k(0), k2 = s.k(2), k3 = s.k(3), k4 = s.k(4), k5 = s.k(5);
  for (let at: usize = 0; at < size; at += 8) {
    const first = load<f64>(k0 + at), last = load<f64>(slope + at), from = load<f64>(y + at);
    const rise = load<f64>(point + at) - from;
    const bend = h * first - rise;
    const quartic =
      (-12715105075.0 / 11282082432.0) * first + (87487479700.0 / 32700410799.0) * load<f64>(k2 + at) -
      (10690763975.0 / 1880347072.0) * load<f64>(k3 + at) + (701980252875.0 / 199316789632.0) * load<f64>(k4 + at) -
      (1453857185.0 / 822651844.0) * load<f64>(k5 + at) + (69997945.0 / 29380423.0) * last;
    const inner = rise - h * last - bend + (1 - theta) * h * quartic;
    store<f64>(out + at, from + theta * (rise + (1 - theta) * (bend + theta * inner)));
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
    vectorCopy(s.state, s.point, s.n);
    vectorCopy(s.k(0), s.slope, s.n);
  }
  const factor = isNaN(error) ? LEAST_FACTOR : max(LEAST_FACTOR, SAFETY * inverseFifthRoot(error));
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
