// The data sets of the stochastic-gradient papers.
import { randomKey, withRng } from "ergodica";
import type { Labelled } from "../../../examples/stochastic-gradients/models.js";
import type { Corpus } from "../../../examples/stochastic-gradients/topics.js";
import { readTable } from "./csv.js";

const UCI = "the UCI Machine Learning Repository";

/** The label is the last column. */
function read(file: string, source: string): Labelled {
  const { rows } = readTable(file, source);
  return {
    features: rows.map((row) => Float64Array.from(row.slice(0, -1), Number)),
    labels: rows.map((row) => Number(row.at(-1))),
  };
}

/** Scales every part by the first one's means and deviations, and adds an intercept. */
function standardised(...parts: Labelled[]): Labelled[] {
  const { features } = parts[0];
  const over = (f: (value: number, j: number) => number): number[] =>
    Array.from(features[0], (_, j) => features.reduce((sum, row) => sum + f(row[j], j), 0) / features.length);
  const mean = over((value) => value);
  const scale = over((value, j) => (value - mean[j]) ** 2).map((variance) => Math.sqrt(variance) || 1);
  return parts.map((part) => ({
    ...part,
    features: part.features.map((row) => [1, ...mean.map((centre, j) => (row[j] - centre) / scale[j])]),
  }));
}

export function subset({ features, labels }: Labelled, rows: readonly number[]): Labelled {
  return { features: rows.map((row) => features[row]), labels: rows.map((row) => labels[row]) };
}

export function a9a(part: "train" | "test"): Labelled {
  return read(`a9a-${part}.csv.gz`, "the LIBSVM collection of Chang and Lin (a9a)");
}

export function small(name: "australian" | "heart" | "pima" | "parkinsons"): Labelled {
  return standardised(read(`${name}.csv`, `${UCI} (${name})`))[0];
}

export function usps(): Labelled[] {
  return ["train", "test"].map((part) =>
    read(`usps-${part}.csv.gz`, "the zip code data of The Elements of Statistical Learning"),
  );
}

export function pendigits(): Labelled[] {
  return standardised(...["train", "test"].map((part) => read(`pendigits-${part}.csv`, `${UCI} (pen-based digits)`)));
}

/** Type 2 against the rest, shuffled and split four to one. */
export function covertype(): Labelled[] {
  const { features, labels } = read("covertype-sample.csv.gz", "the R package DAAGxtras (covsample)");
  const keys = withRng(randomKey(0), (rng) => labels.map(rng.uniform));
  const order = labels.map((_, i) => i).sort((a, b) => keys[a] - keys[b]);
  const [all, cut] = [{ features, labels: labels.map((type) => Number(type === 2)) }, Math.round(0.8 * order.length)];
  return standardised(subset(all, order.slice(0, cut)), subset(all, order.slice(cut)));
}

/** The paragraphs of Pride and Prejudice, in 1495 words: those to fit, and every tenth to test on. */
export function novel(): Corpus[] {
  const { columns, rows } = readTable("pride-prejudice.csv", "posteriordb (prideprejudice_paragraph)");
  const [paragraph, word, count] = ["paragraph", "word", "count"].map((name) => columns.indexOf(name));
  const documents: number[][] = [];
  for (const row of rows) {
    documents[Number(row[paragraph])] ??= [];
    documents[Number(row[paragraph])].push(...Array(Number(row[count])).fill(Number(row[word]) - 1));
  }
  return [false, true].map((held) => documents.filter((_, i) => (i % 10 === 0) === held));
}
