// Latent Dirichlet allocation. Each topic is a row of gamma variables, normalised, and the words' topics are summed out
// by Gibbs sweeps inside the gradient (Patterson and Teh, 2013).
import { flat, type Model, model, type Rng, randomKey, withRng } from "ergodica";
import { defineGradient, type Estimator } from "ergodica/sgmcmc";

/** Each document lists its words, as numbers from 0. */
export type Corpus = readonly (readonly number[])[];

export interface Topics {
  readonly topics: number;
  readonly words: number;
  /** The Dirichlet priors' concentrations: on a document's topics, and on a topic's words. */
  readonly documentPrior: number;
  readonly topicPrior: number;
}

/** The prior alone, on the gamma variables' own scale: the kernel keeps them above 0 with `reflect`. */
export function topicModel({ topics, words, topicPrior }: Topics): Model<"topics"> {
  return model((m) => {
    const mass = m.param("mass", flat(), { shape: [topics, words] });
    m.priorFactor(
      mass
        .log()
        .mul(topicPrior - 1)
        .sub(mass),
    );
    return { topics: mass.div(mass.sum(1).reshape([topics, 1])) };
  });
}

export function topicStart({ topics, words }: Topics, seed: number = 0): { readonly mass: Float64Array } {
  return withRng(randomKey(seed), (rng) => ({ mass: new Float64Array(topics * words).map(() => rng.gamma(10) / 10) }));
}

const SWEEPS = 4;

/** After as many sweeps of burn-in, calls `visit` with each word and its topic in each of SWEEPS. */
function assignTopics(
  document: readonly number[],
  chance: (topic: number, word: number) => number,
  { topics, documentPrior }: Topics,
  rng: Rng,
  visit: (topic: number, word: number) => void,
): void {
  const [counts, weights] = [new Float64Array(topics), new Float64Array(topics)];
  const assigned = new Int32Array(document.length);
  for (let sweep = 0; sweep < 2 * SWEEPS; sweep++) {
    document.forEach((word, i) => {
      if (sweep > 0) counts[assigned[i]]--;
      for (let k = 0; k < topics; k++) weights[k] = (documentPrior + counts[k]) * chance(k, word);
      assigned[i] = rng.categorical(weights);
      counts[assigned[i]]++;
      if (sweep >= SWEEPS) visit(assigned[i], word);
    });
  }
}

/** It is biased, since the sweeps are few. */
export function topicGradient(corpus: Corpus, settings: Topics): Estimator<"biased"> {
  const { topics, words } = settings;
  return defineGradient({
    rows: corpus.length,
    unbiased: false,
    estimate(mass, out, rng, { indices, weights }) {
      const totals = new Float64Array(topics).map((_, k) =>
        mass.subarray(k * words, (k + 1) * words).reduce((a, b) => a + b),
      );
      const uses = new Float64Array(topics);
      indices.forEach((row, i) => {
        assignTopics(
          corpus[row],
          (k, word) => mass[k * words + word] / totals[k],
          settings,
          rng,
          (k, word) => {
            out[k * words + word] += weights[i] / SWEEPS / mass[k * words + word];
            uses[k] += weights[i] / SWEEPS;
          },
        );
      });
      for (let k = 0; k < topics; k++)
        for (let word = 0; word < words; word++) out[k * words + word] -= uses[k] / totals[k];
    },
  });
}

/** Of every other word of each document, given the rest. */
export function perplexity(chances: Float64Array, corpus: Corpus, settings: Topics): number {
  const { topics, words, documentPrior } = settings;
  const chance = (k: number, word: number): number => chances[k * words + word];
  const logs = withRng(randomKey(0), (rng) =>
    corpus.flatMap((document) => {
      const [seen, held] = [0, 1].map((parity) => document.filter((_, i) => i % 2 === parity));
      const shares = new Float64Array(topics).fill(documentPrior);
      assignTopics(seen, chance, settings, rng, (k) => {
        shares[k] += 1 / SWEEPS;
      });
      return held.map((word) =>
        Math.log(
          shares.reduce((sum, share, k) => sum + share * chance(k, word), 0) / (seen.length + topics * documentPrior),
        ),
      );
    }),
  );
  return Math.exp(-logs.reduce((a, b) => a + b) / logs.length);
}
