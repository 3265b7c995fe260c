// The rules that learn from the spread of the draws.
import { pow } from "../../core/math.js";
import type { Pointer } from "../../core/workspace.js";
import type { Point } from "../../kernels/space.js";
import { checkDense, nativeOf } from "../native.js";
import { type Learner, type LearningSite, writeIdentity } from "./learner.js";
import type { EigenOptions, HaarioOptions } from "./rules.js";

/** Keeps a covariance that forgets from becoming singular, as a share of its diagonal. */
const RELATIVE_RIDGE = 1e-9;

/** Counted from 2, since a first rate of 1 would collapse every variance. */
function forgetting(time: number): number {
  return pow(time + 1, -0.7);
}

/** A running mean, and the walkers less that mean as rows. */
class Centring {
  readonly rows: Pointer;
  private readonly mean: Pointer;
  private readonly site: LearningSite;

  constructor(site: LearningSite) {
    this.site = site;
    this.mean = site.remember(site.space.dim);
    this.rows = site.chain.workspace.allocate(site.walkers * site.space.dim);
  }

  start(point: Point): void {
    this.site.chain.workspace.copy(this.mean, this.site.space.x(point), this.site.space.dim);
  }

  update(walkers: readonly Point[], rate: number): void {
    const { mean, rows, site } = this;
    const [{ core }, { space }] = [site.chain.workspace, site];
    const { dim } = space;
    core.vectorScale(mean, 1 - rate, mean, dim);
    for (const walker of walkers) core.vectorAxpy(mean, rate / walkers.length, space.x(walker), mean, dim);
    for (let k = 0; k < walkers.length; k++) core.vectorAxpy(rows + 8 * dim * k, -1, mean, space.x(walkers[k]), dim);
  }
}

export function eigenLearner(options: EigenOptions, site: LearningSite): Learner {
  const { chain, space } = site;
  const [{ workspace }, { dim }] = [chain, space];
  const native = nativeOf(workspace);
  const rank = Math.min(options.rank ?? 3, dim);
  const [scaled, learnt] = [Number(options.rate !== "plain"), options.rest === "unit" ? rank : dim];
  const metric = chain.carried(workspace.core.metricLength(dim, rank, 0));
  const [directions, scratch, centring] = [
    site.remember(rank * dim),
    workspace.allocate(rank * dim),
    new Centring(site),
  ];
  return {
    metric,
    followsPaths: false,
    start(point) {
      centring.start(point);
      for (let j = 0; j < rank; j++) workspace.f64[(directions >>> 3) + j * (dim + 1)] = 1;
    },
    update(walkers, time) {
      const rate = forgetting(time);
      centring.update(walkers, rate);
      native.learnDirections(metric, directions, rank, centring.rows, walkers.length, rate, scaled, learnt, scratch);
    },
  };
}

/** With Haario's options it weighs all draws alike; with none it forgets. */
export function covarianceLearner(haario: HaarioOptions | undefined, site: LearningSite): Learner {
  const { chain, space, place } = site;
  const [{ workspace }, { dim }] = [chain, space];
  checkDense(place, "its rule", dim, "Use eigenRule()");
  const native = nativeOf(workspace);
  const { delay = Math.max(20, chain.warmup / 10), ridge = 1e-10 } = haario ?? { delay: 0 };
  const metric = chain.carried(workspace.core.metricLength(dim, 0, 1));
  const [factor, scratch, centring] = [site.remember(dim * dim), workspace.allocate(4 * dim + 1), new Centring(site)];
  return {
    metric,
    followsPaths: false,
    start(point) {
      centring.start(point);
      writeIdentity(workspace, factor, dim, haario ? Math.sqrt(ridge) : 1);
    },
    update(walkers, time) {
      const rate = haario ? 1 / (time + 1) : forgetting(time);
      // Welford's weight, for a draw that is measured from the new mean.
      const weight = (haario ? rate / (1 - rate) : rate) / walkers.length;
      centring.update(walkers, rate);
      workspace.core.vectorScale(factor, Math.sqrt(1 - rate), factor, dim * dim);
      for (let k = 0; k < walkers.length; k++)
        native.addToCovariance(factor, dim, centring.rows + 8 * dim * k, weight, scratch);
      // A whole ridge would cost dim³, so each axis in turn gets dim times its share.
      const axis = time % dim;
      const line = factor + 8 * dim * axis;
      const amount = haario ? ridge : RELATIVE_RIDGE * workspace.core.vectorDot(line, line, dim);
      native.addRidge(factor, dim, axis, rate * dim * amount, scratch);
      if (time >= delay) native.setFactor(metric, factor, 1);
    },
  };
}
