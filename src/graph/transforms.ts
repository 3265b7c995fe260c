// Derivatives and mapping of functions of expressions. Each traces its function on new inputs, so they nest.
import { ModelError } from "../core/errors.js";
import { FUNCTION, required } from "../core/options.js";
import { bind, bindEntries, closeOver, inputsOf, traceBody, valuesOf } from "./body.js";
import * as build from "./build.js";
import { mapLeading, pullback, pushforward } from "./derive/index.js";
import { Expr, nodeOf, type Operand } from "./expr.js";
import { formatShape, sameShape } from "./shape.js";
import { substitute } from "./traverse.js";

/** The gradient of a function with a scalar result, as a function. The gradient has the shape of the argument. */
export function grad(f: (x: Expr) => Operand): (x: Operand) => Expr {
  required("grad", "the function", f, FUNCTION);
  return (x) => {
    const { input, value } = bind(nodeOf(x, "grad", "x"));
    const output = nodeOf(f(new Expr(input)), "grad", "the result");
    if (output.shape.length > 0) {
      const problem = `the result has the shape ${formatShape(output.shape)}`;
      throw new ModelError("grad", problem, "Return a scalar, such as its sum(), or use jvp");
    }
    const { cotangents } = pullback([output], [build.constant(1)], [input]);
    return new Expr(substitute(cotangents, [[input, value]])[0]);
  };
}

/** A function's value at `x`, and its derivative there along `direction`, which has the shape of `x`. */
export function jvp(f: (x: Expr) => Operand, x: Operand, direction: Operand): { value: Expr; tangent: Expr } {
  required("jvp", "the function", f, FUNCTION);
  const seed = nodeOf(direction, "jvp", "direction");
  const { input, value: point } = bind(nodeOf(x, "jvp", "x"));
  if (!sameShape(seed.shape, point.shape)) {
    const problem = `the direction has the shape ${formatShape(seed.shape)}`;
    throw new ModelError("jvp", problem, `Give the shape of x, ${formatShape(point.shape)}`);
  }
  const { outputs, tangents } = pushforward([nodeOf(f(new Expr(input)), "jvp", "the result")], [input], [seed]);
  const [value, tangent] = substitute([outputs[0], tangents[0]], [[input, point]]);
  return { value: new Expr(value), tangent: new Expr(tangent) };
}

/**
 * A function that applies `f` to each leading entry of its arguments, which are arrays of one length, and stacks the
 * results. `f` is traced once and becomes array operations. It may use any expression from outside.
 */
export function vmap(f: (...entries: Expr[]) => Operand): (...arrays: Operand[]) => Expr {
  required("vmap", "the function", f, FUNCTION);
  return (...arrays) => {
    const args = arrays.map((array, i) => nodeOf(array, "vmap", `argument ${i}`));
    if (args.length === 0 || args.some(({ shape }) => shape.length === 0 || shape[0] !== args[0].shape[0])) {
      const problem = `the arguments have the shapes (${args.map(({ shape }) => formatShape(shape)).join(", ")})`;
      throw new ModelError(
        "vmap",
        problem,
        "Give arrays of one length, and use shared values from outside the function",
      );
    }
    const since = build.nextId();
    const entries = inputsOf(args.map(bindEntries));
    const returned = traceBody("vmap", () => f(...entries.map((entry) => new Expr(entry))));
    const output = nodeOf(returned, "vmap", "the result");
    const { outputs, invariants } = closeOver([output], entries, since);
    const inputs = [...entries, ...inputsOf(invariants)];
    const mapped = inputs.map((_, i) => i < entries.length);
    return new Expr(mapLeading({ inputs, outputs }, [...args, ...valuesOf(invariants)], mapped)[0]);
  };
}
