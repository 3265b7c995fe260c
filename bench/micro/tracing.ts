// V8 is warm here, and may reuse code that it has compiled before. `npm run bench:stan` times a fresh process.
import { compile } from "ergodica";
import { POSTERIORS } from "../posteriors/index.js";
import { loadData } from "../posteriors/load.js";
import type { Group } from "./harness.js";

export default {
  name: "Tracing and compiling, to the first gradient",
  unit: "model",
  cases: POSTERIORS.map(({ name, id, build }) => ({
    name,
    setup: () => {
      const data = loadData(id);
      return () => {
        const compiled = compile(build(data));
        return compiled.gradient(new Float64Array(compiled.dim));
      };
    },
  })),
} satisfies Group;
