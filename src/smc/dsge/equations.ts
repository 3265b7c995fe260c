// From equations in named variables to their matrices.
import { describeValue, ModelError } from "../../core/errors.js";
import { checkOptions, FUNCTION, required } from "../../core/options.js";
import * as build from "../../graph/build.js";
import { pullback } from "../../graph/derive/index.js";
import { Expr, lift, type Operand } from "../../graph/expr.js";
import { stack } from "../../graph/functions.js";
import { substitute } from "../../graph/traverse.js";
import { readFinite, shaped } from "../filter/linear/system.js";
import { isFixed, valuesOf } from "../filter/routines.js";
import type { Equations } from "./reduction.js";

/** A driving process: an autoregression of order 1 with normal innovations. */
export interface ShockProcess {
  /** The standard deviation of its innovations. */
  readonly sd: Operand;
  /** Its coefficient on its last value. Default 0. */
  readonly persistence?: Operand;
}

/** What an equation may use. Each value is a deviation from the steady state. */
export interface Periods<Variable extends string, Shock extends string> {
  /** What is now expected of the next period. */
  readonly next: Readonly<Record<Variable | Shock, Expr>>;
  readonly now: Readonly<Record<Variable | Shock, Expr>>;
  readonly last: Readonly<Record<Variable, Expr>>;
}

export interface DsgeEquations<Variable extends string = string, Shock extends string = string> {
  readonly variables: readonly Variable[];
  readonly shocks: Readonly<Record<Shock, ShockProcess>>;
  /** One expression for each variable, each 0 in equilibrium. They are linearised where every value is 0. */
  equations(periods: Periods<Variable, Shock>): readonly Operand[];
}

const STEADY = 1e-8;

/** The values at 0 of a list of expressions of named scalars, and their Jacobian in each group of those. */
export function linearise(
  where: string,
  name: string,
  groups: readonly (readonly string[])[],
  trace: (...named: Record<string, Expr>[]) => unknown,
): { readonly values: Expr; readonly slopes: Expr[] } {
  const inputs = groups.map((names) => names.map(() => build.input([])));
  const named = groups.map((names, g) => Object.fromEntries(names.map((key, i) => [key, new Expr(inputs[g][i])])));
  const returned = trace(...named);
  if (!Array.isArray(returned) || returned.length === 0)
    throw new ModelError(where, `${name} returned ${describeValue(returned)}`, "Return a list of expressions");
  const rows = returned.map((row, i) => shaped(where, `${name}[${i}]`, lift(row, where, `${name}[${i}]`), []));
  const flat = inputs.flat();
  const jacobian = rows.map(({ node }) => pullback([node], [build.constant(1)], flat).cotangents);
  const atZero = flat.map((input) => [input, build.constant(0)] as const);
  const matrix = (group: readonly unknown[]): Expr => {
    const entries = jacobian.map((row) => row.filter((_, i) => group.includes(flat[i])));
    return stack(entries.map((row) => stack(substitute(row, atZero).map((node) => new Expr(node)))));
  };
  return { values: new Expr(substitute([stack(rows).node], atZero)[0]), slopes: inputs.map(matrix) };
}

function readNames(where: string, { variables, shocks }: DsgeEquations): [string[], string[]] {
  if (!Array.isArray(variables) || variables.length === 0 || variables.some((name) => typeof name !== "string"))
    throw new ModelError(where, `variables is ${describeValue(variables)}`, "Give a list of names");
  if (typeof shocks !== "object" || shocks === null || Array.isArray(shocks) || Object.keys(shocks).length === 0)
    throw new ModelError(where, `shocks is ${describeValue(shocks)}`, "Give a record such as { demand: { sd: 1 } }");
  const twice = [...variables, ...Object.keys(shocks)].find((name, i, all) => all.indexOf(name) < i);
  if (twice !== undefined) throw new ModelError(where, `the name "${twice}" is used twice`, "Give each its own");
  return [[...variables], Object.keys(shocks)];
}

export interface Linearised {
  readonly names: readonly [variables: string[], shocks: string[]];
  readonly equations: Equations;
  readonly covariance: Expr;
  /** Whether the equations hold where every value is 0. */
  readonly steady: Expr;
}

export function lineariseEquations(where: string, model: DsgeEquations): Linearised {
  checkOptions(where, model, ["variables", "shocks", "equations", "observed", "observationCovariance"]);
  const [variables, shocks] = readNames(where, model);
  required(where, "equations", model.equations, FUNCTION);
  const each = (field: keyof ShockProcess, otherwise?: number): Expr =>
    stack(
      shocks.map((name) => {
        checkOptions(`${where}: shocks.${name}`, model.shocks[name], ["sd", "persistence"]);
        const place = `shocks.${name}.${field}`;
        return shaped(where, place, readFinite(where, place, (model.shocks[name][field] ?? otherwise) as Operand), []);
      }),
    );
  const [sds, rates] = [each("sd"), each("persistence", 0)];
  const { values, slopes } = linearise(
    where,
    "equations",
    [variables, variables, variables, shocks],
    (next, now, last, e) => {
      const expected = Object.fromEntries(shocks.map((name, i) => [name, e[name].mul(rates.at(i))]));
      return model.equations({ next: { ...next, ...expected }, now: { ...now, ...e }, last });
    },
  );
  if (values.length !== variables.length) {
    const problem = `there are ${values.length} equations in ${variables.length} variables`;
    throw new ModelError(where, problem, "Give one equation for each variable");
  }
  const unmet = isFixed([values]) ? valuesOf([values])[0].findIndex((value) => !(Math.abs(value) < STEADY)) : -1;
  if (unmet >= 0) {
    const mend = "Write the variables as deviations from the steady state, and put constants in observed";
    throw new ModelError(where, `equations[${unmet}] is not 0 where every value is 0`, mend);
  }
  const [lead, current, lag, loading] = slopes;
  return {
    names: [variables, shocks],
    equations: { lead, current, lag, shocks: loading, persistence: rates.diag() },
    covariance: sds.square().diag(),
    steady: values
      .abs()
      .sum()
      .less(STEADY * variables.length),
  };
}
