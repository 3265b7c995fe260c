import { exp, log, softplus } from "../../src/core/math.js";
import type { Rng } from "../../src/core/stream.js";
import { type Expr, where } from "../../src/graph/public.js";
import { type Distribution, flat, normal, studentT } from "../../src/model/public.js";

/** The kinds of test target. */
export type Family = "correlated" | "skewed" | "heavy-tailed" | "bounded" | "two-mode" | "curved";

/** A law of z, about 1 wide, with a `shape` from 0 to 1. It is written twice: as a density, and as a way to draw. */
export interface FamilyDefinition {
  /** The prior of centre + width·z. */
  prior(centre: Expr, width: Expr): Distribution;
  logLikelihood(z: Expr, shape: Expr, dim: number): Expr;
  /** Fills z with an exact draw from prior × likelihood^beta. */
  draw(z: Float64Array, rng: Rng, shape: number, beta: number): void;
}

/** The matrix that takes each coordinate's predecessor, and 0 for the first. */
function previous(z: Expr, dim: number): Expr {
  const row = (i: number): number[] => Array.from({ length: dim }, (_, j) => Number(j === i + 1));
  return z.matmul(Array.from({ length: dim }, (_, i) => row(i)));
}

function indicator(dim: number, holds: (index: number) => boolean): number[] {
  return Array.from({ length: dim }, (_, i) => Number(holds(i)));
}

/** A Gaussian autoregression whose coefficient goes from 0.6 to 1.2. */
const correlated: FamilyDefinition = {
  prior: () => flat(),
  logLikelihood: (z, shape, dim) =>
    z
      .sub(previous(z, dim).mul(shape.mul(0.6).add(0.6)))
      .square()
      .mul(-0.5),
  draw(z, rng, shape, beta) {
    const sd = 1 / Math.sqrt(beta);
    for (let i = 0; i < z.length; i++) z[i] = sd * rng.normal() + (i > 0 ? (0.6 + 0.6 * shape) * z[i - 1] : 0);
  },
};

/** Logarithms of gamma variables whose shape goes from 3 to 1. */
const skewed: FamilyDefinition = {
  prior: () => flat(),
  logLikelihood: (z, shape) => z.sub(z.exp()).mul(shape.mul(-2).add(3)),
  draw(z, rng, shape, beta) {
    const a = beta * (3 - 2 * shape);
    // Gamma(a) is Gamma(a + 1)·U^(1/a), whose logarithm does not underflow on a hot rung.
    for (let i = 0; i < z.length; i++) z[i] = log(rng.gamma(a + 1) / a) - rng.exponential() / a;
  },
};

/** Student's t with from 6 to 4 degrees of freedom, of which the prior has 3. */
const heavyTailed: FamilyDefinition = {
  prior: (centre, width) => studentT(3, centre, width),
  logLikelihood: (z, shape) => z.square().div(3).add(1).log().mul(shape.sub(1.5)),
  draw(z, rng, shape, beta) {
    const freedom = 3 + beta * (3 - 2 * shape);
    for (let i = 0; i < z.length; i++) z[i] = rng.normal() * Math.sqrt(1.5 / rng.gamma(freedom / 2));
  },
};

/** A normal cut off by walls where its density is far from 0. Beyond them the likelihood is 0 and the prior is not. */
const bounded: FamilyDefinition = {
  prior: normal,
  logLikelihood: (z, shape) => where(z.greater(shape.sub(1.25)).and(z.less(1.5)), z.square().mul(-0.25), -Infinity),
  draw(z, rng, shape, beta) {
    const sd = 1 / Math.sqrt(1 + beta / 2);
    for (let i = 0; i < z.length; i++) {
      do z[i] = sd * rng.normal();
      while (beta > 0 && !(z[i] > shape - 1.25 && z[i] < 1.5));
    }
  },
};

const LOG_WIDE_WEIGHT = -0.5;
const LOG_NARROW_WEIGHT = -1;

/** Two modes of unequal weight and width along the first coordinate. The likelihood is below 1, so rejection draws it. */
const twoMode: FamilyDefinition = {
  prior: normal,
  logLikelihood(z, shape, dim) {
    const offset = shape.mul(0.4).add(0.7);
    const wide = z.add(offset).square().mul(-3).add(LOG_WIDE_WEIGHT);
    const narrow = z.sub(offset).square().mul(-6).add(LOG_NARROW_WEIGHT);
    const isFirst = indicator(dim, (i) => i === 0);
    return where(isFirst, wide.logAddExp(narrow), z.square().mul(-0.5));
  },
  draw(z, rng, shape, beta) {
    const offset = 0.7 + 0.4 * shape;
    for (let kept = false; !kept; ) {
      z[0] = rng.normal();
      const wide = LOG_WIDE_WEIGHT - 3 * (z[0] + offset) * (z[0] + offset);
      const narrow = LOG_NARROW_WEIGHT - 6 * (z[0] - offset) * (z[0] - offset);
      kept = rng.uniform() < exp(beta * (wide + softplus(narrow - wide)));
    }
    for (let i = 1; i < z.length; i++) z[i] = rng.normal() / Math.sqrt(1 + beta);
  },
};

/** Bananas: each odd coordinate is normal about a parabola in the one before. */
const curved: FamilyDefinition = {
  prior: () => flat(),
  logLikelihood(z, shape, dim) {
    const bend = shape
      .mul(0.4)
      .add(0.3)
      .mul(indicator(dim, (i) => i % 2 === 1));
    return z.sub(previous(z, dim).square().mul(bend)).square().mul(-0.5);
  },
  draw(z, rng, shape, beta) {
    const sd = 1 / Math.sqrt(beta);
    for (let i = 0; i < z.length; i++) {
      z[i] = sd * rng.normal() + (i % 2 === 1 ? (0.3 + 0.4 * shape) * z[i - 1] * z[i - 1] : 0);
    }
  },
};

export const DEFINITIONS: Readonly<Record<Family, FamilyDefinition>> = {
  correlated,
  skewed,
  "heavy-tailed": heavyTailed,
  bounded,
  "two-mode": twoMode,
  curved,
};

export const FAMILIES: readonly Family[] = Object.freeze(Object.keys(DEFINITIONS) as Family[]);
