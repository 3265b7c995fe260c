import { describeValue, ModelError, OptionError } from "../core/errors.js";
import { checkOptions, FUNCTION, NAME, optional, required } from "../core/options.js";
import * as build from "./build.js";
import { Expr, nodeOf, type Operand } from "./expr.js";
import type { HostFunction, Node, Shape } from "./node.js";
import { isList } from "./read.js";
import { checkedShape, formatShape, sameShape, sizeOf } from "./shape.js";
import { applyGraph, topologicalOrder } from "./traverse.js";

/** A number, or the entries of an array row by row. NaN marks a failure, which a sampler counts as a rejection. */
export type FlatValues = number | ArrayLike<number>;

export interface CustomFunctionOptions {
  /** What errors call the function. */
  readonly name: string;
  /** The shape of its result. The default is a scalar. */
  readonly shape?: Shape;
  /** The function, which must give the same result for the same arguments. Each comes as a flat copy, even a scalar. */
  readonly value: (...args: Float64Array[]) => FlatValues;
  /** For each argument, the gradient in it of Σ cotangent·result. This gives first derivatives only. */
  readonly gradient?: (args: Float64Array[], cotangent: Float64Array, result: Float64Array) => readonly FlatValues[];
  /** The same as `gradient`, written with expressions, which gives derivatives of any order. Give one or neither. */
  readonly pullback?: (args: Expr[], cotangent: Expr, result: Expr) => readonly Operand[];
}

function copyFlat(name: string, what: string, returned: unknown, out: Float64Array): void {
  const values = typeof returned === "number" ? [returned] : returned;
  const mend = out.length === 1 ? "Return a number" : `Return a flat array of ${out.length} numbers`;
  if (!isList(values) || values.length !== out.length) {
    const came = isList(returned) ? `an array of length ${returned.length}` : describeValue(returned);
    throw new ModelError(name, `${what} is ${came}`, mend);
  }
  for (let i = 0; i < out.length; i++) {
    const value = values[i];
    if (typeof value !== "number") throw new ModelError(name, `${what} holds ${describeValue(value)} at ${i}`, mend);
    out[i] = value;
  }
}

function checkOneEach(name: string, what: string, returned: unknown, count: number): void {
  if (Array.isArray(returned) && returned.length === count) return;
  const mend = `Return a list with one entry for each of the ${count} arguments`;
  throw new ModelError(name, `${what} returned ${describeValue(returned)}`, mend);
}

/** One call gives all the cotangents, end to end. */
function numericPullback(
  name: string,
  gradient: NonNullable<CustomFunctionOptions["gradient"]>,
): HostFunction["pullback"] {
  const joined: HostFunction = {
    name: `the gradient of ${name}`,
    run([cotangent, result, ...args], out): void {
      const sizes = args.map(({ length }) => length);
      const parts = gradient(args, cotangent, result);
      checkOneEach(name, "gradient", parts, sizes.length);
      for (let i = 0, at = 0; i < sizes.length; at += sizes[i++]) {
        copyFlat(name, `the gradient in argument ${i}`, parts[i], out.subarray(at, at + sizes[i]));
      }
    },
  };
  return (args, result, cotangent) => {
    const ends = [0];
    for (const { shape } of args) ends.push(ends[ends.length - 1] + sizeOf(shape));
    const all = build.host(joined, [cotangent, result, ...args], [ends[args.length]]);
    return args.map(({ shape }, i) => build.reshape(build.slice(all, 0, ends[i], sizeOf(shape)), shape));
  };
}

/** Traced on inputs of its own, to see that it uses nothing from outside, which a loop's body could not reach. */
function tracedPullback(
  name: string,
  pullback: NonNullable<CustomFunctionOptions["pullback"]>,
): HostFunction["pullback"] {
  return (args, result, cotangent) => {
    const given = [cotangent, result, ...args];
    const inputs = given.map(({ shape }) => build.input(shape));
    const [ofResult, value, ...rest] = inputs.map((input) => new Expr(input));
    const parts = pullback(rest, ofResult, value);
    checkOneEach(name, "pullback", parts, args.length);
    const outputs = args.map(({ shape }, i): Node => {
      const part = nodeOf(parts[i], name, `the pullback to argument ${i}`);
      if (sameShape(part.shape, shape) || build.uniformValue(part) === 0) return build.broadcast(part, shape);
      const problem = `the pullback to argument ${i} has the shape ${formatShape(part.shape)}`;
      throw new ModelError(name, problem, `Give the argument's shape, ${formatShape(shape)}, or 0`);
    });
    if (topologicalOrder(outputs).some((node) => node.op === "input" && !inputs.includes(node))) {
      throw new ModelError(name, "its pullback uses an expression from outside", "Pass that expression as an argument");
    }
    return applyGraph({ inputs, outputs }, given);
  };
}

/**
 * Makes a JavaScript function usable on expressions: the way in for a solver that the library lacks. Asking for a
 * derivative that was not given is an error. A model that uses such a function runs on the calling thread.
 */
export function customFunction(options: CustomFunctionOptions): (...args: Operand[]) => Expr {
  checkOptions("customFunction", options, ["name", "shape", "value", "gradient", "pullback"]);
  const { value, gradient, pullback } = options;
  const name = required("customFunction", "name", options.name, NAME);
  const shape = checkedShape(name, options.shape ?? []);
  required(name, "value", value, FUNCTION);
  optional(name, "gradient", gradient, FUNCTION);
  optional(name, "pullback", pullback, FUNCTION);
  if (gradient && pullback) throw new OptionError(name, "it has both a gradient and a pullback", "Give only one");
  const host: HostFunction = {
    name,
    run: (args, out) => copyFlat(name, "its value", value(...args), out),
    pullback: gradient ? numericPullback(name, gradient) : pullback && tracedPullback(name, pullback),
  };
  return (...args) => {
    const nodes = args.map((arg, i) => nodeOf(arg, name, `argument ${i}`));
    return new Expr(build.host(host, nodes, shape));
  };
}
