// The explicit splitting for masses that depend only on other blocks, and the learning of their coefficients (Kailas,
// Vihola and Wallin). A momentum also carries the inverse of each diagonal mass, so a step computes the masses once.
import { addLanes, addProduct, vectorAxpy, vectorCopy, vectorDot, vectorScale } from "../../linalg/vector";
import { Clock } from "../../sampling/chain/run";
import { Point, vectorBytes } from "../../sampling/point";
import { Target } from "../../sampling/target";
import { ensureGradient, evaluateGradient, exp, log } from "../core";
import { at, beginAt, cursor, put, takeDoubles } from "../memory";
import { initPaired, Paired, Turn } from "./motion";

const CLIPPED_SHARE = 0.1;

/** What learning remembers. The mean gradient and the features' mean squares follow it. */
@unmanaged
class Lessons {
  count: f64;
  logClip: f64;
  /** One more than the transition that was last learnt from. */
  seen: f64;
  padding: f64;
}

@unmanaged
export class Blocks extends Paired {
  // The routines take their scalars by address.
  time: f64;
  logDet: f64;
  /** The transition at which learning ends, and the updates after which centring and clipping do. */
  learningEnd: f64;
  centringEnd: f64;
  clippingEnd: f64;
  target: Target;
  size: usize;
  coefficients: usize;
  count: i32;
  /** Table indices of the routines that src/geometry/blocks/routines.ts describes. The last three may be 0. */
  weighRoutine: u32;
  flowRoutine: u32;
  learnRoutine: u32;
  velocityRoutine: u32;
  rootRoutine: u32;
  clock: Clock | null;
  lessons: Lessons;
  /** Three vectors, and two of the coefficients' length. */
  scratch: usize;
  slopes: usize;
  squares: usize;

  @inline get logDetAddress(): usize {
    return changetype<usize>(this) + offsetof<Blocks>("logDet");
  }
}

export function blocksBytes(): usize {
  return offsetof<Blocks>();
}

export function lessonsLength(dim: i32, count: i32): i32 {
  return (<i32>offsetof<Lessons>() >> 3) + ((dim + 1) & ~1) + count;
}

/** The gradient, less its running mean and clipped to a running quantile while the chain may still be far out. */
function tamedGradient(blocks: Blocks, gradient: usize, rate: f64): usize {
  const lessons = blocks.lessons, dim = blocks.target.dim, tamed = blocks.scratch;
  const mean = changetype<usize>(lessons) + offsetof<Lessons>();
  vectorCopy(tamed, gradient, dim);
  if (lessons.count <= blocks.centringEnd) {
    vectorScale(mean, 1 - rate, mean, dim);
    vectorAxpy(mean, rate, gradient, mean, dim);
    vectorAxpy(tamed, -1, mean, gradient, dim);
  }
  if (lessons.count <= blocks.clippingEnd) {
    const length = sqrt(vectorDot(tamed, tamed, dim)), clip = exp(lessons.logClip);
    if (length > clip) vectorScale(tamed, clip / length, tamed, dim);
    lessons.logClip += rate * (<f64>(length > clip) - CLIPPED_SHARE);
  }
  return tamed;
}

/** One step of stochastic descent on log det M + gᵀM⁻¹g, with each feature scaled to a mean square of 1 at most. */
export function learnMasses(blocks: Blocks, point: Point): void {
  const lessons = blocks.lessons, count = blocks.count, gradient = point.x + blocks.size;
  if (!(vectorDot(gradient, gradient, blocks.target.dim) < Infinity)) return;
  const rate = exp(-0.75 * log(++lessons.count + 5));
  const meanSquares = changetype<usize>(lessons) + offsetof<Lessons>() + blocks.size;
  const tamed = tamedGradient(blocks, gradient, rate);
  call_indirect<void>(blocks.learnRoutine, point.x, blocks.coefficients, tamed, blocks.slopes, blocks.squares);
  if (!(vectorDot(blocks.slopes, blocks.slopes, count) < Infinity)) return;
  for (let i = 0; i < count; i++) {
    const square = at(blocks.squares, i);
    const meanSquare = at(meanSquares, i) + (square - at(meanSquares, i)) / lessons.count;
    put(meanSquares, i, meanSquare);
    const scale = max(1, max(meanSquare, 0.25 * square));
    put(blocks.coefficients, i, at(blocks.coefficients, i) - (rate * at(blocks.slopes, i)) / scale);
  }
}

/** p += time·gradient; then sets the velocity, and gives the kinetic energy. */
@inline
function finish(blocks: Blocks, point: Point, momentum: usize, time: f64): f64 {
  const size = blocks.size, gradient = point.x + size, factor = f64x2.splat(time);
  const p = momentum + blocks.toP, v = momentum + blocks.toV, inverse = momentum + 2 * size;
  // Two sums take turns, so that no addition waits on the one before.
  let twice = f64x2.splat(0), resting = twice;
  for (let i: usize = 0; i < size; i += 16) {
    const pushed = addProduct(v128.load(p + i), factor, v128.load(gradient + i));
    const velocity = f64x2.mul(pushed, v128.load(inverse + i));
    v128.store(p + i, pushed);
    v128.store(v + i, velocity);
    const sum = addProduct(resting, pushed, velocity);
    resting = twice;
    twice = sum;
  }
  if (blocks.velocityRoutine == 0) return 0.5 * (addLanes(f64x2.add(twice, resting)) + blocks.logDet);
  call_indirect<void>(blocks.velocityRoutine, point.x, blocks.coefficients, p, v);
  return 0.5 * (vectorDot(p, v, blocks.target.dim) + blocks.logDet);
}

