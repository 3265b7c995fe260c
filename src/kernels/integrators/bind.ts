import { resident } from "../../core/pool.js";
import type { Target } from "../../model/target.js";
import { loadSpace } from "../load-space.js";
import { storeMetric } from "../metrics/load.js";
import { type Metric, unitMetric } from "../metrics/metric.js";
import { checkVector, type VectorSpace } from "../vector-space.js";
import type { Integrator, PhasePoint } from "./integrator.js";
import { Dynamics, PATH } from "./load.js";

/** Where a run of steps ends. Only `success` and `startEnergy` mean anything after a failure. */
export interface Integrated extends PhasePoint {
  readonly success: boolean;
  /** As the steps reported it. 0 for a splitting, whose refreshments keep volume once their noise is counted. */
  readonly logJacobian: number;
  /** The log acceptance ratio less the change in log density. */
  readonly logRatio: number;
  readonly logAcceptance: number;
  readonly startEnergy: number;
  /** The Hamiltonian at the end. */
  readonly energy: number;
  /** The noise with which the same steps lead from (position, −momentum) back to the start, momentum flipped. */
  readonly reverseNoise: Float64Array;
  /** How many gradients were computed, that at the start included. */
  readonly gradients: number;
}

/** `noise` holds `dim` standard normal numbers for each refreshment of each step, in order. Left out, it is all 0. */
export type BoundIntegrator = (
  position: ArrayLike<number>,
  momentum: ArrayLike<number>,
  stepSize: number,
  steps: number,
  noise?: ArrayLike<number>,
) => Integrated;

/** How many vectors of noise one step takes. */
export function noiseVectors(integrator: Integrator): number {
  return integrator.method === "splitting" ? integrator.flows.filter(({ flow }) => flow === "refresh").length : 0;
}

/** The integrator as a plain function in ordinary coordinates, run by the code that the kernels run. `steps` is 1 or more. */
export function bindIntegrator(integrator: Integrator, target: Target, metric: Metric = unitMetric()): BoundIntegrator {
  const where = String(integrator);
  const withBound = resident((workspace) => {
    const space = loadSpace(workspace, target).space as VectorSpace;
    const loaded = storeMetric(workspace, where, metric, space.dim);
    const dynamics = new Dynamics(where, space, loaded, integrator);
    const [plain, whitened] = [workspace.allocate(space.dim), workspace.allocate(space.dim)];
    return { workspace, space, loaded, dynamics, plain, whitened, from: space.createPoint(), to: space.createPoint() };
  });
  return (position, momentum, stepSize, steps, noise) =>
    withBound(({ workspace, space, loaded, dynamics, plain, whitened, from, to }) => {
      const { core } = workspace;
      const { dim, paddedDim, root } = space;
      const vectors = steps * noiseVectors(integrator);
      const given = Float64Array.from(
        checkVector(where, "noise", noise ?? new Float64Array(vectors * dim), vectors * dim),
      );
      workspace.write(space.x(from), checkVector(where, "position", position, dim));
      space.forget(from);
      workspace.write(plain, checkVector(where, "momentum", momentum, dim));
      const { curved } = dynamics;
      if (curved === undefined) core.colourTransposed(loaded, whitened, plain);
      else {
        workspace.copy(curved.momentum, plain, dim);
        curved.whiten(from, whitened);
      }
      const mark = workspace.mark();
      const staged = workspace.allocate(vectors * paddedDim);
      const row = (i: number): Float64Array => workspace.view(staged + 8 * paddedDim * i, dim);
      for (let i = 0; i < vectors; i++) row(i).set(given.subarray(i * dim, (i + 1) * dim));
      core.setNoise(dynamics.pointer, staged);
      workspace.f64[root.counters >>> 3] = 0;
      const logRatio = core.integrate(dynamics.path, from, whitened, to, whitened, stepSize, steps);
      for (let i = 0; i < vectors; i++) given.set(row(vectors - 1 - i), i * dim);
      if (vectors > 0) workspace.rewind(mark);
      if (curved === undefined) core.whitenTransposed(loaded, plain, whitened);
      else workspace.copy(plain, curved.momentum, dim);
      const path = workspace.view(dynamics.path, Object.keys(PATH).length);
      return {
        position: space.read(to),
        momentum: workspace.read(plain, dim),
        success: logRatio > -Infinity,
        logJacobian: path[PATH.logJacobian],
        logRatio,
        logAcceptance: path[PATH.logAcceptance],
        startEnergy: path[PATH.startEnergy],
        energy: path[PATH.endEnergy],
        reverseNoise: given,
        gradients: workspace.f64[root.counters >>> 3],
      };
    });
}
