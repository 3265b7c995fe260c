import type { Model } from "ergodica";
import type { Case, Group, Ratio } from "./harness.js";
import { groupedData, groupedLogisticRegression, poissonRegression, regressionData } from "./models/synthetic.js";
import { gradientWork } from "./models/work.js";

const MOST_GROWTH = 12;

/** Each makes a model that is `times` as large as its first in one respect. */
const FAMILIES: Readonly<Record<string, (times: number) => Model>> = {
  "Poisson, 5000 rows": (times) => poissonRegression(regressionData("count", 5000 * times, 10)),
  "Poisson, 20 coefficients": (times) => poissonRegression(regressionData("count", 2000, 20 * times)),
  "grouped logistic, 5000 rows": (times) => groupedLogisticRegression(groupedData(5000 * times, 3, 100)),
  "grouped logistic, 10,000 rows and groups": (times) =>
    groupedLogisticRegression(groupedData(10_000 * times, 3, 10_000 * times)),
};

/** An inner module of the same copy of the library as the one that made the models. */
function inner<Module>(path: string): Promise<Module> {
  return import(new URL(path, import.meta.resolve("ergodica")).href);
}

/** The WebAssembly memory that a model's data and gradient take, to the byte. */
async function gradientBytes(target: Model): Promise<number> {
  const { Workspace } = await inner<typeof import("../../src/core/workspace.js")>("core/workspace.js");
  const { loadTarget } = await inner<typeof import("../../src/model/target.js")>("model/target.js");
  const workspace = new Workspace();
  const before = workspace.mark().top;
  loadTarget(workspace, target as never).evaluator({ gradient: true, tempered: false });
  return workspace.mark().top - before;
}

export default {
  name: "Scaling",
  unit: "gradient",
  cases: Object.entries(FAMILIES).flatMap(([name, make]): Case[] => [
    { name, setup: () => gradientWork(make(1)) },
    { name: `${name} × 10`, setup: () => gradientWork(make(10)), baseline: name, target: { cost: MOST_GROWTH } },
  ]),
  ratios: Object.entries(FAMILIES).map(
    ([name, make]): Ratio => ({
      name: `${name} × 10, memory`,
      measure: async () => (await gradientBytes(make(10))) / (await gradientBytes(make(1))),
      atMost: MOST_GROWTH,
    }),
  ),
} satisfies Group;
