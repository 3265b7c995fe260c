import { bernoulliLogit, compile, data, flat, type Model, model, normal, randomKey, withRng } from "ergodica";
import { average, type QlsdOptions, qlsd, sampleFederated } from "ergodica/sgmcmc";
import { errorRate, type Labelled } from "../../examples/stochastic-gradients/models.js";
import { list } from "../../examples/stochastic-gradients/simulated.js";
import { covertype, subset } from "./support/labelled.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import { mean, ONE_CHAIN, zeros } from "./support/stochastic.js";

const DIM = 50;
const ROWS = withRng(randomKey(1), (rng) =>
  list(20, (client) => {
    const centre = list(DIM, rng.normal);
    return list(10 * (client + 1), () => centre.map((value) => value + rng.normal()));
  }),
);

async function* toy(quick: boolean): AsyncIterable<Finding> {
  const holding = (rows?: number[][]): Model =>
    model((m) => {
      const x = m.param("x", flat(), { shape: [DIM] });
      if (rows !== undefined) m.observe("y", normal(x, 1), rows);
    });
  const [server, clients, all] = [holding(), ROWS.map(holding), ROWS.flat()];
  const centre = list(DIM, (j) => mean(all.map((row) => row[j])));
  const measure = async (options: Partial<QlsdOptions>): Promise<{ inflation: number; bits: number }> => {
    const kernel = qlsd({
      stepSize: 2 * 4.9e-4,
      clients,
      batchSize: ROWS.map(({ length }) => length / 10),
      ...options,
    });
    const { fit, uplink } = await sampleFederated(server, {
      kernel,
      warmup: 500,
      draws: 2000,
      seed: 1,
      init: zeros("x", DIM),
    });
    return {
      inflation: all.length * mean(fit.draws("x").map((value, i) => (value - centre[i % DIM]) ** 2)),
      bits: uplink.bits / uplink.messages,
    };
  };
  const exactSteps = 2 / (2 - 4.9e-4 * all.length);
  const likeExact = (name: string, { inflation }: { inflation: number }): Finding =>
    near(`${name}: variance over the posterior's`, inflation, exactSteps, 0.03 * exactSteps);
  yield likeExact("QLSD*, 16 levels", await measure({ anchor: "mode", levels: 16 }));
  yield likeExact("QLSD++, 16 levels", await measure({ levels: 16 }));
  yield atLeast(
    "QLSD#, 16 levels: variance over the posterior's",
    (await measure({ anchor: "none", levels: 16 })).inflation,
    10,
  );
  yield atLeast(
    "2 levels: variance with no memory, over that with",
    (await measure({ levels: 2, memory: false })).inflation / (await measure({ levels: 2 })).inflation,
    50,
  );
  if (quick) return;
  const [plain, fine] = [await measure({ anchor: "mode" }), await measure({ anchor: "mode", levels: 2 ** 16 })];
  yield likeExact("LSD*", plain);
  yield likeExact("QLSD*, 2¹⁶ levels", fine);
  yield atLeast("QLSD*, 2¹⁶ levels: bits saved, times", plain.bits / fine.bits, 2.5);
  yield shown("QLSD*, 2 levels: bits a message, of 50 numbers", (await measure({ anchor: "mode", levels: 2 })).bits);
  yield near(
    "LSD*, a quarter taking part: variance over the posterior's",
    (await measure({ anchor: "mode", participation: 0.25 })).inflation,
    2.597065,
    0.1 * 2.597065,
  );
}

function logistic(columns: number, priorScale: number, rows?: Labelled): Model {
  return model((m) => {
    const w = m.param("w", normal(0, priorScale), { shape: [columns] });
    if (rows !== undefined) m.observe("y", bernoulliLogit(data(rows.features as number[][]).matmul(w)), rows.labels);
  });
}

