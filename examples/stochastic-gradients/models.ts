// The models that stochastic gradients are for. Each reports its predictions on held-out rows, ready for `average`.
import {
  bernoulliLogit,
  categoricalLogit,
  cycle,
  data,
  type Expr,
  gamma,
  gibbs,
  type Kernel,
  type Model,
  type ModelBuilder,
  model,
  normal,
  onParameters,
  randomKey,
  type SparseMatrix,
  withRng,
} from "ergodica";

export type Matrix = readonly ArrayLike<number>[];

export interface Labelled<Features = Matrix> {
  readonly features: Features;
  readonly labels: readonly number[];
}

function lift(features: Matrix): Expr {
  return data(features.map((row) => Float64Array.from(row)));
}

export function logisticRegression(
  train: Labelled<Matrix | SparseMatrix>,
  test: Matrix | SparseMatrix,
  priorScale: number,
): Model<"weights" | "chance"> {
  const [seen, unseen] = [train.features, test].map((x) => ("matmul" in x ? x : lift(x)));
  return model((m) => {
    const weights = m.param("weights", normal(0, priorScale), { shape: [seen.shape[1]] });
    m.observe("y", bernoulliLogit(seen.matmul(weights)), train.labels);
    return { weights, chance: unseen.matmul(weights).logistic() };
  });
}

/** `declare` declares the parameters, and gives the function from rows to the classes' scores. */
function classifier(
  train: Labelled,
  test: Matrix,
  declare: (m: ModelBuilder, classes: number) => (x: Expr) => Expr,
): Model<"chance"> {
  return model((m) => {
    const scores = declare(m, 1 + train.labels.reduce((a, b) => Math.max(a, b)));
    m.observe("y", categoricalLogit(scores(lift(train.features))), train.labels);
    return { chance: scores(lift(test)).softmax() };
  });
}

/** With no `scale`, the weights and the biases each get a precision with a gamma(1, 1) prior. */
function layer(m: ModelBuilder, name: string, inputs: number, outputs: number, scale?: number): (x: Expr) => Expr {
  const [weights, biases] = Object.entries({ weights: [inputs, outputs], biases: [outputs] }).map(([part, shape]) =>
    m.param(`${name} ${part}`, normal(0, scale ?? m.param(`${name} ${part} precision`, gamma(1, 1)).pow(-0.5)), {
      shape,
    }),
  );
  return (x) => x.matmul(weights).add(biases);
}

export function softmaxRegression(train: Labelled, test: Matrix, priorScale: number): Model<"chance"> {
  return classifier(train, test, (m, classes) => layer(m, "output", train.features[0].length, classes, priorScale));
}

/** One hidden layer of logistic units. With no `priorScale` it has four precisions, for `withPrecisions`. */
export function network(train: Labelled, test: Matrix, units: number, priorScale?: number): Model<"chance"> {
  return classifier(train, test, (m, classes) => {
    const hidden = layer(m, "hidden", train.features[0].length, units, priorScale);
    const output = layer(m, "output", units, classes, priorScale);
    return (x) => output(hidden(x).logistic());
  });
}

export const NETWORK_WEIGHTS: readonly string[] = [
  "hidden weights",
  "hidden biases",
  "output weights",
  "output biases",
];

/** Moves the named arrays by the kernel, then draws the precision of each exactly. */
export function withPrecisions(names: readonly string[], kernel: Kernel<"approximate">): Kernel<"approximate"> {
  const precisions = gibbs(
    names.map((name) => `${name} precision`),
    (current, rng) =>
      Object.fromEntries(
        names.map((name) => {
          const squares = current[name].reduce((sum, weight) => sum + weight * weight, 0);
          return [`${name} precision`, rng.gamma(1 + current[name].length / 2) / (1 + squares / 2)];
        }),
      ),
  );
  return cycle([onParameters(names, kernel), precisions]);
}

/** Small random weights, by layer as [inputs, outputs]. The default start, up to ±2, would saturate the units. */
export function smallStart(
  layers: Readonly<Record<string, readonly [number, number]>>,
  seed: number = 0,
): Record<string, Float64Array> {
  return withRng(randomKey(seed), (rng) =>
    Object.fromEntries(
      Object.entries(layers).flatMap(([name, [inputs, outputs]]) => [
        [`${name} weights`, new Float64Array(inputs * outputs).map(() => rng.normal() / Math.sqrt(inputs))],
        [`${name} biases`, new Float64Array(outputs)],
      ]),
    ),
  );
}

/** For square images: 5 × 5 filters, 2 × 2 max pooling and a dense layer. A convolution is a gather of patches and a product. */
export function convolutionalNetwork(train: Labelled, test: Matrix, filters: number): Model<"chance"> {
  const side = Math.sqrt(train.features[0].length);
  const pooled = Math.floor((side - 4) / 2);
  const square = (length: number, step: number): number[] =>
    Array.from({ length: length * length }, (_, i) => step * (side * Math.floor(i / length) + (i % length)));
  const patches = square(pooled, 2).map((pool) =>
    square(2, 1).map((corner) => square(5, 1).map((pixel) => pool + corner + pixel)),
  );
  return classifier(train, test, (m, classes) => {
    const convolve = layer(m, "filter", 25, filters, 1);
    const output = layer(m, "output", pooled * pooled * filters, classes, 1);
    return (x) => output(convolve(x.take(patches, 1)).max(2).maximum(0).reshape([x.length, -1]));
  });
}

export interface Ratings {
  readonly users: readonly number[];
  readonly items: readonly number[];
  readonly values: readonly number[];
}

export const FACTOR_WEIGHTS: readonly string[] = ["tastes", "traits", "user biases", "item biases"];

/** Ratings about 0, as a low-rank product with biases. Each array has a precision, for `withPrecisions`. */
export function factorisation(
  train: Ratings,
  test: Ratings,
  [users, items, rank]: readonly [number, number, number],
  noise: number,
): Model<"rating"> {
  return model((m) => {
    const shapes = [[users, rank], [items, rank], [users], [items]];
    const [tastes, traits, userBiases, itemBiases] = FACTOR_WEIGHTS.map((name, i) =>
      m.param(name, normal(0, m.param(`${name} precision`, gamma(1, 1)).pow(-0.5)), { shape: shapes[i] }),
    );
    const predict = ({ users: who, items: what }: Ratings): Expr =>
      tastes.take(who).mul(traits.take(what)).sum(1).add(userBiases.take(who)).add(itemBiases.take(what));
    m.observe("y", normal(predict(train), noise), train.values);
    return { rating: predict(test) };
  });
}

/** The share of rows whose most probable class is not their label. One chance a row is that of the label 1. */
export function errorRate(chances: Float64Array, labels: readonly number[]): number {
  const classes = chances.length / labels.length;
  const guess = (row: Float64Array): number => (classes === 1 ? Number(row[0] > 0.5) : row.indexOf(Math.max(...row)));
  return (
    labels.filter((label, i) => guess(chances.subarray(i * classes, (i + 1) * classes)) !== label).length /
    labels.length
  );
}
