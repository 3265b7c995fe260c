// When to stop moving the particles.
import { OptionError } from "../../../core/errors.js";
import { BOOLEAN, checkOptions, OPEN_UNIT, optional, type Rule, wholeNumber } from "../../../core/options.js";
import type { Pointer } from "../../../core/workspace.js";
import { type Description, describe, frozenOptions, isDescription } from "../../../kernels/description.js";
import type { Space } from "../../../kernels/space.js";
import { EXTENSION } from "../../generated/extension.js";
import type { Cloud } from "../cloud.js";
import { Shape } from "./shape.js";

export interface DecorrelationOptions {
  /** The correlation below which a coordinate counts as mixed. Default 0.1. */
  readonly threshold?: number;
  /** Moves go on while this share of the coordinates, or more, is not mixed. Default 0.1. */
  readonly share?: number;
  /** The fewest moves at a stage. Default 1. */
  readonly least?: number;
  /** The most moves at a stage. Default 200. */
  readonly most?: number;
  /**
   * Whether to correlate with the state before the first move, and also to wait for the log likelihood and the widest
   * direction. Default true. False multiplies the correlations of x + x² over single moves (Buchholz, Chopin and Jacob,
   * 2018), which stops too early on a correlated target.
   */
  readonly strict?: boolean;
}

/** A rule for how often to move the particles at each stage. */
export interface MoveRule extends Description, Required<DecorrelationOptions> {
  readonly kind: "moveRule";
}

const COUNT = wholeNumber(0, 1_000_000);

export const MOVES: Rule<number | MoveRule> = {
  expected: `${COUNT.expected}, or untilDecorrelated()`,
  allows: (value): value is number | MoveRule =>
    COUNT.allows(value) || (isDescription(value) && "kind" in value && value.kind === "moveRule"),
};

/** Moves the particles until they have forgotten where they were, or until more moves stop helping. The default. */
export function untilDecorrelated(options: DecorrelationOptions = {}): MoveRule {
  const where = "untilDecorrelated";
  checkOptions(where, options, ["threshold", "share", "least", "most", "strict"]);
  const least = optional(where, "least", options.least, wholeNumber(1, 1_000_000)) ?? 1;
  const most = optional(where, "most", options.most, wholeNumber(1, 1_000_000)) ?? Math.max(200, least);
  if (most < least) throw new OptionError(where, `most is ${most} and least is ${least}`, "Give a larger most");
  return describe(where, [frozenOptions(options)], {
    kind: "moveRule",
    threshold: optional(where, "threshold", options.threshold, OPEN_UNIT) ?? 0.1,
    share: optional(where, "share", options.share, OPEN_UNIT) ?? 0.1,
    strict: optional(where, "strict", options.strict, BOOLEAN) ?? true,
    least,
    most,
  });
}

/** From this many moves on, each doubling must have raised the distance travelled by `LEAST_PROGRESS`. */
const FIRST_REVIEW = 16;
const LEAST_PROGRESS = 1.15;

/** Watches one stage's moves. Its table has a row for each particle: the coordinates' features, then two of the whole. */
export class Mixing {
  /** The correlation that is left, by the rule's measure. */
  remaining: number = 1;
  private readonly cloud: Cloud;
  private readonly space: Space;
  private readonly rule: MoveRule;
  private readonly shape: Shape | undefined;
  private readonly direction: Pointer;
  private readonly width: number;
  private readonly before: Pointer;
  private readonly after: Pointer;
  private readonly scratch: Pointer;
  /** The log likelihoods before the first move, in rows of two. */
  private readonly firstLikelihoods: Pointer;
  private readonly products: Float64Array;
  private reviewed: number = 1;

