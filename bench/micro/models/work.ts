import { compile, type Model } from "ergodica";
import type { Work } from "../harness.js";
import { somePoint } from "./synthetic.js";
import type { Twin } from "./twins.js";

export function gradientWork(target: Model): Work {
  const compiled = compile(target);
  const x = somePoint(compiled.dim);
  return () => compiled.gradient(x);
}

/** The twin of `target` at the same point. */
export function twinWork(target: Model, twin: Twin): Work {
  const x = somePoint(compile(target).dim);
  const gradient = new Float64Array(x.length);
  return () => twin(x, gradient);
}
