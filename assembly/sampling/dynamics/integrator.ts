// Momentum is kept whitened, r = Lᵀ·p. It is then standard normal whatever the metric, the kinetic energy is ½·|r|²,
// and a momentum that is carried between transitions stays valid when the metric is retuned.
import { addLanes, addProduct } from "../../linalg/vector";
import { fillNormal } from "../../random/normal";
import { expm1Scalar, expScalar } from "../../math/index";
import { copyPairs, copyPoint, KNOWS_NOTHING, Point, vectorBytes } from "../point";
import { ensureGradient, evaluateGradient, Target } from "../target";
import { Curved } from "./curved";
import { addColoured, colour, colourTransposed, Metric, MetricKind } from "./metric";

/** An error in the energy beyond this is a divergence. */
export const DIVERGENCE: f64 = 1000;

// A flow is two doubles: one of these, and its multiple of the step. src/kernels/integrators/load.ts writes them.
const KICK: f64 = 0;
const DRIFT: f64 = 1;

/** A place in phase space. It points at its position and momentum, so that a step can move it to other buffers. */
@unmanaged
export class Phase {
  kinetic: f64;
  /** The sum of the log Jacobians of the steps that led here. */
  logJacobian: f64;
  /** The sum of those steps' log ratios. */
  logRatio: f64;
  point: Point;
  momentum: usize;
  /** Lᵀ·gradient at the point, if `hasForce`. */
  force: usize;
  hasForce: bool;
}

/** A target, a metric and an integrator. */
@unmanaged
export class Dynamics {
  target: Target;
  metric: Metric;
  stream: usize;
  /** The bytes in a vector. */
  size: usize;
  /** The bytes in a momentum, and where in one lies the vector on which sums are projected. */
  width: usize;
  probe: usize;
  /** Null when the mass is constant. */
  curved: Curved | null;
  flows: usize;
  flowsEnd: usize;
  /** The table index of a function (point, momentum, step) that steps in place and gives its log Jacobian, or 0. */
  host: u32;
  /** Normal draws for the refreshments to use in place of the stream's, or 0. Each becomes the one that undoes it. */
  noise: usize;
  scratch: usize;
  isLeapfrog: bool;
}

export function dynamicsBytes(): i32 {
  return <i32>offsetof<Dynamics>();
}

/** `scratch` is one vector. */
export function initDynamics(dynamics: Dynamics, target: Target, metric: Metric, stream: usize, scratch: usize): void {
  dynamics.target = target;
  dynamics.metric = metric;
  dynamics.stream = stream;
  dynamics.size = dynamics.width = vectorBytes(target.dim);
  dynamics.scratch = scratch;
}

export function setFlows(dynamics: Dynamics, flows: usize, count: i32): void {
  dynamics.flows = flows;
  dynamics.flowsEnd = flows + 16 * <usize>count;
  dynamics.isLeapfrog =
    count == 3 && load<f64>(flows) == KICK && load<f64>(flows, 8) == 0.5 && load<f64>(flows, 16) == DRIFT &&
    load<f64>(flows, 32) == KICK;
}

export function setHostStep(dynamics: Dynamics, host: u32): void {
  dynamics.host = host;
}

export function setCurved(dynamics: Dynamics, curved: Curved): void {
  dynamics.curved = curved;
  dynamics.width = curved.width;
  dynamics.probe = curved.probe;
}

export function setNoise(dynamics: Dynamics, noise: usize): void {
  dynamics.noise = noise;
}

@inline
export function kineticEnergy(momentum: usize, size: usize): f64 {
  let squares = f64x2.splat(0);
  for (let i: usize = 0; i < size; i += 16) squares = addProduct(squares, v128.load(momentum + i), v128.load(momentum + i));
  return 0.5 * addLanes(squares);
}

