import type { Pointer, Workspace } from "../../core/workspace.js";
import type { ChainServices } from "../../kernels/context.js";
import type { Point } from "../../kernels/space.js";
import type { VectorSpace } from "../../kernels/vector-space.js";

/** One walker's move. */
export interface Move {
  readonly from: Point;
  /** Where the walker now is. */
  readonly to: Point;
  readonly acceptProbability: number;
  /** How many of the points on its trajectory were recorded: 0 if it has none. */
  readonly passed: number;
  pointAt(index: number): Point;
}

/** Where a rule is bound. */
export interface LearningSite {
  readonly place: string;
  readonly space: VectorSpace;
  readonly chain: ChainServices;
  readonly walkers: number;
  /** Zeroed doubles that last as long as learning does. */
  remember(count: number): Pointer;
}

/** A rule bound to a chain. */
export interface Learner {
  /** The core's `Metric`, which is the unit metric when `start` is called. */
  readonly metric: Pointer;
  /** Whether it wants the points of each trajectory. */
  readonly followsPaths: boolean;
  start(point: Point): void;
  /** Called after each walker's move. */
  observe?(move: Move, time: number): void;
  /** Called once all have moved, for the `time`th time. */
  update(walkers: readonly Point[], time: number): void;
}

export function writeIdentity(workspace: Workspace, matrix: Pointer, dim: number, value: number): void {
  for (let i = 0; i < dim; i++) workspace.f64[(matrix >>> 3) + i * (dim + 1)] = value;
}

/** Doubles in the core's `Point`. */
export function pointLength(space: VectorSpace): number {
  return space.gradient(0) / 8 + space.paddedDim;
}
