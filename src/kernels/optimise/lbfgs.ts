// Limited-memory BFGS (Liu and Nocedal, 1989), over a diagonal that is itself updated (Gilbert and Lemaréchal, 1989).
import { dot } from "../../core/linalg.js";
import { descend, type Method } from "./descend.js";
import { along, type Iterate, type Limits, largest, type Minimum, type Objective } from "./objective.js";

const MEMORY = 20;

interface Pair {
  readonly step: Float64Array;
  readonly change: Float64Array;
  /** step·change, above 0. */
  readonly curvature: number;
}

/** Rescales the inverse diagonal to fit a pair, then takes the diagonal of its BFGS update. It learns unequal scales. */
function updateDiagonal(diagonal: Float64Array, { step, change, curvature }: Pair): void {
  let ofChange = 0;
  let ofStep = 0;
  for (let i = 0; i < diagonal.length; i++) {
    ofChange += diagonal[i] * change[i] * change[i];
    ofStep += (step[i] * step[i]) / diagonal[i];
  }
  for (let i = 0; i < diagonal.length; i++) {
    const unexplored = Math.max(0, 1 - (step[i] * step[i]) / diagonal[i] / ofStep);
    const updated = curvature / ((ofChange / diagonal[i]) * unexplored + change[i] * change[i]);
    if (updated > 0 && updated < Infinity) diagonal[i] = updated;
  }
}

function twoLoops(pairs: readonly Pair[], diagonal: Float64Array, gradient: Float64Array): Float64Array {
  const direction = gradient.map((slope) => -slope);
  const weights = new Float64Array(pairs.length);
  for (let k = pairs.length - 1; k >= 0; k--) {
    weights[k] = dot(pairs[k].step, direction) / pairs[k].curvature;
    along(direction, -weights[k], pairs[k].change, direction);
  }
  for (let i = 0; i < direction.length; i++) direction[i] *= diagonal[i];
  pairs.forEach(({ step, change, curvature }, k) => {
    along(direction, weights[k] - dot(change, direction) / curvature, step, direction);
  });
  return direction;
}

/** Minimises with gradients alone, in memory linear in the dimension. It cannot tell a saddle from a minimum. */
export function lbfgs(objective: Objective, start: Iterate, limits: Limits): Minimum {
  const pairs: Pair[] = [];
  // The first step moves no coordinate by more than 1.
  const diagonal = new Float64Array(objective.dim).fill(1 / Math.max(1, largest(start.gradient)));
  const method: Method = {
    patience: 5,
    direction: ({ gradient }) => twoLoops(pairs, diagonal, gradient),
    learn(step, change) {
      const pair = { step, change, curvature: dot(step, change) };
      if (!(pair.curvature > 0 && pair.curvature < Infinity)) return;
      updateDiagonal(diagonal, pair);
      if (pairs.push(pair) > MEMORY) pairs.shift();
    },
    forget: () => pairs.splice(0).length > 0,
  };
  return descend(objective, start, method, limits);
}