@inline
export function beginPhase(phase: Phase, point: Point, momentum: usize, kinetic: f64): void {
  phase.point = point;
  phase.momentum = momentum;
  phase.kinetic = kinetic;
  phase.logJacobian = 0;
  phase.logRatio = 0;
  phase.hasForce = false;
}

export function ensureForce(dynamics: Dynamics, phase: Phase): void {
  if (phase.hasForce) return;
  ensureGradient(dynamics.target, phase.point);
  colourTransposed(dynamics.metric, phase.force, phase.point.x + dynamics.size);
  phase.hasForce = true;
}

/** out = momentum + time·force, giving its kinetic energy. */
@inline
function push(out: usize, momentum: usize, time: f64, force: usize, size: usize): f64 {
  const factor = f64x2.splat(time);
  let squares = f64x2.splat(0);
  for (let i: usize = 0; i < size; i += 16) {
    const r = addProduct(v128.load(momentum + i), factor, v128.load(force + i));
    v128.store(out + i, r);
    squares = addProduct(squares, r, r);
  }
  return 0.5 * addLanes(squares);
}

/** r ← keep·r + mix·ξ, with keep² + mix² = 1, giving the new kinetic energy. */
export function mixMomentum(dynamics: Dynamics, momentum: usize, keep: f64, mix: f64): f64 {
  const size = dynamics.size;
  let noise = dynamics.noise;
  if (noise == 0) fillNormal(dynamics.stream, (noise = dynamics.scratch), dynamics.target.dim);
  else dynamics.noise = noise + size;
  const cosine = f64x2.splat(keep), sine = f64x2.splat(mix);
  for (let i: usize = 0; i < size; i += 16) {
    const r = v128.load(momentum + i), xi = v128.load(noise + i);
    v128.store(momentum + i, addProduct(f64x2.mul(cosine, r), sine, xi));
    v128.store(noise + i, f64x2.sub(f64x2.mul(cosine, xi), f64x2.mul(sine, r)));
  }
  return kineticEnergy(momentum, size);
}

/** The flows in turn, in place. Only the kicks' changes of kinetic energy count in the ratio. */
function runFlows(dynamics: Dynamics, phase: Phase, step: f64): f64 {
  const point = phase.point;
  const momentum = phase.momentum;
  let logRatio: f64 = 0;
  for (let flow = dynamics.flows; flow < dynamics.flowsEnd; flow += 16) {
    const kind = load<f64>(flow);
    const time = step * load<f64>(flow, 8);
    if (kind == KICK) {
      ensureForce(dynamics, phase);
      if (point.logDensity == -Infinity) return NaN;
      const kinetic = push(momentum, momentum, time, phase.force, dynamics.size);
      if (!(kinetic < Infinity)) return NaN;
      logRatio += phase.kinetic - kinetic;
      phase.kinetic = kinetic;
    } else if (kind == DRIFT) {
      addColoured(dynamics.metric, point.x, point.x, time, momentum, dynamics.scratch);
      point.knows = KNOWS_NOTHING;
      phase.hasForce = false;
    } else {
      const decay = -abs(time);
      phase.kinetic = mixMomentum(dynamics, momentum, expScalar(decay), sqrt(-expm1Scalar(2 * decay)));
    }
  }
  return logRatio;
}

function runHost(dynamics: Dynamics, phase: Phase, step: f64): f64 {
  const logJacobian = call_indirect<f64>(dynamics.host, phase.point, phase.momentum, step);
  const before = phase.kinetic;
  phase.kinetic = kineticEnergy(phase.momentum, dynamics.size);
  phase.logJacobian += logJacobian;
  phase.hasForce = false;
  return before - phase.kinetic + logJacobian;
}

function runCurved(curved: Curved, phase: Phase, point: Point, momentum: usize, step: f64): f64 {
  const before = phase.kinetic;
  phase.kinetic = curved.step(phase.point, phase.momentum, point, momentum, step);
  phase.point = point;
  phase.momentum = momentum;
  phase.logJacobian += curved.logJacobian;
  const logRatio = before - phase.kinetic + curved.logJacobian;
  return logRatio < Infinity ? logRatio : NaN;
}

