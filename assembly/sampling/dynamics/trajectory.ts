import { fillNormal } from "../../random/normal";
import { copyPoint, KNOWS_NOTHING, Point, POINT_HEADER } from "../point";
import { ensureValue } from "../target";
import { advance, beginPhase, Dynamics, kineticEnergy, mixMomentum, Phase, prepareStart } from "./integrator";
import { addColoured, Metric } from "./metric";

/** The points that the last run of steps passed, as many as there is room for, for a metric that learns from them. */
@unmanaged
export class Trail {
  count: i32;
  capacity: i32;

  /** `size` is the bytes in a vector. */
  @inline point(index: i32, size: usize): Point {
    return changetype<Point>(changetype<usize>(this) + 16 + <usize>index * (POINT_HEADER + 2 * size));
  }
}

/** A run of steps. src/kernels/integrators/load.ts reads the doubles at its head. */
@unmanaged
export class Trajectory {
  /** Steps begun, a failed one included. */
  steps: f64;
  startEnergy: f64;
  endEnergy: f64;
  /** The log acceptance ratio, with the change in log density; −∞ after a failure. */
  logAcceptance: f64;
  logJacobian: f64;
  dynamics: Dynamics;
  phase: Phase;
  trail: Trail | null;
}

const PHASE_OFFSET: usize = (offsetof<Trajectory>() + 15) & ~15;

export function trajectoryBytes(): i32 {
  return <i32>(PHASE_OFFSET + offsetof<Phase>());
}

/** `force` is one vector of scratch. */
export function initTrajectory(trajectory: Trajectory, dynamics: Dynamics, force: usize): void {
  trajectory.dynamics = dynamics;
  trajectory.phase = changetype<Phase>(changetype<usize>(trajectory) + PHASE_OFFSET);
  trajectory.phase.force = force;
}

export function setTrail(trajectory: Trajectory, trail: Trail): void {
  trajectory.trail = trail;
}

/** Keeps the share `persistence` of a momentum, and draws the rest afresh. */
export function refreshMomentum(dynamics: Dynamics, momentum: usize, persistence: f64): void {
  if (persistence == 0) fillNormal(dynamics.stream, momentum, dynamics.target.dim);
  else if (persistence < 1) mixMomentum(dynamics, momentum, persistence, sqrt((1 - persistence) * (1 + persistence)));
}

/**
 * Takes one or more steps from (from, momentum), which it leaves alone, to (to, toMomentum). It gives the log acceptance
 * ratio less the change in log density, or −∞. Only a failure stops it early: a rule on the energy error so far would
 * not treat a path and its reverse alike.
 */
export function integrate(
  trajectory: Trajectory, from: Point, momentum: usize, to: Point, toMomentum: usize, step: f64, steps: i32,
): f64 {
  const dynamics = trajectory.dynamics;
  const phase = trajectory.phase;
  prepareStart(dynamics, from);
  const startLogDensity = ensureValue(dynamics.target, from);
  const curved = dynamics.curved, trail = trajectory.trail;
  const moving = curved === null ? toMomentum : curved.spare;
  if (curved === null) beginPhase(phase, from, momentum, kineticEnergy(momentum, dynamics.size));
  else beginPhase(phase, from, moving, curved.lift(from, moving, momentum));
  trajectory.startEnergy = phase.kinetic - startLogDensity;
  let logRatio: f64 = 0;
  let taken = 0;
  do {
    logRatio += advance(dynamics, phase, to, moving, step);
    if (trail !== null && taken < trail.capacity) {
      copyPoint(trail.point(taken, dynamics.size), to, dynamics.target.dim);
      trail.count = taken + 1;
    }
  } while (++taken < steps && logRatio > -Infinity);
  const logDensity = logRatio > -Infinity ? ensureValue(dynamics.target, to) : -Infinity;
  const failed = logDensity == -Infinity;
  if (curved !== null && !failed) curved.flatten(to, toMomentum, moving);
  trajectory.steps = taken;
  trajectory.endEnergy = failed ? Infinity : phase.kinetic - logDensity;
  trajectory.logAcceptance = failed ? -Infinity : logDensity - startLogDensity + logRatio;
  trajectory.logJacobian = phase.logJacobian;
  return failed ? -Infinity : logRatio;
}

/** Sets `to` to a normal draw about `from`, of covariance scale²·Σ. `noise` and `scratch` are one vector each. */
export function gaussianStep(
  metric: Metric, stream: usize, to: Point, from: Point, scale: f64, noise: usize, scratch: usize,
): void {
  fillNormal(stream, noise, metric.dim);
  addColoured(metric, to.x, from.x, scale, noise, scratch);
  to.knows = KNOWS_NOTHING;
}