/** Sets the momentum's inverse masses, and turns `given` by the mass's root or by the inverse of that. */
function applyRoot(blocks: Blocks, point: Point, momentum: usize, out: usize, given: usize, inverse: bool): void {
  const masses = momentum + 2 * blocks.size, unwanted = blocks.scratch;
  call_indirect<void>(blocks.weighRoutine, point.x, blocks.coefficients, masses, blocks.logDetAddress);
  if (blocks.rootRoutine != 0) {
    const product = inverse ? unwanted : out, quotient = inverse ? out : unwanted;
    call_indirect<void>(blocks.rootRoutine, point.x, blocks.coefficients, given, product, quotient);
    return;
  }
  for (let i = 0; i < blocks.target.dim; i++) {
    const root = sqrt(at(masses, i));
    put(out, i, inverse ? at(given, i) * root : at(given, i) / root);
  }
}

function lift(blocks: Blocks, point: Point, momentum: usize, whitened: usize): f64 {
  const clock = blocks.clock;
  ensureGradient(blocks.target, point);
  if (clock !== null && clock.iteration < blocks.learningEnd && clock.iteration >= blocks.lessons.seen) {
    blocks.lessons.seen = clock.iteration + 1;
    learnMasses(blocks, point);
  }
  applyRoot(blocks, point, momentum, momentum + blocks.toP, whitened, false);
  return finish(blocks, point, momentum, 0);
}

function flatten(blocks: Blocks, point: Point, whitened: usize, momentum: usize): void {
  applyRoot(blocks, point, momentum, whitened, momentum + blocks.toP, true);
}

/** What a routine is to read: `source`, or a copy in `spare` if it is also where the routine writes. */
@inline
function apart(source: usize, written: usize, spare: usize, bytes: usize): usize {
  if (source != written) return source;
  memory.copy(spare, source, bytes);
  return spare;
}

function blockStep(blocks: Blocks, from: Point, momentum: usize, to: Point, toMomentum: usize, step: f64): f64 {
  const size = blocks.size, spare = blocks.scratch, toP = toMomentum + blocks.toP, toInverse = toMomentum + 2 * size;
  const x = apart(from.x, to.x, spare, size);
  const p = apart(momentum + blocks.toP, toP, spare + size, size);
  const inverse = apart(momentum + 2 * size, toInverse, spare + 2 * size, size);
  blocks.time = step;
  call_indirect<void>(
    blocks.flowRoutine, x, blocks.coefficients, from.x + size, p, inverse,
    changetype<usize>(blocks) + offsetof<Blocks>("time"), to.x, toP, toInverse, blocks.logDetAddress,
  );
  evaluateGradient(blocks.target, to);
  return to.logDensity > -Infinity ? finish(blocks, to, toMomentum, 0.5 * step) : NaN;
}

/** The log determinant of the mass at a point, which is not finite where the mass cannot be used. */
export function massLogDet(blocks: Blocks, point: Point): f64 {
  call_indirect<void>(blocks.weighRoutine, point.x, blocks.coefficients, blocks.scratch, blocks.logDetAddress);
  return blocks.logDet;
}

export function layOutBlocks(blocks: Blocks, target: Target, turn: Turn, coefficients: usize, count: i32, address: usize): usize {
  const size = vectorBytes(target.dim), three = 3 * ((target.dim + 1) & ~1);
  beginAt(address);
  initPaired(blocks, turn, size, 3, takeDoubles(three));
  blocks.target = target;
  blocks.size = size;
  blocks.coefficients = coefficients;
  blocks.count = count;
  blocks.scratch = takeDoubles(three);
  blocks.slopes = takeDoubles(count);
  blocks.squares = takeDoubles(count);
  blocks.liftRoutine = lift.index;
  blocks.flattenRoutine = flatten.index;
  blocks.stepRoutine = blockStep.index;
  return cursor;
}

export function setBlockRoutines(blocks: Blocks, weigh: u32, flow: u32, velocity: u32, root: u32): void {
  blocks.weighRoutine = weigh;
  blocks.flowRoutine = flow;
  blocks.velocityRoutine = velocity;
  blocks.rootRoutine = root;
}

export function scheduleBlocks(
  blocks: Blocks, learn: u32, clock: Clock, lessons: Lessons, learningEnd: f64, centringEnd: f64, clippingEnd: f64,
): void {
  blocks.learnRoutine = learn;
  blocks.clock = clock;
  blocks.lessons = lessons;
  blocks.learningEnd = learningEnd;
  blocks.centringEnd = centringEnd;
  blocks.clippingEnd = clippingEnd;
}