function stepByParts(dynamics: Dynamics, phase: Phase, point: Point, momentum: usize, step: f64): f64 {
  const curved = dynamics.curved;
  if (curved !== null) return runCurved(curved, phase, point, momentum, step);
  if (point != phase.point) copyPoint(point, phase.point, dynamics.target.dim);
  if (momentum != phase.momentum) copyPairs(momentum, phase.momentum, dynamics.size);
  phase.point = point;
  phase.momentum = momentum;
  return dynamics.host == 0 ? runFlows(dynamics, phase, step) : runHost(dynamics, phase, step);
}

/** Kick, drift and kick in two passes, with no force kept. Gives the new kinetic energy. */
@inline
function diagonalLeapfrog(dynamics: Dynamics, phase: Phase, point: Point, momentum: usize, step: f64): f64 {
  const size = dynamics.size;
  const scales = dynamics.metric.scales;
  const fromX = phase.point.x, fromGradient = fromX + size, fromMomentum = phase.momentum;
  const x = point.x;
  for (let i: usize = 0; i < size; i += 16) {
    const reach = f64x2.mul(f64x2.splat(step), v128.load(scales + i));
    const r = addProduct(v128.load(fromMomentum + i), f64x2.mul(f64x2.splat(0.5), reach), v128.load(fromGradient + i));
    v128.store(momentum + i, r);
    v128.store(x + i, addProduct(v128.load(fromX + i), reach, r));
  }
  evaluateGradient(dynamics.target, point);
  const half = f64x2.splat(0.5 * step);
  const gradient = x + size;
  let squares = f64x2.splat(0);
  for (let i: usize = 0; i < size; i += 16) {
    const r = addProduct(v128.load(momentum + i), f64x2.mul(half, v128.load(scales + i)), v128.load(gradient + i));
    v128.store(momentum + i, r);
    squares = addProduct(squares, r, r);
  }
  return 0.5 * addLanes(squares);
}

function generalLeapfrog(dynamics: Dynamics, phase: Phase, point: Point, momentum: usize, step: f64): f64 {
  const size = dynamics.size;
  const force = phase.force;
  if (!phase.hasForce) ensureForce(dynamics, phase);
  push(momentum, phase.momentum, 0.5 * step, force, size);
  colour(dynamics.metric, force, momentum);
  push(point.x, phase.point.x, step, force, size);
  evaluateGradient(dynamics.target, point);
  colourTransposed(dynamics.metric, force, point.x + size);
  return push(momentum, momentum, 0.5 * step, force, size);
}

/** To be called on the point that a run of steps begins from. */
@inline
export function prepareStart(dynamics: Dynamics, point: Point): void {
  if (dynamics.isLeapfrog) ensureGradient(dynamics.target, point);
}

/**
 * One step, of either sign, that leaves the phase at `point` and `momentum`. They may be the buffers that it had; if
 * not, those are untouched. The result is the step's share of the log acceptance ratio: its log Jacobian less the rise
 * in kinetic energy over its kicks. NaN or −∞ says that it failed.
 */
@inline
export function advance(dynamics: Dynamics, phase: Phase, point: Point, momentum: usize, step: f64): f64 {
  if (!dynamics.isLeapfrog) return stepByParts(dynamics, phase, point, momentum, step);
  const kinetic =
    dynamics.metric.kind == MetricKind.Diagonal
      ? diagonalLeapfrog(dynamics, phase, point, momentum, step)
      : generalLeapfrog(dynamics, phase, point, momentum, step);
  const logRatio = phase.kinetic - kinetic;
  phase.kinetic = kinetic;
  phase.point = point;
  phase.momentum = momentum;
  return point.logDensity == -Infinity ? NaN : logRatio;
}
