// A user's state as one flat row, and the functions that draw and score it.
import { describeValue, ModelError, OptionError } from "../../core/errors.js";
import { suggestName } from "../../core/options.js";
import { traceBody } from "../../graph/body.js";
import { isList } from "../../graph/data.js";
import { Expr, lift, type Operand } from "../../graph/expr.js";
import { concat } from "../../graph/functions.js";
import type { Shape } from "../../graph/node.js";
import { broadcastsTo, formatShape } from "../../graph/shape.js";
import { applyGraph, opsIn, topologicalOrder } from "../../graph/traverse.js";
import { checkFills, Distribution } from "../../model/distribution.js";
import type { Variable } from "../../model/loaded.js";
import { layOut, totalSize } from "../../model/program.js";
import { graphOf, type TracedFunction } from "./routines.js";

/** A distribution, or an expression, which may be made from distributions' draws but then has no density. */
export type Source = Distribution | Operand;

/** The law of a state: one source, or a record of sources that are independent given the last state. */
export type StateLaw = Source | { readonly [name: string]: Source };

/** The state that has such a law. */
export type StateOf<Law> = Law extends Source ? Expr : { readonly [Name in keyof Law]: Expr };

/** Another law for the same state. */
export type LawLike<Law> = Law extends Source ? Source : { readonly [Name in keyof Law]: Source };

/** The names of a state's parts. One that is no record is called "x". */
export type NamesIn<Law> = Law extends Source ? "x" : keyof Law & string;

/** Named arrays, one after another in a flat row. */
export interface Layout {
  readonly variables: readonly Variable[];
  readonly width: number;
  readonly isRecord: boolean;
}

function isRecord(law: unknown): law is Readonly<Record<string, Source>> {
  return (
    typeof law === "object" && law !== null && !isList(law) && !(law instanceof Expr || law instanceof Distribution)
  );
}

export function layoutFrom(arrays: readonly Pick<Variable, "name" | "shape">[], named: boolean): Layout {
  const variables = layOut(arrays);
  return { variables, width: totalSize(variables), isRecord: named };
}

function liftSource(where: string, name: string, source: unknown): Distribution | Expr {
  if (source instanceof Distribution) return source;
  if (source !== undefined && typeof source !== "function" && !isRecord(source))
    return lift(source as Operand, where, name);
  throw new ModelError(where, `${name} is ${describeValue(source)}`, "Return a distribution, such as normal(x, 1)");
}

export function layoutOf(where: string, law: unknown): Layout {
  const sources = isRecord(law) ? Object.entries(law) : [["x", law] as const];
  const arrays = sources.map(([name, source]) => ({ name, shape: liftSource(where, name, source).shape }));
  const layout = layoutFrom(arrays, isRecord(law));
  if (layout.width > 0) return layout;
  throw new ModelError(where, "the state has no entries", "Return a distribution, or a record of them");
}

function partsOf({ variables }: Layout, row: Expr): Expr[] {
  return variables.map(({ offset, size, shape }) => row.slice(offset, offset + size).reshape(shape));
}

/** The row as the user's functions see it. */
export function unpack(layout: Layout, row: Expr): never {
  const parts = partsOf(layout, row);
  return (
    layout.isRecord ? Object.fromEntries(layout.variables.map(({ name }, i) => [name, parts[i]])) : parts[0]
  ) as never;
}

export function pack(parts: readonly Expr[]): Expr {
  return parts.length === 0 ? lift(0).broadcastTo([0]) : concat(parts.map((part) => part.reshape([-1])));
}

export function variableNamed(where: string, { variables }: Layout, name: string): Variable {
  const found = variables.find((variable) => variable.name === name);
  if (found) return found;
  const names = variables.map((variable) => variable.name);
  throw new OptionError(where, `the state has no part ${describeValue(name)}`, suggestName(String(name), names));
}

/** One variable's entries from each of some flat rows. */
export function columnsOf(rows: Float64Array, width: number, { offset, size }: Variable): Float64Array {
  const values = new Float64Array((rows.length / width) * size);
  for (let row = 0, at = 0; row < rows.length; row += width)
    for (let i = 0; i < size; i++) values[at++] = rows[row + offset + i];
  return values;
}

