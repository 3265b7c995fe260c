// A model whose rows of data each count with a weight.
import type { Pointer, Workspace } from "../../../core/workspace.js";
import * as build from "../../../graph/build.js";
import { loadGraph } from "../../../graph/compile.js";
import type { Node } from "../../../graph/node.js";
import { sizeOf } from "../../../graph/shape.js";
import { type Model, modelOf, stateOf } from "../../../model/model.js";
import { Program } from "../../../model/program.js";

/** No user can give an input this name by accident. */
const WEIGHTS = "\u0000row weights";

interface Rows {
  readonly count: number;
  /** The log likelihood of each row. */
  readonly terms: Node;
  readonly weighted: Program;
}

const cache = new WeakMap<Program, Rows>();

function byRow(pointwise: Node): Node {
  const [rows = 1] = pointwise.shape;
  return build.reduce("sum", build.reshape(pointwise, [rows, sizeOf(pointwise.shape) / rows]), [1]);
}

function rowsOf(program: Program): Rows {
  const known = cache.get(program);
  if (known !== undefined) return known;
  const { definition } = program;
  const parts = [
    ...definition.observations.map(({ pointwise }) => pointwise).filter(({ shape }) => sizeOf(shape) > 0),
    ...definition.factors.filter(({ part }) => part === "likelihood").map(({ value }) => value),
  ];
  // Terms with no axis, such as those observed in a loop, are a row each, in the order declared.
  const singles = parts.filter(({ shape }) => shape.length === 0).map(byRow);
  const columns = parts.filter(({ shape }) => shape.length > 0).map(byRow);
  if (singles.length > 0) columns.push(build.concat(singles));
  const count = Math.max(1, ...columns.map(({ shape }) => shape[0]));
  const terms = columns.reduce(
    (sum, column) => build.add(sum, build.pad(column, 0, 0, count)),
    build.filled(0, [count]),
  );
  const weights = build.dataNode(new Float64Array(count), [count], WEIGHTS);
  const value = build.reduce("sum", build.mulOrZero(weights, terms));
  const factors = [
    ...definition.factors.filter(({ part }) => part === "prior"),
    { part: "likelihood", value } as const,
  ];
  const rows = { count, terms, weighted: new Program({ ...definition, observations: [], factors }) };
  cache.set(program, rows);
  return rows;
}

export function rowCount(target: Model): number {
  return rowsOf(stateOf(target).program).count;
}

/** The model given its first rows. A fraction is the exponent of the next row's likelihood. */
export function firstRows(target: Model, position: number): Model {
  const { program, data } = stateOf(target);
  const { count, weighted } = rowsOf(program);
  const values = Float64Array.from({ length: count }, (_, row) => Math.min(1, Math.max(0, position - row)));
  return modelOf({ program: weighted, data: new Map(data).set(WEIGHTS, { values, shape: [count], missing: [] }) });
}

/** Loads the function that writes the log likelihood of each row at x. */
export function loadRowTerms(workspace: Workspace, target: Model): (x: Pointer, out: Pointer) => void {
  const { program, data } = stateOf(target);
  const compiled = program.cached("row terms", () => program.vectorOf([rowsOf(program).terms]));
  return loadGraph(workspace, compiled, program.replacements(data)).call;
}
