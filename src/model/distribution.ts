import { describeValue, ModelError } from "../core/errors.js";
import * as build from "../graph/build.js";
import { Expr, lift, type Operand } from "../graph/expr.js";
import { where } from "../graph/functions.js";
import { knownValues } from "../graph/known.js";
import type { Node, Shape } from "../graph/node.js";
import { broadcastShapes, broadcastsTo, checkedShape, formatShape, SCALAR, sameShape } from "../graph/shape.js";
import { boundExpr, contains, type Domain, isDiscrete, rankOf, surelyContains } from "./domain.js";
import { settledValues } from "./facts.js";
import { demand, settledWithin } from "./requirement.js";

/** A distribution as plain graph data. */
export interface Description {
  readonly family: string;
  readonly arguments: readonly { readonly name: string; readonly value: Node }[];
  /** What a mixture, truncation or censoring was made from. */
  readonly parts: readonly Description[];
  readonly support: Domain;
}

/** What a family defines. Its functions may assume valid arguments, and an x inside the support. */
export interface Formulas {
  readonly support: Domain;
  /** The shape of one outcome: none for a number. */
  readonly eventShape?: Shape;
  logDensity(x: Expr): Expr;
  /** log P(X ≤ x). It comes with `logSurvival`, or not at all. */
  logCdf?(x: Expr): Expr;
  /** log P(X > x). */
  logSurvival?(x: Expr): Expr;
  /** Independent draws that fill a shape, event axes included. `observed` is what they will stand in for, if anything. */
  draw?(shape: Shape, observed?: Expr): Expr;
  readonly improper?: boolean;
  /** It mixes a density with point masses, so no parameter can have it. */
  readonly hasAtoms?: boolean;
  /** It calls a user's functions, whose surroundings may change, so its draws must be traced at once. */
  readonly callsUser?: boolean;
  /**
   * Marks a time series, whose terms are each given the outcomes before it. It gives those terms with the entries where
   * `present` is 0 integrated out.
   */
  logDensityWithGaps?(x: Expr, present: Expr): Expr;
}

export interface Law extends Formulas {
  readonly description: Description;
  /** The shape of the array of independent outcomes that the arguments describe. */
  readonly batchShape: Shape;
  readonly eventShape: Shape;
  /** Terms that are 0 where computed arguments are in range, and NaN elsewhere. They have no derivative. */
  readonly guards: readonly Expr[];
}

export function guardOn(condition: Expr): Expr {
  return where(condition, 0, new Expr(build.constant(Number.NaN)));
}

export function guarded(law: Law, value: Expr): Expr {
  return law.guards.reduce((total, guard) => total.add(guard), value);
}

/** A shape without its last `rank` axes. */
export function leading(shape: Shape, rank: number): Shape {
  return rank === 0 ? shape : shape.slice(0, -rank);
}

/** The shape of the outcomes in an array, once its last axes are known to be one outcome's. */
export function batchOf(place: string, name: string, law: Law, shape: Shape): Shape {
  const { eventShape } = law;
  if (eventShape.length === 0 || sameShape(shape.slice(-eventShape.length), eventShape))
    return leading(shape, eventShape.length);
  const problem = `${name} has the shape ${formatShape(shape)}, and one outcome of ${law.description.family} has ${formatShape(eventShape)}`;
  throw new ModelError(place, problem, "Put each outcome along the last axes");
}

/** As `batchOf`, and refuses an array that the distribution would stretch, which would count its entries many times. */
export function checkFills(place: string, name: string, law: Law, shape: Shape): Shape {
  const batch = batchOf(place, name, law, shape);
  if (broadcastsTo(law.batchShape, batch)) return batch;
  const own = formatShape([...law.batchShape, ...law.eventShape]);
  const problem = `${name} has the shape ${formatShape(shape)}, and its distribution has ${own}`;
  throw new ModelError(place, problem, "Give them one shape, or a distribution that broadcasts to the values");
}

/** The log density, −∞ outside the support, without the guards. */
export function scoreAnywhere(law: Law, x: Expr): Expr {
  const { support } = law;
  if (settledWithin(support, x.node) ?? surelyContains(support, x)) return law.logDensity(x);
  const inside = contains(support, x, law.eventShape.length);
  // A whole number may be used as an index, so it must be valid even where it is not used.
  const isIndex = support.kind === "integer" && law.eventShape.length === 0;
  const safe = isIndex ? where(inside, x, boundExpr(support.lower ?? 0).maximum(0)) : x;
  return where(inside, law.logDensity(safe), -Infinity);
}

/** The log density of each outcome in x. `inSupport` promises that x lies in the support. */
export function pointwise(law: Law, x: Expr, inSupport: boolean): Expr {
  const batch = broadcastShapes(law.description.family, leading(x.shape, law.eventShape.length), law.batchShape);
  const value = guarded(law, inSupport ? law.logDensity(x) : scoreAnywhere(law, x));
  return new Expr(build.broadcast(value.node, batch));
}

export type Tail = "logCdf" | "logSurvival";

/** A tail's log probability at any x, infinite ones included, without the guards. */
export function tailAnywhere(law: Law, tail: Tail, at: Expr): Expr {
  const formula = law[tail];
  if (formula === undefined) {
    const mend = "Use a distribution of single numbers that has one; defineDistribution takes logCdf and logSurvival";
    throw new ModelError(law.description.family, "it has no distribution function", mend);
  }
  const [lower, upper] = [boundExpr(law.support.lower ?? -Infinity), boundExpr(law.support.upper ?? Infinity)];
  const x = isDiscrete(law.support) ? at.floor() : at;
  const below = isDiscrete(law.support) || law.hasAtoms ? x.less(lower.maximum(-Number.MAX_VALUE)) : x.lessEqual(lower);
  const above = x.greaterEqual(upper);
  const unless = (condition: Expr, limit: number, otherwise: Expr): Expr =>
    settledValues(condition.node)?.every((holds) => holds === 0) ? otherwise : where(condition, limit, otherwise);
  const [first, last] = tail === "logCdf" ? [-Infinity, 0] : [0, -Infinity];
  const shape = broadcastShapes(tail, x.shape, law.batchShape);
  return unless(below, first, unless(above, last, formula(x))).broadcastTo(shape);
}

