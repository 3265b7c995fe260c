import { type Kernel, sample, unadjusted } from "ergodica";
import { average, fromLearningRate, ggmc, noisyGradient, sghmc, sgld, stochasticTrajectory } from "ergodica/sgmcmc";
import {
  FACTOR_WEIGHTS,
  factorisation,
  NETWORK_WEIGHTS,
  network,
  smallStart,
  withPrecisions,
} from "../../examples/stochastic-gradients/models.js";
import { list, ratings } from "../../examples/stochastic-gradients/simulated.js";
import { usps } from "./support/labelled.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";
import {
  binned,
  drawsOf,
  mean,
  meanNear,
  ONE_CHAIN,
  potential,
  squares,
  testError,
  totalVariation,
} from "./support/stochastic.js";

const estimator = noisyGradient({ variance: 4 });

async function* doubleWell(draws: number): AsyncIterable<Finding> {
  const target = potential((x) => x.square().square().sub(x.square().mul(2)));
  const leapfrog = { stepSize: 0.1, steps: 50, friction: 0 };
  const kernels = {
    "HMC with the test": ggmc(leapfrog),
    "HMC with no test": unadjusted(stochasticTrajectory(leapfrog)),
    "noisy HMC with the test": ggmc({ ...leapfrog, estimator }),
    SGHMC: sghmc({ stepSize: 0.1, steps: 50, friction: 3, refresh: true, estimator, noise: 4 }),
  };
  const distance = (x: Float64Array): number => totalVariation(binned(x, (at) => at ** 4 - 2 * at * at, [-3, 3, 60]));
  // The bounds are for 80,000 draws, and what they allow for is Monte Carlo error.
  const widening = Math.sqrt(80_000 / draws);
  for (const [name, kernel] of Object.entries(kernels)) {
    const x = await drawsOf(target, kernel, draws);
    yield near(`Fig. 1, ${name}: E x²`, mean(squares(x)), 0.83275, 0.02 * widening);
    yield atMost(`Fig. 1, ${name}: total variation`, distance(x), 0.025 * widening);
  }
  yield atLeast(
    "Fig. 1, noisy HMC with no test: total variation",
    distance(await drawsOf(target, unadjusted(stochasticTrajectory({ ...leapfrog, estimator })), draws)),
    0.1,
  );
}

async function* heating(): AsyncIterable<Finding> {
  const kernel = sghmc({ stepSize: 0.1, steps: 5000, friction: 0, estimator });
  const fit = await sample(
    potential((x) => x.square().div(2)),
    { ...ONE_CHAIN, kernel, chains: 1000, warmup: 0, draws: 1, init: { x: 0 } },
  );
  // Each step adds ε²·V/2 to an energy that starts at ½, and E x² is the mean energy.
  yield meanNear("Fig. 2, no friction: E x² after 5000 steps", squares(fit.draws("x")), 100.5);
}

async function* correlated(): AsyncIterable<Finding> {
  const target = potential(
    (x) =>
      x
        .dot(x)
        .sub(x.at(0).mul(x.at(1)).mul(1.8))
        .div(2 * 0.19),
    [2],
  );
  const shared = { steps: 10, estimator: noisyGradient({ variance: 1 }), noise: 1 };
  const errorOf = async (kernel: Kernel): Promise<number> => {
    const x = await drawsOf(target, kernel, 400_000, [0, 0]);
    const moment = (i: number, j: number): number => mean(list(x.length / 2, (t) => x[2 * t + i] * x[2 * t + j]));
    return (Math.abs(moment(0, 0) - 1) + Math.abs(moment(1, 1) - 1) + 2 * Math.abs(moment(0, 1) - 0.9)) / 4;
  };
  const [first, second]: number[][] = [[], []];
  for (const [i, exact] of ["0.450", "0.129", "0.068", "0.043", "0.029"].entries()) {
    first.push(await errorOf(sgld({ ...shared, stepSize: 2 * 0.18 * 0.8 ** i })));
    second.push(
      await errorOf(
        sghmc({
          ...shared,
          ...fromLearningRate("sghmc", { learningRate: 0.05 * 0.36 ** i, momentum: 1 - 0.05 * 0.6 ** i }),
        }),
      ),
    );
    yield shown(`Fig. 3, SGLD's covariance error at step ${i}`, first[i], exact);
  }
  yield atMost("Fig. 3, SGHMC's worst error, against SGLD's best", Math.max(...second), Math.min(...first));
}

async function* standIns(): AsyncIterable<Finding> {
  const [train, test] = usps();
  const rows = train.labels.length;
  const options = { warmup: 15, draws: 25, init: smallStart({ hidden: [256, 30], output: [30, 10] }) };
  const batch = { batchSize: 100, steps: 50 };
  const momentum = { ...batch, ...fromLearningRate("sghmc", { learningRate: 0.1, momentum: 0.95, rows }) };
  const [hierarchical, fixed] = [network(train, test.features, 30), network(train, test.features, 30, 1)];
  for (const [name, kernelAt] of Object.entries({
    SGHMC: (temperature: number) => sghmc({ ...momentum, temperature }),
    SGLD: (temperature: number) => sgld({ ...batch, stepSize: 1 / rows, temperature }),
  })) {
    yield shown(
      `Fig. 4 stand-in (USPS, 30 units), ${name}: test error, %`,
      await testError(hierarchical, test, { ...options, kernel: withPrecisions(NETWORK_WEIGHTS, kernelAt(1)) }),
    );
    yield shown(
      "  its optimiser",
      await testError(fixed, test, { ...options, warmup: 39, draws: 1, kernel: kernelAt(0) }),
    );
  }
  const sizes = [300, 200, 5] as const;
  const [rated, unrated] = ratings([15_000, 3000], sizes, 0.8);
  const target = factorisation(rated, unrated, sizes, 0.8);
  const errorOf = async (kernel: Kernel<"approximate">, draws: number): Promise<number> => {
    const predicted = (
      await average(target, {
        ...ONE_CHAIN,
        kernel: withPrecisions(FACTOR_WEIGHTS, kernel),
        warmup: 100 - draws,
        draws,
      })
    ).mean("rating");
    return Math.sqrt(mean(unrated.values.map((value, i) => (value - predicted[i]) ** 2)));
  };
  const slow = { stepSize: 0.01, friction: 5, batchSize: 1000, steps: 50 };
  const [sampled, optimised] = [await errorOf(sghmc(slow), 70), await errorOf(sghmc({ ...slow, temperature: 0 }), 1)];
  yield atMost("Table 1 stand-in (simulated ratings): SGHMC's error, against its optimiser's", sampled, optimised);
}

export default {
  title: "Chen, Fox and Guestrin (2014), stochastic-gradient HMC",
  async *run(quick) {
    yield* doubleWell(quick ? 30_000 : 80_000);
    if (!quick) for (const part of [heating, correlated, standIns]) yield* part();
  },
} satisfies Paper;
