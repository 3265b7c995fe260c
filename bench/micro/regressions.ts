import type { Group } from "./harness.js";
import { regressionPairs } from "./models/pairs.js";
import { gradientWork, twinWork } from "./models/work.js";

export default {
  name: "Regressions' gradients",
  unit: "gradient",
  cases: regressionPairs(5000, 10, 100).map(({ name, model, twin }) => ({
    name,
    setup: () => gradientWork(model()),
    twin: () => twinWork(twin()),
    target: { speedup: 3 },
  })),
} satisfies Group;