/** Runs a user's function now, once, and gives a function that repeats what it recorded, with fresh draws each time. */
export function recorded(where: string, shapes: readonly Shape[], trace: TracedFunction): TracedFunction {
  const graph = traceBody("vmap", () => graphOf(shapes, trace));
  if (topologicalOrder(graph.outputs).some((node) => node.op === "input" && !graph.inputs.includes(node)))
    throw new ModelError(where, "it uses an expression from a model or a loop", "Pass that in through parameters");
  return (...args) =>
    applyGraph(
      graph,
      args.map(({ node }) => node),
    ).map((node) => new Expr(node));
}

/** As `recorded`, for a function that gives one number and draws nothing. */
export function recordedNumber(
  where: string,
  shapes: readonly Shape[],
  trace: (...args: Expr[]) => Operand,
): (...args: Expr[]) => Expr {
  const repeat = recorded(where, shapes, (...args) => {
    const value = lift(trace(...args), where, "what it returned");
    if (value.shape.length > 0)
      throw new ModelError(
        where,
        `it returned the shape ${formatShape(value.shape)}`,
        "Return one number, such as a sum",
      );
    if (opsIn({ inputs: [], outputs: [value.node] }).has("random"))
      throw new ModelError(where, "it uses a random draw", "Make the random quantity a part of the state");
    return [value];
  });
  return (...args) => repeat(...args)[0];
}

/** A law for a flat row, given other flat arrays. */
export interface RowLaw {
  readonly where: string;
  draw(...given: Expr[]): Expr;
  /** Absent unless every part is a distribution whose arguments hold no draws. */
  readonly logDensity: ((row: Expr, ...given: Expr[]) => Expr) | undefined;
}

function sourcesOf(where: string, layout: Layout, law: unknown): (Distribution | Expr)[] {
  const names = layout.variables.map(({ name }) => name);
  const own = isRecord(law) ? Object.keys(law) : undefined;
  if (layout.isRecord && (own?.length !== names.length || !names.every((name) => own.includes(name)))) {
    const came = own ? `the parts { ${own.join(", ")} }` : describeValue(law);
    throw new ModelError(where, `it returned ${came}`, `Return a record of { ${names.join(", ")} }`);
  }
  return layout.variables.map(({ name, shape }) => {
    const source = liftSource(where, name, layout.isRecord && isRecord(law) ? law[name] : law);
    if (source instanceof Distribution) checkFills(where, name, source.law, shape);
    else if (!broadcastsTo(source.shape, shape))
      throw new ModelError(where, `${name} has the shape ${formatShape(source.shape)}`, `Give ${formatShape(shape)}`);
    return source;
  });
}

export function rowLaw(
  where: string,
  layout: Layout,
  given: readonly Shape[],
  law: (...given: Expr[]) => unknown,
): RowLaw {
  let scored = true;
  const both = recorded(where, [[layout.width], ...given], (row, ...args) => {
    const sources = sourcesOf(where, layout, law(...args));
    const parts = partsOf(layout, row);
    const draws = sources.map((source, i) =>
      source instanceof Distribution ? source.draw(parts[i].shape) : source.broadcastTo(parts[i].shape),
    );
    const score = sources
      .map((source, i) => (source instanceof Distribution ? source.logDensity(parts[i]).sum() : lift(0)))
      .reduce((sum, term) => sum.add(term));
    scored = sources.every((source) => source instanceof Distribution);
    scored &&= !opsIn({ inputs: [], outputs: [score.node] }).has("random");
    return [pack(draws), score];
  });
  return {
    where,
    draw: (...args) => both(lift(0).broadcastTo([layout.width]), ...args)[0],
    logDensity: scored ? (...args) => both(...args)[1] : undefined,
  };
}

/** The law's density, which `purpose` needs. */
export function densityOf({ where, logDensity }: RowLaw, purpose: string): NonNullable<RowLaw["logDensity"]> {
  if (logDensity) return logDensity;
  const problem = `${purpose} needs its density, but it is written with draws or plain expressions`;
  throw new ModelError(where, problem, "Return a distribution, or a record of distributions, with no call of draw()");
}
