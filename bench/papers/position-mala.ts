import {
  denseMetric,
  diagonalMetric,
  type Fit,
  type Kernel,
  laplace,
  mala,
  randomWalk,
  trajectory,
  unadjusted,
  unitMetric,
} from "ergodica";
import { hessianMetric, jumpDistance, multivariateRhat, pointsOf, positionMala } from "ergodica/geometry";
import { chainEss, mean, range, run, tunedOptions } from "./support/geometry.js";
import { spatialGlmm } from "./support/glmm.js";
import { atLeast, atMost, type Finding, near, type Paper, shown } from "./support/paper.js";

const jump = (fit: Fit): number => jumpDistance(pointsOf(fit)).mean;

/** Averaged over 35 sites, which a short run needs. */
function essPerDraw(fit: Fit): number {
  return mean(range(35, (i) => chainEss(fit.chains(`x[${10 * i}]`)[0]))) / fit.drawCount;
}

async function* experiment(family: "binomial" | "poisson", quick: boolean): AsyncIterable<Finding> {
  const { target, covariance, field } = spatialGlmm(family);
  const init = { x: field };
  const atMode = laplace(target, { init, method: "newton" });
  const { metric } = atMode;
  const go = (kernel: Kernel, warmup: number, draws: number) => run(target, kernel, { warmup, draws, init });
  const best = await go(mala({ metric, targetAcceptance: 0.6 }), 500, quick ? 4000 : 15_000);
  const { stepSize } = tunedOptions<{ stepSize: number }>(best.fit.kernel);
  const walk = await go(randomWalk({ metric, targetAcceptance: 0.6 }), 300, 1000);
  const position = await go(positionMala({ metric: hessianMetric(), stepSize }), 10, quick ? 100 : 400);
  const judged = family === "binomial";
  const [bestJump, bestEss] = [jump(best.fit), essPerDraw(best.fit)];
  yield near(
    `${family}, MALA with the mode's curvature: acceptance`,
    mean(best.fit.stats("acceptProbability")),
    0.6,
    0.1,
  );
  yield judged ? near("  ESS a draw", bestEss, 0.065, 0.025) : shown("  ESS a draw", bestEss, "0.059");
  yield judged ? near("  mean squared jump", bestJump, 5.75, 2.25) : shown("  mean squared jump", bestJump, "11.7");
  yield atLeast("  over the random walk's", bestJump / jump(walk.fit), 50);
  const speeds = [best, position].map(({ fit, seconds }) => (essPerDraw(fit) * fit.drawCount) / seconds);
  yield atLeast("  ESS a second, over position-dependent MALA's", speeds[0] / speeds[1], 1);
  yield near("  position-dependent MALA's jump over it, log₂", Math.log2(jump(position.fit) / bestJump), 0, 1);
  if (quick) return;
  const others = {
    identity: unitMetric(),
    prior: denseMetric(covariance),
    diagonal: diagonalMetric(atMode.covariance.map((row, i) => row[i])),
  };
  for (const [name, other] of Object.entries(others)) {
    yield shown(
      `  mean squared jump with the ${name} metric`,
      jump((await go(mala({ metric: other, targetAcceptance: 0.6 }), 500, 1500)).fit),
    );
  }
  yield shown(
    "  unadjusted, at the same step",
    jump((await go(unadjusted(trajectory({ metric, stepSize, steps: 1 })), 50, 1000)).fit),
  );
  if (!judged) return;
  const starts = [
    field,
    field.map((x) => -x),
    field.map(() => 0),
    field.map((x) => x + 1),
    field.map((x) => x - 1),
  ].map((x) => ({ x }));
  const { fit } = await run(target, mala({ metric, targetAcceptance: 0.6 }), {
    chains: 5,
    warmup: 1000,
    draws: 4000,
    init: starts,
  });
  const sites = pointsOf(fit).map((chain) => chain.map((x) => [x[0], x[174], x[349]]));
  yield atMost("  multivariate R-hat of three sites, from five far starts", multivariateRhat(sites), 1.1);
  yield shown("  of all 350", multivariateRhat(pointsOf(fit)));
}

export default {
  title: "Roy and Zhang (2023), position-dependent MALA for spatial GLMMs",
  async *run(quick) {
    yield* experiment("binomial", quick);
    if (!quick) yield* experiment("poisson", quick);
  },
} satisfies Paper;
