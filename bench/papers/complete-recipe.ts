import type { Expr, Kernel } from "ergodica";
import {
  average,
  levelSetMetric,
  noisyGradient,
  orthantMetric,
  recipe,
  sghmc,
  sgld,
  sgnht,
  sgrhmc,
  sgrld,
} from "ergodica/sgmcmc";
import {
  perplexity,
  type Topics,
  topicGradient,
  topicModel,
  topicStart,
} from "../../examples/stochastic-gradients/topics.js";
import { novel } from "./support/labelled.js";
import { atLeast, atMost, type Finding, type Paper, shown } from "./support/paper.js";
import { binned, divergence, drawsOf, meanNear, ONE_CHAIN, potential, squares } from "./support/stochastic.js";

const STEPS = { stepSize: 0.01, steps: 20 };

/** gSGRHMC on a standard normal, with its Γ multiplied by `share`. */
function miscorrected(share: number): Kernel {
  return recipe({
    ...STEPS,
    auxiliary: { r: {} },
    system({ x, r }) {
      const level = x.square().div(2).add(0.5);
      const root = level.sqrt().mul(1.5).sqrt();
      return {
        energy: r.dot(r).div(2),
        diffusion: [["r", "r", root.square()]],
        curl: [["r", "x", root]],
        divergence: {
          r: root
            .mul(x)
            .div(level)
            .mul(share / 4),
        },
      };
    },
  });
}

async function* onePeak(quick: boolean): AsyncIterable<Finding> {
  const target = potential((x) => x.square().div(2));
  const inverseMetric = levelSetMetric({ offset: 0.5 });
  const cases = [
    ["gSGRHMC", sgrhmc({ ...STEPS, inverseMetric }), 1, 500_000],
    ["with no Γ", miscorrected(0), 0.8436, 200_000],
    ["with Γ negated", miscorrected(-1), 0.7154, 200_000],
    ["gSGRHMC, all from old values", sgrhmc({ ...STEPS, inverseMetric, order: "simultaneous" }), 1, 200_000],
  ] as const;
  const divergences = [];
  for (const [name, kernel, limit, draws] of cases) {
    const x = await drawsOf(target, kernel, quick ? 100_000 : draws);
    // The limits are for a step of 0, and this one adds up to about 2ε.
    yield meanNear(`Fig. 2, ${name}: E x²`, squares(x), limit, 2 * STEPS.stepSize);
    divergences.push(divergence(binned(x, (at) => (at * at) / 2, [-3, 3, 60])));
  }
  yield (quick ? shown : (name: string, ratio: number) => atLeast(name, ratio, 10))(
    "Fig. 2, KL with no Γ over gSGRHMC's",
    divergences[1] / divergences[0],
  );
}

async function* otherTargets(): AsyncIterable<Finding> {
  const wells = potential((x) => x.square().square().sub(x.square().mul(2)));
  const inverseMetric = levelSetMetric({ offset: 1.5 });
  yield meanNear(
    "Two peaks, gSGRHMC: E x²",
    squares(await drawsOf(wells, sgrhmc({ ...STEPS, inverseMetric }), 100_000)),
    0.83275,
    0.01,
  );
  const bent = (x: Expr): Expr =>
    x
      .at(0)
      .square()
      .square()
      .div(10)
      .add(x.at(1).add(1.2).mul(4).sub(x.at(0).square()).square().div(2));
  const x = await drawsOf(potential(bent, [2]), sgrhmc({ ...STEPS, inverseMetric }), 100_000, [0, -1]);
  yield meanNear("Fig. 2 right: E x₁²", squares(x.filter((_, i) => i % 2 === 0)), 1.06882, 0.01);
  yield meanNear(
    "Fig. 2 right: E x₂",
    x.filter((_, i) => i % 2 === 1),
    -0.9328,
    0.01,
  );
  const thermostat = sgnht({ ...STEPS, estimator: noisyGradient({ variance: 50 }) });
  yield meanNear(
    "SGNHT under unmodelled noise: variance",
    squares(
      await drawsOf(
        potential((z) => z.dot(z).div(2), [10]),
        thermostat,
        50_000,
        Array(10).fill(0),
      ),
    ),
    1,
    0.01,
  );
  const gamma = potential((z) => z.sub(z.log().mul(3)));
  yield meanNear(
    "SGRLD on gamma(4, 1): mean",
    await drawsOf(gamma, sgrld({ ...STEPS, inverseMetric: orthantMetric(), reflect: true }), 100_000, 4),
    4,
    0.02,
  );
}

async function* topics(): AsyncIterable<Finding> {
  const [corpus, unread] = novel();
  const settings: Topics = { topics: 10, words: 1495, documentPrior: 0.1, topicPrior: 0.1 };
  const shared = { batchSize: 50, steps: 10, reflect: true, estimator: topicGradient(corpus, settings) };
  const inverseMetric = orthantMetric();
  const kernels = {
    SGRHMC: sgrhmc({ ...shared, stepSize: 0.02, inverseMetric }),
    SGRLD: sgrld({ ...shared, stepSize: 0.02, inverseMetric }),
    SGHMC: sghmc({ ...shared, stepSize: 0.1 }),
    SGLD: sgld({ ...shared, stepSize: 0.02 }),
  };
  const found: number[] = [];
  for (const [name, kernel] of Object.entries(kernels)) {
    const averages = await average(topicModel(settings), {
      ...ONE_CHAIN,
      kernel,
      warmup: 30,
      draws: 20,
      init: topicStart(settings),
    });
    found.push(perplexity(averages.mean("topics"), unread, settings));
    yield shown(`Fig. 3 stand-in (Pride and Prejudice), ${name}: perplexity`, found[found.length - 1]);
  }
  yield atMost(
    "Fig. 3 stand-in: the worse Riemannian perplexity, against the better plain one",
    Math.max(found[0], found[1]),
    Math.min(found[2], found[3]),
  );
}

export default {
  title: "Ma, Chen and Fox (2015), the complete recipe",
  async *run(quick) {
    yield* onePeak(quick);
    if (!quick) for (const part of [otherTargets, topics]) yield* part();
  },
} satisfies Paper;
