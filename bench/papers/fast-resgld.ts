import { type Expr, finiteMixture, type Kernel, normal, replicaExchange } from "ergodica";
import {
  kernelRidgeVariance,
  type Noise,
  noisyGradient,
  noisyLikelihood,
  noisySwap,
  runningVariance,
  sgld,
} from "ergodica/sgmcmc";
import { atLeast, type Finding, near, type Paper, shown } from "./support/paper.js";
import { drawsOf, mean, meanNear, potential, run, squares, variance } from "./support/stochastic.js";

const MIXTURE = potential((x) =>
  finiteMixture([0.4, 0.6], [normal(-4, 0.7), normal(3, 0.5)])
    .logDensity(x)
    .neg(),
);

type Variance = number | ((x: Float64Array) => number);

interface Rung {
  readonly temperature: number;
  readonly gradient: Variance;
  readonly energy: Variance;
  readonly noise?: Noise | undefined;
}

/** The paper's step η at the temperature τ is a `stepSize` of 2·η·τ at β = 1/τ, here as a share of the cold one's. */
function exchange(step: number, rungs: readonly Rung[], rule: "own" | "colder" | "both" = "own"): Kernel {
  const kernels = rungs.map(({ temperature, gradient, noise }) =>
    sgld({
      stepSize: 2 * step * temperature,
      estimator: noisyGradient({ variance: gradient }),
      ...(noise !== undefined && { noise, clampNoise: true }),
    }),
  );
  const swap = noisySwap({ rule, likelihood: rungs.map(({ energy }) => noisyLikelihood({ variance: energy })) });
  return replicaExchange(kernels, { betas: rungs.map(({ temperature }) => rungs[0].temperature / temperature), swap });
}

function constant(deviations: readonly number[], compensates: boolean): Rung[] {
  return deviations.map((each, i) => ({
    temperature: [1, 10][i],
    energy: [1, 9][i],
    gradient: each * each,
    noise: compensates ? each * each : undefined,
  }));
}

const right = (x: Float64Array): Float64Array => x.filter((value) => value > 0);
const isLeft = (x: Float64Array): Float64Array => x.map((value) => Number(value < 0));

async function* headline(steps: number): AsyncIterable<Finding> {
  // The bounds are for a million steps.
  const widening = Math.sqrt(1e6 / steps);
  for (const [deviations, plain, margin] of [
    [[2, 5], 0.27, 0.005],
    [[7, 25], 0.384, 0.024],
  ] as const) {
    const name = `Gradient noise ${deviations.join(" and ")}`;
    const x = await drawsOf(MIXTURE, exchange(0.03, constant(deviations, true)), steps, 3);
    yield near(`${name}, compensated: left weight`, mean(isLeft(x)), 0.41, 0.03 * widening);
    yield near(`${name}, compensated: right variance`, variance(right(x)), 0.26, 0.007 * widening);
    yield atLeast(
      `${name}, plain: right variance`,
      variance(right(await drawsOf(MIXTURE, exchange(0.03, constant(deviations, false)), steps, 3))),
      plain - margin * widening,
    );
  }
}

async function* rules(): AsyncIterable<Finding> {
  for (const rule of ["own", "colder", "both"] as const) {
    const fit = await run(MIXTURE, exchange(0.03, constant([2, 5], true), rule), 300_000, 3);
    yield meanNear(`The rule "${rule}": left weight`, isLeft(fit.draws("x")), 0.412, 0.01);
    yield shown(`The rule "${rule}": swap rate`, fit.exchanges[0].swapRates[0], rule === "own" ? "0.081" : "");
  }
}

async function* varying(): AsyncIterable<Finding> {
  const bell = (x: number, centre: number, scale: number): number =>
    Math.exp(-(((x - centre) / scale) ** 2) / 2) / (scale * Math.sqrt(2 * Math.PI));
  const gradient = ([x]: Float64Array): number => (5 / (1 + Math.exp(-x))) ** 2;
  const energy = ([x]: Float64Array): number => (1.5 / (1 + 0.4 * bell(x, -4, 0.7) + 0.6 * bell(x, 3, 0.5))) ** 2;
  const models = [
    ["none", undefined, 0.297],
    ["the true one", gradient, 0.258],
    ["kernel ridge", kernelRidgeVariance({ every: 50 }), 0.258],
    ["a running mean", runningVariance({ repeats: 3 }), undefined],
  ] as const;
  for (const [name, noise, expected] of models) {
    const x = right(
      await drawsOf(
        MIXTURE,
        exchange(
          0.03,
          [1, 10].map((temperature) => ({ temperature, gradient, energy, noise })),
        ),
        250_000,
        3,
      ),
    );
    const label = `Noise that varies, with ${name} as its model: right variance`;
    yield expected === undefined ? shown(label, variance(x)) : meanNear(label, squares(x, mean(x)), expected, 0.003);
  }
}

async function* heatSource(): AsyncIterable<Finding> {
  const reading = (squaredDistance: Expr): Expr =>
    squaredDistance
      .div(-0.02)
      .exp()
      .mul(Math.exp(-0.03) / (0.02 * Math.PI));
  // The paper gives neither the likelihood's scale nor a prior. Here a wall keeps the source near the unit square.
  const target = potential(
    (x) =>
      reading(x.sub([0.3, 0.5]).square().sum())
        .sub(2.0903)
        .square()
        .div(2)
        .add(x.sub(0.5).abs().sub(0.5).maximum(0).square().sum().mul(100))
        .div(0.08),
    [2],
  );
  const rungs = [1, 0.5 / 0.08].map((temperature) => ({
    temperature,
    gradient: (2 / 0.08) ** 2,
    noise: (2 / 0.08) ** 2,
    energy: (0.8 / 0.08) ** 2,
  }));
  const x = await drawsOf(target, exchange(0.08 * 1e-4, rungs), 300_000, [0.5, 0.5]);
  const offsets = Array.from({ length: x.length / 2 }, (_, t) => [x[2 * t] - 0.3, x[2 * t + 1] - 0.5]);
  yield near("Heat source: mean distance from the sensor", mean(offsets.map(([a, b]) => Math.hypot(a, b))), 0.2, 0.01);
  yield atLeast(
    "Heat source: twelfths of the ring visited",
    new Set(offsets.map(([a, b]) => Math.floor((6 * Math.atan2(b, a)) / Math.PI))).size,
    12,
  );
}

export default {
  title: "Li, Lin, Zhang and Zhou (2023), fast replica-exchange SGLD",
  async *run(quick) {
    yield* headline(quick ? 400_000 : 1e6);
    if (!quick) for (const part of [rules, varying, heatSource]) yield* part();
  },
} satisfies Paper;
