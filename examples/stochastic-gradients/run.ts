// Fits each model to simulated data, and prints how well it predicts rows that it has not seen.
import type { Kernel, Model } from "ergodica";
import { average, fromLearningRate, orthantMetric, psgld, saga, sghmc, sgld, sgrld } from "ergodica/sgmcmc";
import {
  convolutionalNetwork,
  errorRate,
  FACTOR_WEIGHTS,
  factorisation,
  type Labelled,
  logisticRegression,
  NETWORK_WEIGHTS,
  network,
  smallStart,
  softmaxRegression,
  withPrecisions,
} from "./models.js";
import { clouds, documents, ratings, strokes } from "./simulated.js";
import { perplexity, topicGradient, topicModel, topicStart } from "./topics.js";

const RUN = { chains: 1, warmup: 30, draws: 30, seed: 1 };

async function classify(
  name: string,
  target: Model<"chance" | "weights">,
  test: Labelled,
  kernel: Kernel,
  init: Record<string, Float64Array> = {},
): Promise<void> {
  const averages = await average(target, { ...RUN, kernel, init });
  console.log(`${name}: ${(100 * errorRate(averages.mean("chance"), test.labels)).toFixed(1)}% wrong`);
}

const [pairs, testPairs] = clouds([20_000, 1000], 2, 10);
await classify(
  "Logistic regression",
  logisticRegression(pairs, testPairs.features, 3),
  testPairs,
  sgld({ stepSize: 2e-4, batchSize: 50, steps: 100, estimator: saga() }),
);

const [points, testPoints] = clouds([5000, 1000], 10, 16);
await classify(
  "Softmax regression",
  softmaxRegression(points, testPoints.features, 1),
  testPoints,
  psgld({ stepSize: 2e-5, batchSize: 100, steps: 50 }),
);

const momentum = (learningRate: number, rows: number): Kernel<"approximate"> =>
  sghmc({ ...fromLearningRate("sghmc", { learningRate, momentum: 0.9, rows }), batchSize: 50, steps: 20 });
await classify(
  "Network",
  network(points, testPoints.features, 20),
  testPoints,
  withPrecisions(NETWORK_WEIGHTS, momentum(0.1, 5000)),
  smallStart({ hidden: [16, 20], output: [20, 10] }),
);

const [images, testImages] = strokes([2000, 200]);
await classify(
  "Convolutional network",
  convolutionalNetwork(images, testImages.features, 6),
  testImages,
  momentum(0.05, 2000),
  smallStart({ filter: [25, 6], output: [54, 4] }),
);

const sizes = [200, 100, 3] as const;
const [rated, unrated] = ratings([10_000, 1000], sizes, 0.5);
const factors = withPrecisions(FACTOR_WEIGHTS, sghmc({ stepSize: 0.005, friction: 10, batchSize: 500, steps: 30 }));
const predicted = (await average(factorisation(rated, unrated, sizes, 0.5), { ...RUN, kernel: factors })).mean(
  "rating",
);
const squares = unrated.values.reduce((sum, value, i) => sum + (value - predicted[i]) ** 2, 0);
console.log(`Matrix factorisation: error ${Math.sqrt(squares / predicted.length).toFixed(2)}, where the noise is 0.50`);

const settings = { topics: 4, words: 60, documentPrior: 0.2, topicPrior: 0.1 };
const [corpus, unread] = documents([300, 50], settings, 40);
const onSimplex = sgrld({
  stepSize: 0.01,
  batchSize: 10,
  steps: 4,
  estimator: topicGradient(corpus, settings),
  inverseMetric: orthantMetric(),
  reflect: true,
});
const topics = (await average(topicModel(settings), { ...RUN, kernel: onSimplex, init: topicStart(settings) })).mean(
  "topics",
);
console.log(`Topics: perplexity ${perplexity(topics, unread, settings).toFixed(1)}, of 60 words`);
