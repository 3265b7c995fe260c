/** A handle on a mutable slot that holds a state and what is known of the target there. */
export type Point = number;

/** What a user's kernel or proposal is given as its target: the distribution that it must keep. */
export interface StateTarget<State> {
  /** The likelihood's exponent, already applied to `logDensity`: 1 unless the kernel is tempered. */
  readonly beta: number;
  /** −∞ where the density is 0 or cannot be computed. */
  logDensity(state: State): number;
}

/** On real vectors the target also has a dimension and a gradient. */
export interface VectorTarget extends StateTarget<Float64Array> {
  readonly dim: number;
  gradient(x: Float64Array): Float64Array;
}

export type TargetOf<State> = [State] extends [Float64Array] ? VectorTarget : StateTarget<State>;

/** A temperature as a multiple of another, so that moving a rung of a ladder moves all that is nested in it. */
export interface Tempered<T> {
  readonly space: T;
  setFactor(factor: number): void;
}

/** A target bound to a chain, at one temperature. The combinators see states through this alone. */
export interface Space {
  readonly beta: number;
  /** Whether β = 0 leaves a normalised prior that `drawPrior` can draw from. */
  readonly properPrior: boolean;
  /** Whether some of the chain's parameters are held fixed here, so that other kernels change this distribution. */
  readonly conditional: boolean;
  /** Says, when binding, that `logDensity` will be asked of points whose gradient is not wanted. */
  requireValue(): void;
  createPoint(): Point;
  copy(to: Point, from: Point): void;
  /** At this space's temperature, evaluated only if the point's cache is stale. Never NaN. */
  logDensity(point: Point): number;
  logPrior(point: Point): number;
  /** The untempered log likelihood, which may be NaN. */
  logLikelihood(point: Point): number;
  /** The state, as a value that the caller may keep. */
  read(point: Point): unknown;
  /** Sets a state that a user's function returned, and forgets the cache. A malformed one is an error naming `where`. */
  write(point: Point, state: unknown, where: string): void;
  /** Sets the point to a draw from the prior, with the chain's stream. */
  drawPrior(point: Point): void;
  /** The point with its cache, as a value for `load`. */
  save(point: Point): unknown;
  load(point: Point, saved: unknown): void;
  /** Values that are all unchanged only if the point, the temperature and any coordinates held fixed are. */
  fingerprint(point: Point): ArrayLike<unknown>;
  /** The same states, with the likelihood raised to a further power. */
  tempered(factor: number): Tempered<Space>;
  userTarget(): StateTarget<unknown>;
}
