import {
  concat,
  cycle,
  data,
  type Fit,
  gamma,
  gibbs,
  hmc,
  type Kernel,
  mala,
  model,
  normal,
  onParameters,
} from "ergodica";
import { gaussianMala } from "ergodica/geometry";
import { readTable } from "./support/csv.js";
import { dot, leastEss, mean, onVector, range, run, seeded, summedEss, variance } from "./support/geometry.js";
import { atLeast, type Finding, near, type Paper, shown } from "./support/paper.js";

async function* banana(quick: boolean): AsyncIterable<Finding> {
  // The eight further coordinates are standard normal, which the proposal gets exactly, so a quick run leaves them out.
  const dim = quick ? 2 : 10;
  const build = (size: number) =>
    onVector(size, (x) =>
      concat([x.at(0).div(10), x.at(1).add(x.at(0).square().mul(0.1)).sub(10), x.slice(2)])
        .square()
        .sum()
        .mul(-0.5),
    );
  const starts = seeded(1, (rng) =>
    range(10, () => 10 * rng.normal()).map((x) => [
      x,
      rng.normal() + 10 - 0.1 * x * x,
      ...range(8, () => rng.normal()),
    ]),
  );
  const go = async (kernel: Kernel, size: number): Promise<Fit> =>
    (
      await run(build(size), kernel, {
        chains: 10,
        warmup: 500,
        draws: 5000,
        init: starts.map((x) => ({ x: x.slice(0, size) })),
      })
    ).fit;
  const published = { stepSize: Math.sqrt(0.2), steps: 50 };
  const [plain, dynamic] = [
    await go(mala({ stepSize: Math.sqrt(0.2) }), 10),
    await go(hmc({ stepSize: 0.2, steps: 50 }), 10),
  ];
  yield shown("Banana, MALA: ESS of x[0], summed over 10 chains", summedEss(plain, "x[0]"), "112");
  yield atLeast("HMC: the same", summedEss(dynamic, "x[0]"), 1500);
  for (const rule of ["euler", "exponential"] as const) {
    const fit = await go(gaussianMala({ ...published, mean: rule }), dim);
    const first = fit.chains("x[0]").flatMap((chain) => [...chain]);
    const furthest = first.reduce((most, x) => Math.max(most, Math.abs(x)), 0);
    yield near(`Gaussian approximation, ${rule} mean: the same`, summedEss(fit, "x[0]"), 325, 175);
    yield atLeast("  over MALA's", summedEss(fit, "x[0]") / summedEss(plain, "x[0]"), 1.5);
    yield rule === "euler" ? shown("  furthest x[0]", furthest) : atLeast("  furthest x[0]", furthest, 25);
    yield shown("  variance of x[0]", variance(first), "100");
    yield shown("  acceptance", mean(fit.stats("acceptProbability")));
  }
}

/** The paper gives no priors or scaling, so this is a demonstration. */
async function* lynx(): AsyncIterable<Finding> {
  const logs = readTable("lynx.csv", "R's datasets package").rows.map((row) => Math.log10(Number(row[1])));
  const series = logs.map((value) => (value - mean(logs)) / Math.sqrt(variance(logs)));
  const [inputs, y] = [range(98, (t) => [series[t], series[t + 1], 1]), series.slice(2, 100)];
  const target = model((m) => {
    const [spread, noise] = [m.param("spread", gamma(5, 5)), m.param("noise", gamma(2, 1))];
    const w = m.param("w", normal(0, spread.pow(-0.5)), { shape: [21] });
    const fitted = data(inputs)
      .matmul(w.slice(0, 15).reshape([3, 5]))
      .tanh()
      .matmul(w.slice(15, 20))
      .add(w.at(20));
    m.observe("y", normal(fitted, noise.pow(-0.5)), y);
    return { w, noise, fitted: fitted.slice(0, 10) };
  });
  const precisions = gibbs(["spread", "noise"], ({ w }, rng) => {
    const hidden = (row: number[]): number[] => range(5, (k) => Math.tanh(dot(row, [w[k], w[5 + k], w[10 + k]])));
    const errors = inputs.map((row, t) => y[t] - w[20] - dot(hidden(row), w.slice(15, 20)));
    return { spread: rng.gamma(15.5) / (5 + dot(w, w) / 2), noise: rng.gamma(51) / (1 + dot(errors, errors) / 2) };
  });
  const kernels = {
    "Gaussian approximation": gaussianMala({ stepSize: 0.1, steps: 10 }),
    "Gaussian approximation, tuned": gaussianMala({ steps: 10, metric: "unit" }),
    HMC: hmc({ stepSize: 0.01, steps: 10 }),
    MALA: mala({ stepSize: 0.1 }),
  };
  const sweep = (kernel: Kernel): Kernel => cycle([onParameters(["w"], kernel), precisions]);
  // At the published step, the Gaussian approximation accepts nothing far from the posterior, so HMC finds the start.
  const far = { w: range(21, (i) => 0.3 * Math.sin(i * i)), spread: 1, noise: 1 };
  const { fit: settled } = await run(target, sweep(kernels.HMC), { warmup: 2000, draws: 1, init: far });
  const init = { w: settled.draws("w"), spread: 1, noise: settled.draws("noise")[0] };
  for (const [name, kernel] of Object.entries(kernels)) {
    const { fit } = await run(target, sweep(kernel), { warmup: 200, draws: 2000, init });
    const least = Math.min(leastEss(fit, "noise"), leastEss(fit, "fitted"));
    yield shown(`Lynx network, ${name}: least ESS of the noise and ten fitted values`, least);
  }
}

export default {
  title: "Särkkä, Merkatas and Karvonen (2021), Gaussian-approximation MALA",
  async *run(quick) {
    yield* banana(quick);
    if (!quick) yield* lynx();
  },
} satisfies Paper;
