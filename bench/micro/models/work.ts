import { compile, type Model } from "ergodica";
import type { Work } from "../harness.js";
import { somePoint } from "./synthetic.js";
import type { Twin } from "./twins.js";

export function gradientWork(target: Model): Work {
  const compiled = compile(target);
  const x = somePoint(compiled.dim);
  return () => compiled.gradient(x);
}

export function twinWork({ dim, evaluate }: Twin): Work {
  const [x, gradient] = [somePoint(dim), new Float64Array(dim)];
  return () => evaluate(x, gradient);
}
