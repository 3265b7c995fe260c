import { POSTERIORS, type Posterior } from "../posteriors/index.js";
import { loadData } from "../posteriors/load.js";
import type { Case, Group } from "./harness.js";
import { itemResponseTwin, radonTwin, type Twin, wellsTwin } from "./models/twins.js";
import { gradientWork, twinWork } from "./models/work.js";

const TWINS = new Map<string, { readonly make: (data: never) => Twin; readonly speedup: number }>([
  ["radon", { make: radonTwin, speedup: 3 }],
  ["wells", { make: wellsTwin, speedup: 4 }],
  ["item-response", { make: itemResponseTwin, speedup: 3 }],
]);

function gradientCase({ name, id, build }: Posterior): Case {
  const alone: Case = { name, setup: () => gradientWork(build(loadData(id))) };
  const twin = TWINS.get(name);
  if (twin === undefined) return alone;
  return {
    ...alone,
    twin: () => twinWork(twin.make(loadData(id) as never)),
    target: { speedup: twin.speedup },
  };
}

export default {
  name: "The posteriors' gradients",
  unit: "gradient",
  cases: POSTERIORS.map(gradientCase),
} satisfies Group;