  constructor(cloud: Cloud, space: Space, rule: MoveRule) {
    const { workspace, dim, population } = cloud;
    this.cloud = cloud;
    this.space = space;
    this.rule = rule;
    this.shape = rule.strict && dim > 0 ? new Shape(cloud) : undefined;
    this.direction = this.shape?.leadingDirection() ?? 0;
    this.width = 2 * dim + 2;
    this.before = workspace.allocate(population.size * this.width);
    this.after = workspace.allocate(population.size * this.width);
    this.scratch = workspace.allocate(Math.max(6 * this.width, population.size));
    this.products = new Float64Array(this.width).fill(1);
    this.describe(this.before);
    this.firstLikelihoods = workspace.allocate(2 * population.size);
    if (this.shape !== undefined) this.writeLikelihoods(this.firstLikelihoods, 2, 0);
  }

  /** To be called after each move, with their number so far. */
  isEnough(moves: number): boolean {
    const { cloud, rule, width } = this;
    const { workspace, population, dim } = cloud;
    // Few particles cannot tell a small correlation from none.
    const threshold = Math.max(rule.threshold, 2 / Math.sqrt(population.ess));
    // The log likelihood is often the slowest, and costs little to look at. A review needs the whole table.
    if (this.shape !== undefined && moves < FIRST_REVIEW / 2) {
      this.writeLikelihoods(this.after, 2, 0);
      if (this.correlate(this.firstLikelihoods, 2)[0] > threshold) return false;
    }
    this.describe(this.after);
    const correlations = this.correlate(this.before, width);
    const unmixed = (values: Float64Array): number =>
      values.length === 0 ? 0 : values.slice().sort()[values.length - Math.ceil(rule.share * values.length)];
    if (!rule.strict) {
      workspace.copy(this.before, this.after, population.size * width);
      for (let j = 0; j < width; j++) this.products[j] *= correlations[j];
      this.remaining = unmixed(dim > 0 ? this.products.subarray(0, dim) : this.products);
      return moves >= rule.least && this.remaining <= rule.threshold;
    }
    const [scores, squares] = [correlations.subarray(0, dim), correlations.subarray(dim, 2 * dim)];
    this.remaining = Math.max(unmixed(scores), unmixed(squares), ...correlations.subarray(2 * dim));
    return (this.hasLevelled(moves) || this.remaining <= threshold) && moves >= rule.least;
  }

  /** Each column of a table with the same one of `after`. */
  private correlate(before: Pointer, width: number): Float64Array {
    const { after, scratch } = this;
    const { workspace, population } = this.cloud;
    workspace
      .extended(EXTENSION)
      .correlateColumns(scratch, before, after, population.weights, population.size, width, scratch + 8 * width);
    return workspace.read(scratch, width);
  }

  private keepScratch(table: Pointer, width: number, column: number): void {
    const { workspace, population } = this.cloud;
    const [{ f64 }, from, to] = [workspace, this.scratch >>> 3, (table >>> 3) + column];
    for (let i = 0; i < population.size; i++) f64[to + i * width] = f64[from + i];
  }

  private writeLikelihoods(table: Pointer, width: number, column: number): void {
    this.cloud.measure(this.space, this.scratch, (point) => this.space.logLikelihood(point));
    this.keepScratch(table, width, column);
  }

  /** Separate modes leave a correlation that no number of moves removes. */
  private hasLevelled(moves: number): boolean {
    if ((moves & (moves - 1)) !== 0) return false;
    const earlier = this.reviewed;
    this.reviewed = this.remaining;
    return moves >= FIRST_REVIEW && 1 - this.remaining <= LEAST_PROGRESS * (1 - earlier);
  }

  private describe(table: Pointer): void {
    const { cloud, shape, width, space, scratch } = this;
    const { workspace, dim } = cloud;
    const { size } = cloud.population;
    const routines = workspace.extended(EXTENSION);
    if (dim > 0 && shape === undefined) {
      routines.plusSquares(table, width, cloud.position(0), cloud.stride, size, dim);
      return;
    }
    this.writeLikelihoods(table, width, 2 * dim);
    if (shape === undefined) {
      cloud.measure(space, scratch, (point) => space.logPrior(point));
    } else {
      routines.scoresAndSquares(table, width, cloud.position(0), cloud.stride, shape.means, shape.spreads, size, dim);
      workspace.core.matVec(scratch, table, this.direction, size, dim, width);
    }
    this.keepScratch(table, width, 2 * dim + 1);
  }
}
