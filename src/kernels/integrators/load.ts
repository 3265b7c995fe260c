import type { Pointer } from "../../core/workspace.js";
import type { ChainServices } from "../context.js";
import type { Point } from "../space.js";
import type { VectorSpace } from "../vector-space.js";
import { type BoundCurved, bindCurved } from "./curved.js";
import { registerStep } from "./custom.js";
import type { Integrator } from "./integrator.js";

/** The codes of flows in assembly/sampling/dynamics/integrator.ts. */
const FLOW_CODES = { kick: 0, drift: 1, refresh: 2 } as const;

/** The doubles at the head of `Trajectory` in assembly/sampling/dynamics/trajectory.ts. */
export const PATH = { steps: 0, startEnergy: 1, endEnergy: 2, logAcceptance: 3, logJacobian: 4 } as const;

/** An integrator bound to a space and a metric. Its momenta are whitened: standard normal whatever the metric. */
export class Dynamics {
  /** The core's `Dynamics`. */
  readonly pointer: Pointer;
  /** The core's `Trajectory`, which describes the last run of steps. */
  readonly path: Pointer;
  /** Present when the metric depends on the position. */
  readonly curved: BoundCurved | undefined;
  private readonly space: VectorSpace;
  private readonly trialPoint: Point;
  private readonly trialMomentum: Pointer;

  constructor(where: string, space: VectorSpace, metric: Pointer, integrator: Integrator, chain?: ChainServices) {
    const { workspace, stream } = space.root;
    const { core } = workspace;
    space.requireGradient(where);
    this.space = space;
    this.trialPoint = space.createPoint();
    this.trialMomentum = workspace.allocate(space.dim);
    this.pointer = workspace.allocateBytes(core.dynamicsBytes());
    this.path = workspace.allocateBytes(core.trajectoryBytes());
    core.initDynamics(this.pointer, space.pointer, metric, stream, workspace.allocate(space.dim));
    core.initTrajectory(this.path, this.pointer, workspace.allocate(space.dim));
    if (integrator.method === "curved") {
      this.curved = bindCurved(integrator, { place: where, space, chain }, metric);
      core.setCurved(this.pointer, this.curved.pointer);
      return;
    }
    if (integrator.method === "function") {
      core.setHostStep(this.pointer, registerStep(where, space, metric, integrator));
      return;
    }
    const { flows, friction } = integrator;
    const table = flows.flatMap(({ flow, share }) => [FLOW_CODES[flow], flow === "refresh" ? share * friction : share]);
    core.setFlows(this.pointer, workspace.store(table), flows.length);
    const moves = flows.filter(({ flow }) => flow !== "refresh");
    if (moves[0].flow === "drift" && moves.at(-1)?.flow === "drift") space.requireValue();
  }

  /** The log acceptance ratio of one step with a fresh momentum, for the search for a first step size. */
  probe(point: Point, step: number): number {
    const { workspace } = this.space.root;
    workspace.core.refreshMomentum(this.pointer, this.trialMomentum, 0);
    workspace.core.integrate(this.path, point, this.trialMomentum, this.trialPoint, this.trialMomentum, step, 1);
    return workspace.f64[(this.path >>> 3) + PATH.logAcceptance];
  }
}