/** Each of fifty clients has features about a centre of its own, and labels them by a rule of its own. */
async function* unlikeClients(): AsyncIterable<Finding> {
  const parts = withRng(randomKey(1), (rng) =>
    list(50, (): Labelled => {
      const [centre, rule] = [rng.normal(), rng.normal()].map((shift) => list(2, () => shift + rng.normal()));
      const features = list(200, () => centre.map((value, j) => value + rng.normal() * (j + 1) ** -0.6));
      return { features, labels: features.map(([a, b]) => Number(a * rule[0] + b * rule[1] > 0)) };
    }),
  );
  const all = { features: parts.flatMap(({ features }) => features), labels: parts.flatMap(({ labels }) => labels) };
  const exact = await average(logistic(2, 1, all), { ...ONE_CHAIN, warmup: 200, draws: 1000 });
  const clients = parts.map((rows) => logistic(2, 1, rows));
  const inflation = async (memory: boolean): Promise<number> => {
    const kernel = qlsd({ stepSize: 2e-5, clients, batchSize: 20, levels: 2, memory });
    const run = { ...ONE_CHAIN, kernel, warmup: 200, draws: 4000, init: { w: exact.mean("w") } };
    return mean((await average(logistic(2, 1), run)).variance("w").map((value, j) => value / exact.variance("w")[j]));
  };
  const [plain, remembering] = [await inflation(false), await inflation(true)];
  yield shown("S5.2 stand-in (simulated), 2 levels, no memory: variance over the true one", plain);
  yield atMost("  the error in that with memory, against without", Math.abs(remembering - 1), Math.abs(plain - 1));
}

/** How well chances of the label 1 fit the labels, and agree with a reference's. */
function scores(chances: Float64Array, reference: Float64Array, labels: readonly number[]): Record<string, number> {
  const ofLabel = chances.map((p, i) => (labels[i] ? p : 1 - p));
  const gaps = new Float64Array(10);
  for (const p of ofLabel)
    gaps[Math.min(9, Math.floor(20 * Math.abs(p - 0.5)))] += (Number(p > 0.5) - Math.max(p, 1 - p)) / labels.length;
  return {
    accuracy: 1 - errorRate(chances, labels),
    agreement: mean(chances.map((p, i) => Number(p > 0.5 === reference[i] > 0.5))),
    "total variation": mean(chances.map((p, i) => Math.abs(p - reference[i]))),
    "calibration error": gaps.reduce((sum, gap) => sum + Math.abs(gap), 0),
    "Brier score": mean(ofLabel.map((p) => 2 * (1 - p) ** 2)),
    "log loss": -mean(ofLabel.map(Math.log)),
    entropy: -mean(chances.map((p) => p * Math.log(p) + (1 - p) * Math.log1p(-p))),
  };
}

async function* regression(): AsyncIterable<Finding> {
  const [train, test] = covertype();
  const columns = train.features[0].length;
  const holding = (rows?: Labelled): Model => logistic(columns, Math.sqrt(0.02), rows);
  // Each client holds one band of elevation, so their gradients differ.
  const order = list(train.labels.length, (i) => i).sort((a, b) => train.features[a][1] - train.features[b][1]);
  const clients = list(10, (i) =>
    holding(subset(train, order.slice(Math.floor((i * order.length) / 10), Math.floor(((i + 1) * order.length) / 10)))),
  );
  const pooled = compile(holding(train));
  const measure = async (levels: number) => {
    const kernel = qlsd({ stepSize: 4e-5, clients, batchSize: 50, levels });
    const { fit, uplink } = await sampleFederated(holding(), {
      kernel,
      warmup: 1000,
      draws: 1000,
      thin: 8,
      seed: 1,
      init: zeros("w", columns),
    });
    const all = fit.draws("w");
    const draws = list(fit.drawCount, (t) => all.subarray(t * columns, (t + 1) * columns));
    const chance = (row: ArrayLike<number>): number =>
      mean(list(100, (t) => 1 / (1 + Math.exp(-draws[10 * t].reduce((sum, w, j) => sum + w * row[j], 0)))));
    return {
      bits: uplink.bits,
      level: draws.map((w) => -pooled.logDensity(w)).sort((a, b) => a - b)[989],
      chances: Float64Array.from(test.features, chance),
    };
  };
  const reference = await measure(Infinity);
  for (const [bits, paper] of [
    [4, 2.2e-3],
    [8, 2e-2],
    [16, 1.9e-2],
  ]) {
    const found = await measure(2 ** bits);
    yield atMost(
      `Table S1 stand-in (a sample of Covertype), ${bits} bits: error of the 99% HPD level`,
      Math.abs(found.level / reference.level - 1),
      paper,
    );
    yield shown("  bits saved, times", reference.bits / found.bits);
    if (bits === 4)
      for (const [name, score] of Object.entries(scores(found.chances, reference.chances, test.labels)))
        yield shown(`  ${name}`, score);
  }
}

export default {
  title: "Vono, Plassier, Durmus, Dieuleveut and Moulines (2022), quantised Langevin stochastic dynamics",
  async *run(quick) {
    yield* toy(quick);
    if (!quick) for (const part of [unlikeClients, regression]) yield* part();
  },
} satisfies Paper;
