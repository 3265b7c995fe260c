// Steps of SGLD as one would write them by hand: flat typed arrays, rows read in place, and nothing allocated.
import type { Labelled } from "../../../examples/stochastic-gradients/models.js";
import type { Work } from "../harness.js";

/** Xorshift, with Marsaglia's polar method. */
export function plainRandom(): { uniform(): number; normal(): number } {
  const bits = Int32Array.of(1234567);
  const spare = Float64Array.of(Number.NaN);
  const uniform = (): number => {
    let x = bits[0];
    x ^= x << 13;
    x ^= x >>> 17;
    bits[0] = x ^ (x << 5);
    return (bits[0] >>> 0) / 4294967296;
  };
  const normal = (): number => {
    const kept = spare[0];
    spare[0] = Number.NaN;
    if (!Number.isNaN(kept)) return kept;
    for (;;) {
      const u = 2 * uniform() - 1;
      const v = 2 * uniform() - 1;
      const square = u * u + v * v;
      if (square >= 1) continue;
      const scale = Math.sqrt((-2 * Math.log(square)) / square);
      spare[0] = v * scale;
      return u * scale;
    }
  };
  return { uniform, normal };
}

function flattened({ features }: Labelled): Float64Array {
  const flat = new Float64Array(features.length * features[0].length);
  for (let i = 0; i < features.length; i++) flat.set(features[i], i * features[0].length);
  return flat;
}

/** Takes the step under a normal prior, and clears the gradient. */
function move(
  weights: Float64Array,
  gradient: Float64Array,
  scale: number,
  precision: number,
  step: number,
  normal: () => number,
): void {
  const spread = Math.sqrt(step);
  for (let j = 0; j < weights.length; j++) {
    weights[j] += (step / 2) * (scale * gradient[j] - precision * weights[j]) + spread * normal();
    gradient[j] = 0;
  }
}

export function logisticTwin(rows: Labelled, batchSize: number, step: number): Work {
  const [x, y, columns] = [flattened(rows), Float64Array.from(rows.labels), rows.features[0].length];
  const [weights, gradient] = [new Float64Array(columns), new Float64Array(columns)];
  const { uniform, normal } = plainRandom();
  return () => {
    for (let i = 0; i < batchSize; i++) {
      const row = Math.floor(uniform() * y.length);
      const first = row * columns;
      let score = 0;
      for (let j = 0; j < columns; j++) score += x[first + j] * weights[j];
      const residual = y[row] - 1 / (1 + Math.exp(-score));
      for (let j = 0; j < columns; j++) gradient[j] += residual * x[first + j];
    }
    move(weights, gradient, y.length / batchSize, 1 / 9, step, normal);
  };
}

export function networkTwin(rows: Labelled, units: number, classes: number, batchSize: number, step: number): Work {
  const [x, y, columns] = [flattened(rows), rows.labels, rows.features[0].length];
  const { uniform, normal } = plainRandom();
  // Each unit's weights lie together, and end with its bias.
  const second = units * (columns + 1);
  const weights = new Float64Array(second + classes * (units + 1)).map(() => 0.03 * normal());
  const gradient = new Float64Array(weights.length);
  const [hidden, back, scores] = [new Float64Array(units), new Float64Array(units), new Float64Array(classes)];
  const forward = (at: number, input: Float64Array, first: number, length: number): number => {
    let sum = weights[at + length];
    for (let j = 0; j < length; j++) sum += weights[at + j] * input[first + j];
    return sum;
  };
  const backward = (at: number, input: Float64Array, first: number, length: number, slope: number): void => {
    for (let j = 0; j < length; j++) gradient[at + j] += slope * input[first + j];
    gradient[at + length] += slope;
  };
  return () => {
    for (let i = 0; i < batchSize; i++) {
      const row = Math.floor(uniform() * y.length);
      for (let h = 0; h < units; h++)
        hidden[h] = 1 / (1 + Math.exp(-forward(h * (columns + 1), x, row * columns, columns)));
      let total = 0;
      for (let k = 0; k < classes; k++) {
        scores[k] = Math.exp(forward(second + k * (units + 1), hidden, 0, units));
        total += scores[k];
      }
      back.fill(0);
      for (let k = 0; k < classes; k++) {
        const residual = Number(k === y[row]) - scores[k] / total;
        const at = second + k * (units + 1);
        backward(at, hidden, 0, units, residual);
        for (let h = 0; h < units; h++) back[h] += residual * weights[at + h];
      }
      for (let h = 0; h < units; h++)
        backward(h * (columns + 1), x, row * columns, columns, back[h] * hidden[h] * (1 - hidden[h]));
    }
    move(weights, gradient, y.length / batchSize, 1, step, normal);
  };
}