/** Draws that are NaN where the arguments are out of range; nothing if the distribution cannot be drawn from. */
export function drawFrom(law: Law, shape: Shape, observed?: Expr): Expr | undefined {
  const events = law.eventShape.map(() => 1);
  const draws = law.draw?.(shape, observed);
  return draws && law.guards.reduce((total, guard) => total.add(guard.reshape([...guard.shape, ...events])), draws);
}

/**
 * A distribution, or an array of independent ones when its arguments are arrays. Its methods are traced: they give
 * expressions. Arguments that are out of range make them NaN.
 */
export class Distribution {
  /** How it is computed. It is for the library's own use. */
  readonly law: Law;

  constructor(law: Law) {
    this.law = law;
    Object.freeze(this);
  }

  /** The shape of one draw: that of the arguments, broadcast together, and then that of one outcome. */
  get shape(): Shape {
    return [...this.law.batchShape, ...this.law.eventShape];
  }

  /** The log density or log mass of each outcome in x, normalised, and −∞ outside the support. It does not sum them. */
  logDensity(x: Operand): Expr {
    const value = lift(x, "logDensity", "x");
    batchOf("logDensity", "x", this.law, value.shape);
    return pointwise(this.law, value, false);
  }

  /** log P(X ≤ x), for a distribution of single numbers. */
  logCdf(x: Operand): Expr {
    return guarded(this.law, tailAnywhere(this.law, "logCdf", lift(x, "logCdf", "x")));
  }

  /** log P(X > x), for a distribution of single numbers. */
  logSurvival(x: Operand): Expr {
    return guarded(this.law, tailAnywhere(this.law, "logSurvival", lift(x, "logSurvival", "x")));
  }

  /** Independent draws that fill a shape, by default its own. They serve to write the `draw` of another distribution. */
  draw(shape: Shape = this.shape): Expr {
    checkFills("draw", "the draw", this.law, checkedShape("draw", shape));
    const draws = drawFrom(this.law, shape);
    if (draws) return draws;
    throw new ModelError("draw", `${this} cannot be drawn from`, "Use a proper distribution that has a draw");
  }

  /** Names the family. */
  toString(): string {
    return `${this.law.description.family}(…)`;
  }
}

export function lawOf(place: string, name: string, value: unknown): Law {
  if (value instanceof Distribution) return value.law;
  const mend =
    typeof value === "function" ? "Call it, as in normal(0, 1) or flat()" : "Give a distribution, such as normal(0, 1)";
  throw new ModelError(place, `${name} is ${describeValue(value)}`, mend);
}

/** Gathers the arguments of a distribution. Known ones are checked now; computed ones are guarded, unless surely valid. */
export class Family {
  private readonly name: string;
  private readonly given: { name: string; value: Node }[] = [];
  private readonly parts: Law[] = [];
  private readonly guards: Expr[] = [];
  private batchShape: Shape = SCALAR;

  constructor(name: string) {
    this.name = name;
  }

  /** An argument whose last `rank` axes belong to one outcome. */
  read(name: string, operand: Operand, domain: Domain, rank: number = rankOf(domain)): Expr {
    const value = lift(operand, this.name, name);
    const { shape } = value;
    if (rank > 0 && (shape.length < rank || shape.at(-1) === 0 || (rank === 2 && shape.at(-1) !== shape.at(-2)))) {
      const mend = `Give ${rank === 1 ? "a vector" : "a square matrix"} that is not empty`;
      throw new ModelError(this.name, `${name} has the shape ${formatShape(shape)}`, mend);
    }
    this.stretch(leading(shape, rank));
    this.given.push({ name, value: value.node });
    if (knownValues(value.node) === undefined && surelyContains(domain, value)) return value;
    if (!demand({ where: this.name, name, subject: value.node, domain })) this.guard(contains(domain, value, rank));
    return value;
  }

  /** A distribution that this one is made from. */
  include(law: Law): void {
    if (law.logDensityWithGaps) {
      const problem = `${law.description.family} is the law of a whole series, not of each outcome`;
      throw new ModelError(this.name, problem, "Combine logDensity(series).sum() by hand, and pass that to m.factor");
    }
    this.stretch(law.batchShape);
    this.parts.push(law);
    this.guards.push(...law.guards);
  }

  stretch(shape: Shape): void {
    this.batchShape = broadcastShapes(this.name, this.batchShape, shape);
  }

  guard(condition: Expr): void {
    this.guards.push(guardOn(condition));
  }

  define(formulas: Formulas): Distribution {
    const { name, given, parts, guards, batchShape } = this;
    const { support, logDensity, logCdf, logSurvival, draw, improper, eventShape = SCALAR } = formulas;
    const description = { family: name, arguments: given, parts: parts.map((part) => part.description), support };
    const hasAtoms = formulas.hasAtoms || parts.some((part) => part.hasAtoms);
    const callsUser = formulas.callsUser || parts.some((part) => part.callsUser);
    const functions = { logDensity, logCdf, logSurvival, draw, logDensityWithGaps: formulas.logDensityWithGaps };
    return new Distribution({
      description,
      support,
      batchShape,
      eventShape,
      guards,
      improper,
      hasAtoms,
      callsUser,
      ...functions,
    });
  }
}
