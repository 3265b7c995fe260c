import {
  CLOSED_UNIT,
  checkOptions,
  FINITE,
  oneOf,
  optional,
  POSITIVE,
  type Rule,
  required,
  wholeNumber,
} from "../../src/core/options.js";
import type { Rng } from "../../src/core/stream.js";
import { type Model, model } from "../../src/model/model.js";
import { DEFINITIONS, FAMILIES, type Family } from "./families.js";

/** What defines a test target. A failure's counterexample holds one. */
export interface TargetSettings {
  readonly family: Family;
  /** From 1 to 200. Default 2. */
  readonly dim?: number;
  /** About how wide the first coordinate is; the others are up to twice that. Above 0, and 1 by default. */
  readonly scale?: number;
  /** Where it is centred, in widths. Default 0. */
  readonly location?: number;
  /** From 0, the default, to 1: how strongly it shows its family's trait. */
  readonly shape?: number;
}

/** A model with the one parameter `x`, and exact draws from it at any temperature. */
export interface TestTarget {
  readonly settings: Required<TargetSettings>;
  readonly target: Model;
  /** A draw from prior × likelihood^beta. `beta` is 1 by default, and may be 0 only where the prior is proper. */
  draw(rng: Rng, beta?: number): Float64Array;
}

export const DIMENSION: Rule<number> = wholeNumber(1, 200);

const WIDTHS = [1, 1.5, 0.75, 2];

// All the other settings are data, so a family is compiled once for each dimension.
const traced = new Map<string, Model>();

function modelOf(family: Family, dim: number): Model {
  const { prior, logLikelihood } = DEFINITIONS[family];
  const name = `${family} ${dim}`;
  const found =
    traced.get(name) ??
    model((m) => {
      const [centre, width] = [m.data("centre", new Float64Array(dim)), m.data("width", Array(dim).fill(1))];
      const x = m.param("x", prior(centre, width), { shape: [dim] });
      m.factor(logLikelihood(x.sub(centre).div(width), m.data("shape", 0), dim));
    });
  traced.set(name, found);
  return found;
}

/**
 * One of the targets that the checks use. The "heavy-tailed", "bounded" and "two-mode" families have a proper prior and
 * a likelihood; the others are all likelihood, as a bare density is.
 */
export function testTarget(given: TargetSettings): TestTarget {
  const where = "testTarget";
  checkOptions(where, given, ["family", "dim", "scale", "location", "shape"]);
  const family = required(where, "family", given.family, oneOf(FAMILIES));
  const dim = optional(where, "dim", given.dim, DIMENSION) ?? 2;
  const scale = optional(where, "scale", given.scale, POSITIVE) ?? 1;
  const location = optional(where, "location", given.location, FINITE) ?? 0;
  const shape = optional(where, "shape", given.shape, CLOSED_UNIT) ?? 0;
  const width = Float64Array.from({ length: dim }, (_, i) => scale * WIDTHS[i % WIDTHS.length]);
  const centre = width.map((each) => each * location);
  const { draw } = DEFINITIONS[family];
  return Object.freeze({
    settings: Object.freeze({ family, dim, scale, location, shape }),
    target: modelOf(family, dim).with({ centre, width, shape }),
    draw(rng: Rng, beta: number = 1): Float64Array {
      const x = new Float64Array(dim);
      draw(x, rng, shape, beta);
      for (let i = 0; i < dim; i++) x[i] = centre[i] + width[i] * x[i];
      return x;
    },
  });
}
