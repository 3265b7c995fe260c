import { DataError, ModelError } from "../core/errors.js";
import * as build from "../graph/build.js";
import { flatten } from "../graph/compose.js";
import { type NumericArray, type ReadArray, readArray } from "../graph/data.js";
import { Expr, lift } from "../graph/expr.js";
import { where } from "../graph/functions.js";
import type { Shape } from "../graph/node.js";
import { formatPosition, sizeOf } from "../graph/shape.js";
import type { ObservationDefinition, ObservationDraw } from "./definition.js";
import { checkFills, drawFrom, guarded, type Law, pointwise } from "./distribution.js";
import { type Bound, boundExpr, type Domain } from "./domain.js";
import { demand } from "./requirement.js";

/** Marks an observation that was not made. `m.observe` leaves it out of the likelihood; `m.impute` infers it. */
export const missing: unique symbol = Symbol.for("ergodica.missing");

/** Numbers or booleans, alone or in rectangular arrays, where any entry may be `missing`. */
export type Observed = number | boolean | typeof missing | NumericArray | readonly Observed[];

export function readInput(place: string, name: string, source: unknown, mayBeMissing: boolean): ReadArray {
  if (!mayBeMissing) return readArray(place, source, { name });
  const missingMend = 'Give a number, or the marker `missing` from "ergodica" for an observation that was not made';
  return readArray(place, source, { name, isMissing: (entry) => entry === missing, missingMend });
}

export interface TracedObservation {
  readonly definition: ObservationDefinition;
  draw(): ObservationDraw | undefined;
}

/** 1 for each outcome that was seen. One that is a vector is either wholly seen or wholly missing. */
function presence(place: string, name: string, law: Law, batch: Shape, absent: readonly number[]): Expr {
  const size = sizeOf(law.eventShape);
  const gaps = new Float64Array(sizeOf(batch));
  for (const position of absent) gaps[Math.floor(position / size)]++;
  const partial = gaps.findIndex((count) => count > 0 && count < size);
  if (partial >= 0) {
    const problem = `${name}${formatPosition(batch, partial)} is partly missing`;
    throw new DataError(place, problem, "Mark the whole outcome as missing, or use m.impute");
  }
  return new Expr(
    build.dataNode(
      gaps.map((count) => Number(count === 0)),
      batch,
    ),
  );
}

/** A draw that underflows onto an open end of the support could not be observed, so it is moved just inside. */
function observable(support: Domain, draw: Expr): Expr {
  const above = support.openLower && support.lower === 0 ? draw.maximum(1e-300) : draw;
  return support.openUpper && support.upper === 1 ? above.minimum(1 - Number.EPSILON / 2) : above;
}

function scoreObserved(place: string, name: string, law: Law, values: Expr, absent: readonly number[]): Expr {
  const batch = checkFills(place, name, law, values.shape);
  const reason = `outside the support of ${law.description.family}`;
  const checked = demand({ where: place, name, subject: values.node, domain: law.support, reason, missing: absent });
  if (absent.length > 0 && law.logDensityWithGaps) {
    const present = new Float64Array(sizeOf(values.shape)).fill(1);
    for (const position of absent) present[position] = 0;
    return guarded(law, law.logDensityWithGaps(values, new Expr(build.dataNode(present, values.shape))));
  }
  const scores = pointwise(law, values, checked);
  return absent.length === 0 ? scores : where(presence(place, name, law, batch, absent), scores, 0);
}

/** `absent` holds the flat positions of the missing entries. */
export function traceObservation(
  place: string,
  name: string,
  law: Law,
  values: Expr,
  absent: readonly number[],
): TracedObservation {
  if (law.improper) throw new ModelError(place, "flat() gives no likelihood", "Give a proper distribution");
  // An empty list has no last axes to compare with an outcome's.
  const none = values.shape.length === 1 && values.shape[0] === 0;
  const shaped = none ? values.reshape([0, ...law.eventShape]) : values;
  const scores = scoreObserved(place, name, law, shaped, absent);
  const logLikelihood = sizeOf(scores.shape) === 0 ? lift(0) : scores.sum();
  return {
    definition: {
      name,
      values: values.node,
      distribution: law.description,
      pointwise: scores.node,
      logLikelihood: logLikelihood.node,
    },
    draw() {
      const given = shaped.stopGradient();
      const draw = drawFrom(law, shaped.shape, given);
      return draw && { draw: observable(law.support, draw).reshape(values.shape).node, given: given.node };
    },
  };
}

/** The values with `entries` at the flat positions `absent`, where they hold 0. */
export function complete(values: Expr, absent: readonly number[], entries: Expr): Expr {
  const scattered = build.scatterAdd(entries.node, lift(absent).node, sizeOf(values.shape));
  return values.add(new Expr(scattered).reshape(values.shape));
}

/** The distribution of the missing entries of an array of independent numbers. */
export function lawOfMissing(law: Law, values: Expr, absent: readonly number[]): Law {
  const { shape } = values;
  const select = (array: Expr): Expr => new Expr(flatten(array.broadcastTo(shape).node)).take(absent);
  const selectBound = (bound: Bound | undefined): Bound | undefined =>
    typeof bound === "object" ? select(boundExpr(bound)).node : bound;
  const { support, draw } = law;
  return {
    ...law,
    support: { ...support, lower: selectBound(support.lower), upper: selectBound(support.upper) },
    batchShape: [absent.length],
    guards: law.guards.map(select),
    logDensity: (x) => select(law.logDensity(complete(values, absent, x))),
    draw: draw && (() => select(draw(shape))),
  };
}
