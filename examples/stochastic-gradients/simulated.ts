// Data for the examples. Each function gives rows to fit, and then rows to test on.
import { type Rng, randomKey, withRng } from "ergodica";
import type { Labelled, Ratings } from "./models.js";
import type { Corpus, Topics } from "./topics.js";

export function list<T>(length: number, entry: (i: number) => T): T[] {
  return Array.from({ length }, (_, i) => entry(i));
}

function labelled(counts: readonly number[], classes: number, draw: (label: number) => number[]): Labelled[] {
  return counts.map((count) => {
    const labels = list(count, (i) => i % classes);
    return { labels, features: labels.map(draw) };
  });
}

/** Unit normals about a unit normal centre for each class. */
export function clouds(counts: readonly number[], classes: number, columns: number): Labelled[] {
  return withRng(randomKey(1), (rng) => {
    const centres = list(classes, () => list(columns, rng.normal));
    return labelled(counts, classes, (label) => centres[label].map((centre) => centre + rng.normal()));
  });
}

/** Noisy 10 × 10 images of a stroke, anywhere, in one of four directions. */
export function strokes(counts: readonly number[]): Labelled[] {
  return withRng(randomKey(2), (rng) =>
    labelled(counts, 4, (label) => {
      const image = list(100, () => 0.2 * rng.normal());
      const centre = 22 + 10 * rng.integer(6) + rng.integer(6);
      for (let i = -2; i <= 2; i++) image[centre + i * [1, 9, 10, 11][label]] += 1;
      return image;
    }),
  );
}

export function ratings(
  counts: readonly number[],
  [users, items, rank]: readonly [number, number, number],
  noise: number,
): Ratings[] {
  return withRng(randomKey(3), (rng) => {
    const [tastes, traits] = [users, items].map((count) => list(count, () => list(rank + 1, () => 0.6 * rng.normal())));
    const rate = (user: number[], item: number[]): number =>
      user.reduce((sum, taste, k) => sum + (k < rank ? taste * item[k] : taste + item[k]), noise * rng.normal());
    return counts.map((count) => {
      const [who, what] = [users, items].map((most) => list(count, () => rng.integer(most)));
      return { users: who, items: what, values: who.map((user, i) => rate(tastes[user], traits[what[i]])) };
    });
  });
}

export function documents(
  counts: readonly number[],
  { topics, words, documentPrior, topicPrior }: Topics,
  length: number,
): Corpus[] {
  const shares = (rng: Rng, count: number, prior: number): number[] =>
    list(count, () => rng.gamma(prior) + Number.MIN_VALUE);
  return withRng(randomKey(4), (rng) => {
    const chances = list(topics, () => shares(rng, words, topicPrior));
    const write = (mix: number[]): number[] => list(length, () => rng.categorical(chances[rng.categorical(mix)]));
    return counts.map((count) => list(count, () => write(shares(rng, topics, documentPrior))));
  });
}
