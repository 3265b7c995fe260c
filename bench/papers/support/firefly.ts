import { defineKernel, type Kernel, type Rng } from "ergodica";
import type { Labelled } from "../../../examples/stochastic-gradients/models.js";

function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/**
 * Firefly Monte Carlo (Maclaurin and Adams, 2014) for logistic regression under a standard normal prior. Each row's
 * likelihood has a Gaussian lower bound that is tight at `mode`. The bounds' product is a quadratic form, so a random walk
 * of this `scale` reads only the rows that are bright. A tenth of the rows are lit afresh at each step.
 */
export function firefly({ features, labels }: Labelled, mode: Float64Array, scale: number): Kernel<"invariant"> {
  const rows = features.map((row, i) => Float64Array.from(row, (value) => (labels[i] ? value : -value)));
  const bounds = rows.map((row) => {
    const tight = Math.abs(dot(row, mode)) || 1e-9;
    const curvature = -Math.tanh(tight / 2) / (4 * tight);
    return { curvature, level: tight / 2 - curvature * tight * tight - Math.log1p(Math.exp(tight)) };
  });
  const linear = mode.map((_, j) => rows.reduce((sum, row) => sum + row[j] / 2, 0));
  const quadratic = Array.from(mode, (_, j) =>
    mode.map((_, k) => rows.reduce((sum, row, i) => sum + bounds[i].curvature * row[j] * row[k], j === k ? -0.5 : 0)),
  );
  /** The likelihood over its bound, less 1. */
  const odds = (i: number, x: Float64Array): number => {
    const t = dot(rows[i], x);
    return Math.max(0, Math.expm1(-Math.log1p(Math.exp(-t)) - bounds[i].curvature * t * t - t / 2 - bounds[i].level));
  };
  const lights = (i: number, x: Float64Array, rng: Rng): boolean => rng.bernoulli(1 - 1 / (1 + odds(i, x)));
  const logJoint = (x: Float64Array, bright: ReadonlySet<number>): number =>
    [...bright].reduce(
      (sum, i) => sum + Math.log(odds(i, x)),
      dot(
        x,
        linear.map((value, j) => value + dot(quadratic[j], x)),
      ),
    );
  return defineKernel({
    name: "firefly",
    law: "invariant",
    auxiliary: { draw: (x: Float64Array, rng: Rng) => new Set(rows.flatMap((_, i) => (lights(i, x, rng) ? [i] : []))) },
    transition({ state, auxiliary }, rng) {
      const proposed = state.map((value) => value + scale * rng.normal());
      const accepted = Math.log(rng.uniform()) < logJoint(proposed, auxiliary) - logJoint(state, auxiliary);
      const [next, bright] = [accepted ? proposed : state, new Set(auxiliary)];
      for (let count = 0; count < rows.length / 10; count++) {
        const i = rng.integer(rows.length);
        if (lights(i, next, rng)) bright.add(i);
        else bright.delete(i);
      }
      return { state: next, auxiliary: bright, accepted };
    },
  });
}
