import { essBulk, sample } from "ergodica";
import {
  average,
  type Design,
  orthantMetric,
  sghmc,
  sgld,
  sgrld,
  stratifiedBatches,
  uniformBatches,
} from "ergodica/sgmcmc";
import { errorRate, network, smallStart, softmaxRegression } from "../../examples/stochastic-gradients/models.js";
import { clouds, documents, list } from "../../examples/stochastic-gradients/simulated.js";
import { perplexity, topicGradient, topicModel, topicStart } from "../../examples/stochastic-gradients/topics.js";
import { covertype, pendigits, usps } from "./support/labelled.js";
import { atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import { drawsOf, errorMargin, mean, ONE_CHAIN, potential, testError, variance } from "./support/stochastic.js";

async function* headline(): AsyncIterable<Finding> {
  const values = [0, 1, 2, 5, 10, 12, 14, 20, 24];
  const target = potential((x) => x.sub(values).square().div(2));
  const designs = [
    ["stratified", stratifiedBatches({ partition: values.map((value) => Number(value > 5)) }), 0.214854],
    ["uniform", uniformBatches(), 0.595368],
  ] as const;
  for (const [name, design, exact] of designs) {
    const x = await drawsOf(target, sgld({ stepSize: 0.02, batchSize: 4, design }), 1e6, 10);
    yield near(`Nine rows, ${name}: the chain's variance`, variance(x), exact, 0.03 * exact);
  }
  const [{ features }] = clouds([2000], 10, 16);
  const location = potential(
    (x) =>
      x
        .sub(features as number[][])
        .square()
        .div(2),
    [16],
  );
  // A step of 2/N with no noise lands on the batch's estimate of the mean.
  const noiseOf = async (design: Design): Promise<number> => {
    const kernel = sgld({ stepSize: 2 / 2000, temperature: 0, batchSize: 100, design });
    return mean((await average(location, { ...ONE_CHAIN, kernel, warmup: 0, draws: 10_000 })).variance("x"));
  };
  yield atMost(
    "Ten classes, by k-means: gradient variance over uniform's",
    (await noiseOf(stratifiedBatches({ clusters: 10 }))) / (await noiseOf(uniformBatches())),
    0.7,
  );
}

async function* realData(): AsyncIterable<Finding> {
  const designs = { uniform: uniformBatches(), stratified: stratifiedBatches({ clusters: 10 }) };
  for (const [name, load, paper] of [
    ["USPS", usps, "21.1, 20.4"],
    ["pen digits", pendigits, "22.9, 22.0"],
    ["a sample of Covertype", covertype, "28.0, 27.3"],
  ] as const) {
    const [train, test] = load();
    const target = softmaxRegression(train, test.features, 1);
    const init = smallStart({ output: [train.features[0].length, name.endsWith("type") ? 2 : 10] });
    const errors = [];
    for (const [label, design] of Object.entries(designs)) {
      const kernel = sgld({ stepSize: 0.4 / train.labels.length, batchSize: 100, steps: 20, design });
      const fit = await sample(target, { ...ONE_CHAIN, kernel, warmup: 50, draws: 100, init });
      const chances = fit.draws("chance");
      const width = chances.length / fit.drawCount;
      const series = (i: number): Float64Array => new Float64Array(fit.drawCount).map((_, t) => chances[t * width + i]);
      errors.push(
        100 *
          errorRate(
            new Float64Array(width).map((_, i) => mean(series(i))),
            test.labels,
          ),
      );
      yield shown(
        `Table 2, ${name}, ${label}: mean ESS of 200 predictions`,
        mean(list(200, (i) => essBulk([series(i)]))),
      );
    }
    yield shown(`Table 2, ${name}, uniform: test error, %`, errors[0], `the paper's pair: ${paper}`);
    yield atMost(`Table 2, ${name}, stratified: no worse`, errors[1], errors[0] + errorMargin(errors[0], test));
  }
}

async function* standIns(): AsyncIterable<Finding> {
  const [train, test] = pendigits();
  const target = network(train, test.features, 30, 1);
  const settings = { topics: 5, words: 100, documentPrior: 0.1, topicPrior: 0.1 };
  const [corpus, unread] = documents([1000, 100], settings, 40);
  const features = corpus.map((words) => list(settings.words, (word) => words.filter((each) => each === word).length));
  for (const isStratified of [false, true]) {
    const label = isStratified ? "stratified" : "uniform";
    const kernel = sghmc({
      stepSize: 0.003,
      friction: 20,
      batchSize: 200,
      steps: 20,
      ...(isStratified && { design: stratifiedBatches({ clusters: 20 }) }),
    });
    yield shown(
      `Network stand-in (pen digits), SGHMC, ${label}: test error, %`,
      await testError(target, test, {
        kernel,
        warmup: 50,
        draws: 50,
        init: smallStart({ hidden: [17, 30], output: [30, 10] }),
      }),
    );
    const design = isStratified ? stratifiedBatches({ clusters: 5, features }) : uniformBatches();
    const onTopics = sgrld({
      stepSize: 0.005,
      batchSize: 50,
      design,
      estimator: topicGradient(corpus, settings),
      inverseMetric: orthantMetric(),
      reflect: true,
    });
    const averages = await average(topicModel(settings), {
      ...ONE_CHAIN,
      kernel: onTopics,
      warmup: 100,
      draws: 50,
      init: topicStart(settings),
    });
    yield shown(
      `LDA stand-in (simulated), SGRLD, ${label}: perplexity`,
      perplexity(averages.mean("topics"), unread, settings),
    );
  }
}

export default {
  title: "Fu and Zhang (2017), cluster-stratified batches",
  async *run(quick) {
    yield* headline();
    if (!quick) for (const part of [realData, standIns]) yield* part();
  },
} satisfies Paper;
