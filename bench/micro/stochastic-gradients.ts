import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { bind, type Kernel, type Model, randomKey, splitKey } from "ergodica";
import { saga, sgld } from "ergodica/sgmcmc";
import { type Labelled, logisticRegression, network, smallStart } from "../../examples/stochastic-gradients/models.js";
import { list } from "../../examples/stochastic-gradients/simulated.js";
import { a9a } from "../papers/support/labelled.js";
import type { Case, CountedWork, Group } from "./harness.js";
import { logisticTwin, networkTwin, plainRandom } from "./models/sgld-twins.js";

const STEP = 1e-6;

function simulated(rows: number, columns: number, classes: number): Labelled {
  const { uniform } = plainRandom();
  return { features: list(rows, () => new Float64Array(columns).map(uniform)), labels: list(rows, (i) => i % classes) };
}

const regression = (rows: Labelled): Model => logisticRegression(rows, rows.features.slice(0, 1), 3);

/** Steps go many to a transition, since the pure layer copies the state for each. */
function stepping(
  target: Model,
  batchSize: number,
  steps: number,
  init: Record<string, Float64Array> = {},
): CountedWork {
  const sampler = bind(sgld({ stepSize: STEP, batchSize, steps }), target);
  const state = sampler.init(randomKey(1), init);
  let calls = 0;
  return { work: () => sampler.step(splitKey(randomKey(2), calls++), state), units: steps };
}

/** What one more state of a chain holds. */
function stateBytes(kernel: Kernel, target: Model): number {
  setFlagsFromString("--expose-gc");
  const collect: () => void = runInNewContext("gc");
  const held = (): number => {
    // Buffers are freed in the background, and the next collection waits for that.
    collect();
    collect();
    return process.memoryUsage().arrayBuffers;
  };
  const sampler = bind(kernel, target);
  const first = sampler.init(randomKey(1));
  const before = held();
  const states = list(10, (i) => sampler.step(randomKey(i), first));
  return (held() - before) / states.length;
}

const images = (): Labelled => simulated(2000, 784, 10);

export default {
  name: "Stochastic gradients",
  unit: "step",
  cases: [
    {
      name: "SGLD on a9a, batch 50",
      setup: () => stepping(regression(a9a("train")), 50, 500),
      twin: () => logisticTwin(a9a("train"), 50, STEP),
      target: { speedup: 3 },
    },
    {
      name: "SGLD on a 784-100-10 network, batch 100",
      setup: () =>
        stepping(
          network(images(), [new Float64Array(784)], 100, 1),
          100,
          10,
          smallStart({ hidden: [784, 100], output: [100, 10] }),
        ),
      twin: () => networkTwin(images(), 100, 10, 100, STEP),
      target: { speedup: 3 },
    },
    ...[1e4, 1e6].map(
      (rows): Case => ({
        name: `SGLD on ${rows} × 10, batch 50, against JS`,
        setup: () => stepping(regression(simulated(rows, 10, 2)), 50, 2000),
        twin: () => logisticTwin(simulated(rows, 10, 2), 50, STEP),
      }),
    ),
    {
      name: "SGLD on 100 times the rows",
      setup: () => stepping(regression(simulated(1e6, 10, 2)), 50, 2000),
      baseline: "SGLD on 10000 × 10, batch 50, against JS",
      target: { cost: 1.5 },
    },
  ],
  ratios: [
    {
      name: "SAGA on 100 columns, extra numbers a row",
      measure() {
        const target = regression(simulated(20_000, 100, 2));
        const options = { stepSize: STEP, batchSize: 50 };
        return (
          (stateBytes(sgld({ ...options, estimator: saga() }), target) - stateBytes(sgld(options), target)) /
          (8 * 20_000)
        );
      },
      atLeast: 0.9,
      atMost: 3,
    },
  ],
} satisfies Group;
