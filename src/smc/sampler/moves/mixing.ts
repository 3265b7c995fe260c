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
  }

  /** To be called after each move, with their number so far. */
  isEnough(moves: number): boolean {
    const { cloud, rule, width, scratch } = this;
    const { workspace, population, dim } = cloud;
    this.describe(this.after);
    workspace
      .extended(EXTENSION)
      .correlateColumns(
        scratch,
        this.before,
        this.after,
        population.weights,
        population.size,
        width,
        scratch + 8 * width,
      );
    const correlations = workspace.read(scratch, width);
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
    // Few particles cannot tell a small correlation from none.
    const isMixed = this.remaining <= Math.max(rule.threshold, 2 / Math.sqrt(population.ess));
    return (this.hasLevelled(moves) || isMixed) && moves >= rule.least;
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
    const keep = (column: number): void => {
      const { f64 } = workspace;
      for (let i = 0; i < size; i++) f64[(table >>> 3) + i * width + column] = f64[(scratch >>> 3) + i];
    };
    if (dim > 0 && shape === undefined) {
      routines.plusSquares(table, width, cloud.position(0), cloud.stride, size, dim);
      return;
    }
    cloud.measure(space, scratch, (point) => space.logLikelihood(point));
    keep(2 * dim);
    if (shape === undefined) {
      cloud.measure(space, scratch, (point) => space.logPrior(point));
    } else {
      routines.scoresAndSquares(table, width, cloud.position(0), cloud.stride, shape.means, shape.spreads, size, dim);
      workspace.core.matVec(scratch, table, this.direction, size, dim, width);
    }
    keep(2 * dim + 1);
  }
}
