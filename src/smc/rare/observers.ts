// Estimates that are made from every target on a rare event's path (Johansen, 2006).
import { describeValue, OptionError } from "../../core/errors.js";
import { exp, logistic } from "../../core/math.js";
import { checkOptions, FINITE, oneOf, optional, POSITIVE, required } from "../../core/options.js";
import { isList } from "../../graph/data.js";
import { logWeightOf, WHERE } from "./gates.js";
import { ranked, type Scored } from "./route.js";

export interface DensityRequest {
  /** The scores at which to estimate the density. */
  readonly points: ArrayLike<number>;
  /** The width of the window about each. The estimate is the density's mean over it. */
  readonly window: number;
  /**
   * "path" averages over the targets where the point lies between the particles' 10% and 90% quantiles. "last" uses only
   * the last target before the event, for points from the threshold up. Default "path".
   */
  readonly from?: "path" | "last";
}

/** The log mass of soft gates, by the trapezoid rule on its derivative in the sharpness. */
export class PathSampler {
  logMass: number = -Math.LN2;
  private readonly level: number;
  private last: { readonly sharpness: number; readonly slope: number } = { sharpness: 0, slope: 0 };

  constructor(level: number) {
    this.level = level;
  }

  watch({ gate, scores, weights }: Scored): void {
    const sharpness = gate?.sharpness ?? 0;
    let slope = 0;
    for (let i = 0; i < scores.length; i++) {
      const excess = scores[i] - this.level;
      if (weights[i] > 0 && Number.isFinite(excess)) slope += weights[i] * excess * logistic(-sharpness * excess);
    }
    this.logMass += ((sharpness - this.last.sharpness) * (slope + this.last.slope)) / 2;
    this.last = { sharpness, slope };
  }
}

export class TailDensity {
  private readonly points: readonly number[];
  private readonly window: number;
  private readonly lastFrom: number | undefined;
  private readonly sums: Float64Array;
  private readonly counts: Float64Array;

  constructor(request: DensityRequest, threshold: number) {
    checkOptions(`${WHERE}: density`, request, ["points", "window", "from"]);
    if (!isList(request.points))
      throw new OptionError(WHERE, `density.points is ${describeValue(request.points)}`, "Give a list of scores");
    this.points = Array.from(request.points, (point, i) => required(WHERE, `density.points[${i}]`, point, FINITE));
    this.window = required(WHERE, "density.window", request.window, POSITIVE);
    this.lastFrom =
      optional(WHERE, "density.from", request.from, oneOf(["path", "last"])) === "last" ? threshold : undefined;
    this.sums = new Float64Array(this.points.length);
    this.counts = new Float64Array(this.points.length);
  }

  watch(particles: Scored): void {
    const { gate, logMass, scores, weights } = particles;
    const { sums, counts, lastFrom, window } = this;
    const order = ranked(particles);
    const quantile = (share: number): number => order.find(({ below }) => below >= share)?.score ?? Number.NaN;
    const [low, high] = lastFrom === undefined ? [quantile(0.1), quantile(0.9)] : [lastFrom, Infinity];
    if (lastFrom !== undefined) for (const tally of [sums, counts]) tally.fill(0);
    // A hard gate has no particles below its level, so it cannot speak for a window that reaches there.
    const lowest = gate?.sharpness === Infinity ? Math.max(low, gate.level + window / 2) : low;
    for (const [at, point] of this.points.entries()) {
      if (!(point >= lowest && point <= high)) continue;
      counts[at]++;
      for (let i = 0; i < scores.length; i++) {
        const isInside = weights[i] > 0 && Math.abs(scores[i] - point) <= window / 2;
        if (isInside) sums[at] += weights[i] * exp(logMass - (gate ? logWeightOf(gate, scores[i]) : 0));
      }
    }
  }

  /** NaN where no target covered the point. */
  estimates(): Float64Array {
    return this.sums.map((sum, at) => sum / this.counts[at] / this.window);
  }
}
