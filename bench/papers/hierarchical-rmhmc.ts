import {
  bernoulliLogit,
  data,
  type Fit,
  halfCauchy,
  type Integrator,
  invGamma,
  type Model,
  model,
  negBinomial2Log,
  normal,
} from "ergodica";
import { blockMasses, type CurvedMetric, hierarchicalNuts, type MassBlock } from "ergodica/geometry";
import { readTable } from "./support/csv.js";
import { dot, funnel, leastEss, mean, range, run, seeded, tunedOptions, variance } from "./support/geometry.js";
import { atLeast, type Finding, near, type Paper, shown } from "./support/paper.js";
import { observeVolatility } from "./support/volatility.js";

function perThousandGradients(fit: Fit, name: string): number {
  return (1000 * leastEss(fit, name)) / (mean(fit.stats("steps")) * fit.drawCount);
}

function learntBlocks(fit: Fit): readonly MassBlock[] {
  const { integrator } = tunedOptions<{ integrator: Integrator & { options: { metric: CurvedMetric } } }>(fit.kernel);
  return integrator.options.metric.form === "blocks" ? integrator.options.metric.blocks : [];
}

async function* headline(seeds: number): AsyncIterable<Finding> {
  const target = funnel(20);
  for (let seed = 1; seed <= seeds; seed++) {
    const kernel = hierarchicalNuts({ metric: blockMasses([{ parameters: ["x"], given: ["v"] }]) });
    const { fit } = await run(target, kernel, { warmup: 10_000, draws: 50_000, seed });
    const [below, top] = learntBlocks(fit).map(({ coefficients = [] }) => Array.from(coefficients));
    yield atLeast(`Funnel, seed ${seed}: ESS of v in 1000 gradients`, perThousandGradients(fit, "v"), 2);
    yield atLeast("  least of x", perThousandGradients(fit, "x"), 100);
    yield near("  variance of v", variance(fit.draws("v")), 9.05, 1.25);
    yield near("  mean slope of the log masses", mean(below.slice(20)), -1, 0.1);
    yield shown("  mass of v", Math.exp(top[0]), "10.1");
  }
}

interface Experiment {
  readonly name: string;
  readonly target: Model;
  readonly variables: readonly string[];
  /** Each kind of mass, with the paper's ESS in 1000 gradients for each variable. */
  readonly masses: Readonly<Record<string, readonly [MassBlock, readonly number[]]>>;
}

/** The paper gives neither the global scale nor the intercept's: they are 1 and 5 here. */
function horseshoe(): Experiment {
  const { rows, y } = seeded(1, (rng) => {
    const rows = range(100, () => rng.normal()).map((shared) =>
      range(20, () => Math.sqrt(0.8) * shared + Math.sqrt(0.2) * rng.normal()),
    );
    return { rows, y: rows.map((row) => rng.bernoulli(1 / (1 + Math.exp(-dot(row.slice(0, 5), [1, 1, 1, 1, 1]))))) };
  });
  const target = model((m) => {
    const [intercept, lambda] = [m.param("intercept", normal(0, 5)), m.param("lambda", halfCauchy(1), { shape: [20] })];
    m.observe(
      "y",
      bernoulliLogit(
        data(rows)
          .matmul(m.param("beta", normal(0, lambda)))
          .add(intercept),
      ),
      y,
    );
  });
  const block = { parameters: ["beta"], given: ["lambda"] };
  const masses = {
    sum: [{ ...block, floor: true }, [17.31, 4.09, 6.56]],
    single: [block, [12.07, 2.97, 4.59]],
    diagonal: [{}, [0.23, 0.11, 0.09]],
  } as const;
  return { name: "Horseshoe", target, variables: ["intercept", "beta", "lambda"], masses };
}

function volatility(): Experiment {
  const returns = readTable("sp500-monthly.csv", "S&P Dow Jones Indices").rows.map((row) => Number(row[1]));
  const centre = mean(returns);
  const target = model((m) => {
    const [logLevel, memory, square] = [
      m.param("logLevel", normal(-2, 1)),
      m.param("memory", normal(0, Math.SQRT2)),
      m.param("square", invGamma(4, 4)),
    ];
    observeVolatility(
      m,
      returns.map((value) => value - centre),
      logLevel.exp(),
      memory.div(2).tanh(),
      square.sqrt(),
    );
  });
  const masses = {
    block: [{ parameters: ["x"], given: ["square", "memory"], floor: true }, [1.75, 0.86, 0.86, 2.5]],
    diagonal: [{}, [1.43, 0.36, 0.29, 1.85]],
  } as const;
  return { name: "Volatility", target, variables: ["logLevel", "memory", "square", "x"], masses };
}

function counts(): Experiment {
  const y = seeded(2, (rng) =>
    range(50, () => 10 + 3 * rng.normal()).map((eta) =>
      range(5, () => {
        // A Poisson count, by its normal limit where the rate is large.
        const rate = 2 * rng.gamma(0.5) * Math.exp(eta);
        if (rate > 1000) return Math.round(rate + Math.sqrt(rate) * rng.normal());
        let count = 0;
        for (let time = rng.exponential(); time < rate; time += rng.exponential()) count++;
        return count;
      }),
    ),
  );
  const target = model((m) => {
    const [mu, size] = [m.param("mu", normal(0, 10)), m.param("size", invGamma(1, 0.5))];
    m.observe("y", negBinomial2Log(m.param("eta", normal(mu, 3), { shape: [50] }).reshape([50, 1]), size), y);
  });
  const block = { parameters: ["eta"], given: ["size"] };
  const masses = {
    sum: [{ ...block, floor: true }, [27.05, 25.82, 53.49]],
    single: [block, [15.27, 11.7, 33.26]],
    diagonal: [{}, [15.77, 9.13, 6.46]],
  } as const;
  return { name: "Negative binomial", target, variables: ["mu", "size", "eta"], masses };
}

async function* compare({ name, target, variables, masses }: Experiment): AsyncIterable<Finding> {
  for (const [kind, [block, paper]] of Object.entries(masses)) {
    const { fit } = await run(target, hierarchicalNuts({ metric: blockMasses([block]) }), {
      warmup: 3000,
      draws: 5000,
    });
    yield shown(`${name}, ${kind}: divergent, in percent`, 100 * mean(fit.stats("divergent")));
    for (const [i, variable] of variables.entries())
      yield shown(`  ESS of ${variable} in 1000 gradients`, perThousandGradients(fit, variable), String(paper[i]));
  }
}

export default {
  title: "Kailas, Vihola and Wallin, adaptive hierarchical Riemannian HMC",
  async *run(quick) {
    yield* headline(quick ? 1 : 4);
    if (quick) return;
    const { fit } = await run(funnel(20), hierarchicalNuts({ metric: blockMasses([{}]) }), {
      warmup: 10_000,
      draws: 20_000,
    });
    yield shown("Funnel, diagonal: ESS of v in 1000 gradients", perThousandGradients(fit, "v"), "0.03");
    for (const experiment of [horseshoe, volatility, counts]) yield* compare(experiment());
  },
} satisfies Paper;
